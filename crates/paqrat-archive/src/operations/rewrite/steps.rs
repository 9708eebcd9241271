//! Decides what becomes of each block: it is dropped, copied as it is coded, or coded again.
//!
//! Copying is nearly free, and coding again costs as much as a backup and a restore of the block.
//! So blocks are coded again only until the unused bytes that stay are within a bound.

use std::ops::Range;

use crate::blocks::decode;
use crate::container::Frame;
use crate::entry::addresses::AddressSet;
use crate::entry::placement::Address;
use crate::limits::KIB;
use crate::method::Coding;

/// A block with fewer bytes in use compresses poorly alone, and is quick to code again.
const SMALL_BLOCK: u64 = 512 * KIB;
/// So many small blocks in a row are joined, even if none of them has to be coded again.
const MANY_SMALL_BLOCKS: usize = 8;

/// What a rewrite is to achieve.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The percentage of the data that may be unused afterwards.
    pub max_unused: u8,
    /// How every block is to be coded, if they are not to stay as they are.
    pub coding: Option<Coding>,
}

pub enum Step<'a> {
    Copy(&'a [Frame]),
    /// The bytes in use of these blocks are joined, and coded in blocks of at most `block_size`.
    Recode {
        blocks: Vec<&'a [Frame]>,
        coding: Coding,
        block_size: u64,
    },
}

impl Step<'_> {
    pub fn start(&self) -> Address {
        match self {
            Self::Copy(block) => block[0].head.address,
            Self::Recode { blocks, .. } => blocks[0][0].head.address,
        }
    }

    /// The old addresses that it keeps, when those in use are `live`.
    pub fn kept(&self, live: &AddressSet) -> Vec<Range<Address>> {
        match self {
            Self::Copy(block) => vec![decode::range(block)],
            Self::Recode { blocks, .. } => {
                blocks.iter().flat_map(|it| live.within(decode::range(it))).collect()
            }
        }
    }

    /// The progress that it will report.
    pub fn work(&self, live: &AddressSet) -> u64 {
        let kept: u64 = self.kept(live).iter().map(|range| range.end - range.start).sum();
        match self {
            Self::Copy(_) => kept,
            Self::Recode { blocks, .. } => {
                kept + blocks.iter().map(|it| decode::decoded_len(it)).sum::<u64>()
            }
        }
    }
}

/// Bytes, and how many of them no snapshot needs.
#[derive(Clone, Copy, Default)]
struct Tally {
    all: f64,
    unused: f64,
}

/// How much of some frames is unused, of their decoded and of their coded bytes. The latter is an
/// estimate: within a frame, every byte is taken to cost the same.
#[derive(Clone, Copy, Default)]
pub struct Usage([Tally; 2]);

impl Usage {
    pub fn of(frames: &[Frame], live: &AddressSet) -> Self {
        let of_frame = |Frame { head, data }: &Frame| {
            let share = 1.0 - live.len_within(head.range()) as f64 / f64::from(head.len);
            Self([head.len, data.len].map(f64::from).map(|all| Tally { all, unused: all * share }))
        };
        frames.iter().map(of_frame).fold(Self::default(), Self::plus)
    }

    fn plus(self, other: Self) -> Self {
        let sum = |a: Tally, b: Tally| Tally { all: a.all + b.all, unused: a.unused + b.unused };
        Self([0, 1].map(|measure| sum(self.0[measure], other.0[measure])))
    }

    /// What cleaning these frames adds to a total that they are part of.
    fn cleaning(self) -> Self {
        Self(self.0.map(|tally| Tally { all: -tally.unused, unused: -tally.unused }))
    }

    /// The unused percentage, by the measure that makes it larger.
    fn unused(self) -> f64 {
        self.0.iter().map(|tally| 100.0 * tally.unused / tally.all.max(1.0)).fold(0.0, f64::max)
    }
}

/// Which of `usages` to clean, most unused first, so that at most `max_unused` percent is left.
pub fn to_clean(usages: &[Usage], max_unused: u8) -> Vec<usize> {
    let mut total = usages.iter().copied().fold(Usage::default(), Usage::plus);
    let mut dirty: Vec<usize> = (0..usages.len()).filter(|&it| usages[it].unused() > 0.0).collect();
    dirty.sort_by(|&a, &b| usages[b].unused().total_cmp(&usages[a].unused()));
    dirty.retain(|&index| {
        let is_needed = max_unused == 0 || total.unused() > max_unused.into();
        total = total.plus(usages[index].cleaning());
        is_needed
    });
    dirty
}

/// The steps for some `frames` of `all_frames`, in order. `reaches` are the addresses up to which the snapshots that
/// stay, one after another, need the data.
pub fn choose<'a>(
    frames: &'a [Frame],
    all_frames: &[Frame],
    live: &AddressSet,
    reaches: &[Address],
    goal: Goal,
) -> Vec<Step<'a>> {
    // The frames after a block's last byte in use can be left out without decoding anything.
    let blocks = decode::blocks(frames).map(|block| decode::start_for(block, live));
    let blocks: Vec<&[Frame]> = blocks.filter(|block| !block.is_empty()).collect();
    let coding_of = |block: &[Frame]| goal.coding.unwrap_or(block[0].head.codec.method.into());
    // A block does not record its level, so one that is given counts as new.
    let is_new = |block: &[Frame]| {
        coding_of(block).level.is_some() || coding_of(block).method != block[0].head.codec.method
    };
    let method_of = |block: &[Frame]| coding_of(block).method;
    let mut is_due: Vec<bool> = blocks.iter().map(|it| is_new(it)).collect();
    let usages: Vec<Usage> = blocks.iter().map(|block| Usage::of(block, live)).collect();
    to_clean(&usages, goal.max_unused).into_iter().for_each(|index| is_due[index] = true);

    // Whoever chose small blocks keeps them: none grows past the largest that there is.
    let largest = decode::blocks(all_frames).map(decode::decoded_len).max().unwrap_or(1);
    let live_len = |index: usize| live.len_within(decode::range(blocks[index]));
    let may_join = |index: usize| is_due[index] || live_len(index) < SMALL_BLOCK;
    // A block is never joined with one that only a later snapshot needs.
    let snapshot_of =
        |index: usize| reaches.partition_point(|&it| it <= blocks[index][0].head.address);
    let is_joined = |&a: &usize, &b: &usize| {
        may_join(a)
            && may_join(b)
            && (snapshot_of(a), method_of(blocks[a])) == (snapshot_of(b), method_of(blocks[b]))
    };

    let mut steps = Vec::new();
    for mut run in Vec::from_iter(0..blocks.len()).chunk_by(is_joined) {
        let coding = coding_of(blocks[run[0]]);
        let is_converted = run.iter().any(|&it| is_new(blocks[it]));
        let block_size = if is_converted { coding.method.default_block_size() } else { largest };
        while !run.is_empty() {
            let mut len = 0;
            let fitting = run.iter().take_while(|&&index| {
                len += live_len(index);
                len <= block_size
            });
            let (group, rest) = run.split_at(fitting.count().max(1));
            let group_blocks = group.iter().map(|&index| blocks[index]);
            if group.len() >= MANY_SMALL_BLOCKS || group.iter().any(|&index| is_due[index]) {
                steps.push(Step::Recode { blocks: group_blocks.collect(), coding, block_size });
            } else {
                steps.extend(group_blocks.map(Step::Copy));
            }
            run = rest;
        }
    }
    steps
}
