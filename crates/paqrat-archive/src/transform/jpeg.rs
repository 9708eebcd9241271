//! JPEG, through lepton.
//!
//! Lepton deflates a picture's tables and metadata into its header. They are kept inflated here,
//! for the models to compare between pictures and so that no deflater is part of the format.

use std::io::{Cursor, Read, Write};

use flate2::{Compression, read::ZlibDecoder, write::ZlibEncoder};
use lepton_jpeg::{EnabledFeatures, SingleThreadPool, decode_lepton, encode_lepton};

use super::layout::{Fields, Lane, Step};
use super::rebuild::Builder;
use super::walk::{Checks, Host, Walker};
use super::{Malformed, guard};

/// The most memory for the coefficients of one picture: 89 megapixels at 4:2:0.
const MAX_COEFFICIENTS: usize = 256 << 20;
/// Below this size lepton has no time to learn, and the models do better on the JPEG itself.
const MIN_LEN: usize = 1024;
/// Lepton's fixed header: 16 bytes of format, the revision of its source, and two lengths.
const FORMAT_LEN: usize = 16;
const FIXED_HEADER: usize = 28;

/// Bytes of coefficients that the pictures of a file may still have. Lepton's work and memory
/// follow those, and a few bytes of JPEG can claim any number of them.
pub struct Allowance(usize);

impl Allowance {
    pub fn for_file(len: usize) -> Self {
        Self(len.saturating_mul(256).saturating_add(16 << 20))
    }

    fn spend(&mut self, frame: Frame) -> Option<()> {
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
struct Frame {
    width: usize,
    height: usize,
    /// In bytes, two for each sample.
    coefficients: usize,
}

impl Frame {
    /// Reads the first frame header among `segments`, and returns where it is too.
    fn find(segments: &[u8]) -> Option<(Self, usize)> {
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

    fn features(self, len: usize) -> EnabledFeatures {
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

/// The length of the picture in `jpeg` that has a segment at `at`. All of it, if it is cut short.
fn picture_len(jpeg: &[u8], mut at: usize) -> usize {
    while let Some(skipped) = jpeg.get(at..).and_then(|rest| memchr::memchr(0xff, rest)) {
        at += skipped;
        at += match jpeg.get(at + 1) {
            Some(0xd9) => return at + 2,
            Some(0 | 0xd0..=0xd7 | 0xff) | None => 1,
            Some(_) => 2 + jpeg.be16(at + 2).unwrap_or(0),
        };
    }
    jpeg.len()
}

/// A lepton file, taken apart.
struct Lepton<'a> {
    format: &'a [u8],
    header: &'a [u8],
    body: &'a [u8],
}

impl Lepton<'_> {
    /// The size of the picture, if every length in the header is honest. Lepton allocates what
    /// they say before it reads.
    fn frame(&self) -> Option<Frame> {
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

    fn decode(&self, frame: Frame, len: usize) -> Option<Vec<u8>> {
        let mut header = ZlibEncoder::new(Vec::new(), Compression::none());
        header.write_all(self.header).ok()?;
        let header = header.finish().ok()?;
        let lens = [0, len as u32, header.len() as u32].map(u32::to_le_bytes).concat();
        let total = (FIXED_HEADER + header.len() + self.body.len() + 4) as u32;
        let file = [self.format, &lens, &header, self.body, &total.to_le_bytes()].concat();

        let mut jpeg = vec![0; len];
        let mut unwritten = &mut jpeg[..];
        let features = frame.features(len);
        guard::quietly(|| {
            decode_lepton(&mut &file[..], &mut unwritten, &features, &SingleThreadPool {}).ok()
        })?;
        unwritten.is_empty().then_some(jpeg)
    }
}

/// Writes a step for `jpeg`, which starts at the host's position, unless lepton refuses it or saves
/// nothing.
fn write(walker: &mut Walker, host: &Host, jpeg: &[u8], frame: Frame) -> Option<()> {
    let mut file = Cursor::new(Vec::new());
    let features = frame.features(jpeg.len());
    guard::quietly(|| {
        encode_lepton(&mut Cursor::new(jpeg), &mut file, &features, &SingleThreadPool {}).ok()
    })?;
    let file = Some(file.into_inner()).filter(|file| file.len() < jpeg.len())?;
    let (deflated, body) = file[FIXED_HEADER..file.len() - 4].split_at(file.le32(24)?);
    let mut header = Vec::new();
    ZlibDecoder::new(deflated).read_to_end(&mut header).ok()?;
    let lepton = Lepton { format: &file[..FORMAT_LEN], header: &header, body };
    if walker.checks == Checks::EachStream {
        lepton.decode(lepton.frame()?, jpeg.len()).filter(|it| it == jpeg)?;
    }

    walker.gained = true;
    host.commit(walker, 0);
    walker.nest(Step::Jpeg, &[jpeg.len(), body.len()], |walker| {
        walker.out.append(Lane::Recipe, lepton.format);
        walker.out.append(Lane::Noise, body);
        // The metadata may hold a thumbnail.
        walker.member(&header);
    });
    Some(())
}

pub fn walk(walker: &mut Walker, host: &Host) -> Option<usize> {
    walker.wasted(0);
    let (frame, at) = Frame::find(&host.rest()[2..])?;
    let jpeg = &host.rest()[..picture_len(host.rest(), 2 + at)];
    if jpeg.len() < MIN_LEN {
        return None;
    }
    let written = walker.coefficients.spend(frame).and_then(|()| write(walker, host, jpeg, frame));
    if written.is_none() {
        walker.wasted(jpeg.len());
    }
    written.map(|()| jpeg.len())
}

pub fn rebuild(builder: &mut Builder) -> Result<(), Malformed> {
    let input = &mut builder.input;
    let (len, body_len) = (input.number()?, input.number()?);
    let (format, body) =
        (input.take(Lane::Recipe, FORMAT_LEN)?, input.take(Lane::Noise, body_len)?);
    builder.check_room(len)?;
    let start = builder.sequence()?;
    let lepton = Lepton { format, header: &builder.out[start..], body };
    let frame = lepton.frame().ok_or(Malformed)?;
    builder.coefficients.spend(frame).ok_or(Malformed)?;
    let jpeg = lepton.decode(frame, len).ok_or(Malformed)?;
    builder.replace(start, &jpeg)
}
