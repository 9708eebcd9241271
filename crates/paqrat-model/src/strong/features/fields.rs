//! The features of tables: the values to the left, and the last values of the same column.
//!
//! [`Fields`] is told where values begin and end. [`super::TextFields`] finds that in CSV, JSON, SQL and
//! logs, and [`super::Rows`] in database pages.

use std::hint::select_unpredictable as select;
use std::ops::RangeInclusive;

use bytemuck::{Pod, Zeroable};

use super::{Feature, Features};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::Table;

/// How many values to the left are remembered.
const LEFT: usize = 8;

/// A finished value: its hash, and its place in the window.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Value {
    hash: u32,
    start: u32,
}

/// What is remembered of a column.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Column {
    last: Value,
    /// The start of the last value that was not the same as `last`.
    older: u32,
    /// The hash of the value that followed `last`.
    right: u32,
    /// Which of the values to the left this column has of late begun like.
    partner: u32,
}

/// Compares the current value with an earlier one.
#[derive(Clone, Copy, Default)]
struct Comparison {
    position: usize,
    /// 0 while the two are equal; then 1 if the current one is lower, and 2 if it is higher.
    order: u8,
}

impl Comparison {
    fn from(start: u32) -> Self {
        Self { position: start as usize, order: 0 }
    }

    #[inline(always)]
    fn advance(&mut self, window: &Window, byte: u8) {
        let theirs = window.at(self.position);
        let order = u8::from(byte != theirs) + u8::from(byte > theirs);
        self.order = select(self.order == 0, order, self.order);
        self.position += 1;
    }

    #[inline(always)]
    fn feature(self, window: &Window) -> u64 {
        u64::from(self.order) << 8 | u64::from(window.at(self.position))
    }
}

#[derive(Clone, Default)]
pub struct Fields {
    pub(super) heading: u64,
    heading_before: u64,
    column: Column,
    start: u32,
    pub(super) hash: u64,
    pub(super) len: u32,
    left: [Value; LEFT],
    rough_left: u64,
    unchanged: u8,
    /// With the last value of the column, the one before that, the value before, and the partner.
    comparisons: [Comparison; 4],
}

impl Fields {
    pub const FEATURES: RangeInclusive<u8> = Feature::Heading as u8..=Feature::UpperStep as u8;

    /// Starts a value in the column that `heading` names, `passed` bytes before the end of the
    /// window. One that has not been ended is dropped.
    #[inline(always)]
    pub fn begin(&mut self, window: &Window, columns: &Table<Column>, passed: usize, heading: u64) {
        self.column = columns[(heading >> 40) as usize];
        (self.heading, self.start, self.hash, self.len) =
            (heading, window.end().wrapping_sub(passed) as u32, 0, 0);
        let Column { last, older, partner, .. } = self.column;
        let partner = self.left[partner as usize % LEFT];
        self.comparisons =
            [last.start, older, self.left[0].start, partner.start].map(Comparison::from);
    }

    #[inline(always)]
    pub fn push(&mut self, window: &Window, byte: u8) {
        self.hash = fold(self.hash, u64::from(byte) + 1);
        self.len = self.len.saturating_add(1);
        self.comparisons.iter_mut().for_each(|comparison| comparison.advance(window, byte));
    }

    pub fn end(&mut self, window: &Window, columns: &mut Table<Column>) {
        let value = Value { hash: (self.hash >> 32) as u32, start: self.start };
        let Column { last, older, right, mut partner } = self.column;
        let same = value.hash == last.hash;
        let byte = |of: Value, at: u32| window.at(of.start as usize + at as usize);
        if !same && self.len >= 3 {
            let shared = |at: u32| {
                let other = self.left[at as usize % LEFT];
                (0..self.len.min(8)).take_while(|&at| byte(other, at) == byte(value, at)).count()
            };
            if shared(partner) < 3 {
                partner = (0..LEFT as u32).find(|&at| shared(at) >= 3).unwrap_or(partner);
            }
        }
        let older = select(same, older, last.start);
        columns.set((self.heading >> 40) as usize, Column { last: value, older, right, partner });
        let before = (std::mem::replace(&mut self.heading_before, self.heading) >> 40) as usize;
        columns.set(before, Column { right: value.hash, ..columns[before] });

        self.unchanged = self.unchanged << 1 | u8::from(same);
        self.rough_left =
            u64::from(self.len) << 16 | u64::from(byte(value, 0)) << 8 | u64::from(byte(value, 1));
        self.left.copy_within(..LEFT - 1, 1);
        self.left[0] = value;
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, features: &mut Features) {
        let [upper, older, left, partner] = self.comparisons;
        features[Feature::Heading] = self.heading;
        features[Feature::Entry] = fold(self.heading, self.hash);
        features[Feature::Bare] = self.hash;
        features[Feature::Spot] = self.heading ^ u64::from(self.len.min(24));
        features[Feature::Left1] = self.left[0].hash.into();
        features[Feature::Left2] = self.left[1].hash.into();
        features[Feature::Left3] = self.left[2].hash.into();
        features[Feature::Left5] = self.left[4].hash.into();
        features[Feature::RoughLeft] = self.rough_left;
        features[Feature::Upper] = self.column.last.hash.into();
        features[Feature::UpperRight] = self.column.right.into();
        features[Feature::UpperByte] = upper.feature(window);
        features[Feature::UpperNext] = u64::from(window.at(upper.position + 1)) << 8
            | u64::from(window.at(upper.position + 2));
        features[Feature::UpperStep] =
            window.back(1).wrapping_sub(window.at(upper.position.wrapping_sub(1))).into();
        features[Feature::OlderByte] = older.feature(window);
        features[Feature::LeftByte] = left.feature(window);
        features[Feature::PartnerByte] = partner.feature(window);
        features[Feature::Unchanged] = u64::from(self.unchanged & 15);
        features[Feature::Ordering] = upper.order.into();
    }
}
