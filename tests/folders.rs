//! Archives that are folders of files which are written once.

use std::collections::BTreeMap;

use rustix::process::Signal;

use crate::nightly::{stalled_add, stop};
use crate::support::{Tree, Workdir, noise, text};

/// The size, inode and time of each file of the archive `a`, by name.
fn files(dir: &Workdir) -> BTreeMap<String, String> {
    let lines = dir.script("find a -mindepth 2 -type f -printf '%p %s %i %T@\n'").lines();
    lines
        .iter()
        .filter_map(|line| line.split_once(' '))
        .map(|(name, rest)| (name.into(), rest.into()))
        .collect()
}

/// Three snapshots of `t` in `a/`, over several data files. Returns their trees.
fn three_nights(dir: &Workdir, options: &str) -> Vec<Tree> {
    dir.write("key", "secret");
    (0..4).for_each(|seed| dir.write(format!("t/{seed}"), noise(seed, 300_000)));
    let night = |number: u64| {
        dir.write("t/changes", text(number, 5000));
        dir.run(&format!("add a/ t -m fast --block-size 300000 --verify {options}")).succeeds();
        dir.tree("t")
    };
    (0..3).map(night).collect()
}

#[test]
fn every_command_works_and_no_file_ever_changes() {
    for options in ["", "--password-file key"] {
        let dir = Workdir::new();
        let trees = three_nights(&dir, &format!("--recovery 3 {options}"));
        let before = files(&dir);
        dir.script(&format!(
            "for command in list test info snapshots diff repair; do paqrat $command a {options}; done
            paqrat cat a t/3 {options} | cmp - t/3; paqrat add a t {options}"
        ));
        let after = files(&dir);
        assert!(before.iter().all(|(name, state)| after.get(name) == Some(state)));
        for (number, tree) in (1..).zip(&trees) {
            assert_eq!(dir.restored(&format!("a --snapshot {number} {options}"), "t"), *tree);
        }
        dir.script(&format!(
            "paqrat repack a one.pqr {options}; paqrat repack one.pqr b/ {options}"
        ));
        assert_eq!(dir.restored(&format!("b --snapshot 2 {options}"), "t"), trees[1]);
    }
}

#[test]
fn a_folder_is_made_replaced_and_refused_as_a_file_is() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create -m fast a/ tree; paqrat create -m fast tree/inside/ tree");
    assert!(!dir.run("list tree/inside").succeeds().text().contains("inside"));
    dir.run("create a tree").fails(1, "a: already exists");
    dir.script("rm -r tree/inside; paqrat add a tree; paqrat create -f a tree/sub; paqrat test a");
    assert_eq!((dir.names("a/commits").len(), dir.names("a/snapshots").len()), (1, 1));
    dir.script("for i in 1 2; do paqrat create --shard $i/2 $i/ tree; done; paqrat merge all/ 1 2");
    assert_eq!(dir.restored("all", "tree"), dir.tree("tree"));

    dir.run("create tree/ a").fails(1, "this folder holds other files");
    dir.run("create b/ tree --volume-size 1M").fails(2, "has no volumes");
    dir.run("list tree/").fails(1, "not a paqrat archive");
    dir.run("prune b/ --keep-last 1").fails(1, "No such file");
    dir.run("add b/ --stdin-command false").fails(1, "failed");
    assert!(!dir.exists("b"));
}

#[test]
fn a_snapshot_counts_once_its_commit_is_there() {
    let dir = Workdir::new();
    let trees = three_nights(&dir, "");
    dir.script("rm a/commits/0000000003-*; paqrat test a");
    assert_eq!(dir.restored("a", "t"), trees[1]);
    dir.run("add a t").succeeds().says("Added snapshot 3");

    // Any other commit, or all of them, can be lost only by damage.
    dir.script("paqrat prune a --keep-last 2; rm a/commits/*");
    dir.run("test a").fails(1, "is missing").says("can be mended");
    dir.script("paqrat repair a; paqrat test a; rm a/commits/* a/index/*");
    dir.run("add a t").fails(1, "the commits up to snapshot 2 are missing");
}

#[test]
fn prune_spares_the_snapshots_of_a_copy_that_lacks_its_later_commits() {
    let dir = Workdir::new();
    dir.script("mkdir t; echo 1 > t/file; paqrat add a/ t; cp -r a copy");
    dir.script("for night in 2 3; do echo $night > t/$night; paqrat add a t; done");
    dir.script("cp -r a/data a/snapshots copy");
    dir.run("prune copy --keep-last 5").fails(1, "the commits up to snapshot 3 are missing");
    dir.script("cp -r a/index a/commits copy; paqrat test copy");
    assert_eq!(dir.restored("copy", "t"), dir.tree("t"));
}

#[test]
fn prune_replaces_only_the_files_that_it_must() {
    for options in ["", "--recovery 3 --password-file key"] {
        let dir = Workdir::new();
        let trees = three_nights(&dir, options);
        let archive = if options.is_empty() { "a" } else { "a --password-file key" };
        let large = || {
            Vec::from_iter(
                files(&dir).into_iter().filter(|(_, it)| it.split(' ').next().unwrap().len() > 5),
            )
        };
        let before = large();
        dir.run(&format!("prune {archive} --keep-last 2")).succeeds();
        assert!(large() == before && before.len() == 4, "{before:?}");
        assert_eq!(dir.restored(&format!("{archive} --snapshot 1"), "t"), trees[1]);

        dir.script(&format!(
            "paqrat prune {archive} --exclude 2 --verify; paqrat test {archive}; rm t/2"
        ));
        assert_eq!(large().iter().filter(|file| before.contains(file)).count(), 3);
        assert_eq!(dir.run(&format!("info --json {archive}")).json()[0]["unused_bytes"], 0);
        dir.script(&format!("cp t/3 t/copy; paqrat add {archive} t; paqrat test {archive}"));
        assert_eq!(large().len(), 3, "the chunk index outlives a prune");
        assert_eq!(dir.restored(archive, "t"), dir.tree("t"));
    }
}

#[test]
fn a_lost_or_damaged_file_is_named_and_recovery_data_stands_in_for_it() {
    let dir = Workdir::new();
    (0..3).for_each(|seed| dir.write(format!("t/{seed}"), noise(seed, 270_000)));
    dir.script("paqrat add a/ t -m store --block-size 270000 --recovery 50; paqrat add a t; paqrat prune a --keep-last 2; cp -a a kept");
    let newest_commit = format!("a/commits/{}", dir.names("a/commits").pop().unwrap());
    for name in files(&dir).into_keys() {
        let spoil = format!("printf XX | dd of={name} bs=1 seek=20 conv=notrunc");
        // The file of a snapshot that changed nothing is all of its set, so only 100% could replace it.
        let is_replaceable =
            name != newest_commit && !(name.contains("snapshots/") && name.contains("-00000002-"));
        for loss in [spoil].into_iter().chain(is_replaceable.then(|| format!("rm {name}"))) {
            dir.script(&loss);
            dir.run("test a").fails(1, &name).says("can be mended");
            dir.script("paqrat repair a; diff -r a kept");
        }
    }

    dir.script("rm -r a/parity a/index; paqrat list a; rm $(ls -S a/data/* | head -1)");
    dir.run("extract a -C out").fails(1, "is missing").says(": lost");
    assert_eq!(dir.names("out/t").len(), 2);
    dir.run("repair a").fails(1, "cannot be mended");
}

#[test]
fn a_stopped_backup_goes_on_and_keeps_a_second_writer_out() {
    let data = noise(1, 6 << 20);
    let dir = Workdir::with_tree();
    dir.write("key", "secret");
    for (number, signal) in [(1, Signal::TERM), (2, Signal::KILL)] {
        let data = &data[(number - 1) << 20..];
        let data: Vec<u8> = data.iter().map(|byte| byte ^ number as u8).collect();
        let writer = stalled_add(&dir, "a/ --password-file key --recovery 1", &data);
        dir.run("add a tree --password-file key").fails(1, "another process is writing");
        stop(writer, signal);
        assert_eq!(dir.run("snapshots a --password-file key").lines().len(), number - 1);
        dir.write("s", data);
        dir.run("add -m fast a s --password-file key --recovery 1")
            .succeeds()
            .says("going on from");
        dir.script("p='a --password-file key'; paqrat test $p; paqrat cat $p s | cmp - s");
    }
    let info = dir.run("info --json a --password-file key").json().remove(0);
    assert!(info["archive_bytes"].as_u64().unwrap() < 12 << 20, "{info}");
}

#[test]
fn the_files_of_many_nights_do_not_pile_up() {
    let dir = Workdir::new();
    dir.write("t/large", noise(0, 300_000));
    for night in 0..40 {
        dir.write(format!("t/{night}"), text(night, 500));
        dir.script("paqrat add -m fast a/ t; paqrat prune a --keep-last 2");
    }
    assert!(files(&dir).len() < 20, "{:?}", files(&dir).keys());
    dir.run("test a").succeeds();
    assert_eq!(dir.restored("a", "t"), dir.tree("t"));
}
