//! Takes the models through a frame. Encoder and decoder run the same steps.

use super::dna::DnaModel;
use super::mixed::MixedModel;
use super::numbers::NumbersModel;
use super::plan::{Form, Plan, PlanModel, Source};
use super::sorted::Sorter;
use super::symbols::Coder;
use super::window::View;
use super::{Error, Progress, zeroed};
use crate::frozen::parts::table::OutOfMemory;

/// Progress is reported after at most this many bytes.
const PROGRESS_STEP: usize = 64 << 10;

/// All that is learnt from frame to frame. Each model is made when it is first needed.
pub struct Engine {
    scale: u8,
    /// Whether memory has been set aside for sorting. If not, a frame that asks for it is damaged.
    pub may_sort: bool,
    /// The same for arrays of numbers.
    pub takes_arrays: bool,
    /// Whether an encoder has coded a number that would not come back.
    pub has_lost_bits: bool,
    plans: Option<Box<PlanModel>>,
    sorter: Option<Sorter>,
    mixed: Option<Box<MixedModel>>,
    dna: Option<DnaModel>,
    numbers: Option<Box<NumbersModel>>,
}

/// The value in `slot`, which `make` first fills if it is empty.
fn ready<T>(
    slot: &mut Option<T>,
    make: impl FnOnce() -> Result<T, OutOfMemory>,
) -> Result<&mut T, OutOfMemory> {
    Ok(match slot {
        Some(value) => value,
        None => slot.insert(make()?),
    })
}

impl Engine {
    pub fn new(scale: u8) -> Self {
        Self {
            scale,
            may_sort: true,
            takes_arrays: true,
            has_lost_bits: false,
            plans: None,
            sorter: None,
            mixed: None,
            dna: None,
            numbers: None,
        }
    }

    /// An upper bound on the memory of all models but the one that sorts.
    pub fn bytes(scale: u8) -> u64 {
        let fixed = size_of::<PlanModel>() + size_of::<MixedModel>() + size_of::<NumbersModel>();
        fixed as u64 + DnaModel::bytes(scale)
    }

    /// Forgets all that was learnt.
    pub fn reset(&mut self) {
        *self = Self {
            may_sort: self.may_sort,
            takes_arrays: self.takes_arrays,
            ..Self::new(self.scale)
        };
    }

    /// Codes the frame from `start` to the end of `view`, and returns its plan. A decoder gives an
    /// empty plan, and takes the bytes of stored segments from `stored`.
    pub fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        view: &mut View,
        start: usize,
        plan: &Plan,
        stored: &[u8],
        progress: Progress,
    ) -> Result<Plan, Error> {
        let plans = ready(&mut self.plans, zeroed)?;
        let plan =
            plans.code(coder, plan, start, view.bytes.len() - start).ok_or(Error::Malformed)?;
        let mut text = gather(view.bytes, &plan, start, Form::Sorted);
        if !text.is_empty() {
            if !self.may_sort {
                return Err(Error::Malformed);
            }
            ready(&mut self.sorter, Sorter::new)?.code(coder, &mut text)?;
        }

        let (mut stored, mut text) = (stored, &text[..]);
        for (source, span) in plan.spans(start) {
            let len = span.len();
            match source {
                Source::Copied { distance } => {
                    if !C::ENCODES {
                        copy(&mut view.bytes[span.start - distance..span.end], distance);
                    }
                    self.mixed.iter_mut().for_each(|mixed| mixed.follow(distance));
                }
                Source::Coded {
                    form: form @ (Form::Sorted | Form::Stored | Form::Media(_)),
                    ..
                } => {
                    if !C::ENCODES {
                        let bytes = if form == Form::Stored { &mut stored } else { &mut text };
                        view.bytes[span]
                            .copy_from_slice(bytes.split_off(..len).ok_or(Error::Malformed)?);
                    }
                }
                Source::Coded { form: Form::Mixed(kind), offset } => {
                    ready(&mut self.mixed, zeroed)?.code(coder, view, span, kind, offset);
                }
                Source::Coded { form: Form::Dna, .. } => {
                    let dna = ready(&mut self.dna, || DnaModel::new(self.scale))?;
                    let names = ready(&mut self.mixed, zeroed)?;
                    dna.code(coder, names, view, span).ok_or(Error::Malformed)?;
                }
                Source::Coded { form: Form::Numbers(_), .. } if !self.takes_arrays => {
                    return Err(Error::Malformed);
                }
                Source::Coded { form: Form::Numbers(layout), offset } => {
                    let numbers = ready(&mut self.numbers, zeroed)?;
                    self.has_lost_bits |= !numbers.code(coder, view.bytes, span, layout, offset);
                }
            }
            report(len, progress)?;
        }
        Ok(plan)
    }
}

/// The bytes that are coded in `form`, joined.
pub fn gather(bytes: &[u8], plan: &Plan, start: usize, form: Form) -> Vec<u8> {
    let spans = || {
        plan.spans(start)
            .filter(|(source, _)| matches!(source, Source::Coded { form: its, .. } if *its == form))
    };
    let mut joined = Vec::with_capacity(spans().map(|(_, span)| span.len()).sum());
    spans().for_each(|(_, span)| joined.extend_from_slice(&bytes[span]));
    joined
}

pub fn report(len: usize, progress: Progress) -> Result<(), Error> {
    let mut steps = (0..len).step_by(PROGRESS_STEP).map(|at| PROGRESS_STEP.min(len - at));
    if steps.try_for_each(progress).is_break() { Err(Error::Cancelled) } else { Ok(()) }
}

/// Fills `bytes` with copies of its first `period`.
fn copy(bytes: &mut [u8], period: usize) {
    let mut filled = period;
    while filled < bytes.len() {
        let len = filled.min(bytes.len() - filled);
        bytes.copy_within(..len, filled);
        filled += len;
    }
}
