//! Codes frames that are cut into segments, each of which goes to the model for its form.

use super::engine::Engine;
use super::method::Forms;
use super::segments::{Form, Segment, SegmentTable};
use super::{Content, Error, Piece, Progress, Setup, segmenter};
use crate::classify::SeenNoise;
use crate::frozen::coder::{BitCoder, BitDecoder, BitEncoder, ByteModel};
use crate::frozen::filter::{self, Direction};
use crate::frozen::media::{LazyMedia, Media};

/// Progress is reported after this many bytes: a whole number of any pixel or sample. The models
/// see where each step ends, so the number is part of the format.
const STEP: usize = 24 << 10;

/// An upper bound on what an [`Encoder`] or a [`Decoder`] allocates, its frames aside.
pub fn memory(setup: Setup) -> u64 {
    let has_media = setup.method.forms() >= Forms::Version1;
    let media = if has_media { Media::memory(setup.scale) } else { 0 };
    Engine::bytes(setup) + SeenNoise::bytes(setup.scale) + media
}

/// What carries over from frame to frame: a model for each form of segment.
struct Models {
    forms: Forms,
    general: Engine,
    media: LazyMedia,
}

impl Models {
    fn new(general: Engine, Setup { method, scale }: Setup) -> Self {
        Self { forms: method.forms(), general, media: LazyMedia::new(scale) }
    }

    /// Codes the segments of `table`. A decoder finds the stored ones in `bytes` already.
    fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        table: &SegmentTable,
        bytes: &mut [u8],
        progress: Progress,
    ) -> Result<(), Error> {
        for (&Segment { form, offset, .. }, range) in table.ranges() {
            if form.needs() > self.forms {
                return Err(Error::Malformed);
            }
            if let Form::Mixed(kind) = form {
                self.general.begin(kind, offset);
            }
            for (index, step) in bytes[range].chunks_mut(STEP).enumerate() {
                match form {
                    Form::Mixed(_) => self.general.code(coder, step),
                    Form::Stored => self.general.skip(step),
                    Form::Media(format) => {
                        let offset = offset.wrapping_add((index * STEP) as u64);
                        self.media.get()?.code(coder, format, offset, step);
                    }
                }
                if progress(step.len()).is_break() {
                    return Err(Error::Cancelled);
                }
            }
        }
        Ok(())
    }
}

pub struct Encoder {
    models: Models,
    seen_noise: SeenNoise,
}

impl Encoder {
    pub fn new(general: Engine, setup: Setup) -> Self {
        Self { models: Models::new(general, setup), seen_noise: SeenNoise::new(setup.scale) }
    }

    pub fn encode(&mut self, pieces: &[Piece], progress: Progress) -> Result<Vec<u8>, Error> {
        let mut bytes = pieces.iter().map(|piece| piece.bytes).collect::<Vec<_>>().concat();
        let mut table = match self.models.forms {
            Forms::Plain => SegmentTable::plain(bytes.len()),
            Forms::Version1 => {
                segmenter::segment_and_filter(pieces, &mut bytes, &mut self.seen_noise)
            }
        };
        let mut coder = BitEncoder::new();
        self.models.code(&mut coder, &table, &mut bytes, progress)?;
        let coded = coder.finish();

        let modelled = table.segments.iter().filter(|segment| segment.form != Form::Stored);
        let modelled_len: usize = modelled.map(|segment| segment.len).sum();
        table.verbatim = coded.len() > modelled_len + modelled_len / 8;

        let mut frame = table.write();
        for (_, range) in table.ranges().filter(|(segment, _)| table.stores(segment)) {
            frame.extend_from_slice(&bytes[range]);
        }
        if !table.verbatim {
            frame.extend(coded);
        }
        Ok(frame)
    }
}

pub struct Decoder {
    models: Models,
    /// Of the last frame.
    table: SegmentTable,
}

impl Decoder {
    pub fn new(setup: Setup) -> Result<Self, Error> {
        Ok(Self { models: Models::new(Engine::new(setup)?, setup), table: SegmentTable::default() })
    }

    pub fn decode(
        &mut self,
        mut coded: &[u8],
        len: usize,
        progress: Progress,
    ) -> Result<Vec<u8>, Error> {
        let table = SegmentTable::read(&mut coded, len).ok_or(Error::Malformed)?;
        let mut bytes = vec![0; len];
        for (segment, range) in table.ranges().filter(|(segment, _)| table.stores(segment)) {
            bytes[range].copy_from_slice(coded.split_off(..segment.len).ok_or(Error::Malformed)?);
        }
        if table.verbatim {
            // The encoder's models have learnt these bytes, so these must too.
            self.models.code(&mut BitEncoder::new(), &table, &mut bytes, progress)?;
        } else {
            self.models.code(&mut BitDecoder::new(coded), &table, &mut bytes, progress)?;
        }
        for (segment, range) in table.ranges() {
            if let Form::Mixed(kind) = segment.form {
                filter::run(kind, Direction::Undo, segment.offset as u32, &mut bytes[range]);
            }
        }
        self.table = table;
        Ok(bytes)
    }

    pub fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        let piece = |(segment, range): (&Segment, _)| {
            let content = match segment.form {
                Form::Mixed(_) => Content::Unknown,
                Form::Stored => Content::Noise,
                Form::Media(format) => format.content(),
            };
            Some(Piece { bytes: bytes.get(range)?, offset: segment.offset, content })
        };
        self.table.ranges().map_while(piece).collect()
    }
}
