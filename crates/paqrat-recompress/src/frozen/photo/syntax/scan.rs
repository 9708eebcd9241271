//! A scan: which bits of which coefficients it carries, and the order of its blocks.

use std::ops::Range;

use super::frame::Frame;
use super::huffman::Table;
use super::segments::Tables;

/// The symbol for 16 zeros in a row. Others hold a count of zeros in their high four bits, and in
/// their low four the size in bits of the value that follows, or 0 at the end of a block.
pub const SIXTEEN_ZEROS: u8 = 0xf0;

/// A component's part in a scan. A progressive scan needs only one of the tables, or none.
pub struct Member<'a> {
    pub plane: usize,
    pub steps: &'a [u16; 64],
    pub dc: Option<&'a Table>,
    pub ac: Option<&'a Table>,
}

pub struct Scan<'a> {
    pub frame: &'a Frame,
    /// One to four.
    pub members: Vec<Member<'a>>,
    pub has_dc: bool,
    /// The AC coefficients, by their ranks in zigzag order.
    pub band: Range<usize>,
    /// How many low bits are left to later scans.
    pub shift: u8,
    /// Whether this adds one bit to coefficients that earlier scans began.
    pub is_refinement: bool,
    restart_interval: usize,
}

/// What comes next in a scan.
pub enum Unit<'a> {
    /// The block at this index in the member's plane.
    Block(&'a Member<'a>, usize),
    /// Padding and this restart marker, after which nothing depends on earlier blocks.
    Restart(u8),
}

impl<'a> Scan<'a> {
    /// Reads the body of an SOS segment.
    pub fn parse(mut body: &[u8], tables: &'a Tables) -> Option<Self> {
        let frame = tables.frame.as_ref()?;
        let count = usize::from(*body.split_off_first()?);
        let mut members: Vec<Member> = Vec::new();
        for &[id, names] in body.split_off(..2 * count)?.as_chunks().0 {
            // Members come in the frame's order, each once.
            let from = members.last().map_or(0, |last| last.plane + 1);
            let plane = from + frame.components[from..].iter().position(|it| it.id == id)?;
            let huffman = |class: usize, name| tables.huffman[class].get(usize::from(name));
            members.push(Member {
                plane,
                steps: tables.quantisers.get(frame.components[plane].quantiser)?.as_ref()?,
                dc: huffman(0, names >> 4)?.as_ref(),
                ac: huffman(1, names & 15)?.as_ref(),
            });
        }
        // A sequential scan carries everything, and some cameras leave these fields zero.
        let [first, last, bits] =
            if frame.is_progressive { *body.first_chunk()? } else { [0, 63, 0] };
        let is_valid = count > 0 && first <= last && last < 64 && bits & 15 <= 13;
        let is_mixed = frame.is_progressive && last > 0 && (first == 0 || count > 1);
        (is_valid && !is_mixed).then_some(Self {
            frame,
            members,
            has_dc: first == 0,
            band: usize::from(first.max(1))..usize::from(last) + 1,
            shift: bits & 15,
            is_refinement: bits >> 4 != 0,
            restart_interval: tables.restart_interval,
        })
    }

    /// Calls `visit` for each unit in order, until it fails.
    pub fn for_each(&self, mut visit: impl FnMut(Unit) -> Option<()>) -> Option<()> {
        let mcus = self.frame.mcus();
        // A member on its own goes row by row, as if each of its blocks were an MCU.
        let is_alone = self.members.len() == 1;
        let [across, down] =
            if is_alone { self.frame.visible_blocks(self.members[0].plane) } else { mcus };
        let interval = if self.restart_interval == 0 { usize::MAX } else { self.restart_interval };
        for mcu in 0..across * down {
            if mcu > 0 && mcu % interval == 0 {
                visit(Unit::Restart(0xd0 + ((mcu / interval - 1) % 8) as u8))?;
            }
            for member in &self.members {
                let sampling = self.frame.components[member.plane].sampling;
                let [wide, high] = if is_alone { [1, 1] } else { sampling };
                let (left, top) = (mcu % across * wide, mcu / across * high);
                for y in top..top + high {
                    for x in left..left + wide {
                        visit(Unit::Block(member, y * mcus[0] * sampling[0] + x))?;
                    }
                }
            }
        }
        Some(())
    }

    /// Whether an encoder usually ends a run of `len` blocks that holds `corrections` bits, though
    /// the next block could join it.
    ///
    /// In a progressive scan, one symbol ends a run of blocks that have nothing more in the band.
    /// The correction bits of those blocks follow it. An encoder may cut a run anywhere; this is
    /// where libjpeg does, or where `table` has no symbol for a run of two.
    pub fn usually_ends_run(table: &Table, len: u16, corrections: usize) -> bool {
        let has_runs = || (1..15).any(|size| table.has(size << 4));
        len == 0x7fff || corrections > 937 || !has_runs()
    }
}
