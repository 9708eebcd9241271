//! The tables of pins in `fixtures/pins`. Nothing here writes to them.

use std::fmt;

use crc32fast::Hasher;

/// The length and CRC-32 of an input, and of what it was coded to.
pub struct Pin {
    name: String,
    input: (usize, Hasher),
    coded: (usize, Hasher),
}

impl Pin {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), input: Default::default(), coded: Default::default() }
    }

    pub fn add(&mut self, input: &[u8], coded: &[u8]) {
        for ((len, crc), bytes) in [(&mut self.input, input), (&mut self.coded, coded)] {
            *len += bytes.len();
            crc.update(bytes);
        }
    }
}

/// A row of a table.
impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        let columns = [&self.input, &self.coded];
        columns
            .iter()
            .try_for_each(|(len, crc)| write!(f, "\t{len}\t{:08x}", crc.clone().finalize()))
    }
}

/// The pins of one version of one method.
pub struct Table {
    name: String,
    rows: String,
}

impl Table {
    pub fn read(name: &str) -> Self {
        let path = format!("{}/../../fixtures/pins/{name}.tsv", env!("CARGO_MANIFEST_DIR"));
        Self { name: name.to_owned(), rows: std::fs::read_to_string(path).unwrap() }
    }

    /// The recorded row of the same name as `pin`.
    pub fn row(&self, pin: &Pin) -> Option<&str> {
        self.rows.lines().find(|row| row.split('\t').next() == Some(&pin.name))
    }

    /// Fails at the first pin that differs from its row. Pins that have no row yet are listed at the
    /// end, ready to be added.
    pub fn check(&self, pins: impl IntoIterator<Item = Pin>) {
        let mut new_rows = String::new();
        for pin in pins {
            match self.row(&pin) {
                Some(row) => assert_eq!(
                    pin.to_string(),
                    row,
                    "{} has changed, and its archives would no longer open",
                    self.name
                ),
                None => new_rows += &format!("{}.tsv: {pin}\n", self.name),
            }
        }
        assert!(new_rows.is_empty(), "these rows are missing:\n{new_rows}");
    }
}
