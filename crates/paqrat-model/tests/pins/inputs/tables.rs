//! Tables as CSV, JSON and SQL, and as the pages of an SQLite database.

use super::{Rng, fill};

const TOWNS: [&str; 6] = ["Ashby", "Brill, Upper", "Cark", "Dent's End", "Eyam", "Frome"];

/// A row whose values follow from each other, and from those of the row before.
#[derive(Default)]
struct Row {
    id: usize,
    town: usize,
    price: usize,
    bid: usize,
}

impl Row {
    fn next(&mut self, rng: &mut Rng) -> &Self {
        self.id += 1 + rng.skewed(3) * rng.below(2);
        self.town = if rng.one_in(3) { rng.skewed(TOWNS.len()) } else { self.town };
        self.price = (self.price + 99_990 + rng.below(25)) % 100_000;
        self.bid = self.price + rng.skewed(30);
        self
    }
}

/// Stretches of 20 KiB, each in another syntax.
pub fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut row = Row::default();
    fill(len, |out| {
        let &Row { id, town, price, bid } = row.next(rng);
        let (name, code) = (TOWNS[town], town * 37 + 100);
        let line = match out.len() / (20 << 10) % 3 {
            0 => format!("{id},\"{name}\",{price}.5,{code};{bid}.5\t|\r\n"),
            1 => format!(
                "{{\"id\": {id}, \"at\":{{\"town\":\"{name}\\\"\"}},\n\t\"range\":[[{price},{bid}],{code},1,2]}},\n"
            ),
            _ => format!("INSERT INTO t{} VALUES({id},'{name}',{price},{bid});\n", id / 50 % 2),
        };
        out.extend(line.bytes());
    })
}

/// A varint of at most two bytes.
fn varint(value: usize) -> Vec<u8> {
    let low = value as u8 & 0x7F;
    if value < 0x80 { vec![low] } else { vec![(value >> 7) as u8 | 0x80, low] }
}

/// Leaf pages of tables and indexes, of 512 to 4,096 bytes, with deleted and overflowing rows.
pub fn pages(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut row = Row::default();
    fill(len, |out| {
        let (size, is_table) = (512 << (out.len() / 8192 % 4), !rng.one_in(3));
        let (mut page, mut start, mut pointers) = (vec![0; size], size, Vec::new());
        while start > size / 5 + 60 {
            let &Row { id, town, price, bid } = row.next(rng);
            let name = TOWNS[town].as_bytes();
            let float = (price as f64 / if rng.one_in(9) { 7.0 } else { 100.0 }).to_be_bytes();
            let types = [7, 13 + 2 * name.len() as u8, 7, 2, 0, 8 + (id % 2) as u8, 14];
            let record =
                [&types, name, &float, &(bid as u16).to_be_bytes(), &[town as u8]].concat();
            let row_id = if is_table { varint(id % 16_000) } else { Vec::new() };
            let cell = if size == 512 && !is_table && rng.one_in(5) {
                // Of 200 bytes, 39 stay in the page, and the number of the next page follows.
                [&varint(200)[..], &[b'x'; 39], &[0, 0, 0, 9]].concat()
            } else {
                [varint(record.len()), row_id, record].concat()
            };
            start -= cell.len();
            page[start..][..cell.len()].copy_from_slice(&cell);
            if !rng.one_in(30) {
                pointers.insert(pointers.len().saturating_sub(rng.below(12) / 11), start as u16);
            }
        }
        let numbers = [0, pointers.len() as u16, start as u16].map(u16::to_be_bytes);
        let pointers: Vec<u8> = pointers.into_iter().flat_map(u16::to_be_bytes).collect();
        let page_type = if rng.one_in(12) {
            5
        } else if is_table {
            13
        } else {
            10
        };
        let front = [&[page_type], numbers.as_flattened(), &[0], &pointers].concat();
        page[..front.len()].copy_from_slice(&front);
        out.extend(page);
    })
}
