//! The totals that an operation ends with.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Address, Placement};
use crate::entry::{Entry, Kind};
use crate::error::Error;

/// What an operation went through.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The snapshot, counted from 1.
    pub snapshot: u32,
    /// Entries of every kind.
    pub entries: u64,
    /// Those of them that are files.
    pub files: u64,
    /// The bytes in those files.
    pub bytes: u64,
    /// The size of the archive, or of what was added to it.
    pub archive_bytes: u64,
    /// When packing: the files whose own compression was undone, by format.
    pub recompressed: Vec<Recompressed>,
    /// When packing: each file that was unreadable, vanished, or changed while it was read.
    /// The archive is sound, but it is a full copy only if this is empty.
    pub missed: Vec<Error>,
}

impl Summary {
    pub(crate) fn new(snapshot: u32, archive_bytes: u64) -> Self {
        Self { snapshot, archive_bytes, ..Self::default() }
    }

    pub(crate) fn count(&mut self, entry: &Entry) {
        self.entries += 1;
        self.files += u64::from(entry.kind == Kind::File);
        self.bytes = self.bytes.saturating_add(entry.size);
    }
}

/// The recompressed files of one format.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Recompressed {
    /// Such as `gzip`, `zip` or `jpeg`.
    pub format: &'static str,
    /// How many files.
    pub files: u64,
    /// Their bytes as they were.
    pub bytes: u64,
    /// Their bytes in the archive. This is an estimate, since a solid stream has no bounds
    /// between files: each frame is shared out by decoded length.
    pub stored: u64,
    /// Whether `stored` is sure to be right within a twentieth of `bytes`. It is not where these
    /// files are a small part of frames that hold other data too.
    pub is_stored_known: bool,
}

/// Works out [`Recompressed`] from files and frames.
#[derive(Default)]
pub(crate) struct Savings {
    formats: BTreeMap<&'static str, (Recompressed, Vec<Range<Address>>)>,
}

impl Savings {
    pub fn add(&mut self, size: u64, placement: &Placement) {
        let Some(recompression) = &placement.recompression else { return };
        let (totals, ranges) = self.formats.entry(recompression.format.name()).or_default();
        totals.files += 1;
        totals.bytes += size;
        ranges.extend(placement.ranges());
    }

    /// `frames` gives the addresses and coded length of each frame, in order.
    pub fn finish(self, frames: &[(Range<Address>, u64)]) -> Vec<Recompressed> {
        let total = |(format, (totals, ranges)): (_, (Recompressed, Vec<_>))| {
            let own = AddressSet::from_iter(ranges);
            let (mut stored, mut doubt) = (0, 0);
            for (held, coded) in frames {
                let (len, own) = (held.end - held.start, own.len_within(held.clone()));
                // No byte takes much more than a byte, which bounds what either side has of a frame.
                let least = if own == 0 { 0 } else { coded.saturating_sub(len - own) };
                let most = own.min(*coded).max(least);
                stored += (coded * own / len).clamp(least, most);
                doubt += most - least;
            }
            Recompressed { format, stored, is_stored_known: doubt <= totals.bytes / 20, ..totals }
        };
        self.formats.into_iter().map(total).collect()
    }
}
