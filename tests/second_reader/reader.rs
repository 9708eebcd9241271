//! A reader written from `docs/format.md` alone. It shares no code with the product.

use std::collections::BTreeMap;
use std::ops::Range;

use super::catalog::{Entry, next_path, parts, read_catalog};
use super::fields::{Error, Fields, Result, crc, known, sound, table};
use super::frames::Space;
use super::maps::read_maps;
use super::records::{Records, recovery_records};

const MAGIC: &[u8] = b"\x89PQR\r\n\x1a\n";

#[derive(Debug, Default)]
pub struct Snapshot {
    pub seconds: i64,
    /// The totals that the head gives for display.
    pub entries: u64,
    pub bytes: u64,
    /// Shard I of N.
    pub part: Option<(u64, u64)>,
    /// Empty if it was given none.
    pub series: Vec<u8>,
    /// In tree order.
    pub tree: Vec<Entry>,
}

pub struct Archive {
    /// Ends with the first snapshot that cannot be read, if there is one.
    pub snapshots: Vec<Result<Snapshot>>,
    space: Space,
}

impl Archive {
    pub fn open(bytes: &[u8]) -> Result<Self> {
        Self::with_holes(bytes, None)
    }

    /// A folder's members, as [`super::folder::join`] gives them.
    pub fn with_holes(bytes: &[u8], holes: Option<&[Range<usize>]>) -> Result<Self> {
        sound(bytes.starts_with(MAGIC), "magic")?;
        let mut records = Records { archive: bytes, offset: MAGIC.len(), holes };
        let (kind, mut preamble) = records.next(0)?;
        sound(kind == b'A', "preamble")?;
        known(preamble.number()? == 1, "format version")?;
        match preamble.fixed(1)? {
            0 => preamble.end()?,
            1 => return Err(Error::Unsupported("encryption")),
            _ => return Err(Error::TooNew("cipher")),
        }
        let space = Space::new(holes.is_some());
        let mut archive = Self { snapshots: Vec::new(), space };
        while records.offset < bytes.len() && archive.snapshots.last().is_none_or(Result::is_ok) {
            match archive.read_snapshot(&mut records).transpose() {
                Some(snapshot) => archive.snapshots.push(snapshot),
                None => break,
            }
        }
        sound(!archive.snapshots.is_empty(), "no snapshot")?;
        Ok(archive)
    }

    /// The next snapshot, or `None` if it is pending.
    fn read_snapshot(&mut self, records: &mut Records) -> Result<Option<Snapshot>> {
        let number = self.snapshots.len() as u64 + 1;
        let start = if number == 1 { 0 } else { records.offset };
        let mut loose =
            std::iter::from_fn(|| records.next_data().transpose()).collect::<Result<Vec<_>>>()?;
        let (kind, mut begin) = records.next(number)?;
        if kind == b'P' {
            return Ok(None);
        }
        let mut percent = begin.fixed(1)?;
        sound(kind == b'B' && percent <= 100, "begin")?;
        begin.end()?;

        let (mut body, mut count, mut series) = (Vec::new(), 0, Vec::new());
        let mut seal = loop {
            match records.next(number)? {
                (b'S', seal) => break seal,
                (b'A' | b'B' | b'P' | b'r', _) => return Err(Error::Damaged("record order")),
                (b'R', mut restart) => {
                    loose.append(&mut body);
                    (percent, count, series) = (restart.fixed(1)?, 0, Vec::new());
                    continue;
                }
                (b'n', mut note) => series = note.string()?,
                (b'a'..=b'z', _) => {}
                (kind, payload) => body.push((kind, payload)),
            }
            count += 1;
        };
        known(body.iter().all(|(kind, _)| b"HCXFDM".contains(kind)), "record type")?;
        sound(seal.number()? == count, "seal")?;
        seal.end()?;
        let percent = if records.holes.is_some() { 0 } else { percent };
        for _ in 0..recovery_records((records.offset - start) as u64, percent) {
            sound(records.next(number)?.0 == b'r', "record order")?;
        }
        for [frame, data] in loose.array_windows().filter(|[first, _]| first.0 == b'F') {
            sound(data.0 == b'D', "record order")?;
            self.space.add(frame.1, data.1.0)?;
        }
        Ok(Some(Snapshot { series, ..self.read_body(&body)? }))
    }

    fn read_body(&mut self, body: &[(u8, Fields)]) -> Result<Snapshot> {
        let mut body = body.iter().copied().peekable();
        let mut next = |kind| body.next_if(|record| record.0 == kind).map(|record| record.1);

        let mut head = next(b'H').ok_or(Error::Damaged("record order"))?;
        let flags = head.number()?;
        known(flags < 32, "head flag")?;
        let (seconds, _nanoseconds) = (head.signed()?, head.number()?);
        let (counts, bound) = ((head.number()?, head.number()?), head.number()?);
        let (entries, bytes, mut part) = (head.number()?, head.number()?, None);
        if flags & 4 != 0 {
            part = Some((head.number()?, head.number()?));
            head.take(16)?;
        }
        if flags & 8 != 0 {
            head.take(16)?;
        }
        head.end()?;

        let (mut rows, mut removed, mut weight) = (Vec::new(), Vec::new(), 0);
        while let Some(payload) = next(b'C') {
            read_catalog(payload, &mut rows, &mut weight)?;
        }
        while let Some(payload) = next(b'X') {
            let mut path = Vec::new();
            table(payload, |[dropped, tail]| {
                removed.push(next_path(&mut path, dropped, tail)?);
                weight += path.len();
                Ok(())
            })?;
        }
        sound(counts == (rows.len() as u64, removed.len() as u64), "row counts")?;
        sound(weight as u64 <= bound, "weight")?;
        while let Some((kind, payload)) = body.next() {
            match (kind, body.next_if(|record| kind == b'F' && record.0 == b'D')) {
                (b'F', Some((_, data))) => self.space.add(payload, data.0)?,
                (b'M', _) => read_maps(payload, &mut rows)?,
                _ => return Err(Error::Damaged("record order")),
            }
        }

        let mut tree = BTreeMap::new();
        if flags & 1 != 0 {
            let before = self.snapshots.iter().flatten().last();
            let before = before.ok_or(Error::Damaged("nothing to build on"))?;
            tree.extend(before.tree.iter().map(|entry| (parts(&entry.path), entry.clone())));
        }
        let end = self.space.bytes.len() as u64;
        for entry in rows {
            sound(entry.map.is_some() == (entry.kind == 0), "file without a map")?;
            for &(start, length) in entry.map.iter().flat_map(|map| &map.extents) {
                sound(start.is_none_or(|start| start.saturating_add(length) <= end), "extent")?;
            }
            if entry.map.as_ref().is_some_and(|map| map.absent) {
                removed.push(entry.path);
            } else {
                tree.insert(parts(&entry.path), entry);
            }
        }
        for path in removed {
            tree.remove(&parts(&path));
        }
        Ok(Snapshot {
            seconds,
            entries,
            bytes,
            part,
            series: Vec::new(),
            tree: tree.into_values().collect(),
        })
    }

    /// The bytes of a file. Other kinds of entry have none.
    pub fn contents(&self, entry: &Entry) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let Some(map) = &entry.map else { return Ok(bytes) };
        if entry.recompressed.is_some() {
            return Err(Error::Unsupported("transform"));
        }
        for &(start, length) in &map.extents {
            let Some(start) = start else {
                bytes.extend(vec![0; length as usize]);
                continue;
            };
            if self.space.modelled.iter().any(|it| it.start < start + length && start < it.end) {
                return Err(Error::Unsupported("model"));
            }
            bytes.extend(&self.space.bytes[start as usize..][..length as usize]);
        }
        sound(crc(&bytes) == map.crc, "file CRC")?;
        Ok(bytes)
    }
}
