//! Walks the marker segments of a JPEG from scan to scan, and keeps the tables that they define.

use super::frame::Frame;
use super::huffman::Table;
use super::scan::Scan;
use crate::frozen::photo::picture::place;

const SOF_BASELINE: u8 = 0xc0;
const SOF_EXTENDED: u8 = 0xc1;
const SOF_PROGRESSIVE: u8 = 0xc2;
const DHT: u8 = 0xc4;
const EOI: u8 = 0xd9;
const SOS: u8 = 0xda;
const DQT: u8 = 0xdb;
const DRI: u8 = 0xdd;

/// A scan can pass over every block for a few bytes, so their number bounds the work. Encoders
/// write about ten.
const MAX_SCANS: usize = 64;

/// What the segments so far have defined.
#[derive(Default)]
pub struct Tables {
    pub frame: Option<Frame>,
    /// Four for DC, and four for AC.
    pub huffman: [[Option<Table>; 4]; 2],
    pub quantisers: [Option<[u16; 64]>; 4],
    /// MCUs between restart markers, or 0 for no markers.
    pub restart_interval: usize,
}

pub struct Segments<'a> {
    bytes: &'a [u8],
    /// How far the walk has come. Whoever reads the data of a scan moves it past them.
    pub at: usize,
    tables: Tables,
    scans: usize,
}

/// Where the walk stops.
pub enum Stop<'a> {
    /// Behind the header of a scan.
    Scan(Scan<'a>),
    /// At the marker that ends the picture, or at the end of the bytes.
    End,
}

impl<'a> Segments<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, tables: Tables::default(), scans: 0 }
    }

    /// Walks to the next stop, and says where it is. `None` if the segments are broken, or of a
    /// kind of JPEG that is not coded with Huffman tables and the DCT.
    pub fn advance(&mut self) -> Option<(Stop<'_>, usize)> {
        loop {
            let marker = match *self.bytes.get(self.at..)? {
                [] | [0xff, EOI, ..] => return Some((Stop::End, self.at)),
                [0xff, marker @ (0xc0..=0xcf | 0xda..=0xfe), ..] => marker,
                // Fill bytes, markers without a body, and litter, which decoders skip as well.
                _ => {
                    self.at += 1;
                    continue;
                }
            };
            let rest = &self.bytes[self.at + 2..];
            let body = rest.get(2..u16::from_be_bytes(*rest.first_chunk()?).into())?;
            self.at += 4 + body.len();
            if marker == SOS {
                self.scans += 1;
                let scan = Scan::parse(body, &self.tables).filter(|_| self.scans <= MAX_SCANS);
                return Some((Stop::Scan(scan?), self.at));
            }
            self.tables.define(marker, body)?;
        }
    }
}

impl Tables {
    fn define(&mut self, marker: u8, mut body: &[u8]) -> Option<()> {
        match marker {
            SOF_BASELINE | SOF_EXTENDED | SOF_PROGRESSIVE if self.frame.is_none() => {
                self.frame = Some(Frame::parse(body, marker == SOF_PROGRESSIVE)?);
            }
            DHT => {
                while let Some(&name) = body.split_off_first() {
                    let class = self.huffman.get_mut(usize::from(name >> 4))?;
                    *class.get_mut(usize::from(name & 15))? = Some(Table::parse(&mut body)?);
                }
            }
            DQT => {
                while let Some(&name) = body.split_off_first() {
                    let width = if name < 16 { 1 } else { 2 };
                    let mut steps = [0; 64];
                    for (rank, bytes) in body.split_off(..64 * width)?.chunks(width).enumerate() {
                        let step = bytes.iter().fold(0, |high, &low| high << 8 | u16::from(low));
                        steps[place(rank)] = step.max(1);
                    }
                    *self.quantisers.get_mut(usize::from(name & 15))? = Some(steps);
                }
            }
            DRI => self.restart_interval = u16::from_be_bytes(*body.first_chunk()?).into(),
            // A second frame, or a lossless, hierarchical or arithmetic-coded one.
            0xc0..=0xcf => return None,
            _ => {}
        }
        Some(())
    }
}
