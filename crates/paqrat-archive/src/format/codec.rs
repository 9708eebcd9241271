//! The three bytes that name a block's codec: a method's number, its version and a scale.

use std::ops::RangeInclusive;

use paqrat_model::frame::Setup;

use crate::error::{Error, Result};
use crate::limits::MIB;
use crate::method::Method;

/// A method's number and version. A pair that was released never changes its meaning.
fn identity(method: Method) -> [u8; 2] {
    match method {
        Method::Store => [0, 1],
        Method::Fast => [1, 1],
        Method::Normal1 => [2, 1],
        Method::Normal => [2, 2],
        Method::High1 => [3, 1],
        Method::High => [3, 2],
        Method::Max1 => [4, 1],
        Method::Max => [4, 2],
        Method::Paq1 => [5, 1],
        Method::Ppmc => [6, 1],
        Method::PpmStar => [7, 1],
        Method::Light => [8, 1],
    }
}

/// The version of `method` that its name stands for.
pub fn version(method: Method) -> u8 {
    identity(method)[1]
}

/// A method, with the size of its tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Codec {
    pub method: Method,
    pub engine: Engine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Store,
    Zstandard(Window),
    Model(Setup),
}

impl Codec {
    /// Sized for a block of `len` bytes.
    pub fn for_len(method: Method, len: u64) -> Self {
        let engine = match method.model() {
            Some(model) => Engine::Model(Setup::for_len(model, len)),
            None if method == Method::Store => Engine::Store,
            None => Engine::Zstandard(Window::for_len(len)),
        };
        Self { method, engine }
    }

    pub fn to_bytes(self) -> [u8; 3] {
        let [number, version] = identity(self.method);
        let scale = match self.engine {
            Engine::Store => 0,
            Engine::Zstandard(window) => window.log(),
            Engine::Model(setup) => setup.scale(),
        };
        [number, version, scale]
    }

    pub fn from_bytes([number, version, scale]: [u8; 3]) -> Result<Self> {
        let mut versions = Method::ALL.iter().copied().filter(|&it| identity(it)[0] == number);
        let Some(newest) = versions.clone().next() else {
            return Err(Error::too_new(format_args!("method number {number}")));
        };
        let Some(method) = versions.find(|&it| identity(it)[1] == version) else {
            return Err(Error::too_new(format_args!("version {version} of method {newest}")));
        };
        let engine = match method.model() {
            Some(model) => Setup::with_scale(model, scale).map(Engine::Model),
            None if method == Method::Store => (scale == 0).then_some(Engine::Store),
            None => Window::from_log(scale).map(Engine::Zstandard),
        };
        Ok(Self { method, engine: engine.ok_or_else(|| Error::malformed("table size"))? })
    }

    /// The memory of an encoder or decoder, its frames aside.
    pub fn memory(self) -> u64 {
        match self.engine {
            Engine::Store => 0,
            Engine::Zstandard(window) => window.memory(),
            Engine::Model(setup) => setup.memory(),
        }
    }

    /// Whether a frame can be decoded without those before it in its block.
    pub fn frames_stand_alone(self) -> bool {
        self.engine == Engine::Store
    }
}

/// How far back a match may lie, as a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window(u8);

impl Window {
    const LOGS: RangeInclusive<u8> = 10..=25;

    pub fn for_len(len: u64) -> Self {
        let log = (len.max(2) - 1).ilog2() as u8 + 1;
        Self(log.clamp(*Self::LOGS.start(), *Self::LOGS.end()))
    }

    pub fn from_log(log: u8) -> Option<Self> {
        Self::LOGS.contains(&log).then_some(Self(log))
    }

    pub fn log(self) -> u8 {
        self.0
    }

    /// Of an encoder or decoder.
    pub fn memory(self) -> u64 {
        (1 << self.0) + 6 * MIB
    }
}
