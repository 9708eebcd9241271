//! Feeds our parsers altered input with valid checksums. They may refuse it or accept it, but must
//! not panic, hang, run out of memory or write outside the destination.
//!
//! `PAQRAT_FUZZ=FIRST_SEED,FACTOR` makes a longer run, as `cargo xtask fuzz` does.

use std::io;
use std::time::{Duration, Instant};

use fastrand::Rng;
use paqrat_archive::{
    self as paqrat, Archive, Context, Error, ErrorKind, Input, Method, Monitor, PackOptions,
    PruneOptions, Walk,
};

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

/// Turns a hang into a failure.
struct Watchdog(Instant);

impl Monitor for Watchdog {
    fn is_cancelled(&self) -> bool {
        self.0.elapsed() > Duration::from_secs(60)
    }
}

fn with_context(work: impl FnOnce(&Context)) {
    let watchdog = Watchdog(Instant::now());
    let mut context = Context::default();
    (context.monitor, context.memory) = (&watchdog, Some(200 << 20));
    work(&context);
}

#[track_caller]
fn survives<T>(result: Result<T, Error>) -> Option<T> {
    result
        .map_err(|error| {
            assert!(!matches!(error.kind(), ErrorKind::Internal | ErrorKind::Cancelled), "{error}")
        })
        .ok()
}

fn storing() -> PackOptions {
    let mut options = PackOptions::default();
    (options.method, options.output.force) = (Method::Store, true);
    options
}

/// Does all that can be done with the archive `a.pqr`.
fn exercise(dir: &Workdir, rng: &mut Rng, context: &Context) {
    let path = dir.path("a.pqr");
    if let Some(archive) = survives(Archive::open(&path, context)) {
        survives(archive.snapshots(drop));
        survives(archive.test(&Default::default()));
        if let Some(snapshot) = survives(archive.snapshot(rng.u32(..3).try_into().ok())) {
            let mut options = paqrat::ExtractOptions::default();
            options.max_output = Some(10 << 20);
            survives(snapshot.info());
            survives(snapshot.to_tar(io::sink(), &options));
            if rng.u8(..8) == 0 {
                survives(snapshot.extract(dir.path("jail/out"), &options));
                assert!(dir.names("jail").iter().all(|name| name == "out"));
                dir.remove("jail");
            }
        }
    }
    let (mut rules, mut walk) = (PruneOptions::default(), Walk::new(["t"]));
    (rules.keep_last, walk.directory) = (1, Some(dir.path("")));
    match rng.u8(..8) {
        0 => drop(survives(paqrat::add(&path, walk.into(), &storing(), context))),
        1 => drop(survives(paqrat::prune(&path, &rules, context))),
        2 => drop(survives(paqrat::repair(&path, context))),
        3 => drop(survives(paqrat::merge(
            dir.path("merged.pqr"),
            &[&path],
            &storing().output,
            context,
        ))),
        _ => {}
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
        dir.write("a.pqr", records.to_bytes());
        with_context(|context| exercise(&dir, &mut rng, context));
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
        dir.script("rm -f a.pqr*");
        let (at, byte, spares_some) = (rng.usize(8..36), rng.u8(..), rng.bool());
        for (number, mut volume) in (1..).zip(volumes.clone()) {
            if !spares_some || rng.bool() {
                volume[at] = byte;
                let crc = crc32fast::hash(&volume[..36]);
                volume[36..40].copy_from_slice(&crc.to_le_bytes());
            }
            dir.write(format!("a.pqr.{number:03}"), volume);
        }
        with_context(|context| exercise(&dir, &mut rng, context));
    });
}

#[test]
fn tar_archives() {
    let dir = Workdir::new();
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
        with_context(|context| {
            let (input, mut archive) =
                (Input::from(Walk::default()).with_tar_stream(&tar[..]), Vec::new());
            if survives(paqrat::create_stream(&mut archive, input, &storing(), context)).is_some() {
                let archive = Archive::from_stream(&archive[..], dir.path(""), context).unwrap();
                archive.test(&Default::default()).expect("what is written can be read");
            }
        });
    });
}
