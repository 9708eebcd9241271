//! The general model of each method, behind one type.

use super::{Method, Setup};
use crate::frozen::coder::{BitCoder, ByteModel};
use crate::frozen::kind::Kind;
use crate::frozen::paq1::{Paq1, Paq1Options};
use crate::frozen::parts::table::OutOfMemory;
use crate::frozen::ppm::{Order, Ppm};
use crate::frozen::recipes::high1::{self, High1};
use crate::frozen::recipes::max1::{self, Max1};
use crate::frozen::recipes::normal1::{self, Normal1};
use crate::normal2::{self, Normal2};
use crate::strong::class::Class;
use crate::strong::recipes::high2::{self, High2};
use crate::strong::recipes::max2::{self, Max2};

/// The model for all bytes that have no model of their own.
#[derive(Clone)]
pub enum Engine {
    Normal1(Box<Normal1>),
    Normal2(Box<Normal2>),
    High1(Box<High1>),
    High2(Box<High2>),
    Max1(Box<Max1>),
    Max2(Box<Max2>),
    Paq1(Box<Paq1>),
    Ppm(Box<Ppm>),
}

/// Evaluates `$body` with the model of a mixing method, or else `$otherwise`.
macro_rules! if_mixing {
    ($engine:expr, $model:ident => $body:expr, $otherwise:expr) => {
        match $engine {
            Engine::Normal1($model) => $body,
            Engine::Normal2($model) => $body,
            Engine::High1($model) => $body,
            Engine::High2($model) => $body,
            Engine::Max1($model) => $body,
            Engine::Max2($model) => $body,
            Engine::Paq1(_) | Engine::Ppm(_) => $otherwise,
        }
    };
}

/// Evaluates `$body` with the model, of whichever type.
macro_rules! with_model {
    ($engine:expr, $model:ident => $body:expr) => {
        match $engine {
            Engine::Normal1($model) => $body,
            Engine::Normal2($model) => $body,
            Engine::High1($model) => $body,
            Engine::High2($model) => $body,
            Engine::Max1($model) => $body,
            Engine::Max2($model) => $body,
            Engine::Paq1($model) => $body,
            Engine::Ppm($model) => $body,
        }
    };
}

impl Engine {
    pub fn new(Setup { method, scale }: Setup) -> Result<Self, OutOfMemory> {
        Ok(match method {
            Method::Normal => Self::Normal1(Normal1::new(&normal1::RECIPE, scale)?.into()),
            Method::Normal2 => Self::Normal2(Normal2::new(&normal2::recipe::RECIPE, scale)?.into()),
            Method::High => Self::High1(High1::new(&high1::RECIPE, scale)?.into()),
            Method::Max => Self::Max1(Max1::new(&max1::RECIPE, scale)?.into()),
            Method::High2 => Self::High2(High2::new(&high2::RECIPE, scale)?.into()),
            Method::Max2 => Self::Max2(Max2::new(&max2::RECIPE, scale)?.into()),
            Method::Paq1 => Self::Paq1(Paq1::new(Paq1Options::default())?.into()),
            Method::Ppmc => Self::Ppm(Ppm::new(Order::PPMC, scale)?.into()),
            Method::PpmStar => Self::Ppm(Ppm::new(Order::Unbounded, scale)?.into()),
            Method::Light => unreachable!("light has no general model"),
        })
    }

    /// An upper bound on the memory of [`Self::new`].
    pub fn bytes(Setup { method, scale }: Setup) -> u64 {
        let tables = match method {
            Method::Normal => Normal1::bytes(&normal1::RECIPE, scale),
            Method::Normal2 => Normal2::bytes(&normal2::recipe::RECIPE, scale),
            Method::High => High1::bytes(&high1::RECIPE, scale),
            Method::Max => Max1::bytes(&max1::RECIPE, scale),
            Method::High2 => High2::bytes(&high2::RECIPE, scale),
            Method::Max2 => Max2::bytes(&max2::RECIPE, scale),
            Method::Paq1 => Paq1Options::default().memory(),
            Method::Ppmc | Method::PpmStar => Ppm::memory(scale),
            Method::Light => unreachable!("light has no general model"),
        };
        tables + (64 << 10)
    }

    /// Says that bytes of `kind` follow, from `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u64) {
        if_mixing!(self, model => model.begin(kind, offset as u32), ());
    }

    /// As [`Self::begin`], for a class that only some methods have.
    pub fn begin_class(&mut self, class: Class) {
        match self {
            Self::High2(model) => model.begin(class, 0),
            Self::Max2(model) => model.begin(class, 0),
            _ => self.begin(class.kind(), 0),
        }
    }

    /// Shows the model noise that is stored, so that it can match a repeat.
    pub fn skip(&mut self, noise: &[u8]) {
        if_mixing!(self, model => model.skip(noise), ());
    }
}

impl ByteModel for Engine {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        with_model!(self, model => model.code(coder, bytes));
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        with_model!(self, model => model.code_and_roll_back(coder, bytes));
    }
}
