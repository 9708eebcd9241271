//! One interface over every method: a block is coded a frame at a time.

use std::ops::ControlFlow;

use paqrat_model::frame::{self as model, Piece, Progress, Setup};
use zstd::stream::raw::{self as zstd_raw, CParameter, DParameter, InBuffer, Operation, OutBuffer};

use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::format::wire::{Put, Reader};
use crate::limits::MIB;
use crate::method::Method;

/// The most bytes in a frame.
pub const FRAME: u64 = model::MAX_FRAME as u64;
/// The most bytes that a frame takes when coded.
pub const CODED_FRAME: u64 = 2 * FRAME + MIB;

/// Every method is at its first version.
const VERSION: u8 = 1;
const ZSTD_LEVEL: i32 = 3;
const ZSTD_WINDOW_LOGS: std::ops::RangeInclusive<u8> = 10..=25;

/// A method, with the size of its tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Codec {
    pub method: Method,
    engine: Engine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Engine {
    Store,
    Zstd { window_log: u8 },
    Model(Setup),
}

impl Codec {
    /// Sized for a block of `len` bytes.
    pub fn for_len(method: Method, len: u64) -> Self {
        let engine = match method.model() {
            Some(model) => Engine::Model(Setup::for_len(model, len)),
            None if method == Method::Store => Engine::Store,
            None => {
                let log = (len.max(2) - 1).ilog2() as u8 + 1;
                Engine::Zstd {
                    window_log: log.clamp(*ZSTD_WINDOW_LOGS.start(), *ZSTD_WINDOW_LOGS.end()),
                }
            }
        };
        Self { method, engine }
    }

    pub fn write(self, out: &mut Vec<u8>) {
        let scale = match self.engine {
            Engine::Store => 0,
            Engine::Zstd { window_log } => window_log,
            Engine::Model(setup) => setup.scale(),
        };
        out.put_position(Method::ALL, &self.method);
        out.extend([VERSION, scale]);
    }

    pub fn read(input: &mut Reader) -> Result<Self> {
        let [number, version, scale] = input.array()?;
        let Some(&method) = Method::ALL.get(usize::from(number)) else {
            return Err(Error::too_new(format_args!("method number {number}")));
        };
        if version != VERSION {
            return Err(Error::too_new(format_args!("version {version} of method {method}")));
        }
        let engine = match method.model() {
            Some(model) => Setup::with_scale(model, scale).map(Engine::Model),
            None if method == Method::Store => (scale == 0).then_some(Engine::Store),
            None => ZSTD_WINDOW_LOGS.contains(&scale).then_some(Engine::Zstd { window_log: scale }),
        };
        Ok(Self { method, engine: engine.ok_or_else(|| Error::malformed("table size"))? })
    }

    /// The memory of an encoder or decoder, its frames aside.
    pub fn memory(self) -> u64 {
        match self.engine {
            Engine::Store => 0,
            Engine::Zstd { window_log } => (1 << window_log) + 6 * MIB,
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
            Engine::Zstd { window_log } => {
                let mut zstd = zstd_raw::Encoder::new(ZSTD_LEVEL).doing("start zstd")?;
                let log = u32::from(window_log);
                // Twice to four times the tables of the level: they pay for the catalog and CRCs.
                let tables = [CParameter::HashLog(log.min(18)), CParameter::ChainLog(log.min(17))];
                for parameter in tables.into_iter().chain([CParameter::WindowLog(log)]) {
                    zstd.set_parameter(parameter).doing("start zstd")?;
                }
                Encoder::Zstd(zstd)
            }
            Engine::Model(setup) => {
                Encoder::Model(Box::new(model::Encoder::new(setup).map_err(convert)?))
            }
        })
    }

    pub fn decoder(self) -> Result<Decoder> {
        Ok(match self.engine {
            Engine::Store => Decoder::Store,
            Engine::Zstd { window_log } => {
                let mut zstd = zstd_raw::Decoder::new().doing("start zstd")?;
                zstd.set_parameter(DParameter::WindowLogMax(window_log.into()))
                    .doing("start zstd")?;
                Decoder::Zstd(zstd)
            }
            Engine::Model(setup) => {
                Decoder::Model(Box::new(model::Decoder::new(setup).map_err(convert)?))
            }
        })
    }
}

pub enum Encoder {
    Store,
    Zstd(zstd_raw::Encoder<'static>),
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
            Self::Zstd(zstd) => {
                let mut coded =
                    Vec::with_capacity(zstd::zstd_safe::compress_bound(bytes.len()) + 64);
                let (mut input, mut output) =
                    (InBuffer::around(bytes), OutBuffer::around(&mut coded));
                while input.pos() < bytes.len() {
                    zstd.run(&mut input, &mut output).doing("compress")?;
                }
                while zstd.flush(&mut output).doing("compress")? > 0 {}
                Some(coded)
            }
        };
        report(progress, bytes.len()).map(|()| coded)
    }
}

pub enum Decoder {
    Store,
    Zstd(zstd_raw::Decoder<'static>),
    Model(Box<model::Decoder>),
}

impl Decoder {
    /// Decodes the next frame, of `len` bytes. The caller checks them against their digest.
    pub fn decode(&mut self, coded: Vec<u8>, len: usize, progress: Progress) -> Result<Vec<u8>> {
        let bytes = match self {
            Self::Model(model) => return model.decode(&coded, len, progress).map_err(convert),
            Self::Store => coded,
            Self::Zstd(zstd) => {
                let mut bytes = Vec::with_capacity(len + 1);
                let (mut input, mut output) =
                    (InBuffer::around(&coded), OutBuffer::around(&mut bytes));
                let mut reached = None;
                while reached.replace((input.pos(), output.pos()))
                    != Some((input.pos(), output.pos()))
                {
                    zstd.run(&mut input, &mut output).map_err(|_| Error::malformed("frame"))?;
                }
                bytes
            }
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
