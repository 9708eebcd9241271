//! Codes a byte a digit at a time, mixing what its contexts and matches predict.
#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use super::alphabet::{Alphabet, Branch, Node};
use super::digit::{self, NO_DIGIT};
use super::for_each_context;
use super::matches::{LONG, SHORT};
use super::recipe::{CONTEXTS, MATCHES, Mixing, Recipe, SELECTORS, Sizes};
use super::shorts::{Kernel, Row, Shorts};
use super::slots::{Key, RUN_STATES, Slots};
use crate::frozen::coder::BitCoder;
use crate::frozen::kind::Kind;
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// The contexts, a match, and a constant.
const INPUTS: usize = 8;
/// The constant input, as a fraction of 2^15.
const BIAS: i16 = 12000;

/// The learning rates are worked out afresh after this many digits.
const RATE_INTERVAL: u32 = 256;

/// Pairs of rows of weights for one family: one for each context and run state, then one for each
/// match model and match state.
const STATES: usize = 256;
const MATCH_STATES: usize = STATES - MATCHES * Match::STATES;
const STATE_BITS: u8 = (Kind::FAMILIES * STATES).next_power_of_two().ilog2() as u8;

/// All that is known of a byte before its first digit.
#[derive(Clone, Copy, Default)]
pub struct ByteContexts {
    pub family: usize,
    pub alphabet: Alphabet,
    pub keys: [Key; CONTEXTS],
    /// The hash of each mixer selector's feature.
    pub selectors: [usize; SELECTORS],
    /// The digits of the byte that each match predicts.
    pub expected: [usize; MATCHES],
    pub match_states: [usize; MATCHES],
    /// Which match is the longest.
    pub longest: usize,
    /// How far apart the weights for its different digits are: 0 if they are shared.
    pub expected_stride: usize,
    /// The length class of the longest match, below 7; or 7 after a missed LZP flag.
    pub strength: usize,
}

/// How far one family has come in learning.
#[derive(Clone, Copy, Default)]
struct Schedule {
    /// The digits that it has coded.
    age: u32,
    /// The learning rates of [`Mixing`] at about that age, in sixteenths of a weight's unit.
    rates: [i16; 3],
}

#[derive(Clone)]
pub struct Predictor {
    slots: Slots,
    /// Weights that an input's own state chooses, which do the work of a state map. A context has
    /// a row for its counters and one for its last digit. A match has a row for a byte's first
    /// digit and one for later ones.
    by_state: Table<[Row; 2]>,
    /// Weights that the digit's place in the alphabet chooses: a row for each input.
    by_node: Table<[Row; INPUTS]>,
    /// Weights that all of a digit's decisions share, so that they learn sooner: an `i32` for each
    /// input, whose top half counts.
    shared: Table<Row>,
    schedules: Restorable<[Schedule; Kind::FAMILIES]>,
    mixing: Mixing,
    is_journaling: bool,
}

impl Predictor {
    pub fn bytes(sizes: Sizes) -> u64 {
        Slots::bytes(sizes.slots)
            + Table::<[Row; 2]>::bytes(STATE_BITS)
            + Table::<[Row; INPUTS]>::bytes(sizes.node_sets)
            + Table::<Row>::bytes(sizes.shared_sets)
    }

    pub fn new(recipe: &Recipe, sizes: Sizes) -> Result<Self, OutOfMemory> {
        let Mixing { first_weight, first_match_weight, .. } = recipe.mixing;
        let row = |nats: f32| [(nats * digit::NAT as f32) as i16; 16];
        let mut by_state = Table::new(STATE_BITS)?;
        for (at, rows) in by_state.entries_mut().iter_mut().enumerate() {
            *rows = match (at % STATES).checked_sub(MATCH_STATES) {
                None => [row(first_weight), row(0.0)],
                Some(state) => [row(first_match_weight * (state % Match::STATES / 4) as f32); 2],
            };
        }
        Ok(Self {
            slots: Slots::new(sizes.slots)?,
            by_state,
            by_node: Table::new(sizes.node_sets)?,
            shared: Table::new(sizes.shared_sets)?,
            schedules: Restorable::default(),
            mixing: recipe.mixing,
            is_journaling: false,
        })
    }

    /// Gets ready for bytes of `kind`.
    pub fn begin(&mut self, recipe: &Recipe, kind: Kind) {
        self.slots.set_rates(recipe.counter_prior, recipe.tunings[kind.family()].counter_memory);
    }

    /// Starts to fetch the slots for the digit at `node`.
    #[inline(always)]
    pub fn prefetch(&self, contexts: &ByteContexts, node: Node) {
        contexts.keys.iter().for_each(|&key| self.slots.prefetch(key, node));
    }

    /// Codes one digit and returns it. `expected` are those of the matches that still agree.
    #[inline(always)]
    fn code_digit<S: Shorts, C: BitCoder>(
        &mut self,
        coder: &mut C,
        contexts: &ByteContexts,
        (node, is_first): (Node, bool),
        expected: [usize; MATCHES],
        digit: usize,
    ) -> usize {
        // 1. Look up. Each context gives a logit for every node of the digit's tree.
        let slots = for_each_context!(|at| self.slots.take::<S>(contexts.keys[at], node));
        let states = for_each_context!(|at| at * RUN_STATES + slots[at].run_state());
        let match_states = [LONG, SHORT].map(|at| {
            MATCH_STATES + at * Match::STATES + contexts.match_states[at] % Match::STATES
        });
        let match_signs = [digit::signs::<S>(expected[LONG]), digit::signs(expected[SHORT])];
        let best = expected[contexts.longest % MATCHES];
        let [a, b, c, d, e, f] = for_each_context!(|at| slots[at].stretch());
        let inputs =
            [a, b, c, d, e, f, S::splat(1 << 14).signed(digit::signs(best)), S::splat(BIAS)];

        // 2. Select. An input's weight is the sum of those that the selectors choose.
        let later = usize::from(!is_first);
        let seen = slots.iter().fold(0, |seen, slot| seen * 2 + usize::from(slot.run_state() > 0));
        let refuted = expected.iter().fold(0, |all, &digit| all * 2 + digit / NO_DIGIT);
        let [by_node, by_match, by_seen, by_feature] = contexts.selectors;
        let node_set = by_node + node.index();
        let shared_sets = [
            by_match + (refuted * 8 + contexts.strength) * 2 + later,
            by_seen + seen * 2 + later,
            by_feature + node.index() + best * contexts.expected_stride,
        ];
        if self.is_journaling {
            let homes = for_each_context!(|at| slots[at].home);
            self.will_change(contexts.family, homes, states, match_states, node_set, shared_sets);
        }
        let by_state = &mut self.by_state.entries_mut()[contexts.family * STATES..][..STATES];
        let by_node = &mut self.by_node[node_set];
        let mut shared = S::splat(0);
        for set in shared_sets {
            shared = shared.wide_plus(S::load(&self.shared[set]));
        }
        let shared = shared.row();

        // 3. Mix. Beside the weighted inputs, each match's digit and each context's last digit add
        // a learnt amount along their own paths.
        let (mut weighted, mut along_paths) = (S::splat(0), S::splat(0));
        for at in 0..MATCHES {
            let weights = S::load(&by_state[match_states[at]][later]);
            along_paths = along_paths.plus(weights.signed(match_signs[at]));
        }
        for at in (0..INPUTS).rev() {
            let mut weights = S::load(&by_node[at]).plus(S::splat(shared[2 * at + 1]));
            if at < CONTEXTS {
                let [of_counters, of_last] = &by_state[states[at]];
                weights = weights.plus(S::load(of_counters));
                along_paths = along_paths.plus(S::load(of_last).signed(slots[at].last()));
            }
            weighted = weighted.plus(inputs[at].times(weights));
        }

        // 4. Code the digit's four decisions.
        let (digit, errors) = digit::code(coder, weighted.plus(along_paths), digit);
        if !C::KNOWS_INPUT
            && let Branch::Node(next) = node.branch(digit)
        {
            contexts.keys.iter().for_each(|&key| self.slots.prefetch(key, next));
        }

        // 5. Update. Weights take a step of gradient descent: off the digit's path the error is 0.
        let schedule = &mut self.schedules[contexts.family];
        let [step, path_step, shared_step] = schedule.steps(&self.mixing, errors);
        for_each_context!(|at| {
            let ([of_counters, of_last], change) =
                (&mut by_state[states[at]], step.times(inputs[at]));
            add(&mut by_node[at], change);
            add(of_counters, change);
            add(of_last, path_step.signed(slots[at].last()));
            self.slots.learn(&slots[at], contexts.keys[at], node, digit);
        });
        for at in CONTEXTS..INPUTS {
            add(&mut by_node[at], step.times(inputs[at]));
        }
        for at in 0..MATCHES {
            add(&mut by_state[match_states[at]][later], path_step.signed(match_signs[at]));
        }
        let gradient = shared_step.dots(&inputs);
        for set in shared_sets {
            S::load(&self.shared[set]).wide_plus(gradient).store(&mut self.shared[set]);
        }
        digit
    }

    /// Records all that one digit is about to change, for a rollback.
    #[cold]
    #[inline(never)]
    fn will_change(
        &mut self,
        family: usize,
        homes: [usize; CONTEXTS],
        states: [usize; CONTEXTS],
        match_states: [usize; MATCHES],
        node_set: usize,
        shared_sets: [usize; 3],
    ) {
        self.slots.will_change(homes);
        self.by_state.will_change(states.map(|state| family * STATES + state));
        self.by_state.will_change(match_states.map(|state| family * STATES + state));
        self.by_node.will_change([node_set]);
        self.shared.will_change(shared_sets);
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.slots.checkpoint(step);
        self.by_state.checkpoint(step);
        self.by_node.checkpoint(step);
        self.shared.checkpoint(step);
        self.schedules.checkpoint(step);
        self.is_journaling = step == Checkpoint::Save;
    }
}

#[inline(always)]
fn add<S: Shorts>(row: &mut Row, change: S) {
    S::load(row).plus(change).store(row);
}

impl Schedule {
    /// `errors` times each learning rate: in units of a weight for the first two, and in sixteenths
    /// of that for the shared weights.
    #[inline(always)]
    fn steps<S: Shorts>(&mut self, mixing: &Mixing, errors: S) -> [S; 3] {
        if self.age.is_multiple_of(RATE_INTERVAL) {
            let early =
                mixing.early_boost * mixing.early_span / (self.age as f32 + mixing.early_span);
            let scale = (1.0 + early) * (16 * digit::NAT) as f32;
            self.rates =
                [mixing.rate, mixing.path_rate, mixing.shared_rate].map(|it| (it * scale) as i16);
        }
        self.age = self.age.wrapping_add(1);
        // A small error asks for less than one unit. Rounding by dither keeps it, on average.
        let dither = S::splat((self.age.wrapping_mul(0x9E37_79B9) >> 28) as i16);
        [
            errors.times(S::splat(self.rates[0])).plus(dither).shifted::<4>(),
            errors.times(S::splat(self.rates[1])).plus(dither).shifted::<4>(),
            errors.times(S::splat(self.rates[2])),
        ]
    }
}

/// Codes one byte, and returns it.
impl<C: BitCoder> Kernel<(&mut C, &ByteContexts, u8)> for Predictor {
    type Output = u8;

    #[inline(always)]
    fn run<S: Shorts>(&mut self, (coder, contexts, byte): (&mut C, &ByteContexts, u8)) -> u8 {
        let mut digits = contexts.alphabet.digits(byte);
        let mut place = (contexts.alphabet.root(), true);
        let (mut rest, mut agrees) = (contexts.expected, [true; MATCHES]);
        loop {
            let mut expected = [NO_DIGIT; MATCHES];
            for at in 0..MATCHES {
                expected[at] = std::hint::select_unpredictable(agrees[at], rest[at] % 16, NO_DIGIT);
            }
            let digit = self.code_digit::<S, C>(coder, contexts, place, expected, digits % 16);
            match place.0.branch(digit) {
                Branch::Byte(byte) => return byte,
                Branch::Node(node) => place = (node, false),
            }
            agrees = expected.map(|expected| expected == digit);
            (digits, rest) = (digits >> 4, rest.map(|rest| rest >> 4));
        }
    }
}
