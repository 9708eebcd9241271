//! One interface over every method: a block is coded a frame at a time.

mod fast;

use std::ops::ControlFlow;

use paqrat_model::frame::{self as model, Piece, Progress, Setup};

use self::fast::Window;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::limits::MIB;
use crate::method::Method;

/// The most bytes in a frame.
pub const FRAME: u64 = model::MAX_FRAME as u64;
/// The most bytes that a frame takes when coded.
pub const CODED_FRAME: u64 = 2 * FRAME + MIB;

/// Every method is at its first version.
const VERSION: u8 = 1;

/// A method, with the size of its tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Codec {
    pub method: Method,
    engine: Engine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Engine {
    Store,
    Fast(Window),
    Model(Setup),
}

impl Codec {
    /// Sized for a block of `len` bytes.
    pub fn for_len(method: Method, len: u64) -> Self {
        let engine = match method.model() {
            Some(model) => Engine::Model(Setup::for_len(model, len)),
            None if method == Method::Store => Engine::Store,
            None => Engine::Fast(Window::for_len(len)),
        };
        Self { method, engine }
    }

    /// The method's number, its version and the scale.
    pub fn to_bytes(self) -> [u8; 3] {
        let scale = match self.engine {
            Engine::Store => 0,
            Engine::Fast(window) => window.log(),
            Engine::Model(setup) => setup.scale(),
        };
        [self.method as u8, VERSION, scale]
    }

    pub fn from_bytes([number, version, scale]: [u8; 3]) -> Result<Self> {
        let Some(&method) = Method::ALL.get(usize::from(number)) else {
            return Err(Error::too_new(format_args!("method number {number}")));
        };
        if version != VERSION {
            return Err(Error::too_new(format_args!("version {version} of method {method}")));
        }
        let engine = match method.model() {
            Some(model) => Setup::with_scale(model, scale).map(Engine::Model),
            None if method == Method::Store => (scale == 0).then_some(Engine::Store),
            None => Window::from_log(scale).map(Engine::Fast),
        };
        Ok(Self { method, engine: engine.ok_or_else(|| Error::malformed("table size"))? })
    }

    /// The memory of an encoder or decoder, its frames aside.
    pub fn memory(self) -> u64 {
        match self.engine {
            Engine::Store => 0,
            Engine::Fast(window) => window.memory(),
            Engine::Model(setup) => setup.memory(),
        }
    }

    /// Whether a frame can be decoded without those before it in its block.
    pub fn frames_stand_alone(self) -> bool {
        self.engine == Engine::Store
    }

    pub fn encoder(self) -> Result<Encoder> {
        Ok(match self.engine {
            Engine::Store => Encoder::Store,
            Engine::Fast(window) => Encoder::Fast(fast::Encoder::new(window).doing("start zstd")?),
            Engine::Model(setup) => {
                Encoder::Model(Box::new(model::Encoder::new(setup).map_err(convert)?))
            }
        })
    }

    pub fn decoder(self) -> Result<Decoder> {
        Ok(match self.engine {
            Engine::Store => Decoder::Store,
            Engine::Fast(window) => Decoder::Fast(fast::Decoder::new(window).doing("start zstd")?),
            Engine::Model(setup) => {
                Decoder::Model(Box::new(model::Decoder::new(setup).map_err(convert)?))
            }
        })
    }
}

pub enum Encoder {
    Store,
    Fast(fast::Encoder),
    Model(Box<model::Encoder>),
}

impl Encoder {
    /// Codes `bytes`, which `pieces` divide. `None` stands for the bytes as they are.
    pub fn encode(
        &mut self,
        bytes: &[u8],
        pieces: &[Piece],
        progress: Progress,
    ) -> Result<Option<Vec<u8>>> {
        let coded = match self {
            Self::Model(model) => return model.encode(pieces, progress).map(Some).map_err(convert),
            Self::Store => None,
            Self::Fast(fast) => Some(fast.encode(bytes).doing("compress")?),
        };
        report(progress, bytes.len()).map(|()| coded)
    }
}

pub enum Decoder {
    Store,
    Fast(fast::Decoder),
    Model(Box<model::Decoder>),
}

impl Decoder {
    /// Decodes the next frame, of `len` bytes. The caller checks them against their digest.
    pub fn decode(&mut self, coded: Vec<u8>, len: usize, progress: Progress) -> Result<Vec<u8>> {
        let bytes = match self {
            Self::Model(model) => return model.decode(&coded, len, progress).map_err(convert),
            Self::Store => coded,
            Self::Fast(fast) => fast.decode(&coded, len).map_err(|_| Error::malformed("frame"))?,
        };
        report(progress, len).map(|()| bytes)
    }
}

fn report(progress: Progress, len: usize) -> Result<()> {
    match progress(len) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::cancelled()),
    }
}

fn convert(error: model::Error) -> Error {
    match error {
        model::Error::Cancelled => Error::cancelled(),
        model::Error::OutOfMemory => Error::new(ErrorKind::Memory, error.to_string()),
        _ => Error::malformed("frame"),
    }
}
