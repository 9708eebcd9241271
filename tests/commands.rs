//! Creating, listing, extracting and testing, when all goes well.

use crate::support::forge::Records;
use crate::support::{METHODS, Workdir, noise, text};

#[test]
fn every_method_restores_a_tree() {
    let dir = Workdir::with_tree();
    for method in METHODS {
        dir.run(&format!("c -f -m {method} a.pqr tree")).succeeds().says("Packed 7 entries");
        dir.run("t a.pqr").succeeds().says("OK");
        assert_eq!(dir.restored("a.pqr", "tree"), dir.tree("tree"), "{method}");
        assert_eq!(
            dir.run("info --json a.pqr").json()[0]["methods"][0],
            method.trim_end_matches("-1")
        );
    }
}

#[test]
fn sizes_around_a_block_come_back_under_every_method() {
    let dir = Workdir::new();
    for len in [0, 1, 2, 15, 16, 17, 999, 1000, 1001, 1999, 2000, 2001] {
        dir.write(format!("tree/text{len}"), text(len as u64, len));
        dir.write(format!("tree/noise{len}"), noise(len as u64, len));
    }
    for method in METHODS {
        dir.run(&format!("create -f -m {method} --block-size 1000 a.pqr tree")).succeeds();
        assert_eq!(dir.restored("a.pqr", "tree"), dir.tree("tree"), "{method}");
    }
}

#[test]
fn sizes_around_a_chunk_a_read_and_a_frame_come_back() {
    let dir = Workdir::new();
    for (boundary, method) in [
        (16 << 10, "normal"),
        (128 << 10, "normal"),
        (512 << 10, "fast"),
        (4 << 20, "store"),
        (4 << 20, "fast"),
        (4 << 20, "normal"),
    ] {
        for len in boundary - 1..=boundary + 1 {
            dir.write("file", [text(1, 5000), noise(len as u64, len - 5000)].concat());
            dir.run(&format!("create -f -m {method} a.pqr file")).succeeds();
            assert!(
                dir.run("cat a.pqr file").succeeds().stdout == dir.read("file"),
                "{method} {len}"
            );
        }
    }
}

#[test]
fn an_empty_folder_makes_an_archive_with_no_entries() {
    let dir = Workdir::new();
    dir.script(
        "mkdir none; paqrat create a.pqr -C none .; paqrat test a.pqr; paqrat extract a.pqr -C out",
    );
    assert!(dir.run("list a.pqr").succeeds().stdout.is_empty());
    assert!(dir.exists("out") && dir.names("out").is_empty());
}

#[test]
fn the_archive_depends_on_neither_threads_nor_clock_nor_inodes() {
    let dir = Workdir::new();
    (0..12).for_each(|seed| dir.write(format!("one/tree/{seed}"), text(seed, 9000)));
    dir.script("mkdir -p two/tree; cp -a $(ls -r one/tree/*) two/tree; touch -r one/tree two/tree");
    dir.run("create -j1 --block-size 20K 1.pqr -C one tree").succeeds();
    dir.run("create -j3 --block-size 20K 2.pqr -C two tree").succeeds();
    assert_eq!(dir.read("1.pqr"), dir.read("2.pqr"));
    assert_eq!(dir.run("info --json 1.pqr").json()[0]["blocks"], 6);
}

#[test]
fn one_solid_stream_is_smaller_than_several() {
    let dir = Workdir::new();
    (0..8).for_each(|seed| dir.write(format!("tree/{seed}"), text(seed, 4000)));
    dir.script(
        "paqrat create --solid solid.pqr tree; paqrat create --block-size 4000 apart.pqr tree",
    );
    assert!(dir.size("solid.pqr") < dir.size("apart.pqr") * 8 / 10);
}

#[test]
fn identical_files_and_repeats_in_other_blocks_are_stored_once() {
    let dir = Workdir::new();
    let shared = noise(1, 1 << 20);
    dir.write("tree/a", &shared);
    dir.write("tree/b", &shared);
    dir.write("tree/c", [&noise(2, 1000)[..], &shared].concat());
    dir.run("create -m store --block-size 100K a.pqr tree").succeeds();
    assert!(dir.size("a.pqr") < 1_250_000);
    assert_eq!(dir.restored("a.pqr", "tree"), dir.tree("tree"));
}

#[test]
fn list_and_a_single_member_leave_other_blocks_undecoded() {
    let dir = Workdir::new();
    (0..3).for_each(|seed| dir.write(format!("{seed}"), text(seed, 5000)));
    dir.run("create --block-size 5000 a.pqr 0 1 2").succeeds();
    let blocks = Records::parse(&dir.read("a.pqr")).places(b'D');
    dir.edit("a.pqr", |bytes| {
        [0, 2].into_iter().for_each(|block| bytes[blocks[block].clone()].fill(0))
    });
    assert_eq!(dir.run("cat a.pqr 1").succeeds().stdout, dir.read("1"));
    dir.edit("a.pqr", |bytes| bytes[blocks[1].clone()].fill(0));
    assert_eq!(dir.run("list a.pqr").succeeds().lines(), ["0", "1", "2"]);
}

#[test]
fn members_are_paths_folders_or_globs() {
    let dir = Workdir::with_tree();
    dir.write("tree/[a].txt", "literal");
    dir.run("create -m store a.pqr tree").succeeds();
    let list = |members: &str| dir.run(&format!("list a.pqr {members}")).succeeds().lines();
    assert_eq!(list("./tree/sub/"), ["tree/sub", "tree/sub/b.txt", "tree/sub/c.bin"]);
    assert_eq!(list("*.bin tree/a.txt"), ["tree/a.txt", "tree/sub/c.bin"]);
    assert_eq!(list("tree/[a].txt"), ["tree/[a].txt"]);
    assert_eq!(list("tree/s?b --exclude *.txt"), ["tree/sub", "tree/sub/c.bin"]);
    assert_eq!(
        dir.run("cat a.pqr tree/sub/b.txt tree/a.txt").stdout,
        [dir.read("tree/sub/b.txt"), dir.read("tree/a.txt")].concat()
    );
}

#[test]
fn a_missing_member_is_named_and_the_others_are_done() {
    let dir = Workdir::with_tree();
    dir.run("create -m store a.pqr tree").succeeds();
    for command in ["list", "cat", "test", "extract -C out"] {
        dir.run(&format!("{command} a.pqr tree/a.txt tree/su"))
            .fails(1, "tree/su: not in the archive");
    }
    assert_eq!(dir.names("out/tree"), ["a.txt"]);
    dir.run("cat a.pqr tree/link").fails(1, "tree/link: not a regular file");
}

#[test]
fn the_long_listing_and_json_show_metadata() {
    let dir = Workdir::new();
    dir.script("echo hello > f; chmod 4750 f; ln -s f l; touch -h -d '2001-02-03 04:05:06.5' f l; paqrat create a.pqr f l");
    let lines = dir.run("list -l a.pqr").succeeds().lines();
    assert!(
        lines[0].starts_with("-rwsr-x--- ") && lines[0].ends_with(" 6 2001-02-03 04:05:06 f"),
        "{lines:?}"
    );
    assert!(lines[1].ends_with(" l -> f"));
    let [file, link] = &dir.run("list --json a.pqr").json()[..] else { panic!("two entries") };
    assert_eq!(
        (&file["path"], &file["type"], &file["size"]),
        (&"f".into(), &"file".into(), &6.into())
    );
    assert_eq!(
        (&link["type"], &link["target"], &link["mtime_nsec"]),
        (&"symlink".into(), &"f".into(), &500_000_000.into())
    );
}

#[test]
fn a_dry_run_lists_and_writes_nothing() {
    let dir = Workdir::with_tree();
    assert_eq!(
        dir.run("create -n a.pqr tree/sub").succeeds().lines(),
        ["tree/sub", "tree/sub/b.txt", "tree/sub/c.bin"]
    );
    assert_eq!(dir.names(""), ["tree"]);
    dir.run("create -m store --verify a.pqr tree").succeeds();
    assert_eq!(
        dir.run("extract -n a.pqr -C out tree/a.txt").succeeds().lines(),
        ["tree", "tree/a.txt"]
    );
    assert!(!dir.exists("out"));
    dir.run("extract -n a.pqr").fails(1, "tree/a.txt: already exists");
}

#[test]
fn quiet_says_nothing_and_verbose_names_each_entry() {
    let dir = Workdir::with_tree();
    let quiet = dir.run("create -q a.pqr tree").succeeds();
    assert!(quiet.stdout.is_empty() && quiet.stderr.is_empty());
    assert_eq!(dir.run("test a.pqr").stderr.lines().count(), 1);
    dir.run("extract -v a.pqr -C out")
        .succeeds()
        .says("tree/sub/b.txt\n")
        .says("Extracted 7 entries");
}

#[test]
fn wrong_usage_is_status_2_and_help_has_examples() {
    let dir = Workdir::with_tree();
    for arguments in [
        "",
        "create a.pqr",
        "create -m best a.pqr tree",
        "create -j0 a.pqr tree",
        "create --block-size 1X a.pqr tree",
        "cat a.pqr",
        "add - tree",
        "create --exclude [z-a] a.pqr tree",
    ] {
        dir.run(arguments).fails(2, "");
    }
    assert_eq!(dir.names(""), ["tree"]);
    assert!(dir.run("--help").succeeds().text().contains("Examples:"));
}

#[test]
fn help_is_grouped_and_speaks_only_of_its_own_command() {
    let dir = Workdir::new();
    let help = |command: &str| dir.run(&format!("{command} --help")).succeeds().text();
    let create = help("create");
    let headings = Vec::from_iter(create.lines().filter_map(|line| line.strip_suffix(':')));
    let groups = ["Compression", "The archive", "Which files", "Other input"];
    assert!(headings.iter().filter(|it| groups.contains(it)).eq(&groups), "{headings:?}");
    for command in ["create", "add", "repack", "merge"] {
        let text = help(command);
        assert!(!text.contains("for add") && !text.contains("for create"), "{text}");
        assert_eq!(text.contains("unreadable bytes"), command == "add", "{text}");
        assert_eq!(text.contains("--shard <"), command == "create", "{text}");
    }
}
