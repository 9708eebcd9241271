//! What a prune keeps: series, last copies, and the bound on unused data.

use crate::support::{Workdir, noise, text};

/// Adds `arguments` as the snapshot of night number `night`.
fn add_at(dir: &Workdir, night: u64, arguments: &str) {
    let time = 1_700_000_000 + night * 86_400;
    dir.script(&format!("SOURCE_DATE_EPOCH={time} paqrat add -m fast a.pqr {arguments}"));
}

/// The paths of each snapshot.
fn paths(dir: &Workdir) -> Vec<String> {
    let snapshots = dir.run("snapshots --json a.pqr").succeeds().json();
    let joined = |paths: &[serde_json::Value]| {
        Vec::from_iter(paths.iter().flat_map(|it| it.as_str())).join(" ")
    };
    snapshots.iter().map(|it| joined(it["paths"].as_array().unwrap())).collect()
}

#[test]
fn the_last_snapshot_in_which_a_path_had_files_stays_and_says_why() {
    // A source that did not mount, a dump that failed, a path that was left out, and the same
    // for `.` and for one of two names that differ only in digits.
    for (before, change, after, saved) in [
        ("home etc", "rm home/thesis", "home etc", "home"),
        ("home/thesis etc", ": > home/thesis", "home/thesis etc", "home/thesis"),
        ("home etc", "true", "etc", "home"),
        ("-C home .", "rm home/thesis", "-C home .", "."),
        ("disk1 disk2", "rm disk2/f", "disk1 disk2", "disk2"),
        ("disk1 disk2", "true", "disk1", "disk2"),
    ] {
        let dir = Workdir::new();
        dir.script(
            "mkdir -p home/empty etc disk1 disk2; echo x | tee home/thesis etc/f disk1/f disk2/f",
        );
        (0..2).for_each(|night| add_at(&dir, night, before));
        dir.script(change);
        (2..5).for_each(|night| add_at(&dir, night, after));
        let why = format!("{saved}: snapshot 2 is kept, as the last in which this path had files");
        dir.run("prune -q a.pqr --keep-daily 2").succeeds().says(&why);
        assert_eq!(paths(&dir).len(), 3, "{before}");
        assert!(
            dir.run("cat a.pqr . --snapshot 1").stdout.len() > dir.run("cat a.pqr .").stdout.len()
        );
        assert!(dir.run("prune -q a.pqr --keep-daily 2 --force").succeeds().stderr.is_empty());
        assert_eq!(paths(&dir).len(), 2, "{before}");
    }
}

#[test]
fn a_path_that_a_later_snapshot_holds_below_its_own_is_no_last_copy() {
    let dir = Workdir::with_tree();
    for (night, arguments) in (0..).zip(["tree/sub", "tree"]) {
        add_at(&dir, night, arguments);
    }
    assert!(dir.run("prune -q a.pqr --keep-last 1").succeeds().stderr.is_empty());
    assert_eq!(paths(&dir), ["tree"]);
}

#[test]
fn the_rules_apply_to_each_series() {
    let dir = Workdir::new();
    dir.script("mkdir -p home/al home/bo; echo x | tee home/{al,bo}/f dump-{8,9,10}.sql one two");
    let nights = [
        "home/al",
        "dump-8.sql",
        "home/bo",
        "home/al",
        "dump-9.sql",
        "home/bo",
        "home/al",
        "dump-10.sql",
        "home/al --series other",
    ];
    (0..).zip(nights).for_each(|(night, arguments)| add_at(&dir, night, arguments));
    dir.run("prune a.pqr --keep-last 1 --series other").succeeds().says("Dropped 0");
    dir.run("prune a.pqr --keep-last 1 --series typo")
        .fails(1, "no snapshot is of the series 'typo'");
    dir.run("prune a.pqr --keep-daily 1").succeeds().says("each of 4 series");
    assert_eq!(paths(&dir), ["home/bo", "home/al", "dump-10.sql", "home/al"]);
    assert!(dir.run("snapshots a.pqr").lines()[3].ends_with("stored  [other] home/al"));

    // The last of its own series is what a snapshot builds on, so no file is listed as changed.
    dir.script("rm a.pqr; head -c 99999 /dev/urandom > one");
    (0..).zip(["one", "two"]).for_each(|(night, arguments)| add_at(&dir, night, arguments));
    let before = dir.size("a.pqr");
    add_at(&dir, 2, "one");
    assert!(dir.size("a.pqr") < before + 400);
}

#[test]
fn yearly_and_within_keep_their_snapshots() {
    let dir = Workdir::with_tree();
    [0, 1, 400, 401, 402, 404].into_iter().for_each(|night| add_at(&dir, night, "tree"));
    let fates = |rules: &str| -> String {
        let lines = dir.run(&format!("prune -n a.pqr {rules}")).succeeds().lines();
        lines.iter().map(|line| &line[..1]).collect()
    };
    assert_eq!([fates("--keep-yearly 5"), fates("--keep-within 2d12h")], ["dkdddk", "ddddkk"]);
    dir.run("prune a.pqr --keep-within soon").fails(2, "such as 10d");
}

#[test]
fn patterns_empty_no_snapshot_unless_forced() {
    let dir = Workdir::with_tree();
    dir.run("add a.pqr tree").succeeds();
    let before = dir.read("a.pqr");
    for pattern in ["*", "tree", "*.*"] {
        dir.run(&format!("prune a.pqr --exclude {pattern}"))
            .fails(1, "every file out of snapshot 1");
    }
    assert!(dir.read("a.pqr") == before);
    dir.run("prune a.pqr --exclude tree --force").succeeds();
    assert!(dir.run("list a.pqr").succeeds().stdout.is_empty());
}

#[test]
fn a_little_unused_data_stays_until_it_is_asked_to_go() {
    let dir = Workdir::new();
    (0..40).for_each(|seed| dir.write(format!("t/{seed:02}"), noise(seed, 10_000)));
    let add = "add -m fast --block-size 100000 a.pqr t";
    dir.script(&format!("paqrat {add}; rm t/11; paqrat {add}"));
    let unused =
        || dir.run("info --json a.pqr").succeeds().json()[0]["unused_bytes"].as_u64().unwrap();
    assert_eq!(unused(), 0);
    dir.run("prune a.pqr --keep-last 1").succeeds();
    assert_eq!(unused(), 10_000);

    // Past the bound, the block with the most unused bytes is cleaned, and no other.
    dir.script(&format!("rm t/2[1-5]; paqrat {add}; paqrat prune a.pqr --keep-last 1"));
    assert_eq!(unused(), 10_000);
    let before = dir.size("a.pqr");
    dir.run("prune a.pqr --max-unused 0 --verify").succeeds();
    assert!(unused() == 0 && dir.size("a.pqr") <= before - 10_000);
    assert_eq!(dir.restored("a.pqr", "t"), dir.tree("t"));
}

#[test]
fn the_small_blocks_of_many_nights_are_joined() {
    let dir = Workdir::new();
    dir.write("t/big", text(0, 200_000));
    for night in 0..12 {
        dir.write(format!("t/{night}"), text(night + 1, 3000));
        add_at(&dir, night, "t");
    }
    dir.run("prune a.pqr --keep-last 1").succeeds();
    assert!(dir.run("info --json a.pqr").json()[0]["blocks"].as_u64().unwrap() <= 2);
    assert_eq!(dir.restored("a.pqr", "t"), dir.tree("t"));
}

#[test]
fn names_that_come_and_go_between_kept_snapshots_are_in_each_as_they_were() {
    for archive in ["a.pqr", "a/"] {
        let (dir, mut rng, mut trees) = (Workdir::new(), fastrand::Rng::with_seed(1), Vec::new());
        (0..30).for_each(|number| dir.write(format!("t/{number}"), text(number, 2000)));
        for night in 0..30 {
            for name in [(); 3].map(|()| format!("t/{}", rng.u8(..8))) {
                match dir.exists(&name) && rng.bool() {
                    true => dir.remove(&name),
                    false => dir.write(&name, text(rng.u64(..40), 2000)),
                }
            }
            let time = 1_700_000_000 + night * 86_400;
            dir.write("t/night", night.to_string());
            dir.script(&format!("SOURCE_DATE_EPOCH={time} paqrat add -m fast {archive} t"));
            trees.push(dir.tree("t"));
            if night % 4 == 1 {
                dir.run(&format!("prune {archive} --keep-last 2 --keep-weekly 9")).succeeds();
            }
        }
        let kept = dir.run(&format!("snapshots {archive}")).succeeds().lines().len();
        assert!((6..10).contains(&kept));
        for snapshot in (1..=kept).map(|number| format!("{archive} --snapshot {number}")) {
            let night: usize = dir.run(&format!("cat {snapshot} t/night")).text().parse().unwrap();
            assert_eq!(dir.restored(&snapshot, "t"), trees[night]);
        }
    }
}

#[test]
fn versions_that_were_stored_whole_come_to_share_their_bytes() {
    for archive in ["a.pqr", "a/"] {
        // Too large to be decoded for one night's edit.
        let (dir, mut trees) = (Workdir::new(), Vec::new());
        (0..110).for_each(|number| dir.write(format!("t/{number}"), text(number, 10_000)));
        let decoded =
            || dir.run(&format!("info --json {archive}")).json()[0]["block_bytes"].as_u64();
        for night in 0..10 {
            // The first files change twice, and one of them has a twin.
            let name = format!("t/{}", [0, 0, 1, 2, 3, 4, 5, 6, 0, 1][night]);
            dir.edit(&name, |bytes| drop(bytes.splice(night * 900..night * 901, *b"an edit")));
            dir.script(&format!("cp t/1 t/twin; paqrat add {archive} t; paqrat add {archive} t"));
            trees.extend([dir.tree("t"), dir.tree("t")]);
        }
        assert!(decoded() > Some(1_165_000), "{:?}", decoded());
        dir.run(&format!("prune {archive} --keep-last 19 --max-unused 0 --verify")).succeeds();
        assert!(decoded() < Some(1_101_000), "{:?}", decoded());
        for number in [1, 8, 19] {
            assert_eq!(dir.restored(&format!("{archive} --snapshot {number}"), "t"), trees[number]);
        }
        // The chunk index still leads to them.
        let before = decoded();
        dir.script(&format!("cp t/5 t/copy; paqrat add {archive} t --verify"));
        assert_eq!(decoded(), before);
    }
}

#[test]
fn figures_are_true_or_not_shown() {
    let dir = Workdir::new();
    dir.script("seq 1000 | paqrat add -m fast a.pqr --stdin-name numbers");
    assert_eq!(dir.run("snapshots --json a.pqr").json()[0]["bytes"], 3893);

    dir.write("t/noise", noise(1, 20_000));
    dir.script("yes | head -c 99999 | gzip > t/small.gz || true; paqrat create b.pqr t");
    let info = dir.run("info b.pqr").succeeds().text();
    assert!(info.contains("gzip: 1 file") && !info.contains("saved"), "{info}");
    assert!(dir.run("info --json b.pqr").json()[0]["recompressed"][0]["stored"].is_null());
}
