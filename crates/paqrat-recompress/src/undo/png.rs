//! PNG: one zlib stream of filtered rows, cut into chunks that each have a CRC.

use super::deflate;
use super::walk::{Host, Walker};
use crate::detect::{Raster, ZLIB_HEADER};
use crate::fields::Fields;
use crate::frozen::png::{FRAMING, IDAT, PAETH, predict_at};
use crate::frozen::program::{Section, Step, Trailer};

/// The first column and row of each pass of an interlaced picture, and the steps to the next.
const ADAM7: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

/// The shape and the number of rows of each pass that has any pixels.
fn passes(png: &[u8]) -> Option<Vec<(Raster, usize)>> {
    let (width, height) = (png.be32(16)?, png.be32(20)?);
    let [depth, colour, _, _, interlace] = png.field(24)?;
    let channels = *[1, 0, 3, 1, 2, 0, 4].get(usize::from(colour))?;
    let raster = Raster { width, channels, bits_per_sample: depth.into(), indexed: colour == 3 };
    raster.stride()?;
    let grids = if interlace == 0 { &[[0, 0, 1, 1]][..] } else { &ADAM7 };
    let passes = grids.iter().filter(|[x, y, ..]| width > *x && height > *y);
    let shape = |[x, y, dx, dy]: &[usize; 4]| {
        (Raster { width: (width - x).div_ceil(*dx), ..raster }, (height - y).div_ceil(*dy))
    };
    Some(passes.map(shape).collect())
}

/// The data of the chunk at the start of `bytes`, if it holds picture data and is intact.
fn picture_data(bytes: &[u8]) -> Option<&[u8]> {
    let checked = bytes.get(4..)?.get(..bytes.be32(0)?.checked_add(IDAT.len())?)?;
    let data = checked.strip_prefix(IDAT)?;
    (bytes.be32(4 + checked.len())? == crc32fast::hash(checked) as usize).then_some(data)
}

/// Walks a picture up to the end of its data.
pub fn walk(walker: &mut Walker, host: &Host) -> Option<usize> {
    let png = host.rest();
    let passes = passes(png)?;
    let mut start = 8;
    while png.field::<4>(start + 4).is_some_and(|kind| kind != IDAT) {
        start += FRAMING + png.be32(start)?.min(png.len());
        walker.wasted(0);
    }
    let (mut zlib, mut lens, mut end) = (Vec::new(), Vec::new(), start);
    while let Some(data) = png.get(end..).and_then(picture_data) {
        zlib.extend(data);
        lens.push(data.len());
        end += FRAMING + data.len();
    }
    let Some((inflated, after)) = deflate::inflate_zlib(walker, &zlib) else {
        walker.wasted(png.be32(start).unwrap_or(0).max(end - start).min(png.len()));
        return None;
    };

    host.commit(walker, start);
    // The last chunk takes what is left.
    lens.rotate_right(1);
    lens[0] = lens.len() - 1;
    walker.nest(Step::PngChunks, &lens, |walker| {
        walker.headers(&zlib[..ZLIB_HEADER]);
        let len = inflated.write(walker, Trailer::Zlib, after, |walker, mut contents| {
            let mut rest = &mut contents[..];
            for (raster, height) in passes {
                let len = raster.stride().map_or(0, |stride| height.saturating_mul(stride + 1));
                let (pass, after) = rest.split_at_mut(len.min(rest.len()));
                walk_rows(walker, pass, raster);
                rest = after;
            }
            walker.plain(rest);
        });
        walker.headers(&zlib[ZLIB_HEADER + len..]);
    });
    Some(end)
}

/// Writes steps that make `filtered`: rows that each begin with a filter type. Its bytes are
/// overwritten.
pub fn walk_rows(walker: &mut Walker, filtered: &mut [u8], raster: Raster) {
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
            walker.out.append(Section::Program, &filters);
            walker.media(&filtered[..filters.len() * stride], raster.content(stride));
        });
    }
    walker.plain(&filtered[filters.len() * (stride + 1)..]);
}
