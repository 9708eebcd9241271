//! Zip archives, read from the front so that a damaged or missing directory does not matter.

use super::deflate::{self, Inflated};
use super::walk::{Host, Walker};
use crate::detect::zip_header_len;
use crate::fields::Fields;
use crate::frozen::deflate::Checksum;
use crate::frozen::program::{Section, Step};
use crate::frozen::zip::{
    AS_IS, CENTRAL, CENTRAL_SIGNATURE, DEFLATED, DESCRIPTOR_SIGNATURE, Entry, LOCAL,
    LOCAL_SIGNATURE, NO_MORE, central_tail, local_tail, xor,
};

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
    let bytes = zip.get(header..).filter(|bytes| bytes.starts_with(LOCAL_SIGNATURE))?;
    let data = header + LOCAL + local_tail(bytes)?;
    let rest = zip.get(data..)?;
    let inflated = zip_header_len(bytes).and_then(|_| deflate::inflate(walker, rest));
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

/// The length of data whose header does not state it. They end at the first descriptor whose size
/// is its own offset.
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
    let contents = Checksum::of(undone.as_ref().map_or(data, |(_, inflated)| &inflated.contents));

    let mut around = [&zip[entry.header..entry.data], &zip[entry.descriptor..entry.end]].concat();
    let skipped = if entry.end > entry.descriptor { data.len() } else { 0 };
    xor(&mut around[entry.sums_at() - entry.header - skipped..], &entry.sums(contents));
    walker.out.number(if undone.is_some() { DEFLATED } else { AS_IS });
    walker.out.number(entry.end - entry.descriptor);
    walker.out.append(Section::Headers, &around);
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
    walker.out.append(Section::Headers, &record);
    walker.out.append(Section::Headers, &tail);
    Some(CENTRAL + name.len() + tail.len())
}
