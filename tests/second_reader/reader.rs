//! A reader written from `docs/format.md` alone. It shares no code with the product.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

const MAGIC: &[u8] = b"\x89PQR\r\n\x1a\n";
const VOLUME_MAGIC: &[u8] = b"\x89PQV\r\n\x1a\n";
const MARKER: &[u8] = b"\xd7\x9c\xe5";
const MIB: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    Damaged(&'static str),
    TooNew(&'static str),
    /// Sound, but beyond this reader: encryption, a model or a transform.
    Unsupported(&'static str),
}

pub type Result<T> = std::result::Result<T, Error>;

pub fn sound(holds: bool, what: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Damaged(what)) }
}

pub fn known(holds: bool, what: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::TooNew(what)) }
}

/// What is left of a payload or a column.
#[derive(Clone, Copy)]
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, length: u64) -> Result<&'a [u8]> {
        self.0.split_off(..length as usize).ok_or(Error::Damaged("cut short"))
    }

    /// A `u8`, `u32` or `u64`, by its size in bytes.
    fn fixed(&mut self, size: u64) -> Result<u64> {
        Ok(self.take(size)?.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    pub fn number(&mut self) -> Result<u64> {
        let mut value = 0u128;
        for shift in (0..64).step_by(7) {
            let byte = self.fixed(1)?;
            value |= u128::from(byte & 127) << shift;
            if byte < 128 {
                return value.try_into().or(Err(Error::Damaged("number")));
            }
        }
        Err(Error::Damaged("number"))
    }

    fn signed(&mut self) -> Result<i64> {
        self.number().map(|n| (n >> 1) as i64 ^ -((n & 1) as i64))
    }

    fn string(&mut self) -> Result<Vec<u8>> {
        let length = self.number()?;
        Ok(self.take(length)?.to_vec())
    }

    fn end(self) -> Result<()> {
        sound(self.0.is_empty(), "bytes left over")
    }
}

fn crc(bytes: &[u8]) -> u64 {
    crc32fast::hash(bytes).into()
}

/// The archive that a whole set of volumes holds.
pub fn join(volumes: &[Vec<u8>]) -> Result<Vec<u8>> {
    let (mut archive, mut first) = (Vec::new(), None);
    for (number, volume) in (1..).zip(volumes) {
        let mut rest = Fields(volume);
        sound(rest.take(8)? == VOLUME_MAGIC, "volume magic")?;
        let (id, found, full) = (rest.take(16)?, rest.fixed(4)?, rest.fixed(8)?);
        sound(rest.fixed(4)? == crc(&volume[..36]), "volume check")?;
        sound(found == number && *first.get_or_insert((id, full)) == (id, full), "volume set")?;
        let (size, last) = (volume.len() as u64, number == volumes.len() as u64);
        sound(size == full || last && size < full, "volume size")?;
        archive.extend(rest.0);
    }
    Ok(archive)
}

struct Records<'a> {
    archive: &'a [u8],
    offset: usize,
    /// Where members were removed, if it is a folder.
    holes: Option<&'a [Range<usize>]>,
}

impl<'a> Records<'a> {
    /// The next record, if it is a folder's data, which belongs to no snapshot.
    fn next_data(&mut self) -> Result<Option<(u8, Fields<'a>)>> {
        let is_data = self.holes.is_some()
            && self.archive.get(self.offset + 4..self.offset + 8) == Some(&[0; 4]);
        is_data.then(|| self.next(0)).transpose()
    }

    /// The type and payload of the next record, which must be of `snapshot`.
    fn next(&mut self, snapshot: u64) -> Result<(u8, Fields<'a>)> {
        let mut rest = Fields(&self.archive[self.offset..]);
        let checked = [{ rest }.take(12)?, &(self.offset as u64).to_le_bytes()].concat();
        sound(rest.take(3)? == MARKER, "marker")?;
        let (kind, found, length) = (rest.fixed(1)? as u8, rest.fixed(4)?, rest.fixed(4)?);
        sound(rest.fixed(4)? == crc(&checked), "header check")?;
        sound(found == snapshot && length <= 64 * MIB, "header")?;
        let payload = rest.take(length)?;
        sound(rest.fixed(4)? == crc(payload), "payload checksum")?;
        self.offset = self.archive.len() - rest.0.len();
        let hole = self.holes.into_iter().flatten().find(|hole| hole.contains(&self.offset));
        self.offset = hole.map_or(self.offset, |hole| hole.end);
        Ok((kind, Fields(payload)))
    }
}

/// How many recovery records follow a snapshot of `length` bytes.
fn recovery_records(length: u64, percent: u64) -> u64 {
    if percent == 0 {
        return 0;
    }
    let shard_length =
        if length < 32_768 { 128 } else { (length / 1024).next_power_of_two().clamp(1024, 8192) };
    let shards = length.div_ceil(shard_length);
    let bands = shards.div_ceil(262_144);
    let groups = bands * shards.div_ceil(2048 * bands);
    groups * (shards.div_ceil(groups) * percent).div_ceil(100).max(3)
}

/// Calls `row` for each row of a table of `N` columns.
fn table<const N: usize>(
    mut payload: Fields,
    mut row: impl FnMut(&mut [Fields; N]) -> Result<()>,
) -> Result<()> {
    let rows = payload.number()?;
    let lengths = (0..N).map(|_| payload.number()).collect::<Result<Vec<_>>>()?;
    let total = lengths.iter().copied().fold(0, u64::saturating_add);
    sound(rows <= 16_384 && total <= 64 * MIB, "table size")?;
    let joined = if payload.0.len() as u64 == total {
        payload.0.to_vec()
    } else {
        zstd::bulk::decompress(payload.0, total as usize).or(Err(Error::Damaged("table")))?
    };
    let (mut rest, mut columns) = (Fields(&joined), [Fields(&[]); N]);
    for (column, length) in columns.iter_mut().zip(lengths) {
        column.0 = rest.take(length)?;
    }
    (0..rows).try_for_each(|_| row(&mut columns))?;
    columns.into_iter().try_for_each(Fields::end)
}

#[derive(Clone, Debug, Default)]
pub struct Owner {
    pub uid: u64,
    pub user: Vec<u8>,
    pub gid: u64,
    pub group: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub struct Entry {
    pub path: Vec<u8>,
    /// 0 file, 1 folder, 2 symlink, 3 FIFO, 4 character device, 5 block device.
    pub kind: u64,
    pub mode: u64,
    pub owner: Owner,
    pub size: u64,
    pub seconds: i64,
    pub nanoseconds: i64,
    pub target: Vec<u8>,
    pub link_group: Vec<u8>,
    pub device: (u64, u64),
    pub attributes: Vec<(Vec<u8>, Vec<u8>)>,
    /// The format number of a file that had its own compression undone.
    pub recompressed: Option<u64>,
    map: Option<Map>,
}

#[derive(Clone, Debug, Default)]
struct Map {
    absent: bool,
    /// The address and length of each. A hole has no address.
    extents: Vec<(Option<u64>, u64)>,
    crc: u64,
}

/// Paths split into their parts sort in tree order.
fn parts(path: &[u8]) -> Vec<Vec<u8>> {
    path.split(|&byte| byte == b'/').map(Vec::from).collect()
}

fn next_path(path: &mut Vec<u8>, dropped: &mut Fields, tail: &mut Fields) -> Result<Vec<u8>> {
    let kept = path.len().checked_sub(dropped.number()? as usize);
    path.truncate(kept.ok_or(Error::Damaged("path"))?);
    while let byte @ 1.. = tail.fixed(1)? {
        path.push(byte as u8);
    }
    sound(parts(path).iter().all(|part| !matches!(&part[..], b"" | b"." | b"..")), "path")?;
    Ok(path.clone())
}

fn read_catalog(payload: Fields, rows: &mut Vec<Entry>, weight: &mut usize) -> Result<()> {
    let (mut path, mut owners, mut time) = (Vec::new(), Vec::new(), (0i64, 0i64));
    table(payload, |[dropped, tail, kind, mode, owner, size, seconds, nanoseconds, extras]| {
        let mut entry = Entry { path: next_path(&mut path, dropped, tail)?, ..Entry::default() };
        sound(rows.last().is_none_or(|last| parts(&last.path) < parts(&path)), "tree order")?;
        *weight += path.len();
        let kind = kind.fixed(1)?;
        (entry.kind, entry.mode) = (kind & 127, mode.number()?);
        known(entry.kind <= 5, "kind of entry")?;
        sound(entry.mode <= 0o7777, "mode")?;

        let index = owner.number()? as usize;
        if index == owners.len() {
            let (uid, user) = (owner.number()?, owner.string()?);
            owners.push(Owner { uid, user, gid: owner.number()?, group: owner.string()? });
        }
        entry.owner = owners.get(index).ok_or(Error::Damaged("owner"))?.clone();
        entry.size = if entry.kind == 0 { size.number()? } else { 0 };

        let step = seconds.signed()?;
        let base = if step == 0 { time.1 } else { 0 };
        time = (time.0.wrapping_add(step), base.wrapping_add(nanoseconds.signed()?));
        sound((0..1_000_000_000).contains(&time.1), "nanoseconds")?;
        (entry.seconds, entry.nanoseconds) = time;

        if kind >= 128 {
            (entry.target, entry.link_group) = (extras.string()?, extras.string()?);
            entry.device = (extras.number()?, extras.number()?);
            *weight += 128 + entry.target.len() + entry.link_group.len();
            for _ in 0..extras.number()? {
                let (name, value) = (extras.string()?, extras.string()?);
                *weight += 64 + name.len() + value.len();
                entry.attributes.push((name, value));
            }
        }
        rows.push(entry);
        Ok(())
    })
}

/// Reads the windows of a file of `size` bytes, and returns the sum of their stored lengths.
fn windows(size: u64, lengths: &mut Fields, crc: &mut Fields) -> Result<u64> {
    let (mut left, mut stored) = (size, 0u64);
    while left > 0 {
        let (stated, undone) = (lengths.number()?, lengths.number()?);
        sound(stated < left, "window length")?;
        let length = if stated == 0 { left } else { stated };
        if undone > 0 && length < size {
            crc.take(4)?;
        }
        stored = stored.saturating_add(if undone > 0 { undone } else { length });
        left -= length;
    }
    Ok(stored)
}

fn read_maps(payload: Fields, rows: &mut [Entry]) -> Result<()> {
    let (mut place, mut frontier, mut elsewhere) = (0i64, 0u64, 0u64);
    table(payload, |[index, flags, lengths, starts, crc, stamp]| {
        place = place.wrapping_add(index.signed()?);
        let flags = flags.fixed(1)?;
        known(flags < 16, "map flag")?;
        let entry = rows.get_mut(place as usize).filter(|it| it.kind == 0 && it.map.is_none());
        let entry = entry.ok_or(Error::Damaged("map index"))?;
        let map = entry.map.insert(Map::default());
        map.absent = flags & 1 != 0;
        if map.absent {
            return Ok(());
        }
        if flags & 2 != 0 {
            entry.size = lengths.number()?;
        }
        let mut left = entry.size;
        if flags & 4 != 0 {
            let transform = lengths.number()?;
            known(transform == 1 || transform == 2, "transform")?;
            entry.recompressed = Some(lengths.number()?);
            left =
                if transform == 1 { lengths.number()? } else { windows(entry.size, lengths, crc)? };
        }
        while left > 0 {
            let stated = lengths.number()?;
            sound(stated < left, "extent length")?;
            let length = if stated == 0 { left } else { stated };
            let start = match starts.fixed(1)? {
                0 => Some(frontier),
                1 => None,
                2 => {
                    let start = elsewhere.wrapping_add_signed(starts.signed()?);
                    elsewhere = start.saturating_add(length);
                    Some(start)
                }
                _ => return Err(Error::Damaged("extent start")),
            };
            frontier = frontier.max(start.map_or(0, |start| start.saturating_add(length)));
            map.extents.push((start, length));
            left -= length;
        }
        if !map.extents.is_empty() {
            map.crc = crc.fixed(4)?;
        }
        if flags & 8 != 0 {
            stamp.take(4)?;
        }
        Ok(())
    })
}

/// The address space. Frames that need a model are zeros in it.
#[derive(Default)]
struct Space {
    bytes: Vec<u8>,
    modelled: Vec<Range<u64>>,
    has_holes: bool,
    /// The first four fields of the last frame.
    block: [u64; 4],
    decoder: Option<zstd::stream::write::Decoder<'static, Vec<u8>>>,
}

impl Space {
    fn add(&mut self, mut frame: Fields, data: &[u8]) -> Result<()> {
        let block = [frame.fixed(1)?, frame.fixed(1)?, frame.fixed(1)?, frame.number()?];
        let [method, version, scale, start] = block;
        known(
            method <= 8 && (version == 1 || version == 2 && (2..=4).contains(&method)),
            "method",
        )?;
        let (offset, length, digest) = (frame.number()?, frame.number()?, frame.take(16)?);
        frame.end()?;
        if self.has_holes && offset == 0 && start > self.bytes.len() as u64 {
            self.bytes.resize(start as usize, 0);
        }
        let address = self.bytes.len() as u64;
        sound(start.checked_add(offset) == Some(address), "frame address")?;
        sound((1..=4 * MIB).contains(&length), "frame length")?;
        sound(offset == 0 || block == self.block, "block")?;
        self.block = block;
        let decoded = match (method, scale) {
            (0, 0) => data.to_vec(),
            (1, 10..=25) => self.decode(data, offset == 0).or(Err(Error::Damaged("frame data")))?,
            (0 | 1, _) => return Err(Error::Damaged("scale")),
            _ => {
                self.modelled.push(address..address + length);
                self.bytes.extend(vec![0; length as usize]);
                return Ok(());
            }
        };
        sound(decoded.len() as u64 == length, "frame length")?;
        sound(blake3::hash(&decoded).as_bytes()[..16] == *digest, "frame digest")?;
        self.bytes.extend(decoded);
        Ok(())
    }

    fn decode(&mut self, data: &[u8], starts_block: bool) -> std::io::Result<Vec<u8>> {
        let decoder = match &mut self.decoder {
            Some(decoder) if !starts_block => decoder,
            slot => slot.insert(zstd::stream::write::Decoder::new(Vec::new())?),
        };
        if starts_block {
            decoder.window_log_max(self.block[2] as u32)?;
        }
        decoder.write_all(data)?;
        decoder.flush()?;
        Ok(std::mem::take(decoder.get_mut()))
    }
}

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
        let space = Space { has_holes: holes.is_some(), ..Space::default() };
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
