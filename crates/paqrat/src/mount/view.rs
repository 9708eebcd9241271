//! One snapshot as a tree of numbered nodes, which is how a file system is asked about it.
//!
//! The same snapshot always gives the same numbers, so a view can be dropped and made again.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use paqrat_archive::{Entry, Kind, Snapshot};

/// A node's place in its view. The top folder is 0.
pub type NodeId = u32;

struct Node {
    /// Its entry or, for a folder that has none, the first entry below it.
    entry: u32,
    /// Its name, as a range of that entry's path.
    name: Range<u16>,
    parent: NodeId,
    /// The node that stands for it: the first name of a hard-linked file, and otherwise itself.
    inode: NodeId,
    links: u32,
}

pub struct View {
    pub snapshot: Snapshot<'static>,
    nodes: Vec<Node>,
    /// All nodes but the top, by parent and then by name.
    by_parent: Vec<NodeId>,
}

impl View {
    pub fn new(snapshot: Snapshot<'static>) -> Self {
        let mut nodes = vec![Node { entry: 0, name: 0..0, parent: 0, inode: 0, links: 2 }];
        // The nodes above the current entry, each with its path.
        let mut above: Vec<(NodeId, &[u8], bool)> = Vec::new();
        let mut first_names: HashMap<&[u8], NodeId> = HashMap::new();
        let linked: HashSet<&[u8]> =
            snapshot.entries().iter().filter_map(Entry::hard_link).map(bytes).collect();
        for (index, entry) in (0..).zip(snapshot.entries()) {
            let path = bytes(entry.path());
            let holds =
                |folder: &[u8]| path.strip_prefix(folder).is_some_and(|it| it.starts_with(b"/"));
            while above.pop_if(|(_, folder, _)| !holds(folder)).is_some() {}
            let (mut parent, mut start) = match above.last() {
                // Only a forged archive has an entry below a file or symlink.
                Some((.., false)) => continue,
                Some(&(parent, folder, true)) => (parent, folder.len() + 1),
                None => (0, 0),
            };
            for name in path[start..].split(|&byte| byte == b'/') {
                let (id, end) = (nodes.len() as NodeId, start + name.len());
                let is_folder = end < path.len() || entry.kind() == Kind::Directory;
                let label = entry.hard_link().map_or(path, bytes);
                let inode = match !is_folder && linked.contains(label) {
                    true => *first_names.entry(label).or_insert(id),
                    false => id,
                };
                let name = start as u16..end as u16;
                nodes.push(Node { entry: index, name, parent, inode, links: u32::from(is_folder) });
                nodes[inode as usize].links += 1;
                nodes[parent as usize].links += u32::from(is_folder);
                above.push((id, &path[..end], is_folder));
                (parent, start) = (id, end + 1);
            }
        }
        // Entries are in tree order, so the names in each folder are sorted already.
        let mut by_parent: Vec<NodeId> = (1..nodes.len() as NodeId).collect();
        by_parent.sort_by_key(|&id| nodes[id as usize].parent);
        Self { snapshot, nodes, by_parent }
    }

    pub fn has(&self, id: NodeId) -> bool {
        (id as usize) < self.nodes.len()
    }

    /// `None` for a folder that the archive has no entry for.
    pub fn entry(&self, id: NodeId) -> Option<&Entry> {
        let node = &self.nodes[id as usize];
        let entry = self.snapshot.entries().get(node.entry as usize);
        entry.filter(|entry| bytes(entry.path()).len() == usize::from(node.name.end))
    }

    pub fn name(&self, id: NodeId) -> &[u8] {
        let Node { entry, name, .. } = &self.nodes[id as usize];
        &bytes(self.snapshot.entries()[*entry as usize].path())[name.start.into()..name.end.into()]
    }

    pub fn parent(&self, id: NodeId) -> NodeId {
        self.nodes[id as usize].parent
    }

    pub fn inode(&self, id: NodeId) -> NodeId {
        self.nodes[id as usize].inode
    }

    pub fn links(&self, id: NodeId) -> u32 {
        self.nodes[id as usize].links
    }

    pub fn children(&self, folder: NodeId) -> &[NodeId] {
        let start = self.by_parent.partition_point(|&id| self.parent(id) < folder);
        let rest = &self.by_parent[start..];
        &rest[..rest.partition_point(|&id| self.parent(id) == folder)]
    }

    pub fn child(&self, folder: NodeId, name: &[u8]) -> Option<NodeId> {
        let children = self.children(folder);
        children.binary_search_by(|&id| self.name(id).cmp(name)).ok().map(|place| children[place])
    }
}

pub fn bytes(path: &std::path::Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}
