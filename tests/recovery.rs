//! Recovery data mends holes anywhere, and a repair never makes things worse.

use crate::support::forge::Records;
use crate::support::{Workdir, noise};

/// Spoils a copy of `good.pqr`, and expects `test` to promise what `repair` then does.
#[track_caller]
pub fn mends(dir: &Workdir, spoil: impl FnOnce(&mut Vec<u8>)) {
    dir.script("cp good.pqr a.pqr");
    dir.edit("a.pqr", spoil);
    dir.run("test a.pqr").fails(1, "the damage can be mended: run repair");
    dir.run("repair a.pqr").succeeds().says("Mended");
    assert!(dir.read("a.pqr") == dir.read("good.pqr"));
}

/// A hole of 2.5% at the start, in the middle, across the seal and at the end; a cut; bad sectors.
pub fn mends_the_usual_damage(dir: &Workdir) {
    let len = dir.size("good.pqr") as usize;
    let (hole, seal) = (len / 40, Records::parse(&dir.read("good.pqr")).places(b'S')[0].start);
    for start in [0, len / 2, seal - hole / 2, seal + 100, len - hole] {
        mends(dir, |bytes| bytes[start..start + hole].fill(0));
    }
    mends(dir, |bytes| bytes.truncate(len - hole));
    let mut rng = fastrand::Rng::with_seed(1);
    mends(dir, |bytes| {
        for _ in 0..20 {
            rng.fill(&mut bytes[512 * rng.clone().usize(..len / 512)..][..512]);
        }
    });
}

#[test]
fn five_percent_mends_holes_anywhere() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 680_000));
    dir.script("paqrat create -m store plain.pqr f; paqrat create -m store --recovery 5 good.pqr f; paqrat test good.pqr");
    assert!(dir.size("good.pqr") <= dir.size("plain.pqr") * 107 / 100);
    mends_the_usual_damage(&dir);
    mends(&dir, |bytes| bytes.truncate(dir.size("plain.pqr") as usize));
    dir.run("repair a.pqr").succeeds().says("Nothing to mend");
}

#[test]
fn one_long_hole_is_shared_among_groups() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 40 << 20));
    dir.run("create -m store --recovery 5 good.pqr f").succeeds();
    mends(&dir, |bytes| bytes[1 << 20..][..1900 << 10].fill(0));
}

#[test]
fn later_snapshots_inherit_the_protection() {
    let dir = Workdir::new();
    for (seed, option) in [(1, "--recovery 10"), (2, "")] {
        dir.write("f", noise(seed, 100_000));
        dir.run(&format!("add -m store good.pqr f {option}")).succeeds();
    }
    let second = Records::parse(&dir.read("good.pqr")).places(b'B')[1].start;
    mends(&dir, |bytes| bytes[second - 2000..second + 2000].fill(0));
    dir.run("prune good.pqr --keep-last 1").succeeds();
    mends(&dir, |bytes| bytes[..2000].fill(0));
}

#[test]
fn damage_beyond_repair_is_left_as_it_is() {
    let dir = Workdir::new();
    (0..4).for_each(|seed| dir.write(format!("t/{seed}"), noise(seed, 50_000)));
    for (option, reason) in
        [("--recovery 2", "from the recovery data"), ("", "there is no recovery data")]
    {
        dir.run(&format!("create -f -m store --block-size 50000 a.pqr t {option}")).succeeds();
        dir.edit("a.pqr", |bytes| bytes[60_000..90_000].fill(0));
        let damaged = dir.read("a.pqr");
        dir.run("test a.pqr").fails(1, "cannot be mended").says(reason);
        dir.run("repair a.pqr").fails(1, "cannot be mended");
        assert!(dir.read("a.pqr") == damaged);
        dir.run("extract -f a.pqr -C out").fails(1, "t/1: lost");
        assert_eq!(dir.names("out/t"), ["0", "2", "3"]);
    }
}
