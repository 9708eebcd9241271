//! Encrypted archives hide what they hold, and notice any meddling.

use crate::support::forge::Records;
use crate::support::{Workdir, noise};

fn with_key() -> Workdir {
    let dir = Workdir::new();
    dir.write("key", "correct horse\n");
    dir.write("t/telltale-name", "telltale contents");
    dir
}

#[test]
fn nothing_shows_without_the_password() {
    let dir = with_key();
    dir.script("paqrat add -m store a.pqr t --password-file key; echo telltale > t/new; PAQRAT_PASSWORD='correct horse' paqrat add -m store a.pqr t");
    dir.script("! grep telltale a.pqr");
    dir.run("list a.pqr").fails(1, "a password is needed; use --password-file");
    dir.shell("PAQRAT_PASSWORD=wrong paqrat add a.pqr t").fails(1, "a.pqr: wrong password");
    dir.script("paqrat prune a.pqr --keep-last 1 --password-file key; ! grep telltale a.pqr");
    assert_eq!(dir.restored("a.pqr --password-file key", "t"), dir.tree("t"));
}

#[test]
fn encryption_is_never_silently_left_out() {
    let dir = with_key();
    dir.run("create --encrypt a.pqr t").fails(1, "a password is needed");
    assert_eq!(dir.names(""), ["key", "t"]);
    dir.run("create a.pqr t").succeeds();
    dir.run("add a.pqr t --password-file key").fails(1, "the archive is not encrypted");
}

#[test]
fn damage_is_not_taken_for_a_wrong_password() {
    let dir = with_key();
    dir.run("create good.pqr t --password-file key --recovery 50").succeeds();
    let records = Records::parse(&dir.read("good.pqr"));
    for tag in [b'A', b'H', b'D'] {
        dir.script("cp good.pqr a.pqr");
        dir.edit("a.pqr", |bytes| bytes[records.places(tag)[0].end - 1] ^= 1);
        assert!(
            !dir.run("test a.pqr --password-file key")
                .fails(1, "damaged")
                .stderr
                .contains("wrong password")
        );
        dir.script("paqrat repair a.pqr; cmp a.pqr good.pqr");
    }
}

#[test]
fn reordered_spliced_and_dropped_records_are_found() {
    let dir = with_key();
    dir.run("add base.pqr t --password-file key").succeeds();
    // Two histories that share a key and a first snapshot, and whose records lie at the same
    // places.
    let [ours, theirs] = [1, 2].map(|seed| {
        dir.script("cp base.pqr a.pqr");
        for round in [0, 10] {
            dir.write("stream", noise(seed + round, 10));
            dir.script("SOURCE_DATE_EPOCH=1 paqrat add -m store --block-size 5 a.pqr --stdin-name s --password-file key < stream");
        }
        Records::parse(&dir.read("a.pqr"))
    });
    assert_eq!(ours.places(b'S'), theirs.places(b'S'));
    let data: Vec<usize> = (0..ours.0.len())
        .filter(|&at| (ours.0[at].tag, ours.0[at].snapshot) == (b'D', 3))
        .collect();
    let meddled = |meddle: &dyn Fn(&mut Records), message| {
        let mut records = ours.clone();
        meddle(&mut records);
        dir.write("a.pqr", records.to_bytes());
        dir.run("extract -f a.pqr -C out --password-file key").fails(1, message);
    };
    meddled(&|it| it.0.swap(data[0], data[1]), "was altered or moved");
    meddled(&|it| drop(it.0.drain(data[0] - 1..=data[0])), "was altered or moved");
    meddled(
        &|it| it.0[data[0] - 1..=data[0]].clone_from_slice(&theirs.0[data[0] - 1..=data[0]]),
        "comes from another snapshot",
    );
    let swap_second = |it: &mut Records| {
        it.0.iter_mut()
            .zip(&theirs.0)
            .filter(|(it, _)| it.snapshot == 2)
            .for_each(|(it, other)| *it = other.clone())
    };
    meddled(&swap_second, "snapshot 3 follows another archive's");
}
