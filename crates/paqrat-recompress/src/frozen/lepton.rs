//! JPEG, through lepton.
//!
//! Lepton deflates a picture's tables and metadata into its header. They are kept inflated here,
//! for the models to compare between pictures and so that no deflater is part of the format.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};
use lepton_jpeg::{EnabledFeatures, SingleThreadPool, decode_lepton};

use super::Malformed;
use super::program::Section;
use super::rebuild::Rebuilder;
use crate::fields::Fields;
use crate::panics::catch_panic;

/// The most memory for the coefficients of one picture: 89 megapixels at 4:2:0.
const MAX_COEFFICIENTS: usize = 256 << 20;
/// Below this size lepton has no time to learn, and the models do better on the JPEG itself.
pub const MIN_LEN: usize = 1024;
/// Lepton's fixed header: 16 bytes of format, the revision of its source, and two lengths.
pub const FORMAT_LEN: usize = 16;
pub const FIXED_HEADER: usize = 28;

/// How many more bytes of coefficients the pictures of a file may have. Time and memory grow with
/// those, and a few bytes of JPEG can claim any number of them.
pub struct Allowance(usize);

impl Allowance {
    pub fn for_file(len: usize) -> Self {
        Self(len.saturating_mul(256).saturating_add(16 << 20))
    }

    pub fn spend(&mut self, frame: Frame) -> Option<()> {
        let fits = frame.coefficients <= MAX_COEFFICIENTS;
        self.0 = self.0.checked_sub(frame.coefficients).filter(|_| fits)?;
        Some(())
    }
}

/// What lepton holds for a picture in a file of `len` bytes.
pub fn memory(len: u64) -> u64 {
    Allowance::for_file(len as usize).0.min(MAX_COEFFICIENTS) as u64
}

/// The size of a picture.
#[derive(Clone, Copy)]
pub struct Frame {
    width: usize,
    height: usize,
    /// In bytes, two for each sample.
    pub coefficients: usize,
}

impl Frame {
    /// Reads the first frame header among `segments`, and returns where it is too.
    pub fn find(segments: &[u8]) -> Option<(Self, usize)> {
        const MAX_SEGMENTS: usize = 1024;
        let next = |&at: &usize| Some(at + 2 + segments.be16(at + 2)?);
        let at = (std::iter::successors(Some(0), next).take(MAX_SEGMENTS))
            .take_while(|&at| segments.get(at) == Some(&0xff))
            .find(|&at| matches!(segments.get(at + 1), Some(0xc0..=0xc2)))?;
        let (height, width) = (segments.be16(at + 5)?, segments.be16(at + 7)?);
        let components = segments.get(at + 10..)?.get(..3 * usize::from(segments[at + 9]))?;
        let sampling = || components.chunks(3).map(|it| [it[1] >> 4, it[1] & 15].map(usize::from));
        let units = |len: usize, axis: usize| {
            Some(len.div_ceil(8 * sampling().map(|it| it[axis]).max()?.max(1)))
        };
        let blocks: usize = sampling().map(|[across, down]| across * down).sum();
        let coefficients = (units(width, 0)? * units(height, 1)?).checked_mul(blocks * 128)?;
        Some((Self { width, height, coefficients }, at))
    }

    pub fn features(self, len: usize) -> EnabledFeatures {
        EnabledFeatures {
            max_jpeg_width: self.width as u32,
            max_jpeg_height: self.height as u32,
            // Lepton holds its own header to this bound too.
            max_jpeg_file_size: (2 * len + MIN_LEN) as u32,
            max_partitions: 1,
            max_processor_threads: 1,
            ..EnabledFeatures::compat_lepton_vector_write()
        }
    }
}

/// A lepton file, taken apart.
pub struct Lepton<'a> {
    pub format: &'a [u8],
    pub header: &'a [u8],
    pub body: &'a [u8],
}

impl Lepton<'_> {
    /// The size of the picture, if every length in the header is honest. Lepton allocates what
    /// they say before it reads.
    pub fn frame(&self) -> Option<Frame> {
        let mut rest = self.header;
        while !rest.is_empty() {
            let len = match &rest.field::<3>(0)? {
                b"HDR" | b"FRS" | b"GRB" => rest.le32(3)?.checked_add(4)?,
                b"CRS" => rest.le32(3)?.checked_mul(4)?.checked_add(4)?,
                b"P0D" => 1,
                b"EEE" => 28,
                b"HH\x01" => 16,
                _ => return None,
            };
            rest = rest[3..].get(len..)?;
        }
        Some(Frame::find(self.header.strip_prefix(b"HDR")?.get(4..)?)?.0)
    }

    pub fn decode(&self, frame: Frame, len: usize) -> Option<Vec<u8>> {
        let mut header = ZlibEncoder::new(Vec::new(), Compression::none());
        header.write_all(self.header).ok()?;
        let header = header.finish().ok()?;
        let lens = [0, len as u32, header.len() as u32].map(u32::to_le_bytes).concat();
        let total = (FIXED_HEADER + header.len() + self.body.len() + 4) as u32;
        let file = [self.format, &lens, &header, self.body, &total.to_le_bytes()].concat();

        let mut jpeg = vec![0; len];
        let mut unwritten = &mut jpeg[..];
        let features = frame.features(len);
        catch_panic(|| {
            decode_lepton(&mut &file[..], &mut unwritten, &features, &SingleThreadPool {}).ok()
        })?;
        unwritten.is_empty().then_some(jpeg)
    }
}

pub fn rebuild(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let input = &mut rebuilder.input;
    let (len, body_len) = (input.number()?, input.number()?);
    let (format, body) =
        (input.take(Section::Program, FORMAT_LEN)?, input.take(Section::Noise, body_len)?);
    rebuilder.check_room(len)?;
    let start = rebuilder.sequence()?;
    let lepton = Lepton { format, header: &rebuilder.out[start..], body };
    let frame = lepton.frame().ok_or(Malformed)?;
    rebuilder.coefficients.spend(frame).ok_or(Malformed)?;
    let jpeg = lepton.decode(frame, len).ok_or(Malformed)?;
    rebuilder.replace(start, &jpeg)
}
