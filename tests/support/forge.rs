//! Takes an archive apart into records and puts it together again with valid checksums, so that
//! tests can make what the program never would.

use std::ops::Range;

pub const MAGIC: &[u8] = b"\x89PQR\r\n\x1a\n";

#[derive(Clone)]
pub struct Record {
    pub tag: u8,
    pub snapshot: u32,
    pub payload: Vec<u8>,
    /// Where the payload was.
    pub place: Range<usize>,
}

#[derive(Clone)]
pub struct Records(pub Vec<Record>);

impl Records {
    pub fn parse(archive: &[u8]) -> Self {
        let word = |at: usize| u32::from_le_bytes(archive[at..at + 4].try_into().unwrap());
        let (mut records, mut at) = (Vec::new(), MAGIC.len());
        while at < archive.len() {
            let place = at + 16..at + 16 + word(at + 8) as usize;
            records.push(Record {
                tag: archive[at + 3],
                snapshot: word(at + 4),
                payload: archive[place.clone()].into(),
                place,
            });
            at += 20 + word(at + 8) as usize;
        }
        Self(records)
    }

    pub fn places(&self, tag: u8) -> Vec<Range<usize>> {
        self.0
            .iter()
            .filter(|record| record.tag == tag)
            .map(|record| record.place.clone())
            .collect()
    }

    /// The payload of the first record with `tag`.
    pub fn first(&mut self, tag: u8) -> &mut Vec<u8> {
        &mut self.0.iter_mut().find(|record| record.tag == tag).unwrap().payload
    }

    pub fn last(&mut self, tag: u8) -> &mut Record {
        self.0.iter_mut().rfind(|record| record.tag == tag).unwrap()
    }

    /// Adds a record before the last seal, and counts it there.
    pub fn insert(&mut self, tag: u8, payload: &[u8]) {
        let seal = self.0.iter().rposition(|record| record.tag == b'S').unwrap();
        self.0[seal].payload[0] += 1;
        self.0.insert(seal, Record { tag, payload: payload.into(), ..self.0[seal].clone() });
    }

    /// Changes the columns of the first table with `tag`.
    pub fn edit_table(&mut self, tag: u8, edit: impl FnOnce(&mut Table)) {
        let payload = self.first(tag);
        let mut table = Table::parse(tag, payload).unwrap();
        edit(&mut table);
        *payload = table.to_payload();
    }

    /// Changes the numbers of the first head: flags, seconds, nanoseconds, listed, removed, weight
    /// and the totals.
    pub fn edit_head(&mut self, edit: impl FnOnce(&mut [u64; 8])) {
        let payload = self.first(b'H');
        let mut rest = &payload[..];
        let mut fields = [(); 8].map(|()| take_number(&mut rest));
        edit(&mut fields);
        *payload = numbers(&fields);
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut archive = MAGIC.to_vec();
        for Record { tag, snapshot, payload, .. } in &self.0 {
            append_record(&mut archive, *tag, *snapshot, payload);
        }
        archive
    }
}

/// Appends a record with both its checksums right.
pub fn append_record(archive: &mut Vec<u8>, tag: u8, snapshot: u32, payload: &[u8]) {
    let len = (payload.len() as u32).to_le_bytes();
    let header = [[0xd7, 0x9c, 0xe5, tag], snapshot.to_le_bytes(), len].concat();
    let checked = [&header[..], &(archive.len() as u64).to_le_bytes()].concat();
    let [check, checksum] = [&checked[..], payload].map(|it| crc32fast::hash(it).to_le_bytes());
    archive.extend([&header[..], &check, payload, &checksum].concat());
}

/// `archive` with its records changed, and every checksum right.
pub fn forged(archive: &[u8], edit: impl FnOnce(&mut Records)) -> Vec<u8> {
    let mut records = Records::parse(archive);
    edit(&mut records);
    records.to_bytes()
}

pub struct Table {
    pub rows: u64,
    pub columns: Vec<Vec<u8>>,
}

impl Table {
    /// `None` if records with `tag` are not tables.
    pub fn columns_of(tag: u8) -> Option<usize> {
        let tables = [(b'C', 9), (b'X', 2), (b'M', 6), (b'i', 3)];
        tables.into_iter().find(|(it, _)| *it == tag).map(|(_, count)| count)
    }

    pub fn parse(tag: u8, mut payload: &[u8]) -> Option<Self> {
        let count = Self::columns_of(tag)?;
        let rows = take_number(&mut payload);
        let lens: Vec<usize> = (0..count).map(|_| take_number(&mut payload) as usize).collect();
        let mut bytes = if payload.len() == lens.iter().sum::<usize>() {
            payload.into()
        } else {
            zstd::decode_all(payload).unwrap()
        };
        Some(Self {
            rows,
            columns: lens.into_iter().map(|len| bytes.drain(..len).collect()).collect(),
        })
    }

    pub fn to_payload(&self) -> Vec<u8> {
        let lens: Vec<u64> = self.columns.iter().map(|column| column.len() as u64).collect();
        [numbers(&[self.rows]), numbers(&lens), self.columns.concat()].concat()
    }
}

pub fn numbers(numbers: &[u64]) -> Vec<u8> {
    let groups = |&number: &u64| {
        let count = number.max(1).ilog2() / 7 + 1;
        (0..count).map(move |group| {
            (number >> (7 * group)) as u8 & 0x7f | u8::from(group + 1 < count) << 7
        })
    };
    numbers.iter().flat_map(groups).collect()
}

pub fn take_number(bytes: &mut &[u8]) -> u64 {
    let len = bytes.iter().position(|&byte| byte < 0x80).unwrap() + 1;
    bytes
        .split_off(..len)
        .unwrap()
        .iter()
        .rev()
        .fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
}

/// Replaces the first `old` in `bytes`.
pub fn replace(bytes: &mut Vec<u8>, old: &[u8], new: &[u8]) {
    let at = bytes.windows(old.len()).position(|window| window == old).unwrap();
    bytes.splice(at..at + old.len(), new.iter().copied());
}
