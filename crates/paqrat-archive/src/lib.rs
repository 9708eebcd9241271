//! Pack, list and extract paqrat archives. This library prints nothing.
//!
//! ```
//! use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
//! use paqrat_archive::{Archive, Context, Monitor, PackOptions, Stage, Walk};
//!
//! #[derive(Default)]
//! struct Progress {
//!     done: AtomicU64,
//!     stop: AtomicBool,
//! }
//!
//! impl Monitor for Progress {
//!     fn stage(&self, _stage: Stage, _total: Option<u64>) {
//!         self.done.store(0, Relaxed);
//!     }
//!     fn advance(&self, bytes: u64) {
//!         self.done.fetch_add(bytes, Relaxed);
//!     }
//!     fn is_cancelled(&self) -> bool {
//!         self.stop.load(Relaxed)
//!     }
//! }
//!
//! # let scratch = tempfile::tempdir()?;
//! # std::env::set_current_dir(&scratch)?;
//! # std::fs::create_dir("notes")?;
//! # std::fs::write("notes/todo.txt", "feed the rat")?;
//! let progress = Progress::default();
//! let mut context = Context::default();
//! context.monitor = &progress;
//!
//! let input = Walk::new(["notes"]).into();
//! let summary = paqrat_archive::create("notes.pqr", input, &PackOptions::default(), &context)?;
//! assert!(summary.missed.is_empty(), "some files could not be read");
//! assert_eq!(progress.done.load(Relaxed), summary.bytes);
//!
//! let archive = Archive::open("notes.pqr", &context)?;
//! let latest = archive.snapshot(None)?;
//! assert_eq!(latest.entries()[1].path(), "notes/todo.txt");
//! latest.extract("restored", &Default::default())?;
//! assert_eq!(std::fs::read("restored/notes/todo.txt")?, b"feed the rat");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Snapshot::open`] reads one file as `Read + Seek`, and [`NewEntry`] packs contents from memory.
//!
//! Options are plain structs that may gain fields: start from `Default` and set what you need.
//!
//! # The `recompress` feature
//!
//! It is on by default, and undoes the compression in gzip, zip, PDF, PNG and JPEG files so that
//! they pack smaller. It links `cabac`, which is under the LGPL, and it needs unwinding: see
//! `paqrat-recompress`. Without it no LGPL code is linked. Every file is then packed as it is,
//! pictures and sound by the general model. Every archive can still be listed, but a file for which
//! [`Entry::recompressed`] gives a format fails to restore, with [`ErrorKind::Refused`].

mod blocks;
mod budget;
mod checksum;
mod container;
mod context;
mod dedup;
mod disk;
mod entry;
mod error;
mod escape;
mod format;
mod limits;
mod method;
mod operations;
mod problems;
mod scratch;
mod shard;
mod signature;
mod storage;
mod summary;
mod sys;
mod tally;
mod tar;
mod transform;
mod workers;
mod zone;

pub use context::{Context, Monitor, Notice, Password, Stage};
pub use disk::input::Input;
pub use disk::new_entry::NewEntry;
pub use disk::restore::options::{Existing, ExtractOptions};
pub use disk::selection::Selection;
pub use disk::walk::Walk;
pub use entry::{Account, Attribute, Entry, Kind, Timestamp};
pub use error::{Error, ErrorKind};
pub use escape::escape;
pub use method::Method;
pub use operations::{
    Archive, Change, Encryption, EntryReader, Info, OutputOptions, PackOptions, PruneOptions,
    Pruned, RepackOptions, Repaired, Snapshot, SnapshotInfo, TestOptions, Version, add, create,
    create_stream, merge, prune, repack, repair,
};
pub use shard::Shard;
pub use summary::{Recompressed, Summary};
pub use zone::local_time_zone;
