//! PNG's chunks of picture data, and its row filters, which PDF borrows as predictors.

use super::Malformed;
use super::program::Section;
use super::rebuild::Rebuilder;

pub const IDAT: &[u8] = b"IDAT";
/// A chunk's length, type and CRC.
pub const FRAMING: usize = 12;
/// The highest filter type.
pub const PAETH: u8 = 4;

pub fn rebuild_chunks(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let count = rebuilder.input.number()?;
    rebuilder.check_room((count + 1) * FRAMING)?;
    let lens = (0..count).map(|_| rebuilder.input.number()).collect::<Result<Vec<_>, _>>()?;
    let start = rebuilder.sequence()?;
    let zlib = rebuilder.out.split_off(start);
    let mut rest = &zlib[..];
    for index in 0..=count {
        let data = rest.split_off(..lens.get(index).copied().unwrap_or(rest.len()));
        let data = data.ok_or(Malformed)?;
        rebuilder.push(&(data.len() as u32).to_be_bytes())?;
        let checked = rebuilder.out.len();
        rebuilder.push(IDAT)?;
        rebuilder.push(data)?;
        rebuilder.push(&crc32fast::hash(&rebuilder.out[checked..]).to_be_bytes())?;
    }
    Ok(())
}

fn predict(filter: u8, left: u8, above: u8, corner: u8) -> u8 {
    match filter {
        0 => 0,
        1 => left,
        2 => above,
        3 => left.midpoint(above),
        _ => {
            let estimate = i16::from(left) + i16::from(above) - i16::from(corner);
            let distance = |value: u8| (estimate - i16::from(value)).abs();
            let nearer = if distance(above) <= distance(corner) { above } else { corner };
            if distance(left) <= distance(nearer) { left } else { nearer }
        }
    }
}

/// The prediction for byte `x` of `row`, whose pixels are `pixel` bytes apart.
#[inline]
pub fn predict_at(filter: u8, row: &[u8], above: &[u8], x: usize, pixel: usize) -> u8 {
    let at = |row: &[u8], x: usize| row.get(x).copied().unwrap_or(0);
    let left = x.wrapping_sub(pixel);
    predict(filter, at(row, left), at(above, x), at(above, left))
}

pub fn rebuild_rows(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let input = &mut rebuilder.input;
    let (stride, pixel, height) = (input.number()?, input.number()?, input.number()?);
    let filters = input.take(Section::Program, height)?;
    let start = rebuilder.sequence()?;
    if stride.checked_mul(height) != Some(rebuilder.out.len() - start)
        || filters.iter().any(|&filter| filter > PAETH)
    {
        return Err(Malformed);
    }
    rebuilder.push(filters)?;
    let rows = &mut rebuilder.out[start..];
    // From the last byte back, so that every prediction sees unfiltered bytes.
    for (y, &filter) in filters.iter().enumerate().rev() {
        let (before, row) = rows.split_at_mut(y * stride);
        let above = &before[before.len().saturating_sub(stride)..];
        for x in (0..stride).rev() {
            row[x] = row[x].wrapping_sub(predict_at(filter, row, above, x, pixel));
        }
        rows.copy_within(y * stride..(y + 1) * stride, y * (stride + 1) + 1);
        rows[y * (stride + 1)] = filter;
    }
    Ok(())
}
