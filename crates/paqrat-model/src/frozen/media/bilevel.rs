//! Pictures of one bit a pixel: each is predicted from templates of its neighbours, small and
//! large.

use super::MAX_ROW;
use super::flags::{FlagCoder, Question};
use crate::frozen::coder::BitCoder;
use crate::frozen::parts::lanes::{Lanes, WIDTH};

/// The row being coded and those above it.
const ROWS: usize = 5;

/// For each context, how many pixels it takes to the left in this row, and how far to either side
/// it reaches in each row above.
const TEMPLATES: [[i8; ROWS]; WIDTH] = [
    [1, 1, -1, -1, -1],
    [2, 1, 0, -1, -1],
    [2, 2, 1, -1, -1],
    [4, 3, 1, 0, -1],
    [4, 3, 2, 1, 0],
    [6, 4, 3, 2, 1],
    [8, 5, 5, 4, 4],
    [12, 0, 0, 0, 0],
];

/// The rows above are packed 12 bits each, over 16 bits of this row. Column 0 is bit 6 of 12.
const MASKS: [u64; WIDTH] = {
    let (mut masks, mut index) = ([0; WIDTH], 0);
    while index < WIDTH * ROWS {
        let (template, row) = (index / ROWS, index % ROWS);
        let reach = TEMPLATES[template][row];
        masks[template] |= match row {
            0 => (1 << reach) - 1,
            _ if reach < 0 => 0,
            _ => ((1 << (2 * reach + 1)) - 1) << (6 - reach) << (4 + 12 * row),
        };
        index += 1;
    }
    masks
};

#[derive(Default)]
pub struct Bilevel {
    /// This row first. Each has a byte of margin at either end.
    rows: [Vec<u8>; ROWS],
}

impl Bilevel {
    pub const BYTES: u64 = (ROWS * (MAX_ROW + 2)) as u64;

    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        flags: &mut FlagCoder,
        stride: usize,
        offset: u64,
        bytes: &mut [u8],
    ) {
        if offset == 0 || self.rows[0].len() != stride + 2 {
            self.rows = std::array::from_fn(|_| vec![0; stride + 2]);
        }
        let mut x = (offset % stride as u64) as usize;
        for byte in bytes {
            *byte = self.code_byte::<L, C>(coder, flags, x, *byte);
            self.rows[0][x + 1] = *byte;
            x += 1;
            if x == stride {
                x = 0;
                self.rows.rotate_right(1);
            }
        }
    }

    #[inline(always)]
    fn code_byte<L: Lanes, C: BitCoder>(
        &self,
        coder: &mut C,
        flags: &mut FlagCoder,
        x: usize,
        byte: u8,
    ) -> u8 {
        let mut above = [0; ROWS];
        for (window, row) in above.iter_mut().zip(&self.rows).skip(1) {
            *window = u64::from_be_bytes([0, 0, 0, 0, 0, row[x], row[x + 1], row[x + 2]]);
        }
        let before = &self.rows[0];
        let mut left = u64::from(u16::from_be_bytes([before[x.saturating_sub(1)], before[x]]));

        // Most of a page is blank, and one decision passes eight pixels of it.
        let blank = before[x];
        if [0, 0xff].contains(&blank) && above[1] == u64::from(blank) * 0x01_0101 {
            let (far, column) = (above[2] << 24 | above[3], x as u64);
            let contexts =
                [0, left, above[2], far, far << 16 | left, above[4], column, left << 24 | above[2]];
            if flags.code::<L, C>(coder, Question::Blank, contexts, byte == blank) {
                return blank;
            }
        }
        for digit in (0..8).rev() {
            let mut around = left & 0xffff;
            for (row, window) in above.iter().enumerate().skip(1) {
                around |= (window >> (digit + 2) & 0xfff) << (4 + 12 * row);
            }
            let nearest = (around >> 21 & 7) << 2 | around & 3;
            let question = Question::Dot(nearest as u8 * 8 + digit as u8);
            let contexts = MASKS.map(|mask| around & mask);
            let bit = flags.code::<L, C>(coder, question, contexts, byte >> digit & 1 == 1);
            left = left << 1 | u64::from(bit);
        }
        left as u8
    }
}
