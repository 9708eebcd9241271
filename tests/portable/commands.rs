//! Every command but `mount`, as far as all systems agree.

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, UNIX_EPOCH};

use crate::workdir::{Workdir, finish, noise};

#[test]
fn a_backup_is_kept_pruned_and_restored_in_every_layout() {
    for (archive, layout) in [("a.pqr", ""), ("a.pqr/", ""), ("a.pqr", "--volume-size 2K")] {
        let dir = Workdir::with_tree();
        let add = format!("add {archive} tree -m light --recovery 10 --verify {layout}");
        dir.run(&add).succeeds();
        dir.write("tree/a.txt", "changed");
        assert_eq!(dir.run("diff a.pqr").succeeds().lines(), ["modified tree/a.txt"]);
        dir.run(&add).succeeds();
        assert_eq!(dir.run("snapshots a.pqr").succeeds().lines().len(), 2);
        assert_eq!(dir.run("history a.pqr tree/a.txt --json").succeeds().json().len(), 2);
        assert!(dir.run("info a.pqr").succeeds().text().contains("light"));
        if layout.is_empty() {
            dir.run("prune a.pqr --keep-last 1 --max-unused 0 --force").succeeds();
            assert_eq!(dir.run("snapshots a.pqr").succeeds().lines().len(), 1);
        }
        dir.run("repack a.pqr b.pqr -m fast").succeeds();
        dir.run("test b.pqr").succeeds();
        assert_eq!(dir.run("cat b.pqr tree/a.txt").succeeds().text(), "changed");
        dir.run("extract a.pqr -C out").succeeds();
        assert_eq!(dir.tree("out/tree"), dir.tree("tree"));

        dir.run(&format!("create -f -m store {archive} tree/a.txt {layout}")).succeeds();
        assert_eq!(dir.run("list a.pqr").succeeds().lines(), ["tree/a.txt"]);
        let is_ours = |name: &String| name.contains(".pqr") && !name.starts_with('.');
        assert_eq!(
            Vec::from_iter(dir.names("").into_iter().filter(|it| !is_ours(it))),
            ["out", "tree"]
        );
    }
}

#[test]
fn damage_is_found_and_repaired() {
    let dir = Workdir::new();
    dir.write("data", noise(1, 100_000));
    dir.run("create -m store --recovery 10 a.pqr data").succeeds();
    let sound = dir.read("a.pqr");
    dir.write("a.pqr", [&sound[..5000], &[0; 100], &sound[5100..]].concat());
    dir.run("test a.pqr").fails(1, "damaged");
    dir.run("repair a.pqr").succeeds();
    assert!(dir.read("a.pqr") == sound);
}

#[test]
fn shards_merge_and_tar_goes_both_ways() {
    let dir = Workdir::with_tree();
    dir.run("create -m fast --shard 1/2 1.part tree").succeeds();
    dir.run("create -m fast --shard 2/2 2.part tree").succeeds();
    dir.run("merge a.pqr 1.part 2.part").succeeds();
    dir.run("extract a.pqr --to-tar a.tar").succeeds();
    dir.run("extract a.pqr --to-tar a.tar").fails(1, "already exists");
    dir.run("extract a.pqr --to-tar a.tar --force").succeeds();
    dir.run("create -m fast b.pqr --from-tar a.tar").succeeds();
    dir.run("extract b.pqr -C out").succeeds();
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
}

#[test]
fn names_times_links_and_read_only_files_are_restored_and_replaced() {
    let dir = Workdir::with_tree();
    dir.write("tree/naïve 老鼠 🐀.txt", "unicode");
    dir.write(format!("tree/{}file", "a-long-name-for-a-folder/".repeat(20)), "deep");
    fs::hard_link(dir.path("tree/sub/b.bin"), dir.path("tree/twin")).unwrap();
    let file = File::options().write(true).open(dir.path("tree/a.txt")).unwrap();
    file.set_modified(UNIX_EPOCH + Duration::new(1_000_000_000, 123_456_700)).unwrap();
    let mut permissions = file.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    drop(file);
    fs::set_permissions(dir.path("tree/a.txt"), permissions).unwrap();

    dir.run("create -m fast a.pqr tree").succeeds();
    assert!(dir.run("list -l a.pqr").text().contains("tree/twin link to tree/sub/b.bin"));
    assert_eq!(dir.run("extract -q a.pqr -C out").succeeds().stderr, "");
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
    dir.write("out/tree/twin", "edited");
    assert_eq!(dir.read("out/tree/sub/b.bin"), b"edited");

    dir.run("extract a.pqr -C out").fails(1, "already exists");
    for option in ["--force", "--update"] {
        dir.write("out/tree/twin", "edited");
        dir.run(&format!("extract a.pqr -C out {option}")).succeeds();
        assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
    }
    dir.run("extract a.pqr -C out --update").succeeds().says("Updated 0");
}

#[test]
fn archives_pass_through_pipes_and_never_pack_themselves() {
    let dir = Workdir::with_tree();
    let mut packer =
        dir.command("create -q -m fast - tree").stdout(Stdio::piped()).spawn().unwrap();
    finish(dir.command("extract - -C out").stdin(packer.stdout.take().unwrap())).succeeds();
    assert!(packer.wait().unwrap().success());
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));

    let inside = File::create(dir.path("tree/a.pqr")).unwrap();
    finish(dir.command("create -m fast - tree").stdout(inside))
        .succeeds()
        .says("the archive itself");
    dir.run("add -m fast tree/a.pqr tree").succeeds().says("the archive itself");
    assert!(!dir.run("list tree/a.pqr").succeeds().text().contains("pqr"));
}

#[test]
fn the_shell_gives_passwords_and_streams() {
    let dir = Workdir::new();
    dir.write("key", "sesame\r\n");
    let create = |script| {
        let options = ["--password-command", "echo sesame", "--stdin-command", script];
        finish(dir.command("create -m fast a.pqr").args(options))
    };
    create("exit 7").fails(1, "the command failed");
    create("echo squeak").succeeds();
    dir.run("list a.pqr").fails(1, "password");
    assert_eq!(dir.run("cat a.pqr stdin --password-file key").succeeds().lines(), ["squeak"]);
}

#[test]
fn a_writer_keeps_out_writers_and_not_readers_until_it_is_killed() {
    for archive in ["a.pqr", "a.pqr/"] {
        let dir = Workdir::with_tree();
        let add = format!("add -m store {archive} tree");
        dir.run(&add).succeeds();
        let mut slow = dir.command(&format!("{add} --stdin-name slow"));
        let mut writer = slow.stdin(Stdio::piped()).spawn().unwrap();
        // This is more than a pipe holds, so the writer has its lock by the end.
        writer.stdin.as_mut().unwrap().write_all(&noise(2, 2 << 20)).unwrap();
        dir.run(&add).fails(1, "another process is writing");
        assert_eq!(dir.run("cat a.pqr tree/sub/b.bin").succeeds().stdout, noise(1, 5000));
        writer.kill().unwrap();
        writer.wait().unwrap();
        dir.run(&add).succeeds().says("snapshot 2");
        dir.run("test a.pqr").succeeds();
    }
}
