//! Builds the model that a setup names, and takes it through the segments of a frame.

use super::plan::{Form, Plan, Segment};
use super::{Error, Method, Progress, Setup};
use crate::coder::{BitCoder, ByteModel};
use crate::kind::Kind;
use crate::media::LazyMedia;
use crate::mixing::high::{self, High};
use crate::mixing::max::{self, Max};
use crate::mixing::normal::{self, Normal};
use crate::paq1::{Paq1, Paq1Options};
use crate::parts::table::OutOfMemory;
use crate::ppm::{Order, Ppm};

/// Progress is reported after this many bytes: a whole number of any pixel or sample.
const STEP: usize = 24 << 10;

/// The model of a stream, of whichever method.
#[derive(Clone)]
pub enum Engine {
    Normal(Box<Normal>),
    High(Box<High>),
    Max(Box<Max>),
    Paq1(Box<Paq1>),
    Ppm(Box<Ppm>),
}

/// Evaluates `$body` with the model of a mixing method, or else `$otherwise`.
macro_rules! if_mixing {
    ($engine:expr, $model:ident => $body:expr, $otherwise:expr) => {
        match $engine {
            Engine::Normal($model) => $body,
            Engine::High($model) => $body,
            Engine::Max($model) => $body,
            _ => $otherwise,
        }
    };
}

/// Evaluates `$body` with the model, of whichever type.
macro_rules! with_model {
    ($engine:expr, $model:ident => $body:expr) => {
        match $engine {
            Engine::Normal($model) => $body,
            Engine::High($model) => $body,
            Engine::Max($model) => $body,
            Engine::Paq1($model) => $body,
            Engine::Ppm($model) => $body,
        }
    };
}

impl Engine {
    pub fn new(Setup { method, scale }: Setup) -> Result<Self, OutOfMemory> {
        Ok(match method {
            Method::Normal => Self::Normal(Normal::new(&normal::RECIPE, scale)?.into()),
            Method::High => Self::High(High::new(&high::RECIPE, scale)?.into()),
            Method::Max => Self::Max(Max::new(&max::RECIPE, scale)?.into()),
            Method::Paq1 => Self::Paq1(Paq1::new(Paq1Options::default())?.into()),
            Method::Ppmc => Self::Ppm(Ppm::new(Order::PPMC, scale)?.into()),
            Method::PpmStar => Self::Ppm(Ppm::new(Order::Unbounded, scale)?.into()),
        })
    }

    /// An upper bound on the memory of [`Self::new`].
    pub fn bytes(Setup { method, scale }: Setup) -> u64 {
        let tables = match method {
            Method::Normal => Normal::bytes(&normal::RECIPE, scale),
            Method::High => High::bytes(&high::RECIPE, scale),
            Method::Max => Max::bytes(&max::RECIPE, scale),
            Method::Paq1 => Paq1Options::default().memory(),
            Method::Ppmc | Method::PpmStar => Ppm::memory(scale),
        };
        tables + (64 << 10)
    }

    /// Whether the model gains from classification and filters.
    pub(super) fn tells_kinds_apart(&self) -> bool {
        if_mixing!(self, _model => true, false)
    }

    /// Says that bytes of `kind` follow, from `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u64) {
        if_mixing!(self, model => model.begin(kind, offset as u32), ());
    }

    /// Codes the segments of `plan`. A decoder finds the stored ones in `bytes` already.
    pub(super) fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        media: &mut LazyMedia,
        plan: &Plan,
        bytes: &mut [u8],
        progress: Progress,
    ) -> Result<(), Error> {
        for (&Segment { form, offset, .. }, range) in plan.ranges() {
            if let Form::Mixed(kind) = form {
                self.begin(kind, offset);
            }
            for (index, step) in bytes[range].chunks_mut(STEP).enumerate() {
                match form {
                    Form::Mixed(_) => ByteModel::code(self, coder, step),
                    Form::Stored => if_mixing!(self, model => model.skip(step), ()),
                    Form::Media(_) if !self.tells_kinds_apart() => return Err(Error::Malformed),
                    Form::Media(medium) => {
                        let offset = offset.wrapping_add((index * STEP) as u64);
                        media.get()?.code(coder, medium, offset, step);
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

impl ByteModel for Engine {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        with_model!(self, model => model.code(coder, bytes));
    }

    fn rehearse<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        with_model!(self, model => model.rehearse(coder, bytes));
    }
}
