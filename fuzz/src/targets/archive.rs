//! All that can be done with an archive that is not to be trusted.

use std::io;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use paqrat_archive::{
    self as paqrat, Archive, Context, Error, ErrorKind, ExtractOptions, Input, Method, Monitor,
    NewEntry, PackOptions, PruneOptions, RepackOptions, TestOptions, Timestamp,
};

const MOST_OUTPUT: u64 = 1 << 20;

/// The file that [`Operation::Add`] packs.
pub const ADDED: (&str, &[u8]) = ("notes", &[b'n'; 300]);

/// Turns a hang into a failure.
struct Watchdog(Instant);

impl Monitor for Watchdog {
    fn is_cancelled(&self) -> bool {
        self.0.elapsed() > Duration::from_secs(60)
    }
}

pub fn with_context(work: impl FnOnce(&Context)) {
    let watchdog = Watchdog(Instant::now());
    let mut context = Context::default();
    (context.monitor, context.memory) = (&watchdog, Some(200 << 20));
    context.threads = Some(NonZeroUsize::MIN);
    work(&context);
}

/// Runs `work` in an empty folder.
pub fn with_folder(work: impl FnOnce(&Path)) {
    let folder = tempfile::tempdir().unwrap();
    work(folder.path());
    if std::fs::remove_dir_all(&folder).is_err() {
        // An extracted folder may be closed to its owner. Dropping it then tries again.
        _ = Command::new("chmod").args(["-R", "u+rwx"]).arg(folder.path()).output();
    }
}

/// Any error will do, but that of a worker's panic or of the watchdog.
#[track_caller]
pub fn survives<T>(result: Result<T, Error>) -> Option<T> {
    let check = |error: Error| {
        assert!(!matches!(error.kind(), ErrorKind::Internal | ErrorKind::Cancelled), "{error}")
    };
    result.map_err(check).ok()
}

pub fn storing() -> PackOptions {
    let mut options = PackOptions::default();
    (options.method, options.output.force) = (Method::Store, true);
    options.time = Timestamp::new(1_700_000_000, 0);
    options
}

#[derive(Clone, Copy)]
pub enum Operation {
    List,
    Test,
    Read,
    ToTar,
    Extract,
    Add,
    Prune,
    Repack,
    Repair,
    Merge,
}

impl Operation {
    /// The low four bits of a choice give the operation, and the others its options.
    pub fn chosen(choice: u8) -> (Self, u8) {
        use Operation::*;
        let all = [List, Test, Read, ToTar, Extract, Add, Prune, Repack, Repair, Merge];
        (*all.get(usize::from(choice & 15)).unwrap_or(&List), choice >> 4)
    }
}

/// Does what `choice` says with the archive that is `bytes`.
pub fn run(choice: u8, bytes: Vec<u8>) {
    with_context(|context| match Operation::chosen(choice).0 {
        Operation::List | Operation::Test | Operation::Read | Operation::ToTar => {
            survives(Archive::from_bytes(bytes, context)).inspect(|it| read(choice, it));
        }
        _ => with_folder(|folder| {
            std::fs::write(folder.join("a.pqr"), bytes).unwrap();
            run_on_disk(choice, &folder.join("a.pqr"), context);
        }),
    });
}

/// The same with the archive at `path`. Whatever is made goes beside it.
pub fn run_on_disk(choice: u8, path: &Path, context: &Context) {
    let (operation, variant) = Operation::chosen(choice);
    match operation {
        Operation::List | Operation::Test | Operation::Read | Operation::ToTar => {
            survives(Archive::open(path, context)).inspect(|it| read(choice, it));
        }
        Operation::Extract => {
            let jail = path.with_file_name("jail");
            let snapshot = Archive::open(path, context).and_then(|it| it.snapshot(number(variant)));
            survives(snapshot.and_then(|it| it.extract(jail.join("out"), &extracting())));
            assert!(
                jail.read_dir().into_iter().flatten().all(|it| it.unwrap().file_name() == "out")
            );
        }
        Operation::Add => {
            let mut options = storing();
            options.output.verify = variant & 1 != 0;
            let input = Input::new().with_entry(NewEntry::file(ADDED.0, ADDED.1));
            survives(paqrat::add(path, input, &options, context));
        }
        Operation::Prune => {
            let mut rules = PruneOptions::default();
            (rules.keep_last, rules.force) = (1, variant & 1 != 0);
            rules.max_unused = (variant & 2 != 0).then_some(0);
            rules.exclude.extend((variant & 4 != 0).then(|| "copy".into()));
            rules.keep_weekly = (variant & 8).into();
            survives(paqrat::prune(path, &rules, context));
        }
        Operation::Repack => {
            let mut options = RepackOptions::default();
            options.method = (variant & 1 != 0).then_some(Method::Fast);
            let new = path.with_file_name(if variant & 2 != 0 { "new/" } else { "new.pqr" });
            survives(paqrat::repack(path, new, &options, context));
        }
        Operation::Repair => _ = survives(paqrat::repair(path, context)),
        Operation::Merge => {
            let merged = path.with_file_name("merged.pqr");
            survives(paqrat::merge(merged, &[path], &storing().output, context));
        }
    }
}

/// The first or the second snapshot, or the latest.
fn number(variant: u8) -> Option<NonZeroU32> {
    NonZeroU32::new(u32::from(variant) % 3)
}

fn extracting() -> ExtractOptions {
    let mut options = ExtractOptions::default();
    options.max_output = Some(MOST_OUTPUT);
    options
}

/// The operations that write no file.
fn read(choice: u8, archive: &Archive) {
    let (operation, variant) = Operation::chosen(choice);
    if let Operation::Test = operation {
        let mut options = TestOptions::default();
        (options.max_output, options.quick) = (Some(MOST_OUTPUT), variant & 4 != 0);
        options.snapshot = number(variant & 3);
        survives(archive.test(&options));
        return;
    }
    let Some(snapshot) = survives(archive.snapshot(number(variant))) else { return };
    match operation {
        Operation::ToTar => _ = survives(snapshot.to_tar(io::sink(), &extracting())),
        Operation::Read => {
            for entry in snapshot.entries() {
                let Some(mut file) = survives(snapshot.open(entry.path())) else { continue };
                for offset in [0, entry.size() / 2, entry.size().saturating_sub(9)] {
                    survives(file.read_at(&mut [0; 4096], offset));
                }
            }
        }
        _ => {
            survives(archive.snapshots(drop));
            survives(archive.history(&Default::default(), drop));
            survives(snapshot.info());
            snapshot.entries().iter().for_each(|entry| drop(entry.data_ranges()));
            if let Some(first) = survives(archive.snapshot(number(1))) {
                survives(first.diff(&snapshot, &Default::default(), |_, _| Ok(())));
            }
        }
    }
}
