//! A picture as quantised DCT coefficients: what the syntax reads and writes, and the model codes.

/// The coefficients of 8 by 8 samples. That of horizontal frequency `u` and vertical frequency `v`
/// is at `8 * v + u`. The first, the DC, is the mean; the other 63 are the AC.
pub type Block = [i16; 64];

/// Places in a [`Block`] from the lowest frequencies to the highest, the order that JPEG codes in.
pub const ZIGZAG: [u8; 64] = [
    0, 1, 8, 16, 9, 2, 3, 10, 17, 24, 32, 25, 18, 11, 4, 5, 12, 19, 26, 33, 40, 48, 41, 34, 27, 20,
    13, 6, 7, 14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51, 58, 59,
    52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
];

/// The place in a [`Block`] of the coefficient that is number `rank` in zigzag order.
#[inline(always)]
pub fn place(rank: usize) -> usize {
    usize::from(ZIGZAG[rank] & 63)
}

/// One colour component.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plane {
    /// Blocks to a row, with those that only fill up the last MCU.
    pub width: usize,
    /// Blocks across and down in an MCU, the unit in which a scan interleaves components.
    pub sampling: [usize; 2],
    /// The quantiser's step for each place in a block. None is 0.
    pub steps: [u16; 64],
    /// Row by row.
    pub blocks: Vec<Block>,
}
