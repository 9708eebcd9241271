//! What a scan takes, leaves out and refuses.

use std::os::unix::net::UnixListener;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use paqrat_archive::{Context, ErrorKind, Method, Monitor, PackOptions, Stage, Walk};

use crate::support::{Workdir, noise};

fn packed(dir: &Workdir, arguments: &str) -> Vec<String> {
    dir.run(&format!("create -f -m store a.pqr {arguments}")).succeeds();
    dir.run("list a.pqr").lines()
}

#[test]
fn a_missing_path_fails_before_anything_is_written() {
    let dir = Workdir::with_tree();
    dir.write("list", "tree\ngone too\n");
    dir.run("create a.pqr tree gone").fails(1, "gone: cannot read: No such file");
    dir.run("create a.pqr -T list").fails(1, "gone too: cannot read");
    assert!(dir.run("create - tree gone").fails(1, "gone").stdout.is_empty());
    assert_eq!(dir.names(""), ["list", "tree"]);
}

#[test]
fn an_archive_is_kept_unless_forced_and_never_made_of_itself() {
    let dir = Workdir::with_tree();
    dir.write("a.pqr", "precious");
    dir.run("create a.pqr tree").fails(1, "a.pqr: already exists; use --force");
    dir.run("create -f a.pqr tree ./a.pqr").fails(1, "is the archive itself");
    dir.run("create -f tree tree/a.txt").fails(1, "Is a directory");
    dir.run("add a.pqr tree").fails(1, "not a paqrat archive");
    assert_eq!(
        (dir.read("a.pqr"), dir.names("")),
        (b"precious".into(), vec!["a.pqr".into(), "tree".into()])
    );
    dir.script("chmod 600 a.pqr; paqrat create -f a.pqr tree; paqrat test a.pqr; [ $(stat -c %a a.pqr) = 600 ]");
}

#[test]
fn an_archive_inside_the_tree_is_skipped() {
    let dir = Workdir::new();
    dir.write("file", "x");
    for command in ["create a.pqr .", "create -f a.pqr .", "add a.pqr .", "create - . > a.pqr"] {
        dir.script(&format!("paqrat {command}")).says("skipped: it is the archive itself");
        assert_eq!(dir.run("list a.pqr").lines(), ["file"]);
    }
}

#[test]
fn paths_are_stored_as_given_and_relative() {
    let dir = Workdir::with_tree();
    assert_eq!(packed(&dir, "./tree//a.txt"), ["tree/a.txt"]);
    assert_eq!(packed(&dir, "-C tree/sub b.txt ../a.txt"), ["a.txt", "b.txt"]);
    let absolute = dir.path("tree/a.txt").display().to_string();
    dir.run(&format!("create b.pqr {absolute}")).succeeds().says("leading '/' or '../' is dropped");
    assert_eq!(dir.run("list b.pqr").lines(), [&absolute[1..]]);
}

#[test]
fn overlapping_paths_are_stored_once_and_a_clash_is_refused() {
    let dir = Workdir::with_tree();
    assert_eq!(packed(&dir, "tree/sub/b.txt tree ./tree/sub"), packed(&dir, "tree"));
    dir.write("tree/sub/a.txt", "another");
    dir.run("create b.pqr -C tree/sub a.txt ../a.txt").fails(1, "a.txt: two different inputs");
    dir.script("ln -s tree alias");
    dir.run("create b.pqr alias alias/a.txt").fails(1, "below alias, which is not a folder");
    assert!(!dir.exists("b.pqr"));
}

#[test]
fn a_fifo_is_an_entry_and_a_socket_is_skipped() {
    let dir = Workdir::new();
    dir.script("mkdir tree; mkfifo tree/fifo");
    let _socket = UnixListener::bind(dir.path("tree/socket")).unwrap();
    dir.run("create a.pqr tree").succeeds().says("tree/socket: skipped: it is a socket");
    assert_eq!(dir.run("list --json a.pqr tree/*").json()[0]["type"], "fifo");
}

#[test]
fn excludes_follow_gitignore() {
    let dir = Workdir::with_tree();
    assert_eq!(
        packed(&dir, "tree --exclude *.txt --exclude !b.txt --exclude empty/ --exclude link/"),
        ["tree", "tree/link", "tree/sub", "tree/sub/b.txt", "tree/sub/c.bin"]
    );
    assert_eq!(
        packed(&dir, "-C tree . --exclude /sub --exclude ./e* --exclude /b.txt"),
        ["a.txt", "link"]
    );
    assert_eq!(packed(&dir, "tree/sub/b.txt tree/a.txt --exclude sub"), ["tree/a.txt"]);
}

#[test]
fn only_a_signed_cache_is_left_out() {
    let dir = Workdir::new();
    dir.write("t/cache/CACHEDIR.TAG", "Signature: 8a477f597d28d172789f06886806bc55\n");
    dir.write("t/cache/junk", "x");
    dir.write("t/kept/CACHEDIR.TAG", "not a signature");
    dir.write("t/kept/data", "x");
    assert_eq!(
        packed(&dir, "-C t . --exclude-caches"),
        ["cache", "cache/CACHEDIR.TAG", "kept", "kept/CACHEDIR.TAG", "kept/data"]
    );
}

#[test]
fn dereferencing_stores_targets_and_names_loops() {
    let dir = Workdir::with_tree();
    dir.script("ln -s .. tree/sub/loop; ln -s nowhere tree/broken");
    dir.run("create --dereference a.pqr tree")
        .fails(3, "tree/sub/loop: cannot read")
        .says("tree/broken: cannot read");
    assert_eq!(dir.run("cat a.pqr tree/link").succeeds().stdout, dir.read("tree/a.txt"));
}

#[test]
fn unreadable_files_are_named_and_an_excluded_folder_is_not_opened() {
    let dir = Workdir::unprivileged();
    dir.script("mkdir -p t/shut; echo a > t/open; echo b > t/secret; ln t/secret t/twin; chmod 0 t/secret t/shut");
    dir.run("create a.pqr t")
        .fails(3, "t/secret: cannot read: Permission denied")
        .says("t/shut: cannot read")
        .says("t/twin: ");
    assert_eq!(dir.run("list a.pqr").succeeds().lines(), ["t", "t/open", "t/shut"]);
    assert_eq!(dir.run("cat a.pqr t/open").stdout, b"a\n");
    dir.run("create b.pqr t --exclude shut --exclude secret --exclude twin").succeeds();
}

/// Runs a script once, when packing starts or when its first bytes are done.
struct Meddler<'a> {
    dir: &'a Workdir,
    script: &'a str,
    waits_for_bytes: bool,
    is_armed: AtomicBool,
}

impl Monitor for Meddler<'_> {
    fn stage(&self, stage: Stage, _: Option<u64>) {
        self.is_armed.store(stage == Stage::Packing, Relaxed);
        if !self.waits_for_bytes {
            self.advance(0);
        }
    }

    fn advance(&self, _: u64) {
        if self.is_armed.swap(false, Relaxed) {
            self.dir.script(self.script);
        }
    }
}

fn missed_when(dir: &Workdir, script: &str, waits_for_bytes: bool) -> Vec<(String, ErrorKind)> {
    let meddler = Meddler { dir, script, waits_for_bytes, is_armed: false.into() };
    let (mut context, mut options, mut walk) =
        (Context::default(), PackOptions::default(), Walk::new(["t"]));
    (context.monitor, context.threads) = (&meddler, 1.try_into().ok());
    (options.method, options.block_size) = (Method::Store, 100_000.try_into().ok());
    walk.directory = Some(dir.path(""));
    let summary =
        paqrat_archive::create(dir.path("a.pqr"), walk.into(), &options, &context).unwrap();
    dir.run("test a.pqr").succeeds();
    summary
        .missed
        .iter()
        .map(|error| (error.path().unwrap().display().to_string(), error.kind()))
        .collect()
}

#[test]
fn files_that_change_after_the_scan_are_named_and_spoil_no_other() {
    let dir = Workdir::new();
    ["fifo", "gone", "grown", "shrunk", "steady"]
        .into_iter()
        .for_each(|name| dir.write(format!("t/{name}"), name));
    let missed =
        missed_when(&dir, "cd t; rm gone fifo; mkfifo fifo; echo more >> grown; : > shrunk", false);
    let (io, changed) = (ErrorKind::Io, ErrorKind::Changed);
    assert_eq!(
        missed,
        [
            ("t/fifo".into(), io),
            ("t/gone".into(), io),
            ("t/grown".into(), changed),
            ("t/shrunk".into(), changed)
        ]
    );
    assert_eq!(dir.run("cat a.pqr t").stdout, b"grownmore\nsteady");
    assert_eq!(dir.run("list --json a.pqr t/grown").json()[0]["size"], 10);
}

#[test]
fn a_file_that_changes_while_it_is_read_is_named() {
    for script in [
        "truncate -s 2M t/big",
        "echo >> t/big",
        "cp -p t/big was; echo x | dd of=t/big conv=notrunc; touch -r was t/big",
    ] {
        let dir = Workdir::new();
        dir.write("t/big", noise(1, 4 << 20));
        dir.write("t/later", "intact");
        assert_eq!(
            missed_when(&dir, script, true),
            [("t/big".into(), ErrorKind::Changed)],
            "{script}"
        );
        assert_eq!(dir.run("cat a.pqr t/later").stdout, b"intact");
    }
}

#[test]
#[ignore = "needs root, to mount"]
fn other_file_systems_have_inodes_of_their_own_and_can_be_left_out() {
    let dir = Workdir::new();
    dir.write(
        "inside.sh",
        "for m in a b; do mkdir -p t/$m; mount -t tmpfs none t/$m; echo $m > t/$m/1; ln t/$m/1 t/$m/2; done
         [ $(stat -c %i t/a/1) = $(stat -c %i t/b/1) ]
         paqrat create all.pqr t; paqrat create --one-file-system some.pqr t t/b",
    );
    dir.script("unshare -m bash -e inside.sh");
    assert_eq!(dir.run("cat all.pqr t").stdout, b"a\na\nb\nb\n");
    assert_eq!(dir.run("list some.pqr").lines(), ["t", "t/a", "t/b", "t/b/1", "t/b/2"]);
}
