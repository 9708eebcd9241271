//! Zip archives, read from the front so that a damaged or missing directory does not matter.
//!
//! A field that can be computed is stored XORed with the computed value. It costs nothing when it
//! is right, and still comes back when it is wrong.

use super::Malformed;
use super::deflate::{self, Digest, Inflated};
use super::layout::{Fields, Lane, Step, Trailer};
use super::rebuild::Builder;
use super::walk::{Host, Walker};

pub const LOCAL_SIGNATURE: &[u8] = b"PK\x03\x04";
const CENTRAL_SIGNATURE: &[u8] = b"PK\x01\x02";
const DESCRIPTOR_SIGNATURE: &[u8] = b"PK\x07\x08";
/// The fixed parts of a local header and of a central directory record.
const LOCAL: usize = 30;
const CENTRAL: usize = 46;
/// Where a local header has its CRC-32 and two sizes, and how long they are together.
const SUMS_AT: usize = 14;
const SUMS: usize = 12;

/// How the recipe announces an entry.
const NO_MORE: usize = 0;
const AS_IS: usize = 1;
const DEFLATED: usize = 2;

/// Where the parts of an entry are, from the start of the archive.
#[derive(Clone, Copy)]
struct Entry {
    header: usize,
    data: usize,
    descriptor: usize,
    end: usize,
}

impl Entry {
    /// Where the true CRC-32 and sizes are: in the data descriptor, if there is one.
    fn sums_at(self) -> usize {
        match self.end - self.descriptor {
            0 => self.header + SUMS_AT,
            12 | 20 => self.descriptor,
            _ => self.descriptor + DESCRIPTOR_SIGNATURE.len(),
        }
    }

    fn sums(self, contents: Digest) -> Vec<u8> {
        let sums = [contents.crc, (self.descriptor - self.data) as u32, contents.len as u32];
        sums.map(u32::to_le_bytes).concat()
    }

    /// The fixed part of the directory record that goes with this entry, its name and its extra
    /// field.
    fn expected_record(self, zip: &[u8]) -> ([u8; CENTRAL], &[u8], &[u8]) {
        let header = &zip[self.header..self.data];
        let mut record = [0; CENTRAL];
        record[..4].copy_from_slice(CENTRAL_SIGNATURE);
        record[6..30].copy_from_slice(&header[4..28]);
        record[16..28].copy_from_slice(&zip[self.sums_at()..][..SUMS]);
        record[42..].copy_from_slice(&(self.header as u32).to_le_bytes());
        let (name, extra) = header[LOCAL..].split_at(header.le16(26).unwrap_or(0));
        (record, name, extra)
    }
}

fn xor(bytes: &mut [u8], mask: &[u8]) {
    bytes.iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask);
}

/// The length of the name and extra field that follow a local header.
fn local_tail(header: &[u8]) -> Option<usize> {
    Some(header.le16(26)? + header.le16(28)?)
}

/// The length of the extra field and comment that follow the name in a directory record.
fn central_tail(record: &[u8]) -> Option<usize> {
    Some(record.le16(30)? + record.le16(32)?)
}

/// Walks a run of entries and the directory records that match them.
pub fn walk(walker: &mut Walker, host: &Host) -> Option<usize> {
    let zip = host.rest();
    let mut next = Some(parse_entry(walker, zip, 0)?);
    host.commit(walker, 0);
    walker.out.step(Step::Zip);
    let (mut entries, mut at) = (Vec::new(), 0);
    while let Some((entry, inflated)) = next {
        write_entry(walker, zip, entry, inflated);
        entries.push(entry);
        at = entry.end;
        next = parse_entry(walker, zip, at);
    }
    walker.out.number(NO_MORE);

    let mut count = 0;
    while let Some(len) = entries.get(count).and_then(|&entry| write_record(walker, zip, at, entry))
    {
        at += len;
        count += 1;
    }
    walker.out.number(count);
    Some(at)
}

fn parse_entry<'a>(
    walker: &mut Walker,
    zip: &'a [u8],
    header: usize,
) -> Option<(Entry, Option<Inflated<'a>>)> {
    const HAS_DESCRIPTOR: usize = 8;
    const METHOD_DEFLATE: usize = 8;
    let bytes = zip.get(header..).filter(|bytes| bytes.starts_with(LOCAL_SIGNATURE))?;
    let data = header + LOCAL + local_tail(bytes)?;
    let rest = zip.get(data..)?;
    let inflated =
        if bytes.le16(8)? == METHOD_DEFLATE { deflate::inflate(walker, rest) } else { None };
    let has_descriptor = bytes.le16(6)? & HAS_DESCRIPTOR != 0;
    let len = match (&inflated, bytes.le32(18)?) {
        (Some(inflated), _) => inflated.stream.len(),
        (None, 0) if has_descriptor => find_descriptor(walker, rest)?,
        (None, stated) => stated,
    };
    let after = rest.get(len..)?;
    let mut descriptor_len = 0;
    if has_descriptor {
        // The signature is optional, and the sizes take four bytes or eight.
        let lens = if after.starts_with(DESCRIPTOR_SIGNATURE) { [16, 24] } else { [12, 20] };
        let fits = |&len: &usize| after.field(len) == Some(*b"PK");
        descriptor_len = lens.into_iter().find(fits).unwrap_or(0);
    }
    let descriptor = data + len;
    Some((Entry { header, data, descriptor, end: descriptor + descriptor_len }, inflated))
}

/// The length of data that only their descriptor ends: the first that states its own distance.
fn find_descriptor(walker: &mut Walker, data: &[u8]) -> Option<usize> {
    let mut signatures = memchr::memmem::find_iter(data, DESCRIPTOR_SIGNATURE);
    let found = signatures.find(|&at| data.le32(at + 8) == Some(at));
    if found.is_none() {
        walker.wasted(data.len());
    }
    found
}

fn write_entry(walker: &mut Walker, zip: &[u8], entry: Entry, inflated: Option<Inflated>) {
    let data = &zip[entry.data..entry.descriptor];
    let is_deflate = inflated.is_some();
    let undone = inflated.and_then(|inflated| Some((inflated.analyse(walker)?, inflated)));
    let contents = Digest::of(undone.as_ref().map_or(data, |(_, inflated)| &inflated.contents));

    let mut around = [&zip[entry.header..entry.data], &zip[entry.descriptor..entry.end]].concat();
    let skipped = if entry.end > entry.descriptor { data.len() } else { 0 };
    xor(&mut around[entry.sums_at() - entry.header - skipped..], &entry.sums(contents));
    walker.out.number(if undone.is_some() { DEFLATED } else { AS_IS });
    walker.out.number(entry.end - entry.descriptor);
    walker.out.append(Lane::Headers, &around);
    match undone {
        Some((analysis, inflated)) => {
            return inflated.write_operands(walker, &analysis, deflate::member);
        }
        None if is_deflate => walker.noise(data),
        None => walker.member(data),
    }
    walker.out.step(Step::End);
}

/// Writes the directory record at `at`, without its name, if it is that of `entry`.
fn write_record(walker: &mut Walker, zip: &[u8], at: usize, entry: Entry) -> Option<usize> {
    let (expected, name, extra) = entry.expected_record(zip);
    let mut record = zip.field::<CENTRAL>(at).filter(|it| it.starts_with(CENTRAL_SIGNATURE))?;
    let after_name = zip[at + CENTRAL..].strip_prefix(name)?;
    let mut tail = after_name.get(..central_tail(&record)?)?.to_vec();
    xor(&mut record, &expected);
    xor(&mut tail, extra);
    walker.out.append(Lane::Headers, &record);
    walker.out.append(Lane::Headers, &tail);
    Some(CENTRAL + name.len() + tail.len())
}

pub fn rebuild(builder: &mut Builder) -> Result<(), Malformed> {
    let start = builder.out.len();
    let mut entries = Vec::new();
    while let Some(entry) = rebuild_entry(builder, start)? {
        entries.push(entry);
    }
    for entry in entries.get(..builder.input.number()?).ok_or(Malformed)? {
        let (expected, name, extra) = entry.expected_record(&builder.out[start..]);
        let mut record = builder.input.take(Lane::Headers, CENTRAL)?.to_vec();
        xor(&mut record, &expected);
        let tail = builder.input.take(Lane::Headers, central_tail(&record).ok_or(Malformed)?)?;
        record.extend([name, tail].concat());
        xor(&mut record[CENTRAL + name.len()..], extra);
        builder.push(&record)?;
    }
    Ok(())
}

/// Adds the next entry, if there is one, to the archive that begins at `start`.
fn rebuild_entry(builder: &mut Builder, start: usize) -> Result<Option<Entry>, Malformed> {
    let input = &mut builder.input;
    let kind = input.number()?;
    if kind == NO_MORE {
        return Ok(None);
    }
    let descriptor_len = input.number()?;
    if kind > DEFLATED || ![0, 12, 16, 20, 24].contains(&descriptor_len) {
        return Err(Malformed);
    }
    let fixed = input.take(Lane::Headers, LOCAL)?;
    let tail = input.take(Lane::Headers, local_tail(fixed).ok_or(Malformed)?)?;
    let descriptor_bytes = input.take(Lane::Headers, descriptor_len)?;

    let header = builder.out.len() - start;
    builder.push(&[fixed, tail].concat())?;
    let data = builder.out.len() - start;
    let contents = if kind == DEFLATED {
        deflate::rebuild(builder, Trailer::None)?
    } else {
        let from = builder.sequence()?;
        Digest::of(&builder.out[from..])
    };
    let descriptor = builder.out.len() - start;
    builder.push(descriptor_bytes)?;
    let entry = Entry { header, data, descriptor, end: descriptor + descriptor_len };
    xor(&mut builder.out[start + entry.sums_at()..], &entry.sums(contents));
    Ok(Some(entry))
}
