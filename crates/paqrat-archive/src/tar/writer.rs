//! Writes a pax archive, with sparse files in GNU's format 1.0.

use std::io::Write;

use ::tar::{EntryType, Header};

use super::pax::{self, Records};
use super::{BLOCK, attributes};
use crate::entry::{Entry, Kind};
use crate::error::{IoContext, Result};

/// The largest numbers that the octal fields hold.
const LONG_FIELD: u64 = (1 << 33) - 1;
const SHORT_FIELD: u64 = (1 << 21) - 1;

/// An entry on its way into a tar archive.
pub struct Member<'a> {
    pub entry: &'a Entry,
    pub path: &'a [u8],
    /// The earlier member that it is a hard link to.
    pub link: Option<&'a [u8]>,
}

impl Member<'_> {
    pub fn has_contents(&self) -> bool {
        self.entry.kind == Kind::File && self.link.is_none()
    }

    /// The map that goes before the data of a file with holes, and the length of that data.
    fn sparse_map(&self) -> Option<(Vec<u8>, u64)> {
        let extents = &self.entry.placement.as_ref().filter(|_| self.has_contents())?.extents;
        extents.iter().find(|extent| extent.range().is_none())?;
        let (mut pairs, mut offset) = (Vec::new(), 0);
        for run in extents.chunk_by(|a, b| a.range().is_some() == b.range().is_some()) {
            let len: u64 = run.iter().map(|extent| extent.len).sum();
            pairs.extend(run[0].range().map(|_| (offset, len)));
            offset += len;
        }
        pairs.push((offset, 0));
        let lines: String =
            pairs.iter().map(|(offset, len)| format!("{offset}\n{len}\n")).collect();
        let mut map = format!("{}\n{lines}", pairs.len()).into_bytes();
        map.resize(map.len().next_multiple_of(BLOCK as usize), 0);
        Some((map, pairs.iter().map(|(_, len)| len).sum()))
    }
}

pub struct Writer<W> {
    out: W,
    len: u64,
    numeric_owner: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, numeric_owner: bool) -> Self {
        Self { out, len: 0, numeric_owner }
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.out.write_all(bytes).doing("write the output")
    }

    /// Ends a member's contents.
    pub fn pad(&mut self) -> Result<()> {
        self.put(&[0; BLOCK as usize][..(self.len.next_multiple_of(BLOCK) - self.len) as usize])
    }

    pub fn finish(&mut self) -> Result<()> {
        self.put(&[0; 2 * BLOCK as usize])?;
        self.out.flush().doing("write the output")
    }

    /// Writes all of `member` but its contents.
    pub fn put_header(&mut self, member: &Member) -> Result<()> {
        let entry = member.entry;
        let mut records = Records::default();
        let mut name =
            [member.path, if entry.kind == Kind::Directory { b"/" } else { b"" }].concat();
        let link = member.link.or(entry.target_bytes()).unwrap_or_default();
        if str::from_utf8(&name).is_err() || str::from_utf8(link).is_err() {
            records.push("hdrcharset", "BINARY");
        }
        let mut size = if member.has_contents() { entry.size } else { 0 };
        let sparse = member.sparse_map();
        if let Some((map, data_len)) = &sparse {
            records.push("GNU.sparse.major", "1");
            records.push("GNU.sparse.minor", "0");
            records.push(
                "GNU.sparse.name",
                std::mem::replace(&mut name, b"GNUSparseFile.0/data".into()),
            );
            records.push("GNU.sparse.realsize", size.to_string());
            size = map.len() as u64 + data_len;
        }
        let header = self.header(member, &name, link, size, &mut records);
        attributes::to_records(entry.attributes(), &mut records);
        if !records.0.is_empty() {
            let bytes = records.to_bytes();
            let mut extended = header.clone();
            extended.as_old_mut().name = [0; 100];
            extended.as_old_mut().name[..9].copy_from_slice(b"PaxHeader");
            extended.set_entry_type(EntryType::XHeader);
            extended.set_size(bytes.len() as u64);
            extended.set_cksum();
            self.put(extended.as_bytes())?;
            self.put(&bytes)?;
            self.pad()?;
        }
        self.put(header.as_bytes())?;
        sparse.map_or(Ok(()), |(map, _)| self.put(&map))
    }

    /// The ustar header. What does not fit there goes to `records`.
    fn header(
        &self,
        member: &Member,
        name: &[u8],
        link: &[u8],
        size: u64,
        records: &mut Records,
    ) -> Header {
        let entry = member.entry;
        let mut header = Header::new_ustar();
        let mut number = |key: &str, value: u64, most: u64| {
            if value > most {
                records.push(key, value.to_string());
            }
            value.min(most)
        };
        header.set_size(number("size", size, LONG_FIELD));
        header.set_uid(number("uid", entry.user().id.into(), SHORT_FIELD));
        header.set_gid(number("gid", entry.group().id.into(), SHORT_FIELD));
        let major = number("SCHILY.devmajor", entry.device().major.into(), SHORT_FIELD);
        let minor = number("SCHILY.devminor", entry.device().minor.into(), SHORT_FIELD);
        let seconds = entry.modified.seconds().clamp(0, LONG_FIELD as i64);
        header.set_mtime(seconds as u64);
        if (seconds, 0) != (entry.modified.seconds(), entry.modified.nanoseconds()) {
            records.push("mtime", pax::format_time(entry.modified));
        }
        header.set_mode(entry.mode());
        header.set_entry_type(match entry.kind {
            _ if member.link.is_some() => EntryType::Link,
            Kind::File => EntryType::Regular,
            Kind::Directory => EntryType::Directory,
            Kind::Symlink => EntryType::Symlink,
            Kind::Fifo => EntryType::Fifo,
            Kind::CharDevice => EntryType::Char,
            Kind::BlockDevice => EntryType::Block,
        });
        if let Some(fields) = header.as_ustar_mut() {
            let [user, group] = [entry.user(), entry.group()]
                .map(|it| it.name().filter(|_| !self.numeric_owner).unwrap_or_default());
            let texts: [(&str, &mut [u8], &[u8]); 4] = [
                ("path", &mut fields.name, name),
                ("linkpath", &mut fields.linkname, link),
                ("uname", &mut fields.uname, user),
                ("gname", &mut fields.gname, group),
            ];
            for (key, field, text) in texts {
                let len = text.len().min(field.len() - 1);
                field[..len].copy_from_slice(&text[..len]);
                if len < text.len() || text.contains(&0) {
                    records.push(key, text);
                }
            }
            fields.set_device_major(major as u32);
            fields.set_device_minor(minor as u32);
        }
        header.set_cksum();
        header
    }
}
