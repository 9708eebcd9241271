//! Numbers, strings and compressed columns: what payloads are made of.

use std::io::Write;

use crate::budget::Budget;
use crate::entry::Timestamp;
use crate::error::{Error, IoContext, Result};
use crate::limits::{self, Limit};
use crate::method::Method;

/// The most rows in the table of one record.
pub const ROWS: usize = 16_384;

/// Appends fields to a payload.
pub trait Put {
    /// Seven bits a byte, low bits first.
    fn put_number(&mut self, number: u64);
    /// Zigzag, so that small values of either sign are short.
    fn put_signed(&mut self, number: i64);
    fn put_string(&mut self, bytes: &[u8]);
    fn put_time(&mut self, time: Timestamp);
    /// One byte: the place of `item` in `table`.
    fn put_position<T: PartialEq>(&mut self, table: &[T], item: &T);
}

impl Put for Vec<u8> {
    fn put_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.push(number as u8);
    }

    fn put_signed(&mut self, number: i64) {
        self.put_number(((number << 1) ^ (number >> 63)) as u64);
    }

    fn put_string(&mut self, bytes: &[u8]) {
        self.put_number(bytes.len() as u64);
        self.extend(bytes);
    }

    fn put_time(&mut self, time: Timestamp) {
        self.put_signed(time.seconds());
        self.put_number(time.nanoseconds().into());
    }

    fn put_position<T: PartialEq>(&mut self, table: &[T], item: &T) {
        self.push(table.iter().position(|it| it == item).expect("the table is complete") as u8);
    }
}

/// Takes fields from the front of a payload.
pub struct Reader<'a> {
    rest: &'a [u8],
    /// What the payload is, for messages.
    what: &'static str,
}

impl<'a> Reader<'a> {
    pub fn new(payload: &'a [u8], what: &'static str) -> Self {
        Self { rest: payload, what }
    }

    pub fn invalid(&self) -> Error {
        Error::malformed(self.what)
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// Checks that nothing is left over.
    pub fn finish(self) -> Result<()> {
        self.require(self.is_empty())
    }

    pub fn require(&self, valid: bool) -> Result<()> {
        if valid { Ok(()) } else { Err(self.invalid()) }
    }

    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..len).ok_or_else(|| self.invalid())
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.bytes(N)?.try_into().map_err(|_| self.invalid())
    }

    pub fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    pub fn word(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn number(&mut self) -> Result<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            self.require(shift < 63 || byte <= 1)?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(number)
    }

    /// A number that must fit the type `T`.
    pub fn narrow<T: TryFrom<u64>>(&mut self) -> Result<T> {
        self.number()?.try_into().map_err(|_| self.invalid())
    }

    pub fn signed(&mut self) -> Result<i64> {
        let number = self.number()?;
        Ok((number >> 1) as i64 ^ -((number & 1) as i64))
    }

    pub fn string(&mut self, limit: Limit) -> Result<&'a [u8]> {
        let len = limit.check(self.number()?)?;
        self.bytes(len as usize)
    }

    /// The bytes up to a NUL, which is taken too.
    pub fn until_nul(&mut self) -> Result<&'a [u8]> {
        let len = memchr::memchr(0, self.rest).ok_or_else(|| self.invalid())?;
        Ok(&self.bytes(len + 1)?[..len])
    }

    pub fn time(&mut self) -> Result<Timestamp> {
        Timestamp::new(self.signed()?, self.narrow()?).ok_or_else(|| self.invalid())
    }
}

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
        if input.rest.len() != len {
            inflated = zstd::bulk::decompress(input.rest, len).map_err(|_| input.invalid())?;
            input.rest = &inflated;
            input.require(inflated.len() == len)?;
        }
        let mut columns = lens.map(|len| Reader::new(input.bytes(len).unwrap_or_default(), what));
        (0..rows).try_for_each(|_| take(&mut columns))?;
        columns.into_iter().try_for_each(Reader::finish)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extreme_numbers_come_back() {
        let mut payload = Vec::new();
        payload.put_number(u64::MAX);
        payload.put_signed(i64::MIN);
        payload.put_signed(i64::MAX);
        let mut input = Reader::new(&payload, "test");
        assert_eq!(input.number().unwrap(), u64::MAX);
        assert_eq!([input.signed().unwrap(), input.signed().unwrap()], [i64::MIN, i64::MAX]);
        assert!(input.is_empty());
    }

    #[test]
    fn a_number_past_64_bits_is_invalid() {
        assert!(Reader::new(&[0xff; 11], "test").number().is_err());
    }
}
