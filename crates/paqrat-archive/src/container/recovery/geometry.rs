//! How a snapshot's bytes divide into symbols and groups. It all follows from three numbers.
//!
//! Neighbouring symbols belong to different groups, so one long hole costs each group a little.

use std::ops::Range;

use crate::format::record::{CRC_LEN, HEADER_LEN, Header, SnapshotNumber, Tag};
use crate::format::wire::Reader;
use crate::limits::{self, KIB};

/// The most data symbols in a group, which is held in memory.
const GROUP: u64 = 2048;
/// The most groups that interleave. A band of them is 2 GiB, which a disk's cache can hold.
const BAND: u64 = 128;
const DESCRIPTION_LEN: usize = 17;

/// Recovery data as a share of what it protects, from 1 to 100.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Percent(u8);

impl Percent {
    pub fn new(percent: u8) -> Option<Self> {
        (1..=100).contains(&percent).then_some(Self(percent))
    }

    pub fn get(self) -> u8 {
        self.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Geometry {
    snapshot: SnapshotNumber,
    /// The protected bytes. The records follow them directly.
    pub data: Range<u64>,
    pub percent: Percent,
    pub(super) symbol_len: usize,
    bands: u64,
    /// Groups in a band.
    width: u64,
    /// In each group.
    pub(super) data_symbols: usize,
    /// In each group. Each holds one parity symbol and one piece of the table.
    pub(super) records: usize,
}

impl Geometry {
    pub fn new(snapshot: SnapshotNumber, data: Range<u64>, percent: Percent) -> Self {
        let len = (data.end - data.start).max(1);
        let symbol_len =
            if len < 32 * KIB { 128 } else { (len / KIB).next_power_of_two().clamp(KIB, 8 * KIB) };
        let symbols = len.div_ceil(symbol_len);
        let bands = symbols.div_ceil(BAND * GROUP);
        let width = symbols.div_ceil(bands * GROUP);
        let data_symbols = symbols.div_ceil(bands * width) as usize;
        let records = (data_symbols * usize::from(percent.0)).div_ceil(100).max(3);
        Self {
            snapshot,
            data,
            percent,
            symbol_len: symbol_len as usize,
            bands,
            width,
            data_symbols,
            records,
        }
    }

    /// From the payload of any one of its records.
    pub fn from_record(header: Header, payload: &[u8]) -> Option<Self> {
        let mut input = Reader::new(payload, "recovery record");
        let mut offset = || limits::ADDRESS.check(u64::from_le_bytes(input.array().ok()?)).ok();
        let data = offset()?..offset()?;
        let percent = Percent::new(input.byte().ok()?).filter(|_| !data.is_empty())?;
        let geometry = Self::new(header.snapshot, data, percent);
        let fits = payload.len() == geometry.payload_len();
        (fits && (geometry.data.end..geometry.end()).contains(&header.offset)).then_some(geometry)
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [&self.data.start.to_le_bytes()[..], &self.data.end.to_le_bytes(), &[self.percent.0]]
            .concat()
    }

    /// The table piece and the parity symbol in a record's payload.
    pub(super) fn split<'a>(&self, payload: &'a [u8]) -> (&'a [u8], &'a [u8]) {
        payload[DESCRIPTION_LEN..].split_at(self.piece_len())
    }

    pub(super) fn groups(&self) -> u64 {
        self.bands * self.width
    }

    pub(super) fn padded_len(&self) -> u64 {
        self.groups() * (self.data_symbols * self.symbol_len) as u64
    }

    /// Where a data symbol lies. It is short or empty at the end of the data.
    pub(super) fn symbol(&self, group: u64, index: usize) -> Range<u64> {
        let (band, column) = (group / self.width, group % self.width);
        let number = (band * self.data_symbols as u64 + index as u64) * self.width + column;
        let offset =
            |number: u64| (self.data.start + number * self.symbol_len as u64).min(self.data.end);
        offset(number)..offset(number + 1)
    }

    /// The bytes of a data symbol, filled up with zeros.
    pub(super) fn padded(&self, mut symbol: Vec<u8>) -> Vec<u8> {
        symbol.resize(self.symbol_len, 0);
        symbol
    }

    /// How many of a group's records give its table back.
    pub(super) fn table_pieces(&self) -> usize {
        self.records.div_ceil(3)
    }

    pub(super) fn piece_len(&self) -> usize {
        (CRC_LEN * self.data_symbols).div_ceil(self.table_pieces()).next_multiple_of(64)
    }

    fn payload_len(&self) -> usize {
        DESCRIPTION_LEN + self.piece_len() + self.symbol_len
    }

    pub(super) fn record(&self, group: u64, index: usize) -> Header {
        let record_len = (HEADER_LEN + self.payload_len() + CRC_LEN) as u64;
        let offset = self.data.end + (index as u64 * self.groups() + group) * record_len;
        Header {
            offset,
            tag: Tag::RECOVERY,
            snapshot: self.snapshot,
            len: self.payload_len() as u32,
        }
    }

    /// The offset after the last record.
    pub fn end(&self) -> u64 {
        self.record(0, self.records).offset
    }

    /// The memory to compute or use the records of one group.
    pub fn memory(&self) -> u64 {
        let work = (self.data_symbols + self.records.next_power_of_two()).next_power_of_two();
        ((work + 2 * self.records) * self.symbol_len) as u64 + 10 * KIB * KIB
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_cover_the_data_once() {
        for len in [1, 127, 128, 129, 32 * KIB, 700_001, 50_000_000, 3 << 30] {
            let geometry = Geometry::new(SnapshotNumber(1), 7..7 + len, Percent(5));
            let mut symbols: Vec<_> = (0..geometry.groups())
                .flat_map(|group| (0..geometry.data_symbols).map(move |index| (group, index)))
                .map(|(group, index)| geometry.symbol(group, index))
                .filter(|symbol| !symbol.is_empty())
                .collect();
            symbols.sort_by_key(|symbol| symbol.start);
            let end =
                symbols.iter().try_fold(7, |at, symbol| (symbol.start == at).then_some(symbol.end));
            assert_eq!(end, Some(7 + len));
        }
    }
}
