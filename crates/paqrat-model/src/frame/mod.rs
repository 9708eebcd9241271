//! Solid streams in frames: what an archive format needs from the models.
//!
//! A stream is coded a frame at a time. The model carries over from frame to frame and the
//! arithmetic coder starts afresh, so a stream of any length is coded in bounded memory.

mod engine;
mod plan;
mod planner;

use std::ops::ControlFlow;

use crate::classify::{self, Histogram, Repeats};
use crate::coder::{BitDecoder, BitEncoder};
pub use crate::content::Content;
use crate::filter::{self, Direction};
use crate::media::{LazyMedia, Media};
use crate::parts::table::OutOfMemory;
pub(crate) use engine::Engine;
use plan::{Form, Plan, Segment};

/// The most bytes that one frame holds.
pub const MAX_FRAME: usize = 4 << 20;

/// A model, at the version that this build writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Quick logistic mixing.
    Normal,
    /// The parts of `Max` that pay best for their time.
    High,
    /// The PAQ8 design.
    Max,
    /// Mahoney's PAQ1.
    Paq1,
    /// Order-3 PPM with escape method C.
    Ppmc,
    /// PPM with contexts of unbounded length.
    PpmStar,
}

/// All that a decoder must know in order to rebuild the encoder's model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setup {
    method: Method,
    scale: u8,
}

impl Setup {
    /// Tables sized for a stream of about `len` bytes. Longer streams still code correctly.
    pub fn for_len(method: Method, len: u64) -> Self {
        Self { method, scale: (len.max(2) - 1).ilog2().clamp(9, 26) as u8 + 1 }
    }

    /// The setup with a recorded [`scale`](Self::scale), if the method has such a one.
    pub fn with_scale(method: Method, scale: u8) -> Option<Self> {
        (10..=27).contains(&scale).then_some(Self { method, scale })
    }

    /// The table size class: tables suit a stream of 2^`scale` bytes.
    pub fn scale(self) -> u8 {
        self.scale
    }

    /// An upper bound on the bytes that an encoder or decoder allocates, its frames aside.
    pub fn memory(self) -> u64 {
        let is_mixing = matches!(self.method, Method::Normal | Method::High | Method::Max);
        let media = if is_mixing { Media::memory(self.scale) } else { 0 };
        Engine::bytes(self) + Repeats::bytes(self.scale) + media
    }
}

/// A run of bytes from one file, or from one part of a file.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    /// The bytes themselves.
    pub bytes: &'a [u8],
    /// Where they start in their file or part; 0 begins a new one.
    pub offset: u64,
    /// What they are.
    pub content: Content,
}

/// A broad kind of file. Files sorted by it put like next to like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Affinity(u8);

impl Affinity {
    /// How many leading bytes [`Self::of`] looks at.
    pub const SAMPLE: usize = 4096;

    /// The kind of the file that begins with `head`.
    pub fn of(head: &[u8]) -> Self {
        let head = &head[..head.len().min(Self::SAMPLE)];
        let histogram = Histogram::of(head);
        Self(match head {
            // The head of an executable is tables, so only its signature tells of the code.
            [0x7F, b'E', b'L', b'F', ..] | [0xCF, 0xFA, 0xED, 0xFE, ..] | [b'M', b'Z', ..] => 2,
            _ if histogram.is_text() => 0,
            _ if classify::is_flat(head, &histogram) => 3,
            _ => 1,
        })
    }
}

/// Why a frame was not coded. The stream cannot go on afterwards.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The tables could not be allocated.
    #[error("not enough memory for the model's tables")]
    OutOfMemory,
    /// The bytes are not a frame that an encoder wrote.
    #[error("the coded frame is malformed")]
    Malformed,
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

/// Told how many more bytes are done, at least every 64 KiB. `Break` cancels.
pub type Progress<'a> = &'a mut dyn FnMut(usize) -> ControlFlow<()>;

/// Writes the frames of one stream.
pub struct Encoder {
    engine: Engine,
    media: LazyMedia,
    repeats: Repeats,
}

impl Encoder {
    /// Starts a stream.
    pub fn new(setup: Setup) -> Result<Self, Error> {
        Ok(Self::with_engine(Engine::new(setup)?, setup))
    }

    pub(crate) fn with_engine(engine: Engine, setup: Setup) -> Self {
        Self { engine, media: LazyMedia::new(setup.scale), repeats: Repeats::new(setup.scale) }
    }

    /// Codes the next frame: `pieces` joined, at most [`MAX_FRAME`] bytes. The result is at most
    /// twice as long as they are, plus 1 KiB.
    pub fn encode(&mut self, pieces: &[Piece], progress: Progress) -> Result<Vec<u8>, Error> {
        let mut bytes = pieces.iter().map(|piece| piece.bytes).collect::<Vec<_>>().concat();
        let mut plan = if self.engine.tells_kinds_apart() {
            planner::plan_and_filter(pieces, &mut bytes, &mut self.repeats)
        } else {
            Plan::plain(bytes.len())
        };
        let mut coder = BitEncoder::new();
        self.engine.code(&mut coder, &mut self.media, &plan, &mut bytes, progress)?;
        let coded = coder.finish();

        let modelled = plan.segments.iter().filter(|segment| segment.form != Form::Stored);
        let modelled_len: usize = modelled.map(|segment| segment.len).sum();
        plan.verbatim = coded.len() > modelled_len + modelled_len / 8;

        let mut frame = plan.write();
        for (_, range) in plan.ranges().filter(|(segment, _)| plan.stores(segment)) {
            frame.extend_from_slice(&bytes[range]);
        }
        if !plan.verbatim {
            frame.extend(coded);
        }
        Ok(frame)
    }
}

/// Reads the frames of one stream, in order.
pub struct Decoder {
    engine: Engine,
    media: LazyMedia,
    /// Of the last frame.
    plan: Plan,
}

impl Decoder {
    /// Starts a stream.
    pub fn new(setup: Setup) -> Result<Self, Error> {
        Ok(Self {
            engine: Engine::new(setup)?,
            media: LazyMedia::new(setup.scale),
            plan: Plan::default(),
        })
    }

    /// Decodes the next frame, which holds `len` bytes. Damage gives an error or wrong bytes,
    /// never a panic, so keep a checksum.
    pub fn decode(
        &mut self,
        mut coded: &[u8],
        len: usize,
        progress: Progress,
    ) -> Result<Vec<u8>, Error> {
        let plan = Plan::read(&mut coded, len).ok_or(Error::Malformed)?;
        let mut bytes = vec![0; len];
        for (segment, range) in plan.ranges().filter(|(segment, _)| plan.stores(segment)) {
            bytes[range].copy_from_slice(coded.split_off(..segment.len).ok_or(Error::Malformed)?);
        }
        if plan.verbatim {
            // The encoder's model has learnt these bytes, so this one must too.
            self.engine.code(
                &mut BitEncoder::new(),
                &mut self.media,
                &plan,
                &mut bytes,
                progress,
            )?;
        } else {
            self.engine.code(
                &mut BitDecoder::new(coded),
                &mut self.media,
                &plan,
                &mut bytes,
                progress,
            )?;
        }
        for (segment, range) in plan.ranges() {
            if let Form::Mixed(kind) = segment.form {
                filter::run(kind, Direction::Undo, segment.offset as u32, &mut bytes[range]);
            }
        }
        self.plan = plan;
        Ok(bytes)
    }

    /// Divides `bytes`, which [`Self::decode`] has just returned, by what the encoder knew of
    /// them. Given these pieces, another encoder codes them as well as the first did.
    pub fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        let piece = |(segment, range): (&Segment, _)| {
            let content = match segment.form {
                Form::Mixed(_) => Content::Unknown,
                Form::Stored => Content::Noise,
                Form::Media(medium) => medium.content(),
            };
            Some(Piece { bytes: bytes.get(range)?, offset: segment.offset, content })
        };
        self.plan.ranges().map_while(piece).collect()
    }
}
