//! The conventions of the format: fields, tables, and the verdicts on bad ones.

pub const MIB: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    Damaged(&'static str),
    TooNew(&'static str),
    /// Sound, but beyond this reader: encryption, a model or a transform.
    Unsupported(&'static str),
}

pub type Result<T> = std::result::Result<T, Error>;

pub fn sound(holds: bool, what: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Damaged(what)) }
}

pub fn known(holds: bool, what: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::TooNew(what)) }
}

/// What is left of a payload or a column.
#[derive(Clone, Copy)]
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, length: u64) -> Result<&'a [u8]> {
        self.0.split_off(..length as usize).ok_or(Error::Damaged("cut short"))
    }

    /// A `u8`, `u32` or `u64`, by its size in bytes.
    pub fn fixed(&mut self, size: u64) -> Result<u64> {
        Ok(self.take(size)?.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    pub fn number(&mut self) -> Result<u64> {
        let mut value = 0u128;
        for shift in (0..64).step_by(7) {
            let byte = self.fixed(1)?;
            value |= u128::from(byte & 127) << shift;
            if byte < 128 {
                return value.try_into().or(Err(Error::Damaged("number")));
            }
        }
        Err(Error::Damaged("number"))
    }

    pub fn signed(&mut self) -> Result<i64> {
        self.number().map(|n| (n >> 1) as i64 ^ -((n & 1) as i64))
    }

    pub fn string(&mut self) -> Result<Vec<u8>> {
        let length = self.number()?;
        Ok(self.take(length)?.to_vec())
    }

    pub fn end(self) -> Result<()> {
        sound(self.0.is_empty(), "bytes left over")
    }
}

pub fn crc(bytes: &[u8]) -> u64 {
    crc32fast::hash(bytes).into()
}

/// Calls `row` for each row of a table of `N` columns.
pub fn table<const N: usize>(
    mut payload: Fields,
    mut row: impl FnMut(&mut [Fields; N]) -> Result<()>,
) -> Result<()> {
    let rows = payload.number()?;
    let lengths = (0..N).map(|_| payload.number()).collect::<Result<Vec<_>>>()?;
    let total = lengths.iter().copied().fold(0, u64::saturating_add);
    sound(rows <= 16_384 && total <= 64 * MIB, "table size")?;
    let joined = if payload.0.len() as u64 == total {
        payload.0.to_vec()
    } else {
        zstd::bulk::decompress(payload.0, total as usize).or(Err(Error::Damaged("table")))?
    };
    let (mut rest, mut columns) = (Fields(&joined), [Fields(&[]); N]);
    for (column, length) in columns.iter_mut().zip(lengths) {
        column.0 = rest.take(length)?;
    }
    (0..rows).try_for_each(|_| row(&mut columns))?;
    columns.into_iter().try_for_each(Fields::end)
}
