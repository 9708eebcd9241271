//! The half of a mixing model that works a byte at a time: window, matches, features and LZP.
//!
//! It needs nothing from the half that codes bits. So an encoder runs it one byte ahead, and the
//! next byte's cache misses pass while this one is coded.

use std::hint::select_unpredictable;

use super::features::{Feature, Features, Tracker};
use super::lzp::{Evidence, LzpModel};
use super::recipe::{LzpEntry, Recipe, Sizes};
use crate::frozen::kind::Kind;
use crate::frozen::parts::lanes::{Kernel, Lanes};
use crate::frozen::parts::match_model::{Match, MatchModel, Window, anchors};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// If a match this long predicts a wrong byte, the place is marked. Such a place is often a field
/// that varies, so a later match that passes through it is likely to fail there too.
const BREAK_LEN: u32 = 8;

#[derive(Clone, Default)]
struct MatchPrediction {
    /// The longest of the matches.
    longest: Match,
    /// The chance that `longest` is right, or 0 if the LZP model was not asked.
    hit_probability: f32,
    /// By how much the last wrong prediction was out: the byte minus the predicted byte.
    drift: u8,
    /// The latest entry of [`ContextBuilder::breaks`].
    breaks: u8,
}

#[derive(Clone)]
pub struct ContextBuilder<const K: usize> {
    window: Window,
    /// One bit for each byte of the window: whether a match broke there.
    breaks: Table<u8>,
    match_models: [MatchModel; K],
    tracker: Tracker,
    lzp: LzpModel,
    prediction: Restorable<MatchPrediction>,
    lzp_entry: LzpEntry,
    idle_len: u32,
}

impl<const K: usize> ContextBuilder<K> {
    pub fn bytes(sizes: Sizes) -> u64 {
        Window::bytes(sizes.window)
            + Table::<u8>::bytes(sizes.window - 3)
            + K as u64 * MatchModel::bytes(sizes.index)
            + Tracker::BYTES
            + LzpModel::bytes(sizes.flags)
    }

    pub fn new(recipe: &Recipe, sizes: Sizes) -> Result<Self, OutOfMemory> {
        let match_models =
            recipe.searches.iter().map(|&search| MatchModel::new(sizes.index, search));
        let Ok(match_models) = match_models.collect::<Result<Vec<_>, _>>()?.try_into() else {
            unreachable!("a recipe has a search for each match_model")
        };
        Ok(Self {
            window: Window::new(sizes.window)?,
            breaks: Table::new(sizes.window - 3)?,
            match_models,
            tracker: Tracker::new(recipe.uses(&[
                Feature::Indirect1,
                Feature::Indirect2,
                Feature::Indirect2Long,
            ]))?,
            lzp: LzpModel::new(sizes.flags, recipe.lzp)?,
            prediction: Restorable::default(),
            lzp_entry: recipe.lzp.usual,
            idle_len: recipe.idle_len,
        })
    }

    pub fn begin(&mut self, kind: Kind, offset: u32, lzp_entry: LzpEntry) {
        self.lzp_entry = lzp_entry;
        self.tracker.begin(kind, offset);
    }

    /// Appends stored noise to the window, and indexes its anchors so that a repeat is found.
    pub fn skip(&mut self, noise: &[u8]) {
        let start = self.window.end();
        self.window.extend(noise);
        anchors(noise).for_each(|at| self.match_models[0].index_at(&self.window, start + at));
        self.match_models.iter_mut().for_each(|match_model| match_model.resume(&self.window));
        *self.prediction = MatchPrediction::default();
    }

    /// The byte that the longest match predicts.
    #[inline(always)]
    pub fn expected(&self) -> u8 {
        self.prediction.longest.expected
    }

    /// The chance that [`Self::expected`] is right, or 0 outside long matches.
    #[inline(always)]
    pub fn hit_probability(&self) -> f32 {
        self.prediction.hit_probability
    }

    /// Whether that chance is high enough for the next byte to be coded as a flag.
    #[inline(always)]
    pub fn is_sure(&self) -> bool {
        self.prediction.hit_probability > 1.0 - self.lzp_entry.threshold
    }

    #[inline(always)]
    pub fn longest(&self) -> Match {
        self.prediction.longest
    }

    #[inline(always)]
    pub fn matches(&self) -> [Match; K] {
        self.match_models.each_ref().map(MatchModel::current)
    }

    #[inline(always)]
    fn advance<L: Lanes>(&mut self, byte: u8) {
        let prediction = &mut *self.prediction;
        let error = byte.wrapping_sub(prediction.longest.expected);
        prediction.drift = select_unpredictable(error == 0, prediction.drift, error);
        if prediction.hit_probability > 0.0 {
            self.lzp.learn::<L>(error == 0);
        }
        let (cell, bit) = (self.window.end() / 8, self.window.end() % 8);
        let broke = (error != 0) & (prediction.longest.len >= BREAK_LEN);
        prediction.breaks = prediction.breaks & !(u8::MAX << bit) | u8::from(broke) << bit;
        self.breaks.set(cell, prediction.breaks);

        self.window.push(byte);
        self.tracker.advance(&self.window, byte);
        let idle = (error == 0) & (prediction.longest.len >= self.idle_len);
        let mut matches = [Match::default(); K];
        for (found, match_model) in matches.iter_mut().zip(&mut self.match_models) {
            *found = match_model.advance(&self.window, byte, idle);
        }

        let longest =
            matches[1..].iter().fold(matches[0], |longest, &other| longest.or_longer(other));
        (prediction.longest, prediction.hit_probability) = (longest, 0.0);
        if longest.len >= self.lzp_entry.min_len {
            let mut rival_len = 0;
            for other in matches {
                let differs = other.expected != longest.expected;
                rival_len = rival_len.max(select_unpredictable(differs, other.len_class(), 0));
            }
            prediction.hit_probability = self.lzp.predict::<L>(Evidence {
                longest,
                rival_len,
                broke_here: self.breaks[longest.position / 8] >> (longest.position % 8) & 1 == 1,
                recent: self.tracker.recent(),
                situation: self.tracker.situation(),
            });
        }
    }

    /// Sets every feature for the next byte.
    #[inline(always)]
    pub fn describe(&self, features: &mut Features) {
        let MatchPrediction { longest, drift, .. } = *self.prediction;
        self.tracker.describe(&self.window, features);
        // A match that was wrong 8 times running predicts nothing.
        let expected = |found: Match| {
            select_unpredictable(found.misses as u8 == 0xFF, 256, found.expected.into())
        };
        features[Feature::Expected] = expected(longest);
        features[Feature::ShortExpected] = expected(self.match_models[K - 1].current());
        features[Feature::MatchState] = longest.state() as u64;
        features[Feature::Misses] = u64::from(longest.misses & 0xFF);
        features[Feature::Drifted] = longest.expected.wrapping_add(drift).into();
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.window.checkpoint(step);
        self.breaks.checkpoint(step);
        self.match_models.iter_mut().for_each(|match_model| match_model.checkpoint(step));
        self.tracker.checkpoint(step);
        self.lzp.checkpoint(step);
        self.prediction.checkpoint(step);
    }
}

/// Takes in a byte, and predicts the next from the matches.
impl<const K: usize> Kernel<u8> for ContextBuilder<K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(&mut self, byte: u8) {
        self.advance::<L>(byte);
    }
}
