//! The files of an archive that is a folder: their names, and the lists that make them count.

use std::fmt;
use std::ops::Range;

use super::frame::Digest;
use super::record::{SnapshotNumber, checked_payload, crc};
use super::snippets::Snippets;
use super::wire::{Put, Reader};
use crate::error::{Error, Result};
use crate::limits::{self, MIB};

const MAGIC: [u8; 8] = *b"\x89PQL\r\n\x1a\n";
const VERSION: u64 = 1;
/// The most bytes of snippets in an index.
const MOST_SNIPPETS: usize = 32 * MIB as usize;
/// No list, index or parity file is longer.
pub const LONGEST_FILE: u64 = 256 * MIB;

/// What a file of records holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    /// The preamble, or frames and index records. `after` is the [`Member::link`] of the file that
    /// it was written to follow, so that the files of a stopped run can be put in order again.
    Data { after: u32 },
    /// A snapshot's other records.
    Snapshot(SnapshotNumber),
}

/// A file that holds a run of the archive's records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Member {
    pub offset: u64,
    pub len: u64,
    pub holds: Holds,
    pub digest: Digest,
}

impl Member {
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.len
    }

    pub fn link(&self) -> u32 {
        u32::from_be_bytes(*self.digest.0.first_chunk().expect("a digest is longer"))
    }

    pub fn name(&self) -> String {
        let (folder, number) = match self.holds {
            Holds::Data { after } => ("data", after),
            Holds::Snapshot(number) => ("snapshots", number.0),
        };
        format!("{folder}/{:016x}-{number:08x}-{}", self.offset, self.digest)
    }

    /// The member that a file of `len` bytes would be, if it has the `name` of one.
    pub fn from_name(name: &str, len: u64) -> Option<Self> {
        let (folder, rest) = name.split_once('/')?;
        let mut fields = rest.split('-');
        let mut number = || u64::from_str_radix(fields.next()?, 16).ok();
        let (offset, number) = (number()?, u32::try_from(number()?).ok()?);
        let holds = match folder {
            "data" => Holds::Data { after: number },
            _ => Holds::Snapshot(SnapshotNumber(number)),
        };
        let member = Self { offset, len, holds, digest: parse_digest(fields.next()?)? };
        (member.name() == name && offset.saturating_add(len) <= limits::ADDRESS.max)
            .then_some(member)
    }
}

/// A file of recovery records for some members, as if those were one run of bytes.
#[derive(Clone)]
pub struct Parity {
    pub percent: u8,
    pub len: u64,
    pub digest: Digest,
    /// Their offsets, in order.
    pub members: Vec<u64>,
}

impl Parity {
    pub fn name(&self) -> String {
        format!("parity/{}", self.digest)
    }
}

/// Names a list. Each commit has the next generation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ListId {
    pub generation: u64,
    pub digest: Digest,
}

impl ListId {
    /// The file whose presence makes the list count.
    pub fn commit_name(&self) -> String {
        format!("commits/{self}")
    }

    /// The file that has the list again, with snippets of its members.
    pub fn index_name(&self) -> String {
        format!("index/{self}")
    }

    /// From the `name` of a file in `folder`.
    pub fn from_name(folder: &str, name: &str) -> Option<Self> {
        let name = name.strip_prefix(folder)?.strip_prefix('/')?;
        let (generation, digest) = name.split_once('-')?;
        let id = Self {
            generation: generation.parse::<u32>().ok()?.into(),
            digest: parse_digest(digest)?,
        };
        (id.to_string() == name).then_some(id)
    }
}

impl fmt::Display for ListId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:010}-{}", self.generation, self.digest)
    }
}

fn parse_digest(hex: &str) -> Option<Digest> {
    Some(Digest(u128::from_str_radix(hex, 16).ok()?.to_be_bytes()))
}

/// Whether paqrat could have made a file with `name`. It removes no other.
pub fn is_ours(name: &str) -> bool {
    let is_parity =
        name.strip_prefix("parity/").is_some_and(|it| it.len() == 32 && parse_digest(it).is_some());
    is_parity
        || Member::from_name(name, 0).is_some()
        || ["commits", "index"].iter().any(|folder| ListId::from_name(folder, name).is_some())
}

/// The files that an archive has beyond those of an earlier list.
#[derive(Clone, Default)]
pub struct List {
    pub generation: u64,
    pub earlier: Option<ListId>,
    /// In order, and after all of the earlier list's.
    pub members: Vec<Member>,
    pub parities: Vec<Parity>,
}

impl List {
    /// The bytes of its commit file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        let earlier = self.earlier.map_or(0, |earlier| earlier.generation);
        [VERSION, self.generation, earlier].into_iter().for_each(|number| out.put_number(number));
        out.extend(self.earlier.iter().flat_map(|earlier| earlier.digest.0));
        out.put_number(self.members.len() as u64);
        for member in &self.members {
            let numbers = match member.holds {
                Holds::Data { after } => [member.offset, member.len, 0, after.into()],
                Holds::Snapshot(number) => [member.offset, member.len, 1, number.0.into()],
            };
            numbers.into_iter().for_each(|number| out.put_number(number));
            out.extend(member.digest.0);
        }
        out.put_number(self.parities.len() as u64);
        for parity in &self.parities {
            out.push(parity.percent);
            out.put_number(parity.len);
            out.extend(parity.digest.0);
            out.put_number(parity.members.len() as u64);
            parity.members.iter().for_each(|&offset| out.put_number(offset));
        }
        out
    }

    pub fn id(&self) -> ListId {
        ListId { generation: self.generation, digest: Digest::of(&self.to_bytes()) }
    }

    /// The list `id`, unless `bytes` are not those of its commit file.
    pub fn parse(bytes: &[u8], id: ListId) -> Result<Option<Self>> {
        let Some(rest) = bytes.strip_prefix(&MAGIC).filter(|_| Digest::of(bytes) == id.digest)
        else {
            return Ok(None);
        };
        let mut input = Reader::new(rest, "list of files");
        let version = input.number()?;
        if version != VERSION {
            return Err(Error::too_new(format_args!("version {version} of the list of files")));
        }
        let mut list = Self { generation: input.number()?, ..Self::default() };
        if let generation @ 1.. = input.number()? {
            list.earlier = Some(ListId { generation, digest: Digest(input.array()?) });
            input.require(generation < list.generation)?;
        }
        for _ in 0..input.number()? {
            let (offset, len) = (input.number()?, input.number()?);
            let holds = match (input.number()?, input.narrow()?) {
                (0, after) => Holds::Data { after },
                (1, number) => Holds::Snapshot(SnapshotNumber(number)),
                _ => return Err(Error::too_new("a kind of file")),
            };
            input.require((1..=LONGEST_FILE).contains(&len) && offset <= limits::ADDRESS.max)?;
            list.members.push(Member { offset, len, holds, digest: Digest(input.array()?) });
        }
        for _ in 0..input.number()? {
            let (percent, len, digest) = (input.byte()?, input.number()?, Digest(input.array()?));
            input.require((1..=100).contains(&percent) && len <= LONGEST_FILE)?;
            let members = (0..input.number()?).map(|_| input.number()).collect::<Result<_>>()?;
            list.parities.push(Parity { percent, len, digest, members });
        }
        input.require(list.generation == id.generation)?;
        input.finish().map(|()| Some(list))
    }

    /// The bytes of its index file, with those of `snippets` that belong to its members.
    pub fn to_index(&self, snippets: &Snippets) -> Vec<u8> {
        let (mut out, mut own) = (Vec::new(), Snippets::default());
        out.put_string(&self.to_bytes());
        self.members.iter().for_each(|member| own.add_part(snippets, member.range()));
        own.write(&mut out, MOST_SNIPPETS);
        out.extend(crc(&out));
        out
    }

    /// The list `id` and its snippets, unless `bytes` are not those of its index file.
    pub fn parse_index(bytes: &[u8], id: ListId) -> Result<Option<(Self, Snippets)>> {
        let Some(payload) = checked_payload(bytes).filter(|it| !it.is_empty()) else {
            return Ok(None);
        };
        let mut input = Reader::new(payload, "index file");
        let len = input.narrow()?;
        let Some(list) = Self::parse(input.bytes(len)?, id)? else { return Ok(None) };
        Ok(Some((list, Snippets::read(&mut input)?)))
    }
}
