//! Extraction to a tar archive.

use std::collections::HashMap;
use std::io::{BufWriter, Write};
use std::path::Path;

use super::snapshot::{Snapshot, check_output};
use crate::blocks::sequence::{self, Consumer};
use crate::context::Monitor;
use crate::disk::output::write_whole;
use crate::disk::restore::options::ExtractOptions;
use crate::entry::Entry;
use crate::error::{Error, Result};
use crate::summary::Summary;
use crate::sys::FileId;
use crate::tar::writer::{Member, Writer};

impl Snapshot<'_> {
    /// Writes what [`extract`](Self::extract) would restore to `out`, as a tar archive in the pax
    /// format. If a file is lost, the output stops there, without tar's end mark.
    pub fn to_tar(
        &self,
        out: impl Write + Send,
        options: &ExtractOptions,
    ) -> Result<Summary, Error> {
        let mut problems = self.damage();
        let frames = self.frames(&mut problems)?;
        let mut summary = self.summary();
        let mut first_names = HashMap::new();
        let mut members = Vec::new();
        for target in self.targets(options, &frames, &mut problems)? {
            summary.count(target.entry);
            let first = target
                .entry
                .link_group()
                .map(|group| *first_names.entry(group).or_insert(target.path));
            members.push(Member {
                entry: target.entry,
                path: target.path,
                link: first.filter(|&first| first != target.path),
            });
        }
        check_output(summary.bytes, options.max_output)?;
        let monitor = self.archive.context.monitor;
        if options.dry_run {
            members.iter().for_each(|member| monitor.entry(member.entry));
            return problems.check().map(|()| summary);
        }
        let files: Vec<&Entry> = members
            .iter()
            .filter(|member| member.has_contents())
            .map(|member| member.entry)
            .collect();
        let out = BufWriter::with_capacity(1 << 16, out);
        let writer = Writer::new(out, options.numeric_owner);
        let mut exporter = Exporter { writer, members: &members, monitor };
        let written = sequence::feed(self.request(&frames, &files), &mut exporter)
            .and_then(|()| exporter.advance())
            .and_then(|()| exporter.writer.finish());
        problems.conclude(written.map(|()| summary))
    }

    /// The same to a new file, which appears only when it is whole and synced. One that is there
    /// is replaced if [`ExtractOptions::existing`] allows that.
    pub fn to_tar_file(
        &self,
        path: impl AsRef<Path>,
        options: &ExtractOptions,
    ) -> Result<Summary, Error> {
        let (path, own_files) = (path.as_ref(), self.archive.storage.footprint().ids);
        if options.dry_run {
            return self.to_tar(std::io::sink(), options);
        } else if FileId::at(path).is_ok_and(|id| own_files.contains(&id)) {
            return Err(Error::refused("it is the archive itself; name another file").at(path));
        }
        write_whole(path, options.existing.may_change(), |file| self.to_tar(file, options))
    }
}

struct Exporter<'a, W> {
    writer: Writer<W>,
    /// Those whose headers are not written yet.
    members: &'a [Member<'a>],
    monitor: &'a dyn Monitor,
}

impl<W: Write> Exporter<'_, W> {
    /// Writes headers up to that of the next member with contents.
    fn advance(&mut self) -> Result<()> {
        while let Some(member) = self.members.split_off_first() {
            self.writer.put_header(member)?;
            self.monitor.entry(member.entry);
            if member.has_contents() {
                break;
            }
        }
        Ok(())
    }
}

impl<W: Write + Send> Consumer for Exporter<'_, W> {
    fn begin(&mut self, _: usize) -> Result<()> {
        self.advance()
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.put(bytes)
    }

    fn hole(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, _: usize) -> Result<()> {
        self.writer.pad()
    }
}
