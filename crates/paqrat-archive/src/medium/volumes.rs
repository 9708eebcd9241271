//! Volumes: `NAME.001`, `NAME.002` and so on, each a short header and a slice of the archive.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use super::Medium;
use super::file::{Access, BadSectors, folder_of, open_file, read_present};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::format::preamble;
use crate::format::record::{checked_payload, crc};
use crate::format::wire::Reader;
use crate::limits::{self, KIB};

const MAGIC: [u8; 8] = *b"\x89PQV\r\n\x1a\n";
pub const HEADER_LEN: u64 = 40;
pub const SIZES: std::ops::RangeInclusive<u64> = KIB..=1 << 44;

/// Tells one archive's volumes from another's.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetId(pub [u8; 16]);

/// What is wrong with a volume.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flaw {
    Missing,
    Foreign,
    Misplaced,
    Header,
    Length,
}

#[derive(Clone)]
pub struct Volumes {
    /// The path without a number.
    name: PathBuf,
    id: SetId,
    /// Of each volume but the last, its header included.
    size: u64,
    flaws: BTreeMap<usize, Flaw>,
}

/// The path of the volume at `index`, counted from 0.
pub fn volume_path(name: &Path, index: usize) -> PathBuf {
    let mut path = name.as_os_str().to_owned();
    path.push(format!(".{:03}", index + 1));
    path.into()
}

/// The reverse of [`volume_path`].
fn split_number(path: &Path) -> Option<(PathBuf, usize)> {
    let number: u64 = path.extension()?.to_str()?.parse().ok()?;
    let index = limits::VOLUMES.check(number).ok()?.checked_sub(1)? as usize;
    let name = path.with_extension("");
    (volume_path(&name, index) == path).then_some((name, index))
}

/// `path` without its `.001`, if it has one.
pub fn without_first_number(path: &Path) -> PathBuf {
    split_number(path).filter(|(_, index)| *index == 0).map_or(path.into(), |(name, _)| name)
}

/// The indexes, in order, of the files that are named as volumes of `name`.
pub fn indexes_on_disk(name: &Path) -> Vec<usize> {
    let siblings = fs::read_dir(folder_of(name)).into_iter().flatten().flatten();
    let numbered = siblings.filter_map(|sibling| split_number(sibling.file_name().as_ref()));
    let ours = numbered.filter(|(stem, _)| Some(stem.as_os_str()) == name.file_name());
    let mut indexes: Vec<usize> = ours.map(|(_, index)| index).collect();
    indexes.sort_unstable();
    indexes
}

/// The name that the volumes share, if `path` stands for a set of them.
pub fn common_name(path: &Path) -> Result<Option<PathBuf>> {
    let numbered = split_number(path).map(|(name, _)| name);
    let mut head = [0; 512];
    match open_file(path, Access::Read)
        .and_then(|file| read_present(&file, &mut head, 0, BadSectors::AreZeros))
    {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            let mut names = numbered.into_iter().chain([path.into()]);
            Ok(names.find(|name| !indexes_on_disk(name).is_empty()))
        }
        Err(cause) => Err(Error::io("open", cause)),
        Ok(()) if head.starts_with(&preamble::MAGIC) || preamble::other_format(&head).is_some() => {
            Ok(None)
        }
        Ok(()) if numbered.is_none() && head.starts_with(&MAGIC) => Err(misnamed()),
        Ok(()) => Ok(numbered),
    }
}

/// The refusal for a stream or file that begins with `head`, if it is a volume.
pub fn refuse_lone_volume(head: &[u8]) -> Result<()> {
    if head.starts_with(&MAGIC) { Err(misnamed()) } else { Ok(()) }
}

fn misnamed() -> Error {
    Error::refused("this is one volume of an archive; open the set by a name that ends in .001")
}

/// What a volume's header says.
#[derive(Clone, Copy)]
struct Label {
    id: SetId,
    index: usize,
    size: u64,
}

impl Label {
    fn to_bytes(self) -> Vec<u8> {
        let number = (self.index as u32 + 1).to_le_bytes();
        let fields = [&MAGIC[..], &self.id.0, &number, &self.size.to_le_bytes()].concat();
        [&fields[..], &crc(&fields)].concat()
    }

    fn read(file: &File) -> Option<Self> {
        let mut bytes = [0; HEADER_LEN as usize];
        file.read_exact_at(&mut bytes, 0).ok()?;
        let mut input =
            Reader::new(checked_payload(&bytes)?.strip_prefix(&MAGIC)?, "volume header");
        let id = SetId(input.array().ok()?);
        let index = input.word().ok()?.checked_sub(1)? as usize;
        let size = u64::from_le_bytes(input.array().ok()?);
        SIZES.contains(&size).then_some(Self { id, index, size })
    }
}

impl Volumes {
    /// A set with no volumes yet. They are made as bytes are written.
    pub fn empty(name: PathBuf, size: u64) -> Medium {
        let volumes = Self { name, id: SetId::default(), size, flaws: BTreeMap::new() };
        Medium { files: Vec::new(), volumes: Some(volumes), len: 0, uncommitted: None }
    }

    pub(super) fn open(name: PathBuf, access: Access) -> Result<Medium> {
        let mut found = Vec::new();
        for index in indexes_on_disk(&name) {
            let path = volume_path(&name, index);
            let file = open_file(&path, access).doing_at("open", &path)?;
            let len = file.metadata().doing_at("read", &path)?.len();
            found.push((index, Label::read(&file), file, len));
        }
        // The set is that of the first volume that says where it belongs.
        let first =
            found.iter().find_map(|(index, label, ..)| label.filter(|it| it.index == *index));
        let longest = found.iter().map(|(.., len)| *len).max().unwrap_or(0);
        let size = first.map_or(longest.clamp(*SIZES.start(), *SIZES.end()), |label| label.size);
        let mut set = Self {
            name,
            id: first.map(|it| it.id).unwrap_or_default(),
            size,
            flaws: BTreeMap::new(),
        };

        let mut medium = Medium { files: Vec::new(), volumes: None, len: 0, uncommitted: None };
        let mut last_len = size;
        for (index, label, file, len) in found {
            let flaw = match label {
                Some(label) if label.id != set.id => Some(Flaw::Foreign),
                Some(label) if label.index != index => Some(Flaw::Misplaced),
                Some(_) => (len > size).then_some(Flaw::Length),
                // A writer was stopped as it made this one.
                None if len == 0 => continue,
                None => Some(Flaw::Header),
            };
            set.flaws.extend(flaw.map(|flaw| (index, flaw)));
            if matches!(flaw, Some(Flaw::Foreign | Flaw::Misplaced)) {
                continue;
            }
            if last_len < size {
                set.flaws.insert(medium.files.len() - 1, Flaw::Length);
            }
            for gap in medium.files.len()..index {
                set.flaws.entry(gap).or_insert(Flaw::Missing);
                medium.files.push(None);
            }
            medium.files.push(Some(file));
            medium.len = index as u64 * set.capacity() + len.clamp(HEADER_LEN, size) - HEADER_LEN;
            last_len = len;
        }
        medium.volumes = Some(set);
        Ok(medium)
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The bytes of the archive in each volume.
    pub(super) fn capacity(&self) -> u64 {
        self.size - HEADER_LEN
    }

    pub(super) fn path(&self, index: usize) -> PathBuf {
        volume_path(&self.name, index)
    }

    fn label(&self, file: &File, index: usize) -> Result<()> {
        let label = Label { id: self.id, index, size: self.size };
        file.write_all_at(&label.to_bytes(), 0).doing_at("write", self.path(index))
    }

    /// Makes the volume at `index`, as private as its `sibling`. It replaces only an empty file.
    pub(super) fn create(&self, index: usize, sibling: Option<&File>) -> Result<File> {
        limits::VOLUMES.check_len(index + 1)?;
        let path = self.path(index);
        if path.symlink_metadata().is_ok_and(|it| it.len() == 0) {
            fs::remove_file(&path).doing_at("remove", &path)?;
        }
        let mode =
            sibling.and_then(|it| it.metadata().ok()).map_or(0o666, |it| it.permissions().mode());
        let file = File::options().read(true).write(true).create_new(true).mode(mode).open(&path);
        let file = file.doing_at("create", &path)?;
        self.label(&file, index).map(|()| file)
    }

    fn describe(&self, index: usize, flaw: Flaw) -> Error {
        let cause = match flaw {
            Flaw::Missing => "is missing",
            Flaw::Foreign => "belongs to another archive",
            Flaw::Misplaced => "has the name of another volume",
            Flaw::Header => "has a damaged header",
            Flaw::Length => "has the wrong length",
        };
        let name = crate::escape::escape(self.path(index).as_os_str().as_bytes());
        Error::new(ErrorKind::Damaged, format!("volume {name} {cause}"))
    }
}

impl Medium {
    /// What is wrong with the volumes that hold the bytes before `end`.
    pub fn volume_faults(&self, end: u64) -> Vec<Error> {
        let Some(set) = &self.volumes else { return Vec::new() };
        let needed = (end.div_ceil(set.capacity()) as usize).min(self.files.len());
        set.flaws.range(..needed).map(|(&index, &flaw)| set.describe(index, flaw)).collect()
    }

    /// Why an archive in volumes ends too soon.
    pub fn missing_end(&self) -> Option<Error> {
        let (set, next) = (self.volumes.as_ref()?, self.files.len());
        Some(if self.len < next as u64 * set.capacity() {
            set.describe(next - 1, Flaw::Length)
        } else {
            set.describe(next, set.flaws.get(&next).copied().unwrap_or(Flaw::Missing))
        })
    }

    /// Refuses to mend a set if that would overwrite a file that is not its own.
    pub fn refuse_foreign_volumes(&self) -> Result<()> {
        let Some(set) = &self.volumes else { return Ok(()) };
        let mut flaws = set.flaws.range(..self.files.len());
        match flaws.find(|(_, flaw)| matches!(flaw, Flaw::Foreign | Flaw::Misplaced)) {
            Some((&index, &flaw)) => {
                Err(Error::refused(format!("{}; move it away", set.describe(index, flaw))))
            }
            None => Ok(()),
        }
    }

    /// Gives every volume that is there its right header and length, with `id` if it is given.
    pub fn relabel_volumes(&mut self, id: Option<SetId>) -> Result<()> {
        let Some(set) = &mut self.volumes else { return Ok(()) };
        set.id = id.unwrap_or(set.id);
        for (index, file) in self.files.iter().enumerate() {
            let Some(file) =
                file.as_ref().filter(|_| id.is_some() || set.flaws.contains_key(&index))
            else {
                continue;
            };
            set.label(file, index)?;
            let held = (self.len - index as u64 * set.capacity()).min(set.capacity());
            file.set_len(HEADER_LEN + held).doing_at("write", set.path(index))?;
        }
        Ok(())
    }
}
