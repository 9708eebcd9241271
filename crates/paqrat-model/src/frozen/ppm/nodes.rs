//! The nodes of a PATRICIA trie, with the branches of each side by side in one arena.

use bytemuck::{Pod, Zeroable};

use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// A string that has been followed by two or more symbols, or the empty string.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    /// Where the string occurs in the input.
    start: u32,
    depth: u32,
    /// Where its branches begin in the arena. Their room is their number, up to a power of two.
    first: u32,
    branches: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NodeId(u32);

impl NodeId {
    pub const ROOT: Self = Self(0);
}

/// Where a branch leads.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Node(NodeId),
    /// A unique string, which begins here in the input and goes on as the input does.
    Leaf(u32),
}

/// A collapsed path out of a node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Branch {
    target: u32,
    /// The count in the upper 24 bits, and the first symbol in the lower 8.
    tally: u32,
}

impl Branch {
    const LEAF: u32 = 1 << 31;

    pub fn new(symbol: u8, count: u32, target: Target) -> Self {
        let target = match target {
            Target::Node(node) => node.0,
            Target::Leaf(start) => start | Self::LEAF,
        };
        Self { target, tally: count << 8 | u32::from(symbol) }
    }

    pub fn symbol(self) -> u8 {
        self.tally as u8
    }

    /// How many contexts have entered the path.
    pub fn count(self) -> u32 {
        self.tally >> 8
    }

    pub fn target(self) -> Target {
        match self.target & Self::LEAF {
            0 => Target::Node(NodeId(self.target)),
            _ => Target::Leaf(self.target & !Self::LEAF),
        }
    }

    pub fn with_count(self, count: u32) -> Self {
        Self::new(self.symbol(), count, self.target())
    }
}

/// A node in the upper 24 bits and the rank of one of its branches in the lower 8. It stays
/// valid when the node's branches move.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct BranchId(u32);

impl BranchId {
    fn parent(self) -> NodeId {
        NodeId(self.0 >> 8)
    }
}

/// Room for a trie with fewer than 2^`bits` leaves.
///
/// Such a trie has at most as many nodes. A node with k branches accounts for k - 1 leaves, and
/// has taken less than 4(k - 1) places in the arena as it doubled, so the arena cannot fill.
#[derive(Clone)]
pub(super) struct Nodes {
    nodes: Table<Node>,
    arena: Table<Branch>,
    used: Restorable<Used>,
}

#[derive(Clone, Copy, Default)]
struct Used {
    nodes: u32,
    arena: u32,
}

impl Nodes {
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        let (nodes, arena) = (Table::new(bits)?, Table::new(bits + 2)?);
        let mut nodes = Self { nodes, arena, used: Restorable::default() };
        nodes.clear();
        Ok(nodes)
    }

    pub fn memory(bits: u8) -> u64 {
        Table::<Node>::bytes(bits) + Table::<Branch>::bytes(bits + 2)
    }

    /// Leaves only the root.
    pub fn clear(&mut self) {
        *self.used = Used::default();
        self.add_node(0, 0, &[]);
    }

    /// Adds a node for the `depth` bytes at `start`, with room for two branches.
    pub fn add_node(&mut self, start: u32, depth: u32, branches: &[Branch]) -> NodeId {
        let Used { nodes: id, arena: first } = *self.used;
        *self.used = Used { nodes: id + 1, arena: first + 2 };
        self.nodes.set(id as usize, Node { start, depth, first, branches: branches.len() as u32 });
        for (at, &branch) in (first as usize..).zip(branches) {
            self.arena.set(at, branch);
        }
        NodeId(id)
    }

    pub fn add_branch(&mut self, id: NodeId, branch: Branch) {
        let mut node = self.nodes[id.0 as usize];
        if node.branches >= 2 && node.branches.is_power_of_two() {
            let moved = self.used.arena;
            self.used.arena += 2 * node.branches;
            for rank in 0..node.branches {
                self.arena.set((moved + rank) as usize, self.arena[(node.first + rank) as usize]);
            }
            node.first = moved;
        }
        self.arena.set((node.first + node.branches) as usize, branch);
        self.nodes.set(id.0 as usize, Node { branches: node.branches + 1, ..node });
    }

    #[inline]
    pub fn branches(&self, id: NodeId) -> &[Branch] {
        let node = self.nodes[id.0 as usize];
        &self.arena.entries()[node.first as usize..][..node.branches as usize]
    }

    #[inline]
    pub fn find(&self, id: NodeId, symbol: u8) -> Option<BranchId> {
        let rank = self.branches(id).iter().position(|branch| branch.symbol() == symbol)?;
        Some(BranchId(id.0 << 8 | rank as u32))
    }

    #[inline]
    pub fn branch(&self, id: BranchId) -> Branch {
        self.arena[self.place(id)]
    }

    #[inline]
    pub fn change(&mut self, id: BranchId, change: impl FnOnce(Branch) -> Branch) {
        self.arena.set(self.place(id), change(self.branch(id)));
    }

    #[inline]
    fn place(&self, id: BranchId) -> usize {
        (self.nodes[id.parent().0 as usize].first + (id.0 & 0xFF)) as usize
    }

    /// Where the string of `target` occurs in the input.
    #[inline]
    pub fn start(&self, target: Target) -> u32 {
        match target {
            Target::Node(id) => self.nodes[id.0 as usize].start,
            Target::Leaf(start) => start,
        }
    }

    /// The length of the string of `target`. That of a leaf has no end.
    #[inline]
    pub fn depth(&self, target: Target) -> u32 {
        match target {
            Target::Node(id) => self.nodes[id.0 as usize].depth,
            Target::Leaf(_) => u32::MAX,
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.nodes.checkpoint(step);
        self.arena.checkpoint(step);
        self.used.checkpoint(step);
    }
}
