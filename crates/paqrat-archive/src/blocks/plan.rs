//! Fits block size, table size and threads into the memory that there is.
//!
//! Whatever changes the archive is settled for one thread, so the thread count never does.

use super::fast;
use crate::budget::Budget;
use crate::context::Context;
use crate::error::Result;
use crate::format::codec::Codec;
use crate::format::frame::FRAME;
use crate::limits::MIB;
use crate::method::{Coding, Method};

/// The default block size is halved down to this to fit a memory limit.
const SMALLEST_DEFAULT_BLOCK: u64 = MIB;
/// If that is not enough, its tables are halved down to those for a block of this size.
const SMALLEST_TABLES: u64 = MIB / 4;

/// The longest block that `method` makes of `bytes` of input, by default.
///
/// Each cut costs some size, and most among the related files of one project. So `normal` cuts
/// a few seconds' work not at all, and a project once, for a second core. In more data than
/// that, the wait for one file matters more and more.
pub fn longest_block_for(method: Method, bytes: u64) -> u64 {
    const UNCUT: u64 = 20_000_000;
    let longest = method.default_block_size();
    match method {
        Method::Normal if bytes > 4 * longest => longest / 3,
        Method::Normal if bytes > 2 * longest => longest / 2,
        Method::Normal if bytes >= UNCUT => bytes.div_ceil(2),
        _ => longest,
    }
}

/// The longest frame that `method` makes of `bytes` of input.
///
/// One file costs the decoding of whole frames. Shorter ones cost next to no size, but in a very
/// large archive they would take longer to find than they save.
fn longest_frame_for(method: Method, bytes: u64) -> u64 {
    let has_many_blocks = (2 * method.default_block_size() + 1..=1024 * MIB).contains(&bytes);
    if method == Method::Normal && has_many_blocks { MIB } else { FRAME }
}

/// Where a block stands among the others.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// How many came before it.
    pub earlier: u64,
    /// It holds near copies, and so is not shortened as the others are.
    pub is_family: bool,
}

#[derive(Clone, Copy)]
pub struct BlockPlan {
    pub coding: Coding,
    pub block_size: u64,
    pub frame_size: u64,
    /// No more bytes than this will come.
    pub most_bytes: u64,
    pub threads: usize,
    /// How many blocks the input was divided into, if it was.
    count: Option<u64>,
    /// Tables are sized for at most so many bytes.
    table_len: u64,
}

impl BlockPlan {
    /// For one thread. `shared` is the memory that the rest of the work needs meanwhile.
    pub fn fit(
        coding: Coding,
        block_size: Option<u64>,
        most_bytes: u64,
        shared: u64,
        budget: &Budget,
        context: &Context,
    ) -> Result<Self> {
        let wanted = block_size.unwrap_or(coding.method.default_block_size());
        let mut plan = Self {
            coding,
            block_size: wanted,
            frame_size: FRAME,
            most_bytes,
            threads: 1,
            count: None,
            table_len: wanted,
        };
        let fits = |plan: &Self| plan.thread_memory() + shared <= budget.spare();
        while block_size.is_none() && !fits(&plan) && plan.table_len > SMALLEST_TABLES {
            plan.table_len /= 2;
            plan.block_size = plan.table_len.max(SMALLEST_DEFAULT_BLOCK);
        }
        // Version 1 can do with less, and a limit that it met must go on working.
        if let Some(method) = coding.method.earlier_version().filter(|_| !fits(&plan)) {
            let plan = Self::fit(method.into(), block_size, most_bytes, shared, budget, context)?;
            context.notice(None, format!("the method is {method}, to fit the memory limit"));
            return Ok(plan);
        }
        budget.check(plan.thread_memory() + shared)?;
        if plan.block_size < wanted.min(most_bytes) {
            context.notice(
                None,
                format!("blocks are {} MiB, to fit the memory limit", plan.block_size / MIB),
            );
        }
        Ok(plan)
    }

    /// Shrinks the blocks so that `bytes` fill an even number of them alike. Threads then end
    /// together, and none is left alone with a last block.
    pub fn even_out(&mut self, bytes: u64) {
        self.block_size = self.block_size.min(longest_block_for(self.coding.method, bytes));
        self.frame_size = longest_frame_for(self.coding.method, bytes);
        if bytes > self.block_size {
            let count = bytes.div_ceil(self.block_size).next_multiple_of(2);
            (self.block_size, self.count) = (bytes.div_ceil(count), Some(count));
        }
    }

    /// The most bytes in the block at `place`.
    pub fn size_of(&self, place: Place) -> u64 {
        match place {
            Place { is_family: true, .. } => self.coding.method.default_block_size(),
            // Recompressed files grow, so the last takes more, to spare a tiny block after it.
            _ if self.count == Some(place.earlier + 1) => self.block_size + self.block_size / 4,
            _ => self.block_size,
        }
    }

    /// Takes as many threads as there are blocks and memory for.
    pub fn widen(&mut self, shared: u64, budget: &Budget, context: &Context) {
        let wanted = self.most_bytes.div_ceil(self.block_size).min(context.thread_limit() as u64);
        let wide = Self { threads: 2, ..*self };
        // One more block may be done and waiting for its turn to be written.
        let spare = budget.spare().saturating_sub(shared).saturating_sub(self.longest_block());
        self.threads = (spare / wide.thread_memory()).min(wanted).max(1) as usize;
    }

    pub fn memory(&self) -> u64 {
        self.threads as u64 * self.thread_memory()
            + if self.threads > 1 { self.longest_block() } else { 0 }
    }

    /// The codec for a block of `len` bytes.
    pub fn codec(&self, len: u64) -> Codec {
        Codec::for_len(self.coding.method, len.min(self.table_len))
    }

    pub fn longest_block(&self) -> u64 {
        self.block_size.min(self.most_bytes)
    }

    /// Bytes gathered before a block starts, so that its tables are sized to what it really holds.
    pub fn held_bytes(&self) -> u64 {
        if self.coding.method.model().is_some() {
            self.coding.method.default_block_size()
        } else {
            0
        }
    }

    /// Bytes that may wait for a thread, or for the writer. The reader can get to the next block
    /// only if all of this one fits.
    pub fn queued_bytes(&self) -> u64 {
        if self.threads > 1 { self.longest_block() } else { self.longest_block().min(FRAME) }
    }

    fn thread_memory(&self) -> u64 {
        // Frames on their way: being filled, coded and written, and freed but kept by the
        // allocator.
        let frames = 8 * self.longest_block().min(FRAME);
        let frames = frames + self.coding.level.map_or(0, fast::level_memory);
        let waiting = self.held_bytes().min(self.longest_block()).max(self.queued_bytes());
        self.codec(self.longest_block()).memory().saturating_add(waiting).saturating_add(frames)
    }
}
