//! Fixed limits. Writers keep to them, and readers check every number against one.

use crate::error::{Error, ErrorKind, Result};

pub const KIB: u64 = 1 << 10;
pub const MIB: u64 = 1 << 20;

/// The largest allowed value of something, and what to call it in a refusal.
#[derive(Clone, Copy)]
pub struct Limit {
    pub max: u64,
    what: &'static str,
}

impl Limit {
    pub fn check(self, value: u64) -> Result<u64> {
        if value <= self.max {
            return Ok(value);
        }
        let message = format!("{value} {} is past the limit of {}", self.what, self.max);
        Err(Error::new(ErrorKind::Limit, message))
    }

    pub fn check_len(self, len: usize) -> Result<usize> {
        self.check(len as u64).map(|_| len)
    }
}

pub const ENTRIES: Limit = Limit { max: 100_000_000, what: "entries in a snapshot" };
pub const CATALOG: Limit = Limit { max: 16 << 30, what: "bytes of names and attributes" };
pub const PATH: Limit = Limit { max: 65_535, what: "bytes in a path" };
pub const NAME: Limit = Limit { max: 255, what: "bytes in an owner's or attribute's name" };
pub const ATTRIBUTES: Limit = Limit { max: 4 * MIB, what: "bytes of attributes on one entry" };
pub const FILE_SIZE: Limit = Limit { max: i64::MAX as u64, what: "bytes in a file" };
pub const EXTENTS: Limit = Limit { max: 1 << 21, what: "extents in a file" };
pub const WINDOWS: Limit = Limit { max: 1 << 20, what: "windows in a recompressed file" };
pub const ADDRESS: Limit = Limit { max: 1 << 62, what: "bytes of data in an archive" };
pub const RECORD: Limit = Limit { max: 64 * MIB, what: "bytes in a record" };
pub const VOLUMES: Limit = Limit { max: 99_999, what: "volumes" };
pub const KEY_MEMORY: Limit = Limit { max: 2 * MIB, what: "KiB for deriving the key" };
pub const KEY_PASSES: Limit = Limit { max: 16, what: "passes for deriving the key" };
pub const KEY_LANES: Limit = Limit { max: 16, what: "lanes for deriving the key" };
