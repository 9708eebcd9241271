//! Codes frames that are cut into segments, each of which goes to the model for its form.

use super::engine::Engine;
use super::method::Forms;
use super::segments::{Form, Segment, SegmentTable, put, take};
use super::{Content, Error, Piece, Progress, Setup, segmenter, structured};
use crate::classify::SeenNoise;
use crate::frozen::coder::{BitCoder, BitDecoder, BitEncoder, ByteModel};
use crate::frozen::filter::{self, Direction};
use crate::frozen::media::{LazyMedia, Media};
use crate::light::{SequenceDecoder, SequenceEncoder, sequences_memory};
use crate::strong::class::Class;

/// Progress is reported after this many bytes: a whole number of any pixel or sample. The models
/// see where each step ends, so the number is part of the format.
const STEP: usize = 24 << 10;

/// Matches reach 16 million bases back, and 16 MiB in arrays.
const LARGEST_SEQUENCES_SCALE: u8 = 24;

/// An upper bound on what an [`Encoder`] or a [`Decoder`] allocates, its frames aside.
pub fn memory(setup: Setup) -> u64 {
    let has_media = setup.method.forms() >= Forms::Version1;
    let media = if has_media { Media::memory(setup.scale) } else { 0 };
    let sequences =
        sequences_scale(setup).map_or(0, |scale| sequences_memory(scale, takes_arrays(setup)));
    Engine::bytes(setup) + SeenNoise::bytes(noise_scale(setup)) + media + sequences
}

/// How far back noise is remembered. Past the match window, a repeat is of no use.
fn noise_scale(Setup { method, scale }: Setup) -> u8 {
    let window = crate::normal2::recipe::RECIPE.sizes.window;
    if method == super::Method::Normal2 { scale.min(window) } else { scale }
}

/// The models for arrays are quick. Those of `high` and `max` can do far better on some.
fn takes_arrays(setup: Setup) -> bool {
    setup.method.forms() != Forms::Structured
}

/// The table scale for DNA and arrays of numbers, if the method has that form.
fn sequences_scale(Setup { method, scale }: Setup) -> Option<u8> {
    (method.forms() >= Forms::Version2).then_some(scale.min(LARGEST_SEQUENCES_SCALE))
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
            match form {
                Form::Mixed(kind) => self.general.begin(kind, offset),
                Form::Table => self.general.begin_class(Class::Table),
                Form::Rows(size) => self.general.begin_class(Class::Rows(size)),
                Form::Stored | Form::Media(_) | Form::Sequences => {}
            }
            for (index, step) in bytes[range].chunks_mut(STEP).enumerate() {
                match form {
                    Form::Mixed(_) | Form::Table | Form::Rows(_) => self.general.code(coder, step),
                    Form::Stored => self.general.skip(step),
                    // They are coded apart, and reported there.
                    Form::Sequences => break,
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
    sequences: Option<SequenceEncoder>,
}

impl Encoder {
    pub fn new(general: Engine, setup: Setup) -> Self {
        Self {
            models: Models::new(general, setup),
            seen_noise: SeenNoise::new(noise_scale(setup)),
            sequences: sequences_scale(setup)
                .map(|scale| SequenceEncoder::new(scale, takes_arrays(setup))),
        }
    }

    pub fn encode(&mut self, pieces: &[Piece], progress: Progress) -> Result<Vec<u8>, Error> {
        let mut bytes = pieces.iter().map(|piece| piece.bytes).collect::<Vec<_>>().concat();
        let mut by_kind = |pieces: &[Piece], bytes: &mut [u8]| {
            let sequences = self.sequences.as_mut();
            segmenter::segment_and_filter(pieces, bytes, &mut self.seen_noise, sequences)
        };
        let mut table = match self.models.forms {
            Forms::Plain => SegmentTable::plain(bytes.len()),
            Forms::Version1 | Forms::Version2 => by_kind(pieces, &mut bytes),
            Forms::Structured => structured::segment_and_filter(pieces, &mut bytes, by_kind),
        };
        let mut coder = BitEncoder::new();
        self.models.code(&mut coder, &table, &mut bytes, progress)?;
        let coded = coder.finish();

        let modelled = table
            .segments
            .iter()
            .filter(|segment| !matches!(segment.form, Form::Stored | Form::Sequences));
        let modelled_len: usize = modelled.map(|segment| segment.len).sum();
        table.verbatim = coded.len() > modelled_len + modelled_len / 8;

        let mut frame = table.write();
        for (_, range) in table.ranges().filter(|(segment, _)| table.stores(segment)) {
            frame.extend_from_slice(&bytes[range]);
        }
        if let Some(sequences) = &mut self.sequences
            && let Some(coded) = sequences.encode(progress)?
        {
            put(&mut frame, coded.len() as u64);
            frame.extend(coded);
        }
        if !table.verbatim {
            frame.extend(coded);
        }
        Ok(frame)
    }
}

pub struct Decoder {
    models: Models,
    sequences: Option<SequenceDecoder>,
    /// Of the last frame.
    table: SegmentTable,
}

impl Decoder {
    pub fn new(setup: Setup) -> Result<Self, Error> {
        Ok(Self {
            models: Models::new(Engine::new(setup)?, setup),
            sequences: sequences_scale(setup)
                .map(|scale| SequenceDecoder::new(scale, takes_arrays(setup))),
            table: SegmentTable::default(),
        })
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
        self.decode_sequences(&mut coded, &table, &mut bytes, progress)?;
        if table.verbatim {
            // The encoder's models have learnt these bytes, so these must too.
            self.models.code(&mut BitEncoder::new(), &table, &mut bytes, progress)?;
        } else {
            self.models.code(&mut BitDecoder::new(coded), &table, &mut bytes, progress)?;
        }
        for (segment, range) in table.ranges() {
            if let Form::Mixed(kind) = segment.form {
                filter::run(kind, Direction::Undo, segment.offset as u32, &mut bytes[range]);
            } else if let Form::Rows(size) = segment.form {
                structured::restore_pages(size, &mut bytes[range])?;
            }
        }
        self.table = table;
        Ok(bytes)
    }

    /// Fills the segments of DNA and numbers, from the front of `coded`.
    fn decode_sequences(
        &mut self,
        coded: &mut &[u8],
        table: &SegmentTable,
        bytes: &mut [u8],
        progress: Progress,
    ) -> Result<(), Error> {
        let ranges = || table.ranges().filter(|(segment, _)| segment.form == Form::Sequences);
        let len = ranges().map(|(segment, _)| segment.len).sum();
        if len > 0 {
            let own = take(coded).and_then(|len: usize| coded.split_off(..len));
            let (decoder, own) = self.sequences.as_mut().zip(own).ok_or(Error::Malformed)?;
            let mut joined = &decoder.decode(own, len, progress)?[..];
            for (segment, range) in ranges() {
                bytes[range]
                    .copy_from_slice(joined.split_off(..segment.len).ok_or(Error::Malformed)?);
            }
        }
        Ok(())
    }

    pub fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        let piece = |(segment, range): (&Segment, _)| {
            let content = match segment.form {
                Form::Mixed(_) | Form::Table | Form::Rows(_) | Form::Sequences => Content::Unknown,
                Form::Stored => Content::Noise,
                Form::Media(format) => format.content(),
            };
            Some(Piece { bytes: bytes.get(range)?, offset: segment.offset, content })
        };
        self.table.ranges().map_while(piece).collect()
    }
}
