//! The half of the model that works a byte at a time: matches, features, LZP and context hashes.

use std::hint::select_unpredictable;

use super::alphabet::{Alphabet, NODES};
use super::lzp::{Evidence, LzpModel};
use super::matches::{self, LONG, Matches, SHORT};
use super::predictor::ByteContexts;
use super::readers::Reader;
use super::recipe::{Context, FAMILIES, Recipe, SELECTORS, Sizes, Tuning};
use super::shorts::{Kernel, Shorts};
use super::slots::Key;
use crate::frozen::kind::Kind;
use crate::frozen::mixing::features::{Feature, Features};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable};

/// The slots of [`Context::Near`] are among the first 2^`NEAR_BITS`.
const NEAR_BITS: u32 = 16;

#[derive(Clone)]
pub struct ContextBuilder {
    matches: Matches,
    reader: Reader,
    lzp: LzpModel,
    /// The chance that the longest match is right, in units of 1/65536. 0 if it is too short for
    /// the LZP model to be asked.
    hit: Restorable<u16>,
    kind: Kind,
    tuning: Tuning,
    /// A byte gets an LZP flag if `hit` is above this.
    least_hit: u16,
}

impl ContextBuilder {
    pub fn bytes(sizes: Sizes) -> u64 {
        Matches::bytes(sizes) + Reader::BYTES + LzpModel::BYTES
    }

    pub fn new(recipe: &Recipe, sizes: Sizes) -> Result<Self, OutOfMemory> {
        Ok(Self {
            matches: Matches::new(sizes, recipe.idle_len)?,
            reader: Reader::new()?,
            lzp: LzpModel::new(recipe.lzp)?,
            hit: Restorable::default(),
            kind: Kind::Prose,
            tuning: recipe.tunings[0],
            least_hit: 0,
        })
    }

    pub fn begin(&mut self, recipe: &Recipe, kind: Kind, offset: u32) {
        (self.kind, self.tuning) = (kind, recipe.tunings[kind.family()]);
        self.least_hit = ((1.0 - self.tuning.threshold) * 65535.0) as u16;
        self.reader.begin(kind, offset);
    }

    pub fn skip(&mut self, noise: &[u8]) {
        self.matches.skip(noise);
        *self.hit = 0;
    }

    /// The byte that the longest match predicts and the chance that it is right, if that is high
    /// enough for an LZP flag.
    #[inline(always)]
    pub fn flag(&self) -> Option<(u8, u16)> {
        (*self.hit > self.least_hit).then(|| (self.matches.longest().expected, *self.hit))
    }

    /// Whether the byte after the one just [`read`](Self::read) will almost surely have no flag.
    #[inline(always)]
    pub fn expects_no_flag(&self, byte: u8) -> bool {
        let longest = self.matches.longest();
        (longest.expected != byte) | (longest.len < self.tuning.min_len - 1)
    }

    /// Takes in a byte, far enough for the next byte's contexts to be hashed. [`Self::predict`]
    /// must come next.
    #[inline(always)]
    pub fn read(&mut self, byte: u8) {
        self.matches.push(byte);
        self.reader.advance(self.matches.window(), byte);
    }

    /// Follows the matches past `byte`, and works out how likely they are to predict the next.
    #[inline(always)]
    pub fn predict(&mut self, byte: u8) {
        if *self.hit > 0 {
            self.lzp.learn(*self.hit, byte == self.matches.longest().expected);
        }
        self.matches.follow(byte, self.tuning.settled);

        let (longest, both) = (self.matches.longest(), self.matches.current());
        *self.hit = 0;
        if longest.len >= self.tuning.min_len {
            let agree = both[LONG].expected == both[SHORT].expected;
            *self.hit = self.lzp.predict(
                self.tuning.gate_threshold,
                Evidence {
                    longest,
                    rival_len: select_unpredictable(agree, 0, both[LONG].len.min(both[SHORT].len)),
                    broke_here: self.matches.broke_at(longest),
                    recent: self.matches.recent(),
                    situation: self.reader.situation(),
                },
            );
        }
    }

    /// Hashes the contexts and selectors of one family. They are constants here, so the compiler
    /// works out only the features that they use.
    #[inline(always)]
    fn hash<const FAMILY: usize>(&self, contexts: &mut ByteContexts) {
        let family = const { &FAMILIES[FAMILY] };
        let mut features = Features::default();
        self.reader.describe(self.matches.window(), self.matches.recent(), &mut features);

        let last = self.matches.recent() as u8;
        contexts.alphabet = match self.kind {
            Kind::Prose | Kind::Source | Kind::Lines => Alphabet::in_text(last),
            Kind::X86(_) => Alphabet::in_x86(features[Feature::Field], last),
            Kind::Binary | Kind::Records(_) | Kind::Arm64 => Alphabet::NIBBLES,
        };
        contexts.keys = super::for_each_context!(|at| key(family.contexts[at], &features));
        for (at, selector) in contexts.selectors.iter_mut().enumerate() {
            let seed = fold(1, (FAMILY * SELECTORS + at) as u64);
            *selector = (fold(seed, features[family.selector_features[at]]) >> 40) as usize;
        }
    }

    /// Adds what the matches predict of the next byte, which is to be coded in digits. So if it has
    /// a flag, that has missed.
    #[inline(always)]
    pub fn describe_matches(&self, contexts: &mut ByteContexts) {
        let (longest, flag_missed) = (self.matches.longest(), self.flag().is_some());
        let [long, short] = self.matches.current();
        contexts.longest = select_unpredictable(short.len > long.len, SHORT, LONG);
        let strength = matches::len_class(longest.len).min(11).div_ceil(2);
        contexts.strength = select_unpredictable(flag_missed, 7, strength);
        for (at, found) in self.matches.current().iter().enumerate() {
            let is_ruled_out = flag_missed & (found.expected == longest.expected);
            contexts.expected[at] = contexts.alphabet.digits(found.expected);
            contexts.match_states[at] =
                select_unpredictable(is_ruled_out, Match::UNUSED_STATE, matches::state(found));
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.matches.checkpoint(step);
        self.reader.checkpoint(step);
        self.lzp.checkpoint(step);
        self.hit.checkpoint(step);
    }
}

/// A key depends only on the features, so kinds that have a context in common share its slots.
#[inline(always)]
fn key(context: Context, features: &Features) -> Key {
    let (Context::Near(list) | Context::Far(list)) = context;
    let seed = list.iter().fold(1, |seed, &feature| fold(seed, feature as u64));
    let hash = list.iter().fold(seed, |hash, &feature| fold(hash, features[feature]));
    let index = match context {
        Context::Near(_) => hash >> (64 - NEAR_BITS),
        Context::Far(_) => hash >> 40,
    };
    Key { index: index as u32, check: (hash >> 32) as u8 }
}

/// Hashes the contexts of the next byte.
impl Kernel<&mut ByteContexts> for ContextBuilder {
    type Output = ();

    #[inline(always)]
    fn run<S: Shorts>(&mut self, contexts: &mut ByteContexts) {
        match self.kind {
            Kind::Prose => self.hash::<0>(contexts),
            Kind::Source => self.hash::<1>(contexts),
            Kind::Lines => self.hash::<2>(contexts),
            Kind::Binary => self.hash::<3>(contexts),
            Kind::Records(_) => self.hash::<4>(contexts),
            Kind::X86(_) => self.hash::<5>(contexts),
            Kind::Arm64 => self.hash::<6>(contexts),
        }
        contexts.expected_stride = if self.kind.is_text() { NODES } else { 0 };
        contexts.family = self.kind.family();
    }
}
