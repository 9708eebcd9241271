//! The context trie and its list of active contexts (sections 3.1 and 3.2).
//!
//! Paths that do not branch are collapsed, so a context is either at a node, or part way along a
//! branch and deterministic. Every suffix of a context at a node is at a node too, so the list is
//! the short *branching* contexts, then the deterministic ones. Those all predict one symbol, and
//! while it comes true they move along their branches without being visited. A long repeat
//! therefore costs no more a byte than a short one, and the counts are still exact.
//!
//! What remains is the scan that the paper leaves open: after two long runs of one byte, there
//! can be as many branching contexts as the run is long. [`STEPS_PER_BYTE`] bounds it.

use super::escape::Prediction;
use super::nodes::{Branch, BranchId, NodeId, Nodes, Target};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// Each byte earns this many visits to branching contexts, and what is not spent is saved. When
/// the savings run out, the list is cut to half this many contexts and grows again from there.
const STEPS_PER_BYTE: u32 = 32;

#[derive(Clone)]
pub(super) struct ContextTrie {
    input: Table<u8>,
    nodes: Nodes,
    /// The branch that each active context is on or has just left, by where the context starts.
    contexts: Table<BranchId>,
    list: Restorable<List>,
    max_order: u32,
}

/// The active contexts are the last 0 to `longest` bytes of the input.
#[derive(Clone, Copy, Default)]
struct List {
    input_len: u32,
    longest: u32,
    /// The longest context that is at a node.
    longest_branching: u32,
    saved_steps: u32,
}

impl ContextTrie {
    /// A trie that starts afresh after every 2^`window_bits` bytes; `window_bits` is at most 24.
    pub fn new(max_order: u32, window_bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self {
            input: Table::new(window_bits)?,
            nodes: Nodes::new(window_bits)?,
            contexts: Table::new(window_bits)?,
            list: Restorable::default(),
            max_order,
        })
    }

    pub fn memory(window_bits: u8) -> u64 {
        Table::<u8>::bytes(window_bits)
            + Nodes::memory(window_bits)
            + Table::<BranchId>::bytes(window_bits)
    }

    /// The order of the longest context that has occurred before.
    pub fn longest(&self) -> u32 {
        self.list.longest
    }

    /// The order of the shortest context that gives only one prediction.
    pub fn shortest_deterministic(&self) -> Option<u32> {
        if self.nodes.branches(NodeId::ROOT).len() == 1 {
            return Some(0);
        }
        Some(self.list.longest_branching + 1).filter(|&order| order <= self.list.longest)
    }

    /// The predictions of the active context of this order, if it is at a node.
    #[inline]
    pub fn branching(&self, order: u32) -> Option<impl ExactSizeIterator<Item = Prediction>> {
        let node = (order <= self.list.longest_branching).then(|| self.node(order))?;
        let prediction =
            |branch: &Branch| Prediction { symbol: branch.symbol(), count: branch.count() };
        Some(self.nodes.branches(node).iter().map(prediction))
    }

    /// The prediction of an active context that is not at a node.
    pub fn deterministic(&self, order: u32) -> Prediction {
        self.along(self.context(order), order)
    }

    /// The prediction of the context of this order that lies part way along a branch.
    #[inline]
    fn along(&self, id: BranchId, order: u32) -> Prediction {
        // Of the contexts that entered the branch, all have passed this point but the active
        // ones that are no longer than this one.
        let shorter = self.list.longest_branching + 1..=order.min(self.list.longest);
        let behind = shorter.filter(|&other| self.context(other) == id);
        let branch = self.nodes.branch(id);
        let count = branch.count().saturating_sub(behind.count() as u32).max(1);
        Prediction { symbol: self.symbol_on(branch, order), count }
    }

    pub fn update(&mut self, symbol: u8) {
        let List { input_len, longest, longest_branching, .. } = *self.list;
        if input_len as usize == self.input.mask() {
            self.nodes.clear();
            *self.list = List::default();
            return;
        }

        // The order of the shortest context to which `symbol` is new, if there is one. It and
        // all longer contexts become unique and leave the list; the rest grow by one.
        let mut novel = longest + 1;
        let deterministic = longest_branching + 1;
        if deterministic <= longest && self.deterministic(deterministic).symbol != symbol {
            self.split_deterministic(symbol);
            novel = deterministic;
        }
        for order in (0..=longest_branching).rev() {
            let (node, start) = (self.node(order), input_len - order);
            if let Some(id) = self.nodes.find(node, symbol) {
                self.nodes.change(id, |branch| branch.with_count(branch.count() + 1));
                self.contexts.set(start as usize, id);
            } else {
                self.nodes.add_branch(node, Branch::new(symbol, 1, Target::Leaf(start)));
                novel = order;
            }
        }

        self.input.set(input_len as usize, symbol);
        self.list.input_len += 1;
        self.list.longest = novel.min(self.max_order);
        self.find_longest_branching();
    }

    /// Makes a node at each deterministic context, which `symbol` has just proved wrong.
    fn split_deterministic(&mut self, symbol: u8) {
        let orders = self.list.longest_branching + 1..=self.list.longest;
        // Take the active contexts out of the counts, then put each back above its own split.
        for order in orders.clone() {
            let less_one = |branch: Branch| branch.with_count(branch.count().saturating_sub(1));
            self.nodes.change(self.context(order), less_one);
        }
        for order in orders.rev() {
            let id = self.context(order);
            let branch = self.nodes.branch(id);
            let mut target = branch.target();
            let expected = self.symbol_on(branch, order);
            // Both hold unless a cut list has left some suffix out of the trie.
            if order < self.nodes.depth(target) && expected != symbol {
                let onward = Branch::new(expected, branch.count().max(1), target);
                let leaf = Branch::new(symbol, 1, Target::Leaf(self.list.input_len - order));
                let node = self.nodes.add_node(self.nodes.start(target), order, &[onward, leaf]);
                target = Target::Node(node);
            }
            self.nodes.change(id, |_| Branch::new(branch.symbol(), branch.count() + 1, target));
        }
    }

    fn find_longest_branching(&mut self) {
        let mut list = *self.list;
        list.saved_steps += STEPS_PER_BYTE;
        let depth_ahead = |order| self.nodes.depth(self.nodes.branch(self.context(order)).target());
        let at_nodes = (1..=list.longest).take_while(|&order| depth_ahead(order) == order);
        list.longest_branching = at_nodes.take(list.saved_steps as usize).count() as u32;
        list.saved_steps -= list.longest_branching;

        if list.saved_steps == 0 {
            list.longest = STEPS_PER_BYTE / 2;
            list.longest_branching = list.longest;
        } else if list.longest_branching < list.longest
            && depth_ahead(list.longest_branching + 1) <= list.longest_branching
        {
            // After a cut, a context can run past a node while a shorter one is deterministic.
            list.longest = list.longest_branching;
        }
        *self.list = list;
    }

    #[inline]
    fn context(&self, order: u32) -> BranchId {
        self.contexts[(self.list.input_len - order) as usize]
    }

    /// The node of a branching context.
    #[inline]
    fn node(&self, order: u32) -> NodeId {
        match (order > 0).then(|| self.nodes.branch(self.context(order)).target()) {
            Some(Target::Node(node)) => node,
            _ => NodeId::ROOT,
        }
    }

    /// The symbol at `depth` on the path through `branch`.
    #[inline]
    fn symbol_on(&self, branch: Branch, depth: u32) -> u8 {
        self.input[(self.nodes.start(branch.target()) + depth) as usize]
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.input.checkpoint(step);
        self.nodes.checkpoint(step);
        self.contexts.checkpoint(step);
        self.list.checkpoint(step);
    }
}

#[cfg(test)]
impl ContextTrie {
    /// The symbols that have followed any `context` in the trie, with their counts.
    pub fn counts_of(&self, context: &[u8]) -> std::collections::BTreeMap<u8, u32> {
        let (mut node, order) = (NodeId::ROOT, context.len() as u32);
        while let Some(&symbol) = context.get(self.nodes.depth(Target::Node(node)) as usize) {
            let id = self.nodes.find(node, symbol).expect("the context is in the trie");
            match self.nodes.branch(id).target() {
                Target::Node(next) if self.nodes.depth(Target::Node(next)) <= order => node = next,
                _ => return [self.along(id, order)].map(|one| (one.symbol, one.count)).into(),
            }
        }
        self.nodes.branches(node).iter().map(|branch| (branch.symbol(), branch.count())).collect()
    }
}
