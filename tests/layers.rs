//! The archive library's layers depend one way, as `docs/architecture.md` says.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::repository;

/// Each may use only those after it.
const LAYERS: [&str; 9] =
    ["operations", "disk", "tar", "dedup", "blocks", "container", "format", "storage", "sys"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_layer_uses_one_above_it() {
    for (place, layer) in LAYERS.iter().enumerate() {
        for path in sources(&repository().join("crates/paqrat-archive/src").join(layer)) {
            let source = fs::read_to_string(&path).unwrap();
            let above =
                LAYERS[..place].iter().find(|above| source.contains(&format!("crate::{above}::")));
            assert_eq!(above, None, "{path:?}");
        }
    }
}
