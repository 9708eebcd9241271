//! The syntax of JPEG: from a file to its coefficients, and back bit for bit.
//!
//! A file is marker segments, which hold tables and metadata, and *scans*, which hold Huffman-coded
//! coefficients. A sequential file usually has one scan. A progressive one has several, each with a
//! band of frequencies or one more bit of them. Given the segments, which are called the *skeleton*
//! here, the coefficients settle every bit of the scans but for a few [`Quirks`].
//!
//! Every function here takes any bytes, and gives `None` for those that it cannot handle.

mod bits;
mod frame;
mod huffman;
mod read;
mod scan;
mod segments;
mod write;

use super::picture::Plane;
use scan::Scan;
use segments::{Segments, Stop};

/// The choices that the standard leaves to an encoder, where it did not choose as libjpeg does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Quirks {
    /// The last byte before a marker is filled up with zeros, not ones.
    pub pads_with_zeros: bool,
    /// Of all blocks that could have joined a run of ended blocks, the numbers of those that did
    /// other than is usual. Ascending.
    pub odd_runs: Vec<u32>,
}

impl Quirks {
    pub const MAX_ODD_RUNS: usize = 1 << 16;
}

/// A JPEG, taken apart.
pub struct Jpeg {
    /// The file without the data of its scans.
    pub skeleton: Vec<u8>,
    pub quirks: Quirks,
    pub planes: Vec<Plane>,
}

/// The bytes of coefficients in the picture of `bytes`, a file or a skeleton. A few bytes
/// can claim any number, so check this before anything else is called.
pub fn coefficient_bytes(bytes: &[u8]) -> Option<usize> {
    match Segments::new(bytes).advance()?.0 {
        Stop::Scan(scan) => Some(scan.frame.memory()),
        Stop::End => None,
    }
}

/// Makes the planes at the first scan, and gives each the steps in force at its last.
fn prepare(planes: &mut Vec<Plane>, scan: &Scan) {
    if planes.is_empty() {
        *planes = scan.frame.blank_planes();
    }
    scan.members.iter().for_each(|member| planes[member.plane].steps = *member.steps);
}

impl Jpeg {
    /// `None` unless [`Self::write`] gives `bytes` back.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let mut jpeg = Self { skeleton: Vec::new(), quirks: Quirks::default(), planes: Vec::new() };
        let mut segments = Segments::new(bytes);
        let (mut copied, mut clock) = (0, 0);
        while let (Stop::Scan(scan), at) = segments.advance()? {
            prepare(&mut jpeg.planes, &scan);
            jpeg.skeleton.extend(&bytes[copied..at]);
            let (planes, quirks) = (&mut jpeg.planes, &mut jpeg.quirks);
            copied = at + read::read_scan(&scan, &bytes[at..], planes, quirks, &mut clock)?;
            segments.at = copied;
        }
        jpeg.skeleton.extend(&bytes[copied..]);
        (jpeg.write(bytes.len())? == bytes).then_some(jpeg)
    }

    /// The picture of `skeleton` with all its coefficients zero.
    pub fn blank(skeleton: Vec<u8>, quirks: Quirks) -> Option<Self> {
        let mut planes = Vec::new();
        let mut segments = Segments::new(&skeleton);
        while let (Stop::Scan(scan), _) = segments.advance()? {
            prepare(&mut planes, &scan);
        }
        Some(Self { skeleton, quirks, planes })
    }

    /// The file. Gives up soon after it passes `limit` bytes.
    pub fn write(&self, limit: usize) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        let mut segments = Segments::new(&self.skeleton);
        let (mut copied, mut clock) = (0, 0);
        while let (Stop::Scan(scan), at) = segments.advance()? {
            out.extend(&self.skeleton[copied..at]);
            copied = at;
            write::write_scan(&scan, &self.planes, &self.quirks, &mut clock, &mut out, limit)?;
        }
        out.extend(&self.skeleton[copied..]);
        Some(out)
    }
}

/// For `fuzz/`: takes `bytes` as a file, and as a skeleton whose coefficients are hostile.
#[cfg(fuzzing)]
pub fn fuzz_jpeg_syntax(bytes: &[u8]) {
    if coefficient_bytes(bytes).is_none_or(|len| len > 1 << 16) {
        return;
    }
    let (skeleton, quirks) = match Jpeg::read(bytes) {
        Some(jpeg) => {
            // A decoder has only the skeleton to tell it the planes, and the allowance for them.
            assert_eq!(coefficient_bytes(&jpeg.skeleton), coefficient_bytes(bytes));
            assert!(Jpeg::blank(jpeg.skeleton.clone(), jpeg.quirks.clone()).is_some());
            (jpeg.skeleton, jpeg.quirks)
        }
        None => (bytes.into(), Quirks::default()),
    };
    let Some(mut jpeg) = Jpeg::blank(skeleton, quirks) else { return };
    let coefficients = jpeg.planes.iter_mut().flat_map(|plane| plane.blocks.as_flattened_mut());
    for (coefficient, &pair) in coefficients.zip(bytes.as_rchunks().1.iter().rev()) {
        *coefficient = i16::from_le_bytes(pair) >> (bytes.len() % 16);
    }
    jpeg.write(1 << 16);
}
