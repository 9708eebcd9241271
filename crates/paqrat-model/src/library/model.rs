//! A model as an ordinary value.

use std::fmt;
use std::io::{Read, Write};

use super::Error;
use super::coders::{Greedy, Meter};
use super::container::{Coding, FrameReader, FrameWriter, read_frame_of_input};
use super::predictor::{Plugin, Predictor};
use crate::frame::{Engine, Method, Setup};
use crate::frozen::coder::{BitCoder, BitDecoder, BitEncoder, ByteModel};
use crate::frozen::paq1::{Paq1, Paq1Options};

/// Undoing takes up to tens of kilobytes a byte, so beyond this a copy of the tables is smaller.
const LONGEST_ROLLBACK: usize = 16 << 10;

/// An adaptive model of a sequence of bytes. Costs are in bits.
///
/// All that it learns is one sequence, and every question is about what comes next. A question
/// takes `&mut self` but leaves the model as it was. One about at most 16 KiB is answered in place
/// and then undone, in time proportional to its own length; a longer one is put to a clone.
///
/// ```
/// use paqrat_model::{Method, Model};
///
/// let mut model = Model::new(Method::Normal, 10_000)?;
/// model.learn(&b"the cat sat on the mat. ".repeat(20));
/// assert!(model.cost(b"the cat sat") < model.cost(b"eht tac tas"));
///
/// model.learn(b"the cat s");
/// assert!(model.next_byte()[usize::from(b'a')] > 0.9);
/// assert_eq!(model.complete(9), b"at on the");
/// # Ok::<(), paqrat_model::Error>(())
/// ```
#[derive(Clone)]
pub struct Model(Inner);

#[derive(Clone)]
enum Inner {
    BuiltIn(Engine),
    Plugin(Plugin),
}

impl Model {
    /// An untrained model, with tables that suit about `len` bytes. It can learn more than that,
    /// but then forgets sooner.
    ///
    /// The mixing methods take all bytes for text here. It is [`compress`](crate::compress) that
    /// tells kinds of data apart.
    pub fn new(method: Method, len: u64) -> Result<Self, Error> {
        if method == Method::Light {
            return Err(Error::NoPredictions);
        }
        Ok(Self(Inner::BuiltIn(Engine::new(Setup::for_len(method, len))?)))
    }

    /// An untrained PAQ1, with some of its models resized or switched off.
    pub fn paq1(options: Paq1Options) -> Result<Self, Error> {
        Ok(Self(Inner::BuiltIn(Engine::Paq1(Paq1::new(options)?.into()))))
    }

    /// A model around a predictor of your own. Each question is put to a clone of it, so keep
    /// whatever is large and fixed behind an [`Arc`](std::sync::Arc).
    pub fn from_predictor(predictor: impl Predictor + Clone + Send + 'static) -> Self {
        Self(Inner::Plugin(Plugin::new(predictor)))
    }

    /// Learns `bytes`, and returns what they cost.
    pub fn learn(&mut self, bytes: &[u8]) -> f64 {
        let mut meter = Meter::new();
        for chunk in bytes.chunks(64 << 10) {
            self.0.code(&mut meter, &mut chunk.to_vec());
        }
        meter.bits()
    }

    /// What [`learn`](Self::learn) would return, without learning anything.
    ///
    /// Later bytes still profit from earlier ones, as they would in a compressor.
    #[must_use]
    pub fn cost(&mut self, bytes: &[u8]) -> f64 {
        let mut meter = Meter::new();
        self.ask(&mut meter, &mut bytes.to_vec());
        meter.bits()
    }

    /// The probability of each value of the next byte. They add up to 1.
    #[must_use]
    pub fn next_byte(&mut self) -> [f64; 256] {
        let weights: [f64; 256] = std::array::from_fn(|byte| (-self.cost(&[byte as u8])).exp2());
        // A method may spend a little probability on outcomes that cannot happen.
        let total: f64 = weights.iter().sum();
        weights.map(|weight| weight / total)
    }

    /// A likely `len` bytes to come next, found as quickly as they would be learnt.
    ///
    /// It takes the likelier side of each binary decision. That gives the likeliest byte wherever
    /// one has a probability over a half.
    #[must_use]
    pub fn complete(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.ask(&mut Greedy, &mut bytes);
        bytes
    }

    /// Compresses all of `input` to `output`, and learns it.
    ///
    /// What the model knew already makes the stream smaller, and is not in it: only
    /// [`Model::decompress`], on a model made and trained alike, can read it.
    ///
    /// ```
    /// use paqrat_model::{Method, Model};
    ///
    /// let message = br#"{"sensor": "greenhouse-north", "unit": "celsius", "value": 21}"#;
    /// let mut sender = Model::new(Method::Normal, 10_000)?;
    /// sender.learn(br#"{"sensor": "greenhouse-north", "unit": "celsius", "value": 19}"#);
    /// let mut receiver = sender.clone();
    ///
    /// let (mut sent, mut received) = (Vec::new(), Vec::new());
    /// sender.compress(&message[..], &mut sent)?;
    /// receiver.decompress(&sent[..], &mut received)?;
    /// assert!(sent.len() < message.len());
    /// assert_eq!(received, message);
    /// # Ok::<(), paqrat_model::Error>(())
    /// ```
    pub fn compress(&mut self, mut input: impl Read, output: impl Write) -> Result<(), Error> {
        let first = read_frame_of_input(&mut input)?;
        FrameWriter::start(output, Coding::CallersModel)?.write_all(first, input, |bytes| {
            let mut encoder = BitEncoder::new();
            self.0.code(&mut encoder, &mut bytes.to_vec());
            Ok(encoder.finish())
        })
    }

    /// Decompresses what [`Model::compress`] wrote, and learns it.
    ///
    /// Only checked bytes reach `output`. After an error the model may have learnt wrong ones.
    pub fn decompress(&mut self, input: impl Read, output: impl Write) -> Result<(), Error> {
        let mut reader = FrameReader::new(input);
        let Coding::CallersModel = reader.read_header()? else {
            return Err(Error::WrongModel);
        };
        reader.read_all(output, Error::WrongModel, |coded, len| {
            let mut bytes = vec![0; len];
            self.0.code(&mut BitDecoder::new(coded), &mut bytes);
            Ok(bytes)
        })
    }

    /// Codes `bytes` and keeps nothing of them.
    fn ask(&mut self, coder: &mut impl BitCoder, bytes: &mut [u8]) {
        if bytes.len() <= LONGEST_ROLLBACK {
            self.0.code_and_roll_back(coder, bytes);
        } else {
            self.0.clone().code(coder, bytes);
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Model").finish_non_exhaustive()
    }
}

impl ByteModel for Inner {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        match self {
            Self::BuiltIn(engine) => ByteModel::code(engine, coder, bytes),
            Self::Plugin(plugin) => plugin.code(coder, bytes),
        }
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        match self {
            Self::BuiltIn(engine) => engine.code_and_roll_back(coder, bytes),
            Self::Plugin(plugin) => plugin.code_and_roll_back(coder, bytes),
        }
    }
}
