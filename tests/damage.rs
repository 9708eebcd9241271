//! A cut, altered or foreign file gives the cause, and never a wrong file.

use paqrat_archive::{Archive, Context, Error, ErrorKind, TestOptions};

use crate::support::forge::Records;
use crate::support::{Workdir, text};

/// Each cut of `archive`, and each copy of it with one byte altered.
fn spoiled(archive: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let altered = (0..archive.len()).map(|at| {
        let mut bytes = archive.to_vec();
        bytes[at] ^= 1 << (at % 8);
        bytes
    });
    (0..archive.len()).map(|len| archive[..len].to_vec()).chain(altered)
}

fn is_damage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Damaged | ErrorKind::NotAnArchive)
        || error.kind() == ErrorKind::Incomplete && error.problems().iter().all(is_damage)
}

#[test]
fn every_cut_and_every_altered_byte_is_found() {
    let dir = Workdir::new();
    (0..3).for_each(|seed| dir.write(format!("t/{seed}"), text(seed, 100)));
    dir.run("create --block-size 200 good.pqr -C t .").succeeds();
    let (original, context, path) = (dir.tree("t"), Context::default(), dir.path("a.pqr"));
    for (case, bytes) in spoiled(&dir.read("good.pqr")).enumerate() {
        dir.write("a.pqr", bytes);
        let tested = Archive::open(&path, &context)
            .and_then(|archive| archive.test(&TestOptions::default()));
        assert!(tested.as_ref().is_err_and(is_damage), "case {case}: {tested:?}");

        let out = dir.path("out");
        let extracted = Archive::open(&path, &context)
            .and_then(|archive| archive.snapshot(None)?.extract(&out, &Default::default()));
        assert!(extracted.as_ref().is_err_and(is_damage), "case {case}: {extracted:?}");
        let mut restored = dir.tree("out");
        restored.0.pop_first();
        assert!(restored.is_part_of(&original), "case {case}: {restored:?}");
        _ = std::fs::remove_dir_all(out);
    }
}

#[test]
fn a_test_finds_the_same_in_snapshots_indexes_and_recovery_data() {
    let dir = Workdir::new();
    dir.script("seq 50 > f; paqrat add -m store good.pqr f --recovery 5");
    let first_len = dir.size("good.pqr") as usize;
    dir.script("seq 60 > f; paqrat add -m store good.pqr f --recovery 0");
    // What is left after a cut between two snapshots is, byte for byte, the archive as it once was.
    for bytes in spoiled(&dir.read("good.pqr")).filter(|bytes| bytes.len() != first_len) {
        dir.write("a.pqr", &bytes);
        let tested = Archive::open(dir.path("a.pqr"), &Context::default())
            .and_then(|it| it.test(&TestOptions::default()));
        assert!(tested.as_ref().is_err_and(is_damage), "{} bytes: {tested:?}", bytes.len());
    }
}

#[test]
fn every_reading_command_reports_a_cut() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create a.pqr tree; truncate -s -21 a.pqr");
    for command in [
        "list a.pqr",
        "test a.pqr",
        "extract a.pqr -C out",
        "info a.pqr",
        "snapshots a.pqr",
        "cat a.pqr tree/a.txt",
        "diff a.pqr",
    ] {
        dir.run(command).fails(1, "a.pqr: the archive is damaged: it is cut short");
    }
    dir.shell("paqrat test - < a.pqr").fails(1, "cut short");
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
}

#[test]
fn one_damaged_block_costs_only_its_files() {
    let dir = Workdir::new();
    (0..8).for_each(|seed| dir.write(format!("t/{seed}"), text(seed, 2000)));
    dir.run("create --block-size 5000 good.pqr t").succeeds();
    let block = Records::parse(&dir.read("good.pqr")).places(b'D')[1].clone();
    // In its coded bytes, and across its headers.
    for hole in [block.start + 50..block.start + 51, block.start - 40..block.end] {
        dir.script("cp good.pqr a.pqr; rm -rf out");
        dir.edit("a.pqr", |bytes| bytes[hole].iter_mut().for_each(|byte| *byte = !*byte));
        for command in ["extract a.pqr -C out", "test a.pqr"] {
            let lost = dir.run(command).fails(1, "t/2: lost").says("t/3: lost").says("t/4: lost");
            assert_eq!(lost.stderr.matches(": lost").count(), 3);
        }
        assert_eq!(dir.names("out/t"), ["0", "1", "5", "6", "7"]);
        assert!(dir.tree("out/t").is_part_of(&dir.tree("t")));
    }
}

#[test]
fn an_archive_stored_inside_is_not_taken_for_the_outer_one() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create -m store inner.pqr tree; echo last > z; paqrat create -m store --block-size $(stat -c %s inner.pqr) a.pqr inner.pqr z");
    let block = Records::parse(&dir.read("a.pqr")).places(b'D')[0].clone();
    dir.edit("a.pqr", |bytes| bytes[block.start - 16] = 0);
    dir.run("extract a.pqr -C out").fails(1, "inner.pqr: lost");
    assert_eq!(dir.names("out"), ["z"]);
}

#[test]
fn wrong_bytes_behind_valid_checksums_never_get_a_name() {
    let dir = Workdir::new();
    dir.script("seq 100 > f; paqrat create -m fast good.pqr f");
    let good = Records::parse(&dir.read("good.pqr"));
    let (mut wrong_crc, mut endless) = (good.clone(), good);
    wrong_crc.edit_table(b'M', |table| table.columns[4][0] ^= 1);
    *endless.first(b'D') = zstd::encode_all(&vec![0; 1 << 24][..], 1).unwrap();
    for records in [wrong_crc, endless] {
        dir.write("a.pqr", records.to_bytes());
        dir.run("extract a.pqr -C out").fails(1, "f: lost");
        assert!(dir.names("out").is_empty());
    }
}

#[test]
fn other_formats_are_recognised() {
    let dir = Workdir::with_tree();
    dir.script("tar -cf tar.pqr tree; gzip < tar.pqr > gzip.pqr; printf 'PK\\3\\4' > zip.pqr; : > empty.pqr");
    for format in ["tar", "gzip", "zip"] {
        dir.run(&format!("list {format}.pqr"))
            .fails(1, &format!("not a paqrat archive: it is in {format} format"));
    }
    dir.run("list empty.pqr").fails(1, "it is empty");
    dir.run("extract tree/a.txt").fails(1, "tree/a.txt: not a paqrat archive");
    dir.run("test tree").fails(1, "Is a directory");
}
