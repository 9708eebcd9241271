//! Tables: rows that are stored a column at a time, and compressed.

use std::io::Write;

use super::wire::{Put, Reader};
use crate::budget::Budget;
use crate::error::{IoContext, Result};
use crate::limits;
use crate::method::Method;

/// The most rows in the table of one record.
pub const ROWS: usize = 16_384;

/// How hard tables are compressed. It is zstd for every method, so that listing is quick and
/// needs none of the models.
#[derive(Clone, Copy)]
pub struct Effort(i32);

impl Effort {
    /// Beyond this many entries the strongest level would cost more time than the files do.
    const MANY_ENTRIES: usize = 20_000;

    pub fn new(method: Method, entries: usize) -> Self {
        match method {
            Method::Store | Method::Fast => Self(3),
            _ if entries > Self::MANY_ENTRIES => Self(6),
            _ => Self(19),
        }
    }
}

/// A table, with each field of all its rows in a column of its own.
pub struct Columns<const N: usize>(pub [Vec<u8>; N]);

impl<const N: usize> Columns<N> {
    /// A writer starts a new record once its table is so long.
    const FULL: usize = 1 << 20;

    pub fn new() -> Self {
        Self(std::array::from_fn(|_| Vec::new()))
    }

    fn len(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// Makes one payload from as many of `rows` as fit, each written by `put`.
    pub fn page<T>(
        rows: &mut impl Iterator<Item = T>,
        effort: Effort,
        mut put: impl FnMut(&mut [Vec<u8>; N], T),
    ) -> Result<Option<Vec<u8>>> {
        let (mut table, mut count) = (Self::new(), 0);
        while count < ROWS && table.len() < Self::FULL {
            let Some(row) = rows.next() else { break };
            put(&mut table.0, row);
            count += 1;
        }
        (count > 0).then(|| table.pack(count, effort)).transpose()
    }

    fn pack(&self, rows: usize, effort: Effort) -> Result<Vec<u8>> {
        let len = limits::RECORD.check_len(self.len())?;
        let compress = || {
            let mut zstd = zstd::Encoder::new(Vec::new(), effort.0)?;
            zstd.set_pledged_src_size(Some(len as u64))?;
            // Small tables keep the strongest level within a few megabytes.
            zstd.window_log(20)?;
            zstd.set_parameter(zstd::zstd_safe::CParameter::HashLog(17))?;
            zstd.set_parameter(zstd::zstd_safe::CParameter::ChainLog(18))?;
            for column in &self.0 {
                zstd.write_all(column)?;
                // A long column is worth entropy tables of its own.
                if column.len() >= 256 {
                    zstd.flush()?;
                }
            }
            zstd.finish()
        };
        let compressed = compress().doing("compress a table")?;
        let mut payload = Vec::new();
        payload.put_number(rows as u64);
        self.0.iter().for_each(|column| payload.put_number(column.len() as u64));
        if compressed.len() < len {
            payload.extend(compressed);
        } else {
            payload.extend(self.0.iter().flatten());
        }
        Ok(payload)
    }

    /// Calls `take` once for each row of the table in `payload`, with a reader for each column.
    pub fn read(
        payload: &[u8],
        what: &'static str,
        budget: &Budget,
        mut take: impl FnMut(&mut [Reader; N]) -> Result<()>,
    ) -> Result<()> {
        let mut input = Reader::new(payload, what);
        let rows: usize = input.narrow()?;
        input.require(rows <= ROWS)?;
        let mut lens = [0; N];
        for len in &mut lens {
            *len = limits::RECORD.check(input.number()?)? as usize;
        }
        let len = limits::RECORD.check_len(lens.iter().sum())?;
        budget.allow((len + payload.len()) as u64)?;
        let inflated;
        if input.rest().len() != len {
            inflated = zstd::bulk::decompress(input.rest(), len).map_err(|_| input.invalid())?;
            input = Reader::new(&inflated, what);
            input.require(inflated.len() == len)?;
        }
        let mut columns = lens.map(|len| Reader::new(input.bytes(len).unwrap_or_default(), what));
        (0..rows).try_for_each(|_| take(&mut columns))?;
        columns.into_iter().try_for_each(Reader::finish)
    }
}
