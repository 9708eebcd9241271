//! Puts a snapshot's tree together from its own catalog and those that it builds on.

use super::reader::{Container, Frame};
use super::revision::Revision;
use crate::budget::Reservation;
use crate::entry::{Entry, StoredPath};
use crate::error::Result;
use crate::format::catalog::CatalogReader;
use crate::format::map;
use crate::format::record::Tag;
use crate::format::snapshot::Head;
use crate::problems::Problems;

/// What the catalog and maps of one snapshot say.
pub struct Changes {
    pub listed: Vec<Entry>,
    /// With the files that were listed but could not be read.
    pub removed: Vec<StoredPath>,
}

impl Changes {
    /// Reads the section at `index` into `memory`. The files of a damaged map stay unplaced.
    pub fn read(
        archive: &Container,
        index: usize,
        head: &Head,
        memory: &Reservation,
        problems: &mut Problems,
    ) -> Result<Self> {
        let section = &archive.sections()[index];
        let mut catalog = CatalogReader::new(head, memory)?;
        for &header in &section.records {
            archive.context.check_cancelled()?;
            match header.tag {
                Tag::CATALOG => catalog.read_page(&archive.read(header)?)?,
                Tag::REMOVED => catalog.read_removed_page(&archive.read(header)?)?,
                _ => {}
            }
        }
        let (mut listed, mut removed) = catalog.finish()?;
        let mut absent = vec![false; listed.len()];
        for header in section.tagged(Tag::MAP) {
            archive.context.check_cancelled()?;
            let read = |page: Vec<u8>| map::read_page(&page, &mut listed, &mut absent, memory);
            problems.salvage(archive.read(header).and_then(read))?;
        }
        let mut absent = absent.into_iter();
        removed.extend(listed.extract_if(.., |_| absent.next() == Some(true)).map(|it| it.path));
        Ok(Self { listed, removed })
    }
}

/// All the entries of a snapshot, in tree order.
pub struct Tree {
    pub head: Head,
    pub entries: Vec<Entry>,
    /// The rows of the incremental catalogs that went into it.
    pub incremental_rows: u64,
    _memory: Reservation,
}

impl Tree {
    /// The tree of the section at `index`.
    pub fn read(archive: &Container, index: usize, problems: &mut Problems) -> Result<Self> {
        Revision::read(archive, None, index, problems).map(Self::of)
    }

    /// The same for work that builds on it: it fails unless `frames` hold all that it needs.
    pub fn read_sound(archive: &Container, index: usize, frames: &[Frame]) -> Result<Self> {
        Revision::read_sound(archive, None, index, frames).map(Self::of)
    }

    fn of(Revision { head, entries, incremental_rows, memory, .. }: Revision) -> Self {
        Self { head, entries, incremental_rows, _memory: memory }
    }
}
