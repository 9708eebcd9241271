//! Divides the memory between blocks and recompression.
//!
//! Whatever changes the archive is settled for one thread, so the thread count never does.

use super::bounds::{self, Bounds};
use super::order::SortKey;
use crate::blocks::plan::BlockPlan;
use crate::budget::Budget;
use crate::context::Context;
use crate::disk::item::Item;
use crate::error::Result;
use crate::operations::options::PackOptions;
use crate::transform::Effort;

/// How much there is to read.
pub struct Load {
    /// `None` if there is a stream.
    pub bytes: Option<u64>,
    /// A bound on what they add to the solid stream, but for files that grow.
    pub most_bytes: u64,
    /// The sizes of the files that may be recompressed.
    compressed: Vec<u64>,
}

impl Load {
    pub fn of(items: &[Item], keys: &[SortKey], effort: Effort) -> Self {
        let compressed = keys.iter().filter(|key| key.may_be_undone());
        let compressed =
            compressed.map(|key| bounds::planned_size(&items[key.item as usize])).collect();
        let mut load = Self { bytes: Some(0), most_bytes: 1, compressed };
        for (key, item) in keys.iter().map(|key| (key, &items[key.item as usize])) {
            let size = item.entry.size;
            if item.origin.is_stream() {
                return Self { bytes: None, most_bytes: u64::MAX / 4, ..load };
            } else if item.is_read() {
                load.bytes = load.bytes.map(|bytes| bytes.saturating_add(size));
                let most =
                    if key.may_be_undone() { bounds::most_bytes(size, effort) } else { size };
                load.most_bytes = load.most_bytes.saturating_add(most).min(u64::MAX / 4);
            }
        }
        load
    }
}

/// How the memory is divided while a snapshot is written.
pub struct Allotment {
    pub blocks: BlockPlan,
    pub recompression: Bounds,
    /// What the most demanding window takes to undo.
    pub undoing: u64,
    /// What all the windows that are undone at once may take.
    pub undoing_room: u64,
}

impl Allotment {
    /// `shared` is the memory that the rest of the work needs meanwhile.
    pub fn new(
        load: &Load,
        options: &PackOptions,
        effort: Effort,
        mut shared: u64,
        budget: &Budget,
        context: &Context,
    ) -> Result<Self> {
        let block_size = options.block_size.map(u64::from);
        let mut blocks = BlockPlan::fit(
            options.coding()?,
            block_size,
            load.most_bytes,
            shared,
            budget,
            context,
        )?;
        let recompression =
            Bounds { effort, room: budget.spare().saturating_sub(shared + blocks.memory()) };
        let needs = load.compressed.iter().map(|&size| recompression.memory(size));
        let undoing = needs.max().unwrap_or(0);
        shared += undoing;
        if let (None, Some(bytes)) = (block_size, load.bytes) {
            blocks.even_out(bytes);
        }
        blocks.widen(shared, budget, context);
        let undoing_room = undoing + budget.spare().saturating_sub(shared + blocks.memory()) / 2;
        Ok(Self { blocks, recompression, undoing, undoing_room })
    }
}
