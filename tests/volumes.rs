//! Archives in several files.

use crate::support::{Workdir, noise};

fn in_volumes(options: &str) -> Workdir {
    let dir = Workdir::new();
    (0..5).for_each(|seed| dir.write(format!("t/{seed}"), noise(seed, 9000)));
    dir.run(&format!("create -m store --block-size 9000 --volume-size 10K a.pqr t {options}"))
        .succeeds();
    dir
}

#[test]
fn every_reading_command_takes_the_first_volume() {
    let dir = in_volumes("--verify");
    assert_eq!(
        dir.names(""),
        ["a.pqr.001", "a.pqr.002", "a.pqr.003", "a.pqr.004", "a.pqr.005", "t"]
    );
    assert_eq!(dir.size("a.pqr.004"), 10 << 10);
    dir.script("for command in list test info snapshots diff repair; do paqrat $command a.pqr.001; done; paqrat cat a.pqr t/3 | cmp - t/3");
    assert_eq!(dir.restored("a.pqr.001", "t"), dir.tree("t"));
    dir.shell("paqrat list - < a.pqr.001").fails(1, "one volume of an archive");
}

#[test]
fn a_missing_foreign_or_misplaced_volume_is_named() {
    let dir = in_volumes("");
    dir.script("mkdir kept; cp a.pqr.* kept; echo >> t/4; paqrat create -m store --block-size 9000 --volume-size 10K b.pqr t");
    for (change, message) in [
        ("rm a.pqr.003", "volume a.pqr.003 is missing"),
        ("rm a.pqr.005", "volume a.pqr.005 is missing"),
        ("rm a.pqr.001", "volume a.pqr.001 is missing"),
        ("cp b.pqr.002 a.pqr.002", "volume a.pqr.002 belongs to another archive"),
        ("cp b.pqr.005 a.pqr.005", "volume a.pqr.005 belongs to another archive"),
        ("cp a.pqr.002 a.pqr.003", "volume a.pqr.003 has the name of another volume"),
        ("truncate -s 100 a.pqr.002", "volume a.pqr.002 has the wrong length"),
    ] {
        dir.script(&format!("cp kept/* .; {change}"));
        for command in
            ["list a.pqr.001", "test a.pqr.001", "extract -f a.pqr.001 -C out", "add a.pqr t"]
        {
            dir.run(command).fails(1, message);
        }
    }
}

#[test]
fn replacing_a_set_leaves_none_of_the_old_volumes() {
    let dir = in_volumes("");
    dir.run("create --volume-size 10K a.pqr t/0").fails(1, "a.pqr.001: already exists");
    dir.run("create -f --volume-size 10K a.pqr t/0").succeeds();
    assert_eq!(dir.names(""), ["a.pqr.001", "t"]);
}

#[test]
fn recovery_data_stands_in_for_a_whole_volume_or_a_header() {
    let dir = in_volumes("--recovery 40");
    dir.script("mkdir kept; cp a.pqr.* kept");
    for change in [
        "rm a.pqr.001",
        "rm a.pqr.003",
        "rm $(ls a.pqr.* | tail -1)",
        "dd if=/dev/zero of=a.pqr.001 bs=999 count=1 conv=notrunc",
    ] {
        dir.script(change);
        dir.run("test a.pqr.001").fails(1, "can be mended");
        dir.script(
            "paqrat repair a.pqr.001; for volume in kept/*; do cmp $volume ${volume#kept/}; done",
        );
    }
}

#[test]
fn snapshots_encryption_recovery_and_volumes_work_together_but_for_prune() {
    let dir = Workdir::new();
    dir.write("key", "secret");
    let trees = [1, 2].map(|seed| {
        dir.write(format!("t/{seed}"), noise(seed, 30_000));
        dir.run("add a.pqr t --password-file key --recovery 20 --volume-size 16K --verify")
            .succeeds();
        dir.tree("t")
    });
    dir.edit("a.pqr.004", |bytes| bytes[1000..2000].fill(0));
    dir.run("repair a.pqr.001").succeeds().says("Mended");
    assert_eq!(
        [1, 2].map(|number| dir
            .restored(&format!("a.pqr.001 --password-file key --snapshot {number}"), "t")),
        trees
    );
    dir.run("prune a.pqr.001 --keep-last 1").fails(1, "volumes cannot be pruned");
    dir.run("add a.pqr t --password-file key --volume-size 1M").fails(1, "cannot change");
}
