//! Runs the targets of `fuzz/` without libFuzzer: on the inputs that once made them fail, and on
//! seeded alterations of archives that the binary makes.
//!
//! `PAQRAT_FUZZ=FIRST_SEED,FACTOR` runs so many times as many seeds, here and in `combinations`.

#[path = "../fuzz/src/targets/mod.rs"]
mod targets;

use fastrand::Rng;

use self::targets::archive::{self, with_context};
use self::targets::{Target, tar};
use crate::support::forge::{Records, Table, numbers};
use crate::support::{Workdir, repository};

/// Runs `case` for so many seeds, and names the one that fails.
pub fn for_each_seed(count: u64, case: impl Fn(u64)) {
    struct Running(u64);
    impl Drop for Running {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("failed with seed {}", self.0);
            }
        }
    }
    let setting = std::env::var("PAQRAT_FUZZ").unwrap_or("0,1".into());
    let (first, factor) = setting
        .split_once(',')
        .map(|(a, b)| (a.parse::<u64>().unwrap(), b.parse::<u64>().unwrap()))
        .unwrap();
    for seed in first..first + count * factor {
        let _running = Running(seed);
        case(seed);
    }
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..=bytes.len());
    let end = bytes.len().min(at + 1);
    match rng.u8(..7) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, rng.u8(..)),
        2 => drop(bytes.drain(at..end)),
        3 => {
            drop(bytes.splice(
                at..end,
                numbers(&[(u64::MAX >> rng.u32(..64)).wrapping_add(rng.u64(..2))]),
            ))
        }
        4 => bytes[at..end].iter_mut().for_each(|byte| *byte ^= 1 << rng.u8(..8)),
        5 => bytes[at..end]
            .iter_mut()
            .for_each(|byte| *byte = byte.wrapping_add_signed(rng.i8(-2..=2))),
        _ => bytes[at..end].fill([0, b'/', b'.', b'9', 0x7f, 0xff][rng.usize(..6)]),
    }
}

fn mutate_records(records: &mut Records, rng: &mut Rng) {
    let [one, other] = [(); 2].map(|()| rng.usize(..records.0.len()));
    let record = &mut records.0[one];
    match (rng.u8(..16), Table::parse(record.tag, &record.payload)) {
        (0, _) => drop(records.0.remove(one)),
        (1, _) => records.0.swap(one, other),
        (2, _) => records.0.insert(other, records.0[one].clone()),
        (3, _) => record.tag = b"ABPHCXFDMiSrzZ"[rng.usize(..14)],
        (4, _) => record.snapshot = [0, 1, 2, 3, u32::MAX][rng.usize(..5)],
        (5, _) | (_, None) => (0..rng.u8(1..3)).for_each(|_| mutate(&mut record.payload, rng)),
        (_, Some(mut table)) => {
            for _ in 0..rng.u8(1..3) {
                let column = rng.usize(..table.columns.len());
                mutate(&mut table.columns[column], rng);
            }
            record.payload = table.to_payload();
        }
    }
}

#[test]
fn inputs_that_once_failed() {
    let entries = |folder: std::path::PathBuf| folder.read_dir().unwrap().map(Result::unwrap);
    for folder in entries(repository().join("fuzz/findings")) {
        let target = Target::named(folder.file_name().to_str().unwrap()).unwrap();
        for input in entries(folder.path()) {
            // Shown only if the test fails.
            println!("{:?}", input.path());
            target.run(&std::fs::read(input.path()).unwrap());
        }
    }
}

/// Calls `run` with the choice of each operation that only reads, and then with one of the others.
fn with_each_reader(rng: &mut Rng, run: impl Fn(u8)) {
    for operation in [0, 1, 2, 3, rng.u8(4..16)] {
        run(rng.u8(..16) << 4 | operation);
    }
}

fn varied_tree() -> Workdir {
    let dir = Workdir::new();
    dir.script("mkdir -p t/d; cd t; seq 300 > a; cp a d/copy; ln a twin; ln -s a link; mkfifo fifo; : > none; seq 900 | gzip -n > z.gz
        echo x > holes; truncate -s 20K holes; echo y >> holes; touch -h -d 2001-01-01 * d/* .");
    dir
}

#[test]
fn archives() {
    let dir = varied_tree();
    dir.script("paqrat create -m store 0.pqr t --block-size 2K; paqrat create 1.pqr t --shard 1/1; paqrat create -m fast 2.pqr t --recovery 1
        paqrat add -m fast 3.pqr t; seq 301 > t/d/copy; rm t/none; paqrat add 3.pqr t; echo more >> t/d/copy");
    let seeds = [0, 1, 2, 3].map(|number| Records::parse(&dir.read(&format!("{number}.pqr"))));
    for_each_seed(2500, |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut records = seeds[rng.usize(..seeds.len())].clone();
        mutate_records(&mut records, &mut rng);
        with_each_reader(&mut rng, |choice| archive::run(choice, records.to_bytes()));
    });
}

#[test]
fn volume_headers() {
    let dir = varied_tree();
    dir.run("create -m fast --volume-size 1K --recovery 30 v.pqr t").succeeds();
    let volumes: Vec<Vec<u8>> = dir
        .names("")
        .iter()
        .filter(|name| name.starts_with('v'))
        .map(|name| dir.read(name))
        .collect();
    for_each_seed(100, |seed| {
        let mut rng = Rng::with_seed(seed);
        dir.script("rm -rf a.pqr* new* merged.pqr jail");
        let (at, byte, spares_some) = (rng.usize(8..36), rng.u8(..), rng.bool());
        for (number, mut volume) in (1..).zip(volumes.clone()) {
            if !spares_some || rng.bool() {
                volume[at] = byte;
                let crc = crc32fast::hash(&volume[..36]);
                volume[36..40].copy_from_slice(&crc.to_le_bytes());
            }
            dir.write(format!("a.pqr.{number:03}"), volume);
        }
        with_each_reader(&mut rng, |choice| {
            with_context(|context| archive::run_on_disk(choice, &dir.path("a.pqr"), context));
        });
    });
}

#[test]
fn tar_archives() {
    let seeds = ["gnu", "pax-0.0", "pax-0.1", "pax-1.0"]
        .map(|name| std::fs::read(repository().join(format!("fixtures/tar/{name}.tar"))).unwrap());
    for_each_seed(2000, |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut tar = seeds[rng.usize(..seeds.len())].clone();
        for _ in 0..rng.u8(1..4) {
            // Most of a tar archive is padding, so the change goes where there is something.
            let at =
                std::iter::repeat_with(|| rng.usize(..tar.len())).find(|&at| tar[at] != 0).unwrap();
            tar[at] = *b"\0\n 019-=,.\x80\xffxgLKS".get(rng.usize(..20)).unwrap_or(&rng.u8(..));
        }
        for block in tar.chunks_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
            block[148..156].fill(b' ');
            let sum: u32 = block.iter().copied().map(u32::from).sum();
            block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        }
        with_context(|context| tar::round_trip(&tar, context));
    });
}
