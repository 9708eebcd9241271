//! The half of the model that works a byte at a time: window, matches, features and LZP.

use std::hint::select_unpredictable as select;

use super::class::Class;
use super::features::{Column, Feature, Features, Fields, Instructions, Rows, TextFields, Words};
use super::realign::Realigner;
use super::recipe::{Recipe, Sizes};
use crate::frozen::kind::Kind;
use crate::frozen::mixing::features::{Feature as Inherited, Tracker};
use crate::frozen::mixing::lzp::{Evidence, LzpModel};
use crate::frozen::mixing::recipe::LzpEntry;
use crate::frozen::parts::fold;
use crate::frozen::parts::lanes::{Kernel, Lanes};
use crate::frozen::parts::match_model::{Match, MatchModel, Window, anchors};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

const NOTE_BITS: u8 = 16;
const COLUMN_BITS: u8 = 12;

#[derive(Clone, Default)]
struct State {
    /// The longest of the matches.
    longest: Match,
    /// The chance that `longest` is right, or 0 if the LZP model was not asked.
    hit_probability: f32,
    /// The last wrong prediction, and the byte that came.
    last_miss: [u8; 2],
    /// Where `longest` stood when the current token began.
    foretold: usize,
    realigner: Realigner,
    /// Whether only `longest` is being followed.
    idle: bool,
    /// The readers that the class's contexts have use for.
    words: Option<Words>,
    fields: Option<TextFields>,
    rows: Option<Rows>,
    reads_instructions: bool,
    keeps_indirect: bool,
}

/// Follows `K` matches: one that realigns, and the rest through indexes.
#[derive(Clone)]
pub struct ContextBuilder<const K: usize> {
    window: Window,
    /// For each byte of the window, how far out a sound match was there. Such a place is often a
    /// field that varies, so a later match that passes through it is likely to fail there too.
    residuals: Table<u8>,
    /// For each byte, what came when it was last predicted wrongly.
    substitutes: Table<u8>,
    match_models: Vec<MatchModel>,
    tracker: Tracker,
    instructions: Instructions,
    notes: Table<u32>,
    columns: Table<Column>,
    indirect: Table<u16>,
    lzp: LzpModel,
    state: Restorable<State>,
    lzp_entry: LzpEntry,
    idle_len: u32,
}

impl<const K: usize> ContextBuilder<K> {
    pub fn bytes(sizes: Sizes) -> u64 {
        Window::bytes(sizes.window)
            + Table::<u8>::bytes(sizes.residuals)
            + Table::<u8>::bytes(8)
            + (K as u64 - 1) * MatchModel::bytes(sizes.index)
            + Tracker::BYTES
            + Instructions::bytes(sizes.instructions)
            + Table::<u32>::bytes(NOTE_BITS)
            + Table::<Column>::bytes(COLUMN_BITS)
            + Table::<u16>::bytes(sizes.indirect)
            + LzpModel::bytes(sizes.flags)
    }

    pub fn new(recipe: &Recipe, sizes: Sizes) -> Result<Self, OutOfMemory> {
        assert_eq!(recipe.searches.len(), K - 1);
        let match_models = recipe.searches.iter().map(|&it| MatchModel::new(sizes.index, it));
        let uses = |features| recipe.contexts.iter().any(|contexts| contexts.uses(&features));
        let indirect = Inherited::Indirect1 as u8..=Inherited::Indirect2Long as u8;
        Ok(Self {
            window: Window::new(sizes.window)?,
            residuals: Table::new(sizes.residuals)?,
            substitutes: Table::new(8)?,
            match_models: match_models.collect::<Result<_, _>>()?,
            tracker: Tracker::new(recipe.contexts.iter().any(|contexts| contexts.uses(&indirect)))?,
            instructions: Instructions::new(sizes.instructions, uses(Instructions::FAR_FEATURES))?,
            notes: Table::new(NOTE_BITS)?,
            columns: Table::new(COLUMN_BITS)?,
            indirect: Table::new(sizes.indirect)?,
            lzp: LzpModel::new(sizes.flags, recipe.lzp)?,
            state: Restorable::default(),
            lzp_entry: recipe.lzp.usual,
            idle_len: recipe.idle_len,
        })
    }

    pub fn begin(&mut self, recipe: &Recipe, class: Class, offset: u32) {
        let (contexts, state) = (&recipe.contexts[class.family()], &mut *self.state);
        self.lzp_entry = recipe.lzp.entry(class.kind());
        self.tracker.begin(class.kind(), offset);
        state.words = contexts
            .uses(&Words::FEATURES)
            .then(|| Words::new(contexts.uses(&Words::LANGUAGE), contexts.uses(&Words::SYNTAX)));
        state.rows = if let Class::Rows(size) = class { Some(Rows::new(size)) } else { None };
        state.fields =
            (state.rows.is_none() && contexts.uses(&Fields::FEATURES)).then(TextFields::default);
        state.keeps_indirect =
            contexts.uses(&(Feature::Indirect3 as u8..=Feature::Indirect3 as u8));
        state.reads_instructions = contexts.uses(&Instructions::FEATURES);
        if let Class::Plain(Kind::X86(mode)) = class {
            self.instructions.begin(&self.window, mode, offset);
        }
    }

    /// Appends stored noise to the window, and indexes its anchors so that a repeat is found.
    pub fn skip(&mut self, noise: &[u8]) {
        let start = self.window.end();
        self.window.extend(noise);
        anchors(noise).for_each(|at| self.match_models[0].index_at(&self.window, start + at));
        self.match_models.iter_mut().for_each(|match_model| match_model.resume(&self.window));
        let state = &mut *self.state;
        (state.longest, state.hit_probability, state.realigner, state.idle) = Default::default();
    }

    /// The longest match, and the chance that it is right: 0 if it is short.
    #[inline(always)]
    pub fn prediction(&self) -> (Match, f32) {
        (self.state.longest, self.state.hit_probability)
    }

    /// Whether that chance is high enough for the next byte to be coded as a flag.
    #[inline(always)]
    pub fn is_sure(&self) -> bool {
        self.state.hit_probability > 1.0 - self.lzp_entry.threshold
    }

    #[inline(always)]
    pub fn matches(&self) -> [Match; K] {
        let indexed = &self.match_models[..if self.state.idle { 0 } else { K - 1 }];
        std::array::from_fn(|at| {
            indexed.get(at).map_or(self.state.realigner.current, MatchModel::current)
        })
    }

    #[inline(always)]
    fn indirect_place(&self) -> usize {
        (fold(0, self.tracker.recent() & 0xFF_FFFF) >> 40) as usize
    }

    /// Tells the readers of `byte`, which has just been pushed into the window. Inside a long match,
    /// only those are told that would otherwise lose their place.
    #[inline(always)]
    fn read(&mut self, byte: u8, idle: bool) {
        if self.state.keeps_indirect && !idle {
            let place = self.indirect_place();
            self.indirect.set(place, self.indirect[place] << 8 | u16::from(byte));
        }
        let (window, state) = (&self.window, &mut *self.state);
        self.tracker.advance(window, byte);
        if let Some(words) = &mut state.words {
            if idle { words.skim(byte) } else { words.advance(window, &mut self.notes, byte) }
        }
        if let Some(fields) = &mut state.fields {
            fields.advance(window, &mut self.columns, byte);
        }
        if let Some(rows) = &mut state.rows {
            rows.advance(window, &mut self.columns, byte);
        }
        if state.reads_instructions {
            self.instructions.advance(window, byte);
        }
    }

    /// Moves every match past `byte`, and finds the longest. Returns the length class of the longest
    /// that predicts another byte.
    #[inline(always)]
    fn follow_matches(&mut self, byte: u8) -> usize {
        let mut matches = [Match::default(); K];
        for (found, match_model) in matches.iter_mut().zip(&mut self.match_models[..K - 1]) {
            *found = match_model.advance(&self.window, byte, false);
        }
        let state = &mut *self.state;
        let rival = matches[1..K - 1].iter().fold(matches[0], |best, &other| best.or_longer(other));
        matches[K - 1] = state.realigner.advance(&self.window, byte, rival);
        state.longest = matches[K - 1].or_longer(rival);
        let differs = |other: Match| other.expected != state.longest.expected;
        let longest_rival =
            matches.map(|it| select(differs(it), it.len, 0)).into_iter().fold(0, u32::max);
        Match { len: longest_rival, ..rival }.len_class()
    }

    #[inline(always)]
    fn advance<L: Lanes>(&mut self, byte: u8) {
        let State { longest, hit_probability, .. } = *self.state;
        let error = byte.wrapping_sub(longest.expected);
        if hit_probability > 0.0 {
            self.lzp.learn::<L>(error == 0);
        }
        let is_sound = (longest.misses as u8).count_ones() <= 1;
        self.residuals.set(self.window.end(), select(is_sound, error, 0));
        if (error != 0) & is_sound {
            self.state.last_miss = [longest.expected, byte];
            self.substitutes.set(longest.expected.into(), byte);
        }

        // Inside a long match, that alone is followed: its bytes are in the indexes already.
        let idle = (error == 0) & (longest.len >= self.idle_len);
        if std::mem::replace(&mut self.state.idle, idle) && !idle {
            self.match_models.iter_mut().for_each(|match_model| match_model.resume(&self.window));
        }
        self.window.push(byte);
        self.read(byte, idle);
        let mut rival_len = 0;
        if idle {
            self.state.longest = self.state.realigner.follow(&self.window, longest);
        } else {
            rival_len = self.follow_matches(byte);
        }

        let state = &mut *self.state;
        let longest = state.longest;
        state.foretold = select(byte.is_ascii_alphanumeric(), state.foretold, longest.position);
        state.hit_probability = 0.0;
        if longest.len >= self.lzp_entry.min_len {
            state.hit_probability = self.lzp.predict::<L>(Evidence {
                longest,
                rival_len,
                broke_here: self.residuals[longest.position] != 0,
                recent: self.tracker.recent(),
                situation: self.tracker.situation(),
            });
        }
    }

    /// Sets every feature for the next byte.
    #[inline(always)]
    pub fn describe(&self, features: &mut Features) {
        let (window, state) = (&self.window, &*self.state);
        self.tracker.describe(window, &mut features.inherited);
        self.describe_matches(features);
        let older =
            window.run::<8>(window.end().wrapping_sub(16)).map_or(0, |it| u64::from_le_bytes(*it));
        features[Feature::Order16] = fold(fold(0, older), self.tracker.recent());
        if state.keeps_indirect {
            features[Feature::Indirect3] = self.indirect[self.indirect_place()].into();
        }
        if let Some(words) = &state.words {
            words.describe(window, features);
        }
        if let Some(text) = &state.fields {
            text.fields.describe(window, features);
        }
        if let Some(rows) = &state.rows {
            rows.fields.describe(window, features);
        }
        if state.reads_instructions {
            self.instructions.describe(window, features);
        }
    }

    #[inline(always)]
    fn describe_matches(&self, features: &mut Features) {
        let State { longest, hit_probability, last_miss, foretold, .. } = *self.state;
        let (matches, residual) = (self.matches(), self.residuals[longest.position]);
        // A match that was wrong 8 times running predicts nothing.
        let expected =
            |found: Match| select(found.misses as u8 == 0xFF, 256, found.expected.into());
        let shifted = |by: u8| u64::from(longest.expected.wrapping_add(by));
        features.inherited[Inherited::Expected] = expected(longest);
        features.inherited[Inherited::ShortExpected] = expected(matches[K - 2]);
        features.inherited[Inherited::MatchState] = longest.state() as u64;
        features.inherited[Inherited::Misses] = u64::from(longest.misses & 0xFF);
        features.inherited[Inherited::Drifted] = shifted(last_miss[1].wrapping_sub(last_miss[0]));
        features[Feature::Realigned] = expected(matches[K - 1]);
        features[Feature::Residual] = residual.into();
        features[Feature::Extrapolated] = shifted(residual);
        features[Feature::Substitute] = self.substitutes[longest.expected.into()].into();
        features[Feature::LastMiss] = u16::from_le_bytes(last_miss).into();
        features[Feature::Foretold] =
            self.window.run(foretold).map_or(0, |it| u32::from_le_bytes(*it).into());
        let agree = |bits, other: &Match| bits * 2 + u64::from(other.expected == longest.expected);
        features[Feature::Consensus] = matches.iter().fold(u64::from(residual != 0), agree);
        // The exponent of a float is its logarithm.
        let doubt = 127 - ((1.0 - hit_probability).to_bits() >> 23).clamp(113, 127);
        features[Feature::Confidence] = doubt.into();
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.window.checkpoint(step);
        self.residuals.checkpoint(step);
        self.substitutes.checkpoint(step);
        self.match_models.iter_mut().for_each(|match_model| match_model.checkpoint(step));
        self.tracker.checkpoint(step);
        self.instructions.checkpoint(step);
        self.notes.checkpoint(step);
        self.columns.checkpoint(step);
        self.indirect.checkpoint(step);
        self.lzp.checkpoint(step);
        self.state.checkpoint(step);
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
