//! Writes trees one after another, each as its changes from the one before where that is shorter.

use super::copy::write_maps;
use crate::container::{Percent, Tree, Writer};
use crate::entry;
use crate::error::Result;
use crate::format::snapshot::Head;
use crate::format::table::Effort;

#[derive(Default)]
pub struct Catalogs {
    pub previous: Option<Tree>,
}

impl Catalogs {
    /// Begins the snapshot of `tree`, with its catalog and maps.
    pub fn write(
        &mut self,
        mut tree: Tree,
        recovery: Option<Percent>,
        effort: impl Fn(usize) -> Effort,
        writer: &mut Writer,
    ) -> Result<()> {
        let (mut listed, mut removed) = (Vec::new(), Vec::new());
        for pair in entry::pair_up(self.previous.iter().flat_map(|it| &it.entries), &tree.entries) {
            match pair {
                (Some(old), Some(new))
                    if old.same_metadata(new) && old.placement == new.placement => {}
                (_, Some(new)) => listed.push(new),
                (old, None) => removed.extend(old.map(|old| old.path.clone())),
            }
        }
        let earlier_rows = self.previous.as_ref().map(|previous| previous.incremental_rows);
        let (mut head, rows) = (tree.head.clone(), listed.len() + removed.len());
        head.incremental = Head::stays_incremental(earlier_rows, rows, tree.entries.len());
        tree.incremental_rows =
            earlier_rows.filter(|_| head.incremental).map_or(0, |it| it + rows as u64);
        if !head.incremental {
            (listed, removed) = (tree.entries.iter().collect(), Vec::new());
        }
        head.count_tree(tree.entries.iter());
        let effort = effort(listed.len());
        writer.begin(head, &listed, &removed, recovery, effort)?;
        write_maps(writer, &listed, effort)?;
        self.previous = Some(tree);
        Ok(())
    }
}
