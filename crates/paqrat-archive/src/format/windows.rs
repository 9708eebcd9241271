//! The fields that a recompressed file has in its map row.

use super::wire::{Put, Reader};
use crate::budget::Reservation;
use crate::checksum::Crc;
use crate::entry::placement::{ExtentIndex, Placement, Recompression, Window};
use crate::error::{Error, Result};
use crate::limits;
use crate::transform::{Format, MAX_INPUT, MAX_UNDONE, Transform};

pub fn put(recompression: &Recompression, lens: &mut Vec<u8>, crcs: &mut Vec<u8>) {
    let Recompression { transform, format, windows } = recompression;
    lens.put_number(*transform as u64);
    lens.put_number(format.code().into());
    for (index, window) in windows.iter().enumerate() {
        // The last window is whatever is left, and transform 1 has no other.
        if *transform != Transform::V1 {
            lens.put_number(if index + 1 == windows.len() { 0 } else { window.len() });
        }
        lens.put_number(window.undone.map_or(0, |_| window.stored_len()));
        // The CRC of an only window is that of its file.
        crcs.extend(
            window.undone.filter(|_| windows.len() > 1).iter().flat_map(|it| it.0.to_le_bytes()),
        );
    }
}

/// Reads what [`put`] wrote for a file of `size` bytes. [`complete`] must follow.
pub fn take(
    lens: &mut Reader,
    crcs: &mut Reader,
    size: u64,
    memory: &Reservation,
) -> Result<Box<Recompression>> {
    let code = lens.number()?;
    let transform = Transform::from_code(code)
        .ok_or_else(|| Error::too_new(format_args!("transform {code}")))?;
    let code = lens.narrow()?;
    let format = Format::from_code(code)
        .ok_or_else(|| Error::too_new(format_args!("recompressed format {code}")))?;

    let (mut windows, mut left) = (Vec::new(), size);
    lens.require(size > 0)?;
    while left > 0 {
        let stated = if transform == Transform::V1 { 0 } else { lens.number()? };
        let (len, undone_len) = (if stated == 0 { left } else { stated }, lens.number()?);
        lens.require(stated < left && undone_len <= MAX_UNDONE)?;
        lens.require(if undone_len == 0 { len < size } else { len <= MAX_INPUT })?;
        let window = match undone_len {
            0 => Window::after(&windows, len, len, None),
            _ if len == size => Window::after(&windows, len, undone_len, Some(Crc::default())),
            _ => Window::after(&windows, len, undone_len, Some(Crc(crcs.word()?))),
        };
        windows.push(window);
        limits::WINDOWS.check_len(windows.len())?;
        memory.charge(2 * Window::MEMORY)?;
        left -= len;
    }
    Ok(Box::new(Recompression { transform, format, windows: windows.into() }))
}

/// Gives an only window the CRC of its file, and tells whether every hole is in a plain window.
pub fn complete(placement: &mut Placement) -> bool {
    let Some(recompression) = &mut placement.recompression else { return true };
    if let [only] = &mut recompression.windows[..] {
        only.undone = Some(placement.crc);
    }
    let extents = ExtentIndex::new(&placement.extents);
    let undone = recompression.windows.iter().filter(|window| window.undone.is_some());
    undone.flat_map(|window| extents.slice(window.stored.clone())).all(|it| it.range().is_some())
}
