//! Numbers and strings: what payloads are made of.

use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::limits::Limit;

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
    fn put_number(&mut self, number: u64) {
        leb128::write::unsigned(self, number).expect("a vector takes any bytes");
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

    /// All that has not been taken.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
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
        leb128::read::unsigned(&mut self.rest).map_err(|_| self.invalid())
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
