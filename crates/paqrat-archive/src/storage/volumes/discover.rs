//! Finds the volumes of a set on disk, and what is wrong with them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::label::{LABEL_LEN, Label, MAGIC, SetId, VOLUME_SIZES};
use crate::error::{Error, IoContext, Result};
use crate::signature;
use crate::storage::BadSectors;
use crate::storage::file::read_present;
use crate::storage::names::{indexes_on_disk, split_number};
use crate::sys::archive_file::open_regular;
use crate::sys::{FileId, Status};

/// The name that the volumes share, if `path` stands for a set of them.
pub fn common_name(path: &Path) -> Result<Option<PathBuf>> {
    let numbered = split_number(path).map(|(name, _)| name);
    let mut head = [0; 512];
    let read = |file| read_present(&file, &mut head, 0, BadSectors::AreZeros);
    match open_regular(path, false).and_then(read) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            let mut names = numbered.into_iter().chain([path.into()]);
            Ok(names.find(|name| !indexes_on_disk(name).is_empty()))
        }
        Err(cause) => Err(Error::io("open", cause)),
        Ok(())
            if head.starts_with(&signature::MAGIC) || signature::other_format(&head).is_some() =>
        {
            Ok(None)
        }
        Ok(()) if numbered.is_none() => refuse_lone_volume(&head).map(|()| None),
        Ok(()) => Ok(numbered),
    }
}

/// The refusal for a stream or file that begins with `head`, if it is a volume.
pub fn refuse_lone_volume(head: &[u8]) -> Result<()> {
    let message = "this is one volume of an archive; open the set by a name that ends in .001";
    if head.starts_with(&MAGIC) { Err(Error::refused(message)) } else { Ok(()) }
}

/// What is wrong with a volume.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    Missing,
    Foreign,
    Misplaced,
    Header,
    Length,
}

impl Flaw {
    /// Whether the file under the volume's name holds some other data.
    pub fn is_other_data(self) -> bool {
        matches!(self, Self::Foreign | Self::Misplaced)
    }

    pub fn cause(self) -> &'static str {
        match self {
            Self::Missing => "is missing",
            Self::Foreign => "belongs to another archive",
            Self::Misplaced => "has the name of another volume",
            Self::Header => "has a damaged header",
            Self::Length => "has the wrong length",
        }
    }
}

/// A file that is named as a volume.
#[derive(Clone, Copy)]
pub struct Volume {
    pub label: Option<Label>,
    pub file_id: FileId,
    /// With its label.
    pub len: u64,
}

impl Volume {
    pub fn of(file: &File, path: &Path) -> Result<Self> {
        let status = Status::of(file).doing_at("read", path)?;
        Ok(Self { label: Label::read(file), file_id: status.id, len: status.size })
    }
}

/// The volumes that belong together.
#[derive(Default)]
pub struct Set {
    pub id: SetId,
    /// Of each volume but the last, with its label.
    pub size: u64,
    /// `None` is a volume that is missing or holds other data.
    pub volumes: Vec<Option<Volume>>,
    pub flaws: BTreeMap<usize, Flaw>,
}

impl Set {
    /// Of the files that were `found`, by index, the first that says where it belongs decides.
    pub fn of(found: &BTreeMap<usize, Volume>) -> Self {
        let first = found.iter().find_map(|(&index, it)| it.label.filter(|it| it.index == index));
        let longest = found.values().map(|volume| volume.len).max().unwrap_or(0);
        let guessed_size = longest.clamp(*VOLUME_SIZES.start(), *VOLUME_SIZES.end());
        let (id, size) = first.map_or((SetId::default(), guessed_size), |it| (it.id, it.size));
        let mut set = Self { id, size, ..Self::default() };
        for (&index, &volume) in found {
            let flaw = match volume.label {
                Some(label) if label.id != id => Some(Flaw::Foreign),
                Some(label) if label.index != index => Some(Flaw::Misplaced),
                Some(_) => (volume.len > size).then_some(Flaw::Length),
                // A writer was stopped as it made this one.
                None if volume.len == 0 => continue,
                None => Some(Flaw::Header),
            };
            set.flaws.extend(flaw.map(|flaw| (index, flaw)));
            if flaw.is_some_and(Flaw::is_other_data) {
                continue;
            }
            if set.volumes.last().copied().flatten().is_some_and(|last| last.len < size) {
                set.flaws.entry(set.volumes.len() - 1).or_insert(Flaw::Length);
            }
            for gap in set.volumes.len()..index {
                set.flaws.entry(gap).or_insert(Flaw::Missing);
                set.volumes.push(None);
            }
            set.volumes.push(Some(volume));
        }
        set
    }

    /// The bytes of the archive in each volume.
    pub fn capacity(&self) -> u64 {
        self.size - LABEL_LEN
    }

    /// The offset in the archive after the bytes that the volume at `index` holds.
    pub fn end_of(&self, index: usize) -> u64 {
        let len = self.volumes.get(index).copied().flatten().map_or(0, |volume| volume.len);
        index as u64 * self.capacity() + len.clamp(LABEL_LEN, self.size) - LABEL_LEN
    }

    pub fn len(&self) -> u64 {
        self.volumes.len().checked_sub(1).map_or(0, |last| self.end_of(last))
    }

    /// The flaws that bear on the bytes before `end`. A volume that is short after those is none:
    /// a power cut does that to one that was being filled.
    pub fn flaws_before(&self, end: u64) -> impl Iterator<Item = (usize, Flaw)> {
        let needed = (end.div_ceil(self.capacity()) as usize).min(self.volumes.len());
        let flaws = self.flaws.range(..needed).map(|(&index, &flaw)| (index, flaw));
        flaws.filter(move |&(index, flaw)| {
            let is_short = self.volumes[index].is_some_and(|volume| volume.len < self.size);
            !(flaw == Flaw::Length && is_short && self.end_of(index) >= end)
        })
    }
}
