//! A power cut at every step of each command that writes, in every layout.

mod disk;

use std::num::NonZeroU32;

use paqrat_archive::{Archive, Context, Selection};

use self::disk::{CALLS, Disk};
use crate::support::{Workdir, noise};

/// The contents of each snapshot of `archive`, all of which must be sound. None if it is not there.
fn contents(dir: &Workdir, archive: &str, case: &str) -> Vec<Vec<u8>> {
    // New volumes get their names one by one, and count from when the first has its own.
    if !dir.exists(archive) && !dir.exists(&format!("{archive}.001")) {
        return Vec::new();
    }
    let context = Context::default();
    let Ok(archive) = Archive::open(dir.path(archive), &context) else { return Vec::new() };
    let count = archive
        .test(&Default::default())
        .unwrap_or_else(|error| panic!("{case}: {error}"))
        .snapshot;
    let read = |number| {
        let mut bytes = Vec::new();
        archive
            .snapshot(NonZeroU32::new(number))
            .unwrap()
            .cat(&Selection::default(), None, &mut bytes)
            .unwrap();
        bytes
    };
    (1..=count).map(read).collect()
}

/// Cuts the power after each step of `command`, and then calls `check`, which is told whether the
/// command had ended. Returns the number of steps.
fn cut_at_every_step(dir: &Workdir, command: &str, mut check: impl FnMut(bool, &str)) -> usize {
    let mut disk = Disk::of(&dir.path("d").canonicalize().unwrap());
    dir.script(&format!(
        "strace -f -qq -y -xx -z -s 9999999 -o ../trace -e trace={CALLS} paqrat {command}"
    ));
    let (mut rng, mut steps) = (fastrand::Rng::with_seed(command.len() as u64), 0);
    for line in String::from_utf8(dir.read("../trace")).unwrap().lines() {
        if disk.follow(line) {
            steps += 1;
            disk.cut_power(&mut rng);
            check(false, &format!("step {steps} of `{command}`"));
        }
    }
    for _ in 0..3 {
        disk.cut_power(&mut rng);
        check(true, &format!("the end of `{command}`"));
    }
    steps
}

/// `archive` is in the folder `d`, and `layout` holds the options that it takes.
fn survives_power_cuts(archive: &str, layout: &str) {
    let dir = Workdir::new();
    dir.script("mkdir d");
    let add = format!("add {archive} t -m store --block-size 2000 --recovery 10 {layout}");
    let mut steps = 0;
    // A command takes the archive from one list of snapshots to another, in one step.
    let mut changes = |command: &str, target: &str, next: &str| {
        let before = contents(&dir, target, "at first");
        dir.script(&format!("cp -a d ../d; paqrat {command}"));
        let after = contents(&dir, target, "with no cut");
        dir.script("mv d ../after; mv ../d d");
        assert!(before != after);
        steps += cut_at_every_step(&dir, command, |has_ended, case| {
            let found = contents(&dir, target, case);
            assert!(found == after || found == before && !has_ended, "{case}");
            dir.run(next).succeeds();
            assert!(contents(&dir, target, case).last() == after.last(), "{case}");
        });
        dir.script("rm -r d; mv ../after d");
    };
    for night in 0..2 {
        (night..3).for_each(|file| dir.write(format!("t/{file}"), noise(10 * night + file, 1500)));
        changes(&add, archive, &add);
    }
    let repack = format!("repack {archive} {} -m fast {layout}", archive.replace("/a", "/b"));
    changes(&repack, &archive.replace("/a", "/b"), &format!("{repack} --force"));
    if layout.is_empty() {
        let prune = format!("prune {archive} --keep-last 1 --max-unused 0");
        changes(&prune, archive, &prune);
    }

    let sound = contents(&dir, archive, "before the damage");
    let largest =
        "$(find d/a* -type f -printf '%s %p\n' | sort -k1,1nr -k2 | head -1 | cut -d' ' -f2)";
    dir.script(&format!("dd if=/dev/zero of={largest} bs=1 seek=500 count=100 conv=notrunc"));
    dir.run(&format!("test {archive}")).fails(1, "can be mended");
    steps += cut_at_every_step(&dir, &format!("repair {archive}"), |has_ended, case| {
        if !has_ended {
            dir.run(&format!("repair {archive}")).succeeds();
        }
        assert!(contents(&dir, archive, case) == sound, "{case}");
    });
    assert!(steps > 60, "only {steps} steps were traced");
}

#[test]
#[ignore = "needs strace"]
fn one_file() {
    survives_power_cuts("d/a.pqr", "");
}

#[test]
#[ignore = "needs strace"]
fn volumes() {
    survives_power_cuts("d/a.pqr", "--volume-size 2K");
}

#[test]
#[ignore = "needs strace"]
fn a_folder() {
    survives_power_cuts("d/a/", "");
}
