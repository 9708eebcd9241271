//! The half of a mixing model that works a byte at a time: window, matches, cues and shortcut.
//!
//! It needs nothing from the half that codes bits. So an encoder runs it one byte ahead, and the
//! next byte's cache misses pass while this one is coded.

use std::hint::select_unpredictable;

use super::cues::{Cue, Cues, Tracker};
use super::recipe::{Recipe, Sizes, Threshold};
use super::shortcut::{Evidence, Shortcut};
use crate::classify::anchors;
use crate::kind::Kind;
use crate::parts::lanes::{Kernel, Lanes};
use crate::parts::matcher::{Match, Matcher, Window};
use crate::parts::table::{OutOfMemory, Rehearsal, Restorable, Table};

/// A match this long that predicts a wrong byte marks the place as one where data varies.
const BREAK_LEN: u32 = 8;

#[derive(Clone, Default)]
struct Forecast {
    /// The longest of the matches.
    lead: Match,
    /// The chance that `lead` is right, or 0 if the shortcut was not asked.
    trust: f32,
    /// The last wrongly predicted byte, less its prediction.
    drift: u8,
    /// The latest entry of [`Scout::breaks`].
    breaks: u8,
}

#[derive(Clone)]
pub struct Scout<const K: usize> {
    window: Window,
    /// One bit for each byte of the window: whether a match broke there.
    breaks: Table<u8>,
    matchers: [Matcher; K],
    tracker: Tracker,
    shortcut: Shortcut,
    forecast: Restorable<Forecast>,
    threshold: Threshold,
    idle_len: u32,
}

impl<const K: usize> Scout<K> {
    pub fn bytes(sizes: Sizes) -> u64 {
        Window::bytes(sizes.window)
            + Table::<u8>::bytes(sizes.window - 3)
            + K as u64 * Matcher::bytes(sizes.index)
            + Tracker::BYTES
            + Shortcut::bytes(sizes.flags)
    }

    pub fn new(recipe: &Recipe, sizes: Sizes) -> Result<Self, OutOfMemory> {
        let matchers = recipe.searches.iter().map(|&search| Matcher::new(sizes.index, search));
        let Ok(matchers) = matchers.collect::<Result<Vec<_>, _>>()?.try_into() else {
            unreachable!("a recipe has a search for each matcher")
        };
        Ok(Self {
            window: Window::new(sizes.window)?,
            breaks: Table::new(sizes.window - 3)?,
            matchers,
            tracker: Tracker::new(recipe.uses(&[Cue::Follow1, Cue::Follow2, Cue::Follow2Long]))?,
            shortcut: Shortcut::new(sizes.flags, recipe.shortcut)?,
            forecast: Restorable::default(),
            threshold: recipe.shortcut.usual,
            idle_len: recipe.idle_len,
        })
    }

    pub fn begin(&mut self, kind: Kind, offset: u32, threshold: Threshold) {
        self.threshold = threshold;
        self.tracker.begin(kind, offset);
    }

    /// Takes in noise that is stored, just well enough to find it if it comes again.
    pub fn skip(&mut self, noise: &[u8]) {
        let start = self.window.end();
        self.window.extend(noise);
        anchors(noise).for_each(|at| self.matchers[0].index_at(&self.window, start + at));
        self.matchers.iter_mut().for_each(|matcher| matcher.resume(&self.window));
        *self.forecast = Forecast::default();
    }

    /// The byte that the longest match predicts.
    #[inline(always)]
    pub fn expected(&self) -> u8 {
        self.forecast.lead.expected
    }

    /// The chance that [`Self::expected`] is right, or 0 outside long matches.
    #[inline(always)]
    pub fn trust(&self) -> f32 {
        self.forecast.trust
    }

    /// Whether that chance is high enough for the next byte to be coded as a flag.
    #[inline(always)]
    pub fn is_sure(&self) -> bool {
        self.forecast.trust > 1.0 - self.threshold.doubt
    }

    #[inline(always)]
    pub fn lead(&self) -> Match {
        self.forecast.lead
    }

    #[inline(always)]
    pub fn matches(&self) -> [Match; K] {
        self.matchers.each_ref().map(Matcher::current)
    }

    #[inline(always)]
    fn advance<L: Lanes>(&mut self, byte: u8) {
        let forecast = &mut *self.forecast;
        let error = byte.wrapping_sub(forecast.lead.expected);
        forecast.drift = select_unpredictable(error == 0, forecast.drift, error);
        if forecast.trust > 0.0 {
            self.shortcut.learn::<L>(error == 0);
        }
        let (cell, bit) = (self.window.end() / 8, self.window.end() % 8);
        let broke = (error != 0) & (forecast.lead.len >= BREAK_LEN);
        forecast.breaks = forecast.breaks & !(u8::MAX << bit) | u8::from(broke) << bit;
        self.breaks.set(cell, forecast.breaks);

        self.window.push(byte);
        self.tracker.advance(&self.window, byte);
        let idle = (error == 0) & (forecast.lead.len >= self.idle_len);
        let mut matches = [Match::default(); K];
        for (found, matcher) in matches.iter_mut().zip(&mut self.matchers) {
            *found = matcher.advance(&self.window, byte, idle);
        }

        let lead = matches[1..].iter().fold(matches[0], |lead, &other| lead.or_longer(other));
        (forecast.lead, forecast.trust) = (lead, 0.0);
        if lead.len >= self.threshold.least_len {
            let mut dissent = 0;
            for other in matches {
                let differs = other.expected != lead.expected;
                dissent = dissent.max(select_unpredictable(differs, other.len_class(), 0));
            }
            forecast.trust = self.shortcut.predict::<L>(Evidence {
                lead,
                dissent,
                broke_here: self.breaks[lead.position / 8] >> (lead.position % 8) & 1 == 1,
                recent: self.tracker.recent(),
                situation: self.tracker.situation(),
            });
        }
    }

    /// Sets every cue for the next byte.
    #[inline(always)]
    pub fn describe(&self, cues: &mut Cues) {
        let Forecast { lead, drift, .. } = *self.forecast;
        self.tracker.describe(&self.window, cues);
        // A match that is mostly wrong predicts nothing.
        let expected = |found: Match| {
            select_unpredictable(found.misses as u8 == 0xFF, 256, found.expected.into())
        };
        cues[Cue::Expected] = expected(lead);
        cues[Cue::Runner] = expected(self.matchers[K - 1].current());
        cues[Cue::Grade] = lead.grade() as u64;
        cues[Cue::Misses] = u64::from(lead.misses & 0xFF);
        cues[Cue::Drifted] = lead.expected.wrapping_add(drift).into();
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.window.rehearse(step);
        self.breaks.rehearse(step);
        self.matchers.iter_mut().for_each(|matcher| matcher.rehearse(step));
        self.tracker.rehearse(step);
        self.shortcut.rehearse(step);
        self.forecast.rehearse(step);
    }
}

/// Moves past a byte.
impl<const K: usize> Kernel<u8> for Scout<K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(&mut self, byte: u8) {
        self.advance::<L>(byte);
    }
}
