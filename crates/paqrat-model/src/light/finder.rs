//! Finds repeats anywhere in the window. Only encoders search, so none of this is format.
//!
//! A first pass takes every long repeat, which saves time. A second takes short ones from beyond
//! what the models can see, but only of bytes that do not recur nearby: those a model must learn
//! anyway.

use std::ops::Range;

use super::plan::{Form, Plan, Repeat};
use super::window::{REACH_BITS, View};
use crate::frozen::parts::fold;
use crate::frozen::parts::table::{OutOfMemory, Table};

/// How many bytes are hashed. No repeat is shorter.
const HASHED: usize = 16;

/// The cache misses of this many bytes are started together.
const BATCH: usize = 512;

/// How far back the mixing model finds matches well.
const MIXING_SIGHT: usize = 64 << 10;

/// The bits of an index entry that hold a position. The rest are a check.
const POSITION: u32 = (1 << REACH_BITS) - 1;

/// Which repeats are worth taking in some form.
#[derive(Clone, Copy)]
struct Worth {
    /// One place in this many is an anchor: a power of two.
    spacing: u64,
    /// The length that is always enough.
    long: usize,
    /// How many rare anchors make a shorter one worth it.
    rare: usize,
}

impl Worth {
    fn of(form: Form) -> Option<Self> {
        Some(match form {
            Form::Sorted => Self { spacing: 4, long: 384, rare: 2 },
            Form::Mixed(_) => Self { spacing: 8, long: 256, rare: 4 },
            Form::Stored => Self { spacing: 32, long: 32, rare: 1 },
            Form::Numbers(_) | Form::Media(_) => Self { spacing: 16, long: 96, rare: 2 },
            // Its own model finds repeats, across line breaks.
            Form::Dna => return None,
        })
    }
}

/// A repeat, by its place in the window.
struct Found {
    range: Range<usize>,
    distance: usize,
}

/// An anchor whose bytes were last seen beyond the sight of its model.
struct FarAnchor {
    at: u32,
    distance: u32,
    /// [`Worth::rare`].
    needed: u32,
}

/// The last position of each hash. A place is an *anchor*, and is looked up and entered, if its
/// hash says so: a repeat then has the same anchors as its source.
pub struct Finder {
    index: Table<u32>,
}

impl Finder {
    fn bits(scale: u8) -> u8 {
        scale.saturating_sub(2).clamp(12, 22)
    }

    pub fn bytes(scale: u8) -> u64 {
        Table::<u32>::bytes(Self::bits(scale))
    }

    pub fn new(scale: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { index: Table::new(Self::bits(scale))? })
    }

    /// The repeats in the frame from `start` to the end of `view`.
    pub fn find(&mut self, view: &View, plan: &Plan, start: usize) -> Vec<Repeat> {
        let recurs = vec![0; (view.bytes.len() - start).div_ceil(64)];
        let mut search = Search { view, start, long: Vec::new(), far: Vec::new(), recurs };
        for (segment, range) in plan.ranges(start) {
            let Some(worth) = Worth::of(segment.form) else { continue };
            let end = range.end.min(view.bytes.len() - HASHED);
            let mut from = range.start.max(search.covered());
            while from < end {
                self.search(&mut search, from..end.min(from + BATCH), segment.form, worth);
                from = search.covered().max(from + BATCH);
            }
        }
        let mut end = start;
        let repeat = |Found { range, distance }| {
            let gap = range.start - std::mem::replace(&mut end, range.end);
            Repeat { gap: gap as u32, len: range.len() as u32, distance: distance as u32 }
        };
        search.with_short_repeats().into_iter().map(repeat).collect()
    }

    fn search(&mut self, search: &mut Search, batch: Range<usize>, form: Form, worth: Worth) {
        let View { bytes, dropped } = search.view;
        let (mut anchors, mut count) = ([(0, 0); BATCH], 0);
        let words = bytes[batch.start..batch.end + HASHED - 1].array_windows::<HASHED>();
        for (at, words) in batch.zip(words) {
            let words = u128::from_le_bytes(*words);
            let hash = fold(fold(0, words as u64), (words >> 64) as u64);
            anchors[count % BATCH] = (at, hash);
            count += usize::from(hash >> 58 & (worth.spacing - 1) == 0);
        }
        let anchors = &anchors[..count];
        let place = |hash: u64| (hash >> 36) as usize;
        let entry = |at: usize, hash: u64| {
            (hash >> 4) as u32 & !POSITION | dropped.wrapping_add(at as u32) & POSITION
        };
        let distance = |new: u32, old: u32| {
            if new ^ old <= POSITION { (new.wrapping_sub(old) & POSITION) as usize } else { 0 }
        };

        // Start the misses in the index, then those in the window, and only then use either.
        anchors.iter().for_each(|&(_, hash)| self.index.prefetch(place(hash)));
        for &(at, hash) in anchors {
            let source = at.saturating_sub(distance(entry(at, hash), self.index[place(hash)]));
            std::hint::black_box(bytes[source]);
        }
        for &(at, hash) in anchors {
            if at >= search.covered() {
                let (new, old) = (entry(at, hash), &mut self.index[place(hash)]);
                search.visit(at, distance(new, std::mem::replace(old, new)), form, worth);
            }
        }
    }
}

/// What is known of one frame.
struct Search<'a> {
    view: &'a View<'a>,
    start: usize,
    long: Vec<Found>,
    far: Vec<FarAnchor>,
    /// A bit for each place in the frame: whether a later anchor within sight has the same bytes.
    recurs: Vec<u64>,
}

impl Search<'_> {
    /// Where the last long repeat ends.
    fn covered(&self) -> usize {
        self.long.last().map_or(self.start, |found| found.range.end)
    }

    /// The first pass, at an anchor whose hash was last seen `distance` back, or 0.
    #[inline(always)]
    fn visit(&mut self, at: usize, distance: usize, form: Form, worth: Worth) {
        let last = self.long.last().map_or(0, |found| found.distance);
        let room = self.covered()..self.view.bytes.len();
        match self.longer(at, last, distance, room) {
            Some(found) if found.range.len() >= worth.long => self.long.push(found),
            None => {}
            Some(found) => {
                let distance = if distance == 0 { found.distance } else { distance };
                let sight = if form == Form::Sorted { at - self.start } else { MIXING_SIGHT };
                if distance > sight {
                    self.far.push(FarAnchor {
                        at: at as u32,
                        distance: distance as u32,
                        needed: worth.rare as u32,
                    });
                } else if let Some(source) = (at - self.start).checked_sub(distance) {
                    self.recurs[source / 64] |= 1 << (source % 64);
                }
            }
        }
    }

    /// The second pass: the long repeats, and between them the short ones that are worth it.
    fn with_short_repeats(mut self) -> Vec<Found> {
        self.far.retain(|anchor| {
            let place = anchor.at as usize - self.start;
            self.recurs[place / 64] >> (place % 64) & 1 == 0
        });
        let mut long = std::mem::take(&mut self.long).into_iter().peekable();
        let mut all: Vec<Found> = Vec::new();
        for (index, anchor) in self.far.iter().enumerate() {
            let at = anchor.at as usize;
            all.extend(std::iter::from_fn(|| long.next_if(|found| found.range.start <= at)));
            let (covered, last) =
                all.last().map_or((self.start, 0), |it| (it.range.end, it.distance));
            let room =
                covered..long.peek().map_or(self.view.bytes.len(), |found| found.range.start);
            if at >= covered
                && let Some(found) = self.longer(at, last, anchor.distance as usize, room)
            {
                // One at the distance of the last is cheap to state.
                let needed = if found.distance == last { 1 } else { anchor.needed };
                let last_needed = self.far.get(index + needed as usize - 1);
                if last_needed.is_some_and(|it| it.at as usize + HASHED <= found.range.end) {
                    all.push(found);
                }
            }
        }
        all.extend(long);
        all
    }

    /// The repeat through `at` and within `room`: at the distance `last`, or at `fresh` if that is
    /// clearly longer.
    #[inline(always)]
    fn longer(&self, at: usize, last: usize, fresh: usize, room: Range<usize>) -> Option<Found> {
        let resumed = self.extent(at, last, &room);
        let least = resumed.as_ref().map_or(0, |found| found.range.len() + HASHED);
        let fresh = if fresh == last { None } else { self.extent(at, fresh, &room) };
        fresh.filter(|found| found.range.len() > least).or(resumed)
    }

    #[inline(always)]
    fn extent(&self, at: usize, distance: usize, room: &Range<usize>) -> Option<Found> {
        let bytes = &self.view.bytes[..room.end];
        let source = at.checked_sub(distance).filter(|_| distance > 0)?;
        let after = common_prefix(&bytes[source..], &bytes[at..]);
        (after >= HASHED).then(|| {
            let before = common_suffix(&bytes[..source], &bytes[room.start..at]);
            Found { range: at - before..at + after, distance }
        })
    }
}

/// How many bytes `a` and `b` begin with alike.
#[inline(always)]
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => len += 8,
            differing => return len + differing.trailing_zeros() as usize / 8,
        }
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}

/// How many bytes `a` and `b` end with alike.
#[inline(always)]
fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_rchunks().1.iter().rev().zip(b.as_rchunks().1.iter().rev()) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => len += 8,
            differing => return len + differing.leading_zeros() as usize / 8,
        }
    }
    let (a, b) = (&a[..a.len() - len], &b[..b.len() - len]);
    len + a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}
