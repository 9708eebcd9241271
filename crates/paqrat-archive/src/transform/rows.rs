//! PNG's row filters, which PDF borrows as predictors. Both directions work in place.

use paqrat_model::frame::Content;

use super::Malformed;
use super::layout::{Lane, Step};
use super::rebuild::Builder;
use super::walk::Walker;

/// The highest filter type.
const PAETH: u8 = 4;

/// The shape of a picture's rows.
#[derive(Clone, Copy)]
pub struct Raster {
    pub width: usize,
    pub channels: usize,
    pub bits_per_sample: usize,
    /// Whether a sample is an index into a palette.
    pub indexed: bool,
}

impl Raster {
    /// Bytes to a row without padding, if the shape is a sensible one.
    pub fn stride(self) -> Option<usize> {
        let is_sensible = (1..1 << 24).contains(&self.width)
            && (1..=4).contains(&self.channels)
            && [1, 2, 4, 8, 16].contains(&self.bits_per_sample);
        is_sensible.then(|| (self.width * self.bits_per_pixel()).div_ceil(8))
    }

    fn bits_per_pixel(self) -> usize {
        self.channels * self.bits_per_sample
    }

    pub fn content(self, stride: usize) -> Content {
        Content::Pixels {
            stride: stride as u32,
            bits_per_pixel: self.bits_per_pixel() as u8,
            channels: self.channels as u8,
            indexed: self.indexed,
        }
    }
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
fn predict_at(filter: u8, row: &[u8], above: &[u8], x: usize, pixel: usize) -> u8 {
    let at = |row: &[u8], x: usize| row.get(x).copied().unwrap_or(0);
    let left = x.wrapping_sub(pixel);
    predict(filter, at(row, left), at(above, x), at(above, left))
}

/// Writes steps that make `filtered`: rows that each begin with a filter type. Its bytes are
/// overwritten. `inner` writes the unfiltered rows.
pub fn walk(
    walker: &mut Walker,
    filtered: &mut [u8],
    raster: Raster,
    inner: impl FnOnce(&mut Walker, &[u8], Content),
) {
    let Some(stride) = raster.stride() else { return walker.plain(filtered) };
    let rows = filtered.chunks_exact(stride + 1);
    let filters: Vec<u8> = rows.map(|row| row[0]).take_while(|&filter| filter <= PAETH).collect();
    let pixel = raster.bits_per_pixel().div_ceil(8);
    for (y, &filter) in filters.iter().enumerate() {
        let from = y * (stride + 1) + 1;
        filtered.copy_within(from..from + stride, y * stride);
        let (done, row) = filtered.split_at_mut(y * stride);
        let above = &done[done.len().saturating_sub(stride)..];
        for x in 0..stride {
            row[x] = row[x].wrapping_add(predict_at(filter, row, above, x, pixel));
        }
    }
    if !filters.is_empty() {
        walker.nest(Step::FilterRows, &[stride, pixel, filters.len()], |walker| {
            walker.out.append(Lane::Recipe, &filters);
            inner(walker, &filtered[..filters.len() * stride], raster.content(stride));
        });
    }
    walker.plain(&filtered[filters.len() * (stride + 1)..]);
}

pub fn rebuild(builder: &mut Builder) -> Result<(), Malformed> {
    let input = &mut builder.input;
    let (stride, pixel, height) = (input.number()?, input.number()?, input.number()?);
    let filters = input.take(Lane::Recipe, height)?;
    let start = builder.sequence()?;
    if stride.checked_mul(height) != Some(builder.out.len() - start)
        || filters.iter().any(|&filter| filter > PAETH)
    {
        return Err(Malformed);
    }
    builder.push(filters)?;
    let rows = &mut builder.out[start..];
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
