//! `normal`, version 2: context mixing a digit at a time.
//!
//! Version 1 runs its mixer once a bit, with a context in each SIMD lane. This model runs it once a
//! `digit`, a choice among 16, with a node of the digit's tree in each lane. A byte of text is
//! little more than one digit (`alphabet`), where it was eight bits.
//!
//! For each byte the `context_builder` follows the matches and hashes the recipe's contexts. A byte
//! that a match predicts surely enough is coded as one `lzp` flag. Any other goes to the
//! `predictor`, which mixes the counters that its contexts keep in `slots`.

mod alphabet;
mod context_builder;
mod digit;
mod lzp;
mod matches;
mod predictor;
mod readers;
pub mod recipe;
mod shorts;
mod slots;

use crate::frozen::coder::{BitCoder, ByteModel, Probability};
use crate::frozen::kind::Kind;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};
use alphabet::Branch;
use context_builder::ContextBuilder;
use predictor::{ByteContexts, Predictor};
use recipe::Recipe;
use shorts::{Kernel, Shorts, dispatch};

/// An array of `$body` for each context. The compiler would not unroll a loop this long by itself.
macro_rules! for_each_context {
    (|$context:ident| $body:expr) => {
        crate::normal2::for_each_context!($context, $body, 0 1 2 3 4 5)
    };
    ($context:ident, $body:expr, $($index:literal)*) => {
        [$({ let $context: usize = $index; $body }),*]
    };
}
use for_each_context;

/// The most LZP flags that an encoder holds back.
const QUEUED_FLAGS: usize = 32;

#[derive(Clone)]
pub struct Normal2 {
    recipe: Recipe,
    builder: ContextBuilder,
    predictor: Predictor,
}

impl Normal2 {
    /// The memory of the tables for a stream of 2^`scale` bytes.
    pub fn bytes(recipe: &Recipe, scale: u8) -> u64 {
        let sizes = recipe.sizes.for_scale(scale);
        ContextBuilder::bytes(sizes) + Predictor::bytes(sizes)
    }

    /// A model for a stream of about 2^`scale` bytes. It takes them for prose until told otherwise.
    pub fn new(recipe: &Recipe, scale: u8) -> Result<Self, OutOfMemory> {
        let sizes = recipe.sizes.for_scale(scale);
        let (builder, predictor) =
            (ContextBuilder::new(recipe, sizes)?, Predictor::new(recipe, sizes)?);
        let mut model = Self { recipe: *recipe, builder, predictor };
        model.begin(Kind::Prose, 0);
        Ok(model)
    }

    /// Says that bytes of `kind` follow, from `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        self.builder.begin(&self.recipe, kind, offset);
        self.predictor.begin(&self.recipe, kind);
    }

    /// Passes over stored noise, so that a repeat of it can be matched.
    pub fn skip(&mut self, noise: &[u8]) {
        self.builder.skip(noise);
    }

    /// Starts to fetch the slots for `digits`, from the one at `branch` on.
    #[inline(always)]
    fn prefetch(&self, contexts: &ByteContexts, mut branch: Branch, mut digits: usize) {
        while let Branch::Node(node) = branch {
            self.predictor.prefetch(contexts, node);
            (branch, digits) = (node.branch(digits), digits >> 4);
        }
    }

    /// An encoder knows the next byte, so it holds a byte's digits back until it has hashed the
    /// next byte that needs any, and queues the flags in between. Meanwhile the slots arrive from
    /// memory. The two halves of the model share no state, so the decisions are still the
    /// decoder's.
    #[inline(always)]
    fn encode<S: Shorts, C: BitCoder>(&mut self, coder: &mut C, bytes: &[u8]) {
        let [mut held, mut next] = [&mut ByteContexts::default(), &mut ByteContexts::default()];
        let (mut held_byte, mut flags, mut queued) = (None, [(0, false); QUEUED_FLAGS], 0);
        for (at, &byte) in bytes.iter().enumerate() {
            let mut needs_digits = true;
            if let Some((expected, hit)) = self.builder.flag() {
                needs_digits = expected != byte;
                flags[queued % QUEUED_FLAGS] = (hit, !needs_digits);
                queued += 1;
            }
            if needs_digits {
                S::call(&mut self.builder, &mut *next);
                self.prefetch(next, Branch::Node(next.alphabet.root()), next.alphabet.digits(byte));
                self.builder.describe_matches(next);
            }
            self.builder.read(byte);
            self.builder.predict(byte);
            if needs_digits || queued == QUEUED_FLAGS || at + 1 == bytes.len() {
                if let Some(byte) = held_byte {
                    S::call(&mut self.predictor, (&mut *coder, &*held, byte));
                }
                for &(hit, is_hit) in &flags[..queued] {
                    coder.code(Probability::nonzero(hit), is_hit);
                }
                (held, next) = (next, held);
                (held_byte, queued) = (needs_digits.then_some(byte), 0);
            }
        }
        if let Some(byte) = held_byte {
            S::call(&mut self.predictor, (coder, &*held, byte));
        }
    }

    /// A decoder must wait for its slots. It asks for them as early as it can: where no flag is in
    /// sight, before it follows the matches. For a second digit it bets on the longest match.
    #[inline(always)]
    fn decode<S: Shorts, C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        let (mut contexts, mut is_hashed) = (ByteContexts::default(), false);
        for byte in bytes {
            *byte = match self.builder.flag() {
                Some((expected, hit)) if coder.code(Probability::nonzero(hit), false) => expected,
                _ => {
                    if !is_hashed {
                        S::call(&mut self.builder, &mut contexts);
                        self.predictor.prefetch(&contexts, contexts.alphabet.root());
                    }
                    self.builder.describe_matches(&mut contexts);
                    let digits = contexts.expected[contexts.longest % contexts.expected.len()];
                    if let Branch::Node(node) = contexts.alphabet.root().branch(digits) {
                        self.predictor.prefetch(&contexts, node);
                    }
                    S::call(&mut self.predictor, (&mut *coder, &contexts, 0))
                }
            };
            self.builder.read(*byte);
            is_hashed = self.builder.expects_no_flag(*byte);
            if is_hashed {
                S::call(&mut self.builder, &mut contexts);
                self.predictor.prefetch(&contexts, contexts.alphabet.root());
            }
            self.builder.predict(*byte);
        }
    }
}

impl<C: BitCoder> Kernel<(&mut C, &mut [u8])> for Normal2 {
    type Output = ();

    #[inline(always)]
    fn run<S: Shorts>(&mut self, (coder, bytes): (&mut C, &mut [u8])) {
        if C::KNOWS_INPUT {
            self.encode::<S, C>(coder, bytes);
        } else {
            self.decode::<S, C>(coder, bytes);
        }
    }
}

impl ByteModel for Normal2 {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        dispatch(self, (coder, bytes));
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.builder.checkpoint(Checkpoint::Save);
        self.predictor.checkpoint(Checkpoint::Save);
        self.code(coder, bytes);
        self.builder.checkpoint(Checkpoint::RollBack);
        self.predictor.checkpoint(Checkpoint::RollBack);
    }
}
