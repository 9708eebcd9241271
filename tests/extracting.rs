//! Extraction touches nothing that it should not.

use std::os::unix::fs::MetadataExt;
use std::sync::Mutex;

use paqrat_archive::{Archive, Context, Monitor};

use crate::support::forge::{Records, replace};
use crate::support::{Workdir, noise};

#[test]
fn an_edited_file_is_kept_unless_forced() {
    let dir = Workdir::with_tree();
    let original = dir.tree("tree");
    dir.run("create a.pqr tree").succeeds();
    dir.script("echo edited > tree/a.txt; ln tree/a.txt other-name; rm tree/sub/b.txt");

    dir.run("extract a.pqr").fails(1, "tree/a.txt: already exists; use --force to replace it");
    assert!(dir.exists("tree/sub/b.txt"));
    dir.run("extract --skip-existing a.pqr").succeeds();
    assert_eq!(dir.read("tree/a.txt"), b"edited\n");

    dir.run("extract --force a.pqr").succeeds();
    assert_eq!(dir.tree("tree"), original);
    assert_eq!(dir.read("other-name"), b"edited\n");
}

#[test]
fn force_never_deletes_a_tree() {
    let dir = Workdir::with_tree();
    dir.run("create a.pqr tree").succeeds();
    dir.write("out/tree/a.txt/precious", "x");
    dir.run("extract -f a.pqr -C out").fails(1, "tree/a.txt: a folder has this name");
    assert!(dir.exists("out/tree/a.txt/precious") && dir.exists("out/tree/sub/b.txt"));
}

#[test]
fn symlinks_that_are_already_there_are_never_followed() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create a.pqr tree; paqrat create bare.pqr tree/sub/b.txt; mkdir -p outside out/tree; echo safe > outside/file");
    dir.script("ln -s ../../outside out/tree/sub; ln -s ../../outside/file out/tree/a.txt");
    let outside = dir.tree("outside");
    dir.run("extract a.pqr -C out")
        .fails(1, "tree/sub/b.txt: cannot create: its path leads through a symlink");
    dir.run("extract -f bare.pqr -C out").fails(1, "leads through a symlink");
    dir.run("extract -f a.pqr -C out").succeeds();
    assert_eq!((dir.tree("outside"), dir.tree("out/tree")), (outside, dir.tree("tree")));
}

/// An archive of `paths` in which the name `old` has become `new`.
fn forged(dir: &Workdir, paths: &str, column: usize, old: &[u8], new: &[u8]) {
    dir.run(&format!("create -f -m store a.pqr {paths}")).succeeds();
    let mut records = Records::parse(&dir.read("a.pqr"));
    records.edit_table(b'C', |table| replace(&mut table.columns[column], old, new));
    records.edit_head(|head| head[5] += 1000);
    dir.write("a.pqr", records.to_bytes());
}

#[test]
fn names_that_leave_the_destination_are_refused() {
    let dir = Workdir::new();
    dir.write("name", "payload");
    let absolute = dir.path("escaped").display().to_string();
    for name in ["../escaped", "x/../../escaped", &absolute, ".", ""] {
        forged(&dir, "name", 1, b"name", name.as_bytes());
        dir.run("extract a.pqr -C out").fails(1, "unsafe name");
        assert_eq!(dir.names(""), ["a.pqr", "name"]);
    }
}

#[test]
fn a_stored_symlink_is_no_way_out() {
    let dir = Workdir::new();
    dir.script("mkdir outside; ln -s ../outside link; echo payload > link_file");
    forged(&dir, "link link_file", 1, b"_file", b"/file");
    for force in ["", "-f"] {
        dir.run(&format!("extract {force} a.pqr -C out")).fails(1, "link/file: cannot create");
        assert!(dir.names("outside").is_empty());
    }
}

#[test]
fn a_hard_link_to_outside_is_only_a_label() {
    let dir = Workdir::new();
    dir.script("echo payload > aaaaaaaaa; ln aaaaaaaaa b; echo secret > victim");
    forged(&dir, "aaaaaaaaa b", 8, b"aaaaaaaaa", b"../victim");
    dir.run("extract a.pqr -C out").succeeds();
    assert_eq!(dir.read("out/aaaaaaaaa"), b"payload\n");
    assert_eq!(dir.path("victim").metadata().unwrap().nlink(), 1);
}

#[test]
fn one_name_of_a_hard_linked_pair_comes_out_whole() {
    let dir = Workdir::new();
    dir.script("echo shared > a; ln a b; paqrat create l.pqr a b; paqrat extract l.pqr b -C one; paqrat extract l.pqr -C both");
    assert_eq!((dir.names("one"), dir.read("one/b")), (vec!["b".into()], b"shared\n".into()));
    dir.script("[ both/a -ef both/b ]");
}

#[test]
fn leading_parts_are_stripped_and_clashes_named() {
    let dir = Workdir::new();
    dir.script(
        "mkdir -p a/d b/d; echo 1 > a/d/x; echo 2 > b/d/x; echo 3 > b/y; paqrat create s.pqr a b",
    );
    dir.run("extract s.pqr -C out --strip-components 1").fails(1, "b/d/x: not extracted");
    assert_eq!(
        (dir.names("out"), dir.read("out/d/x")),
        (vec!["d".into(), "y".into()], b"1\n".into())
    );
}

#[test]
fn read_only_folders_fill_and_keep_their_times_for_an_ordinary_user() {
    let dir = Workdir::unprivileged();
    dir.script("mkdir -p t/a/b; echo x > t/a/b/f; chmod 444 t/a/b/f; touch -d 2001-01-01 t/a/b t/a t; chmod 555 t/a/b t/a; paqrat create a.pqr t");
    assert_eq!(dir.restored("a.pqr", "t"), dir.tree("t"));
    dir.run("extract -f a.pqr -C restored").succeeds();
    assert_eq!(dir.tree("restored/t"), dir.tree("t"));
}

#[test]
fn a_private_file_is_never_readable_by_others() {
    struct Spy<'a>(&'a Workdir, Mutex<Vec<u32>>);
    impl Monitor for Spy<'_> {
        fn advance(&self, _: u64) {
            let modes = self
                .0
                .names("out")
                .into_iter()
                .filter_map(|name| self.0.path("out").join(name).metadata().ok());
            self.1.lock().unwrap().extend(modes.map(|metadata| metadata.mode() & 0o777));
        }
    }
    let dir = Workdir::new();
    dir.write("secret", noise(1, 50_000));
    dir.script("chmod 600 secret; paqrat create -m store --block-size 10K a.pqr secret");
    let spy = Spy(&dir, Mutex::default());
    let mut context = Context::default();
    (context.monitor, context.threads) = (&spy, 1.try_into().ok());
    let archive = Archive::open(dir.path("a.pqr"), &context).unwrap();
    archive.snapshot(None).unwrap().extract(dir.path("out"), &Default::default()).unwrap();
    assert_eq!(*spy.1.lock().unwrap(), [0o600; 4]);
}

#[test]
fn a_private_folder_stays_private_around_a_selected_file() {
    let dir = Workdir::with_tree();
    dir.script(
        "chmod 700 tree/sub; paqrat create a.pqr tree; paqrat extract a.pqr tree/sub/b.txt -C out",
    );
    assert_eq!(dir.path("out/tree/sub").metadata().unwrap().mode() & 0o777, 0o700);
}
