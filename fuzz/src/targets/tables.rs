//! An archive in which all is right but the columns of its tables.
//!
//! A part is a record's type and then its columns, or for `D` the bytes of a stored frame. An `H`
//! starts the next snapshot, and has the flags of its head. All counts follow from the columns.

use super::input::{fields, parts};
use crate::support::forge::{Record, Records, Table, numbers};

/// A snapshot in the making.
#[derive(Default)]
struct Draft {
    flags: u8,
    listed: u64,
    removed: u64,
    body: Vec<(u8, Vec<u8>)>,
}

impl Draft {
    fn add_table(&mut self, tag: u8, part: &[u8]) {
        let Some(count) = Table::columns_of(tag) else { return };
        let mut columns: Vec<Vec<u8>> = fields(part).map(Vec::from).collect();
        columns.resize(count, Vec::new());
        let ends = |column: &[u8]| column.iter().filter(|&&byte| byte == 0).count();
        let rows = match tag {
            b'C' | b'X' => ends(&columns[1]),
            b'M' => columns[1].len(),
            _ => columns[0].len() / 20,
        } as u64;
        self.listed += if tag == b'C' { rows } else { 0 };
        self.removed += if tag == b'X' { rows } else { 0 };
        self.body.push((tag, Table { rows, columns }.to_payload()));
    }

    fn add_frame(&mut self, address: u64, bytes: &[u8]) {
        let (place, digest) = (numbers(&[address, 0, bytes.len() as u64]), blake3::hash(bytes));
        self.body.push((b'F', [&[0, 1, 0], &place[..], &digest.as_bytes()[..16]].concat()));
        self.body.push((b'D', bytes.into()));
    }

    fn into_records(self, number: u64) -> impl Iterator<Item = (u8, Vec<u8>)> {
        const WEIGHT: u64 = 1 << 20;
        let Self { flags, listed, removed, body } = self;
        // All flags but those that bring further fields.
        let flags = u64::from(flags & 0b10011);
        let head = numbers(&[flags, 2 * number, 0, listed, removed, WEIGHT, listed, 0]);
        let seal = numbers(&[1 + body.len() as u64]);
        [(b'B', vec![0]), (b'H', head)].into_iter().chain(body).chain([(b'S', seal)])
    }
}

pub fn assemble(input: &[u8]) -> Records {
    let (mut drafts, mut address) = (Vec::new(), 0);
    for part in parts(input) {
        match (part, drafts.last_mut()) {
            (&[b'H', flags, ..], _) => drafts.push(Draft { flags, ..Draft::default() }),
            ([b'D', bytes @ ..], Some(draft)) if !bytes.is_empty() => {
                draft.add_frame(address, bytes);
                address += bytes.len() as u64;
            }
            ([tag, columns @ ..], Some(draft)) => draft.add_table(*tag, columns),
            _ => {}
        }
    }
    let record = |snapshot, (tag, payload)| Record { tag, snapshot, payload, place: 0..0 };
    let mut records = vec![record(0, (b'A', vec![1, 0]))];
    for (number, draft) in (1..).zip(drafts) {
        records.extend(draft.into_records(number.into()).map(|it| record(number, it)));
    }
    Records(records)
}
