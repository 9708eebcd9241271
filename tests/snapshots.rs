//! Adding, comparing and pruning snapshots.

use crate::support::forge::Records;
use crate::support::{Workdir, noise, repository, text};

/// Runs `add` with `arguments`, and returns how many bytes it appended.
fn growth(dir: &Workdir, arguments: &str) -> u64 {
    let before = dir.read("a.pqr");
    dir.run(&format!("add a.pqr {arguments}")).succeeds();
    let after = dir.read("a.pqr");
    assert!(after.starts_with(&before), "earlier bytes were rewritten");
    (after.len() - before.len()) as u64
}

#[test]
fn each_snapshot_restores_as_it_was() {
    let dir = Workdir::with_tree();
    let mut trees = Vec::new();
    for change in [
        "true",
        "echo more >> a.txt; rm sub/c.bin",
        "rm -r sub; echo file > sub; ln a.txt twin",
        "chmod 600 sub",
        "true",
    ] {
        dir.script(&format!(
            "(cd tree; {change}); SOURCE_DATE_EPOCH=86400 paqrat add a.pqr tree --verify"
        ));
        trees.push(dir.tree("tree"));
    }
    for (number, tree) in (1..).zip(&trees) {
        assert_eq!(dir.restored(&format!("a.pqr --snapshot {number}"), "tree"), *tree);
        dir.run(&format!("test a.pqr --snapshot {number}")).succeeds();
    }
    assert_eq!(dir.run("cat a.pqr tree/a.txt --snapshot 1").stdout, text(1, 3000));
    let listed = dir.run("snapshots a.pqr").succeeds().lines();
    assert!(listed.len() == 5 && listed[4].starts_with("   5  1970-01-02 00:00:00"), "{listed:?}");
    dir.run("list a.pqr --snapshot 6").fails(1, "there is no snapshot 6; the latest is 5");
}

#[test]
fn nothing_changed_costs_little_and_a_rename_no_data() {
    let dir = Workdir::new();
    (0..300).for_each(|seed| dir.write(format!("t/{seed}"), noise(seed, 300)));
    dir.write("t/big", noise(1, 1 << 20));
    dir.run("add -m fast a.pqr t").succeeds();
    assert!(growth(&dir, "t") < 200);
    assert!(dir.run("add -n a.pqr t").succeeds().stdout.is_empty());
    dir.script("mv t/big t/moved");
    assert!(growth(&dir, "t") < 400);
}

#[test]
#[ignore = "needs strace"]
fn unchanged_files_are_not_opened() {
    let dir = Workdir::with_tree();
    dir.script("paqrat add a.pqr tree; echo >> tree/a.txt; strace -f -e trace=openat -o trace paqrat add a.pqr tree");
    dir.script("grep a.txt trace; ! grep b.txt trace");
}

#[test]
fn a_change_that_keeps_size_and_time_is_seen() {
    let dir = Workdir::new();
    dir.script("echo one > f; touch -d 2001-01-01 f; paqrat add a.pqr f; echo two > f; touch -d 2001-01-01 f");
    assert_eq!(dir.run("diff a.pqr").succeeds().lines(), ["modified f"]);
    growth(&dir, "f");
    assert_eq!(dir.run("cat a.pqr f").stdout, b"two\n");
}

#[test]
fn a_small_edit_costs_a_few_bytes_also_after_create() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 3 << 20));
    dir.run("create a.pqr f").succeeds();
    dir.script("mv f g");
    assert!(growth(&dir, "g") < 3000, "the index is built, and finds the renamed file");
    for at in [1 << 20, 5, 3 << 20] {
        dir.edit("g", |bytes| drop(bytes.splice(at..at, noise(at as u64, 100))));
        assert!(growth(&dir, "g") < 700);
        assert!(dir.run("cat a.pqr g").stdout == dir.read("g"));
    }
}

#[test]
fn the_latest_of_many_snapshots_needs_a_bounded_share_of_the_archive() {
    let dir = Workdir::new();
    let (files, len) = (20, 20_000);
    for round in 0..files {
        // Each snapshot's block ends up holding just one file that is still wanted.
        (round..files)
            .for_each(|file| dir.write(format!("t/{file}"), noise(100 * round + file, len)));
        dir.run("add -m fast a.pqr t").succeeds();
    }
    let records = Records::parse(&dir.read("a.pqr"));
    let needed = records.places(b'D').into_iter().filter(|block| {
        dir.script("cp a.pqr b.pqr");
        dir.edit("b.pqr", |bytes| bytes[block.start] ^= 1);
        dir.run("cat b.pqr t").status != Some(0)
    });
    assert!(needed.map(|block| block.len()).sum::<usize>() < 3 * files as usize * len);
    assert_eq!(dir.restored("a.pqr", "t"), dir.tree("t"));
}

#[test]
fn a_cut_snapshot_is_reported_and_then_dropped_but_damage_stops_add() {
    let dir = Workdir::with_tree();
    let first = dir.tree("tree");
    dir.script("paqrat add a.pqr tree; seq 999 > tree/new; paqrat add a.pqr tree; cp a.pqr b.pqr; truncate -s -50 a.pqr");
    dir.run("extract a.pqr -C out").fails(1, "cut short");
    assert_eq!(
        (dir.tree("out/tree"), dir.restored("a.pqr --snapshot 1", "tree")),
        (first.clone(), first)
    );
    dir.run("add a.pqr tree").succeeds().says("dropped").says("Added snapshot 2");

    dir.edit("b.pqr", |bytes| bytes.iter_mut().rev().take(50).for_each(|byte| *byte = 0));
    let damaged = dir.read("b.pqr");
    dir.run("add b.pqr tree").fails(1, "nothing was added to a damaged archive");
    dir.run("prune b.pqr --keep-last 1").fails(1, "damaged");
    assert_eq!(dir.read("b.pqr"), damaged);
    dir.script("paqrat add --force b.pqr tree; paqrat test b.pqr");
}

#[test]
fn diff_compares_with_the_disk_or_another_snapshot() {
    let dir = Workdir::with_tree();
    dir.run("add a.pqr -C tree .").succeeds();
    assert!(dir.run("diff a.pqr -C tree").succeeds().stdout.is_empty());
    dir.script(
        "cd tree; echo >> a.txt; rmdir empty; echo > new; chmod 600 sub/b.txt; ln -sf sub link",
    );
    let expected =
        ["modified a.txt", "removed  empty", "modified link", "added    new", "metadata sub/b.txt"];
    assert_eq!(dir.run("diff a.pqr -C tree").succeeds().lines(), expected);
    assert_eq!(
        dir.run("diff a.pqr -C tree empty sub").succeeds().lines(),
        [expected[1], expected[4]]
    );
    dir.run("diff a.pqr -C tree typo").fails(1, "typo: cannot read");
    dir.run("add a.pqr -C tree .").succeeds();
    assert_eq!(dir.run("diff a.pqr --snapshot 1 --against 2").succeeds().lines(), expected);
    assert_eq!(
        dir.run("diff a.pqr new --snapshot 2 --against 1 --json").json()[0]["change"],
        "removed"
    );
}

#[test]
fn prune_keeps_what_the_rules_say_and_frees_the_rest() {
    let dir = Workdir::new();
    dir.write("t/stays", text(1, 20_000));
    let mut trees = Vec::new();
    for (seed, hour) in [0, 1, 25, 26, 50].into_iter().enumerate() {
        dir.write("t/changes", noise(seed as u64, 50_000));
        dir.script(&format!("SOURCE_DATE_EPOCH={} paqrat add a.pqr t", 3600 * hour));
        trees.push(dir.tree("t"));
    }
    let before = dir.read("a.pqr");
    let fates = dir.run("prune a.pqr --keep-daily 2 --dry-run").succeeds().lines();
    assert_eq!(
        fates.iter().map(|line| &line[..4]).collect::<Vec<_>>(),
        ["drop", "drop", "drop", "keep", "keep"]
    );
    dir.run("prune a.pqr").fails(2, "say which snapshots to keep");
    dir.run("prune a.pqr --keep-last 0").fails(2, "keep at least one");
    assert!(dir.read("a.pqr") == before);

    dir.run("prune a.pqr --keep-daily 2 --verify").succeeds();
    assert!(dir.size("a.pqr") < 110_000);
    assert_eq!(
        [1, 2].map(|number| dir.restored(&format!("a.pqr --snapshot {number}"), "t")),
        trees[3..]
    );
    dir.script("cp t/stays t/copy");
    assert!(growth(&dir, "t") < 400, "the index outlives a prune");
}

#[test]
fn an_excluded_path_leaves_no_trace_in_any_snapshot() {
    let dir = Workdir::new();
    dir.script("mkdir t; echo the-launch-codes > t/a-secret; echo shared > t/b-secret; ln t/b-secret t/twin; paqrat add -m store a.pqr t");
    dir.script("echo more-launch-codes >> t/a-secret; paqrat add -m store a.pqr t; paqrat prune a.pqr --exclude '*-secret'");
    dir.script("paqrat test a.pqr; ! grep -e launch -e secret a.pqr");
    for number in [1, 2] {
        assert!(!dir.run(&format!("list -l a.pqr --snapshot {number}")).text().contains("secret"));
        assert_eq!(dir.run(&format!("cat a.pqr t --snapshot {number}")).stdout, b"shared\n");
    }
}

#[test]
fn pictures_and_sound_stay_as_small_when_a_prune_codes_them_again() {
    let dir = Workdir::new();
    dir.script(&format!(
        "cp -r '{}' t; paqrat add a.pqr t; rm t/make.py; paqrat add fresh.pqr t; paqrat add a.pqr t",
        repository().join("fixtures/recompress").display()
    ));
    dir.run("prune a.pqr --keep-last 1").succeeds();
    assert!(dir.size("a.pqr") < dir.size("fresh.pqr") * 102 / 100);
    assert_eq!(dir.restored("a.pqr", "t"), dir.tree("t"));
}
