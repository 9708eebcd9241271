//! Windows' names, paths and attributes.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use paqrat_archive::{Context, Method, NewEntry, PackOptions};

use crate::workdir::{Workdir, finish};

const HIDDEN: u32 = 2;

/// Makes `a.pqr` as another system might have.
fn pack<'a>(dir: &Workdir, entries: impl IntoIterator<Item = NewEntry<'a>>) {
    let mut options = PackOptions::default();
    options.method = Method::Store;
    let input = entries.into_iter().collect();
    paqrat_archive::create(dir.path("a.pqr"), input, &options, &Context::default()).unwrap();
}

/// A file that holds its own stored name.
fn file(stored: &str) -> NewEntry<'_> {
    NewEntry::file(stored.replace('\\', "\x005C").replace(':', "\x003A"), stored)
}

#[test]
fn names_that_windows_would_misread_are_escaped() {
    let names = [
        (r"..\up", "..%5Cup"),
        (r"\top", "%5Ctop"),
        (r"C:\drive", "C%3A%5Cdrive"),
        ("plain", "plain"),
        ("plain:stream", "plain%3Astream"),
        ("plain.", "plain%2E"),
        ("plain ", "plain%20"),
        (".. /below", "..%20/below"),
        ("CON", "%43ON"),
        ("aux.tar.gz", "%61ux.tar.gz"),
        ("lpt1 .txt/inner", "%6Cpt1 .txt/inner"),
        ("console", "console"),
        ("what?*\t", "what%3F%2A%09"),
        ("a%3Ab", "a%3Ab"),
        ("a:b", "a%3Ab~2"),
        ("README.md", "README.md"),
        ("readme.md", "readme~2.md"),
    ];
    let dir = Workdir::new();
    let folders = [".. ", "lpt1 .txt"].map(NewEntry::directory);
    pack(&dir, names.iter().map(|(stored, _)| file(stored)).chain(folders));
    for option in ["", "--force"] {
        let outcome = dir.run(&format!("extract -q a.pqr -C out {option}")).succeeds();
        assert_eq!(outcome.says("it has this name since").stderr.lines().count(), 1);
        for (stored, on_disk) in names {
            assert_eq!(dir.read(&format!("out/{on_disk}")), stored.as_bytes());
        }
        assert_eq!(dir.names("out").len(), names.len());
        assert_eq!(dir.names(""), ["a.pqr", "out"]);
    }
    assert!(dir.run("list a.pqr").lines().contains(&r"C:\\drive".into()));
    assert_eq!(dir.run("cat a.pqr ./a:b").succeeds().text(), "a:b");
}

#[test]
fn folders_that_have_no_entries_are_escaped_too() {
    let dir = Workdir::new();
    pack(&dir, [r"..\up/a", "NUL/b./c", "Docs/x", "docs/x"].map(file));
    dir.run("extract a.pqr -C out").succeeds().says("it has this name since");
    assert_eq!(dir.names("out"), ["%4EUL", "..%5Cup", "Docs", "docs~2"]);
    assert_eq!(dir.read("out/%4EUL/b%2E/c"), b"NUL/b./c");
    assert_eq!(dir.read("out/docs~2/x"), b"docs/x");
}

#[test]
fn a_short_name_does_not_replace_the_file_that_it_stands_for() {
    #[allow(unsafe_code, reason = "only the system knows a short name")]
    fn short_name(path: &Path) -> String {
        let (path, mut short) =
            (Vec::from_iter(path.as_os_str().encode_wide().chain([0])), [0; 999]);
        // SAFETY: the path ends with a NUL, and the call writes no more units than it is allowed.
        let len = unsafe {
            windows_sys::Win32::Storage::FileSystem::GetShortPathNameW(
                path.as_ptr(),
                short.as_mut_ptr(),
                999,
            )
        };
        String::from_utf16_lossy(&short[..len as usize]).rsplit('\\').next().unwrap().into()
    }
    let dir = Workdir::new();
    dir.write("out/a long name.text", "mine");
    let short = short_name(&dir.path("out/a long name.text"));
    assert!(short.contains('~'), "the temporary folder must be on a volume with short names");
    pack(&dir, [file(&short)]);
    dir.run("extract a.pqr -C out --force").succeeds().says("it has this name since");
    assert_eq!(dir.read("out/a long name.text"), b"mine");
    assert_eq!(dir.names("out").len(), 2);
}

#[test]
fn an_unpaired_surrogate_is_stored_as_wtf_8_and_found_by_it() {
    let (dir, name) = (Workdir::new(), OsString::from_wide(&[0x61, 0xd800]));
    pack(&dir, [NewEntry::file(&name, "odd"), file("plain")]);
    let listed = dir.run("list --null a.pqr a*").succeeds().stdout;
    assert_eq!(listed, b"a\xed\xa0\x80\0");
    dir.write("list", listed);
    assert_eq!(dir.run("cat a.pqr --null -T list").succeeds().text(), "odd");
    assert_eq!(finish(dir.command("cat a.pqr").arg(name)).succeeds().text(), "odd");
}

#[test]
#[ignore = "needs Windows itself: Wine makes no file with such a name"]
fn unpaired_surrogates_are_kept_on_disk() {
    let dir = Workdir::new();
    for unit in [0xd800, 0xdcff] {
        dir.write(Path::new("tree").join(OsString::from_wide(&[0x61, unit])), [unit as u8]);
    }
    dir.run("create -m store a.pqr tree").succeeds();
    assert_eq!(
        dir.run("list a.pqr").lines(),
        ["tree", r"tree/a\xed\xa0\x80", r"tree/a\xed\xb3\xbf"]
    );
    assert_eq!(dir.run("extract -q a.pqr -C out").succeeds().stderr, "");
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
}

#[test]
fn a_path_may_have_backslashes_and_a_drive() {
    let dir = Workdir::with_tree();
    dir.run(r"create -m store a.pqr .\tree\ --exclude tree\sub\empty").succeeds();
    assert_eq!(dir.run("list a.pqr").lines(), ["tree", "tree/a.txt", "tree/sub", "tree/sub/b.bin"]);
    dir.run(r"extract a.pqr tree\sub -C deep\out").succeeds();
    assert_eq!(dir.names("deep/out/tree/sub"), ["b.bin"]);

    let verbatim = dir.path("tree").into_os_string().into_string().unwrap();
    let (drive, rest) = verbatim[r"\\?\".len()..].split_at(2);
    let stored = rest[1..].replace('\\', "/") + "/a.txt";
    for (given, stored) in [
        (verbatim.clone(), &*stored),
        (format!("{drive}{rest}"), &stored),
        (rest.into(), &stored),
        (format!("{drive}tree"), "tree/a.txt"),
        (drive.into(), "tree/a.txt"),
    ] {
        finish(dir.command("create -f -m store b.pqr").arg(&given))
            .succeeds()
            .says("leading drive");
        let contents = finish(dir.command("cat b.pqr").arg(stored)).succeeds().stdout;
        assert_eq!(contents, dir.read("tree/a.txt"), "{given}");
    }
}

#[test]
fn wildcards_are_expanded_for_the_disk_and_left_alone_for_members() {
    let dir = Workdir::with_tree();
    dir.write("tree/B.TXT", "upper");
    dir.write("tree/[a].md", "brackets");
    dir.run(r"create -m store a.pqr -C tree *.txt s?b\*.* [a].*").succeeds();
    assert_eq!(
        dir.run("list a.pqr").lines(),
        ["B.TXT", "[a].md", "a.txt", "sub/b.bin", "sub/empty"]
    );
    assert_eq!(dir.run("list a.pqr *.bin").succeeds().lines(), ["sub/b.bin"]);
    dir.run("create b.pqr *.none").fails(1, "*.none: cannot read: nothing matches it");

    dir.run("create -m store --shard 1/2 1.part tree").succeeds();
    dir.run("create -m store --shard 2/2 2.part tree").succeeds();
    dir.run("merge c.pqr *.part").succeeds().says("2 parts");
}

#[test]
fn the_hidden_attribute_is_kept_and_corrected() {
    let dir = Workdir::with_tree();
    File::options()
        .write(true)
        .create_new(true)
        .attributes(HIDDEN)
        .open(dir.path("tree/hidden"))
        .unwrap();
    let is_hidden = |name| dir.path(name).metadata().unwrap().file_attributes() & HIDDEN != 0;
    dir.run("create -m store b.pqr tree").succeeds();
    assert_eq!(dir.run("extract b.pqr -C out").succeeds().stderr.lines().count(), 1);
    assert_eq!(
        ["out/tree/hidden", "out/tree/a.txt", "out/tree"].map(is_hidden),
        [true, false, false]
    );

    fs::remove_file(dir.path("out/tree/hidden")).unwrap();
    dir.write("out/tree/hidden", "");
    dir.run("extract b.pqr -C out --update").succeeds();
    assert!(is_hidden("out/tree/hidden"));

    pack(&dir, [NewEntry::directory("folder").attribute("user.DOSATTRIB", "0x12")]);
    dir.run("extract a.pqr").succeeds();
    assert!(is_hidden("folder"));
}

#[test]
fn unix_metadata_is_summed_up_once_and_is_no_difference() {
    let dir = Workdir::new();
    pack(
        &dir,
        [
            NewEntry::directory("t").mode(0o700),
            file("t/script").mode(0o4555),
            file("t/owned").user(1000, "rat"),
            file("t/tagged").attribute("user.origin", "sewer"),
            file("t/plain").modified(paqrat_archive::Timestamp::new(1, 999).unwrap()),
        ],
    );
    let outcome =
        dir.run("extract a.pqr").succeeds().says("Windows has none (the same for 3 more)");
    assert_eq!(outcome.stderr.lines().count(), 2);
    assert!(dir.path("t/script").metadata().unwrap().permissions().readonly());
    assert_eq!(dir.run("diff a.pqr").succeeds().text(), "");
    dir.run("extract a.pqr --update").succeeds().says("Updated 0");
}

#[test]
fn a_symlink_gives_its_file_and_a_fifo_is_named_as_left_out() {
    let dir = Workdir::new();
    pack(&dir, [file("file"), NewEntry::symlink("link", "file"), NewEntry::fifo("fifo")]);
    dir.run("extract a.pqr -C out").fails(1, "fifo: cannot make the special file");
    assert_eq!(dir.read("out/link"), b"file");
    dir.run("extract a.pqr -C out --force --no-metadata").succeeds().says("fifo");
    dir.run("mount a.pqr out").fails(2, "only on Linux");
}

#[test]
fn a_file_that_another_program_holds_is_named_and_left_whole() {
    let dir = Workdir::with_tree();
    dir.run("create -m store a.pqr tree").succeeds();
    dir.write("tree/a.txt", "in use");
    let held = File::options().read(true).share_mode(0).open(dir.path("tree/a.txt")).unwrap();
    dir.run("create -m store b.pqr tree").fails(3, "tree/a.txt");
    dir.run("extract a.pqr --force").fails(1, "tree/a.txt");
    drop(held);
    assert_eq!(dir.read("tree/a.txt"), b"in use");
    assert_eq!(dir.names("tree"), ["a.txt", "sub"]);
}
