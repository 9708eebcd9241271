//! Opens or starts the archive that a path names, in whichever layout that is.

use std::path::Path;
use std::sync::Arc;

use super::commit::Transaction;
use super::folder::{Folder, Inventory, Upload};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::storage::staging::{self, Predecessor, Staging};
use crate::storage::{self, Access, Layout, Storage, objects, remote};
use crate::sys::FileId;

/// The archive at `path`. With write access, other writers are kept out until it is dropped.
pub fn open(path: &Path, access: Access) -> Result<Arc<dyn Storage>> {
    if remote::is_url(path) && access == Access::Read {
        remote::open_url(path)
    } else if objects::is_folder(path) {
        if access == Access::Write {
            // Or the folder would be made.
            objects::open(path, Access::Read)?;
        }
        Ok(Arc::new(Folder::open(objects::open(path, access)?)?))
    } else {
        Ok(storage::open(path, access)?)
    }
}

/// The layout of a new archive at `path`, which is in volumes if they have a size.
pub fn layout(path: &Path, volume_size: Option<u64>) -> Result<Layout> {
    remote::refuse_url(path)?;
    match (objects::is_folder(path), volume_size) {
        (true, Some(_)) => Err(Error::usage("an archive that is a folder has no volumes")),
        (true, None) => Ok(Layout::Folder),
        (false, size) => Ok(size.map_or(Layout::File, Layout::Volumes)),
    }
}

/// Whether there is an archive at `path`, or something else in its way.
pub fn exists(path: &Path) -> Result<bool> {
    if !objects::is_folder(path) {
        return Ok(remote::is_url(path) || storage::exists(path));
    }
    if !remote::is_bucket(path) && !path.exists() {
        return Ok(false);
    }
    let listing = objects::open(path, Access::Read)?.list(None)?;
    let has_lost_commit = Inventory::ids(&listing, "index").iter().any(|id| id.generation > 1);
    Ok(has_lost_commit || !Inventory::ids(&listing, "commits").is_empty())
}

/// Refuses a name that is taken, unless it may be replaced. Returns the files that would be.
pub fn check_name(path: &Path, layout: Layout, predecessor: Predecessor) -> Result<Vec<FileId>> {
    match layout {
        Layout::Folder if predecessor == Predecessor::Refuse && exists(path)? => {
            Err(Error::exists(path))
        }
        Layout::Folder => Ok(Vec::from_iter(FileId::at(path))),
        _ => staging::check_name(path, layout, predecessor),
    }
}

/// The same for a run that is about to write, and so first clears up after a killed one.
pub fn claim_name(path: &Path, layout: Layout, predecessor: Predecessor) -> Result<Vec<FileId>> {
    if layout != Layout::Folder {
        staging::settle_leftovers(path);
    }
    check_name(path, layout, predecessor)
}

/// Starts a new archive at `path`.
pub fn start<'a>(
    path: &Path,
    layout: Layout,
    predecessor: Predecessor,
    context: &Context<'a>,
) -> Result<Box<dyn Transaction + 'a>> {
    if layout != Layout::Folder {
        return Ok(Box::new(Staging::new(path, layout, predecessor, context)?));
    }
    let objects = objects::open(path, Access::Write)?;
    // Only now that the lock is held can no other run take the name.
    check_name(path, layout, predecessor)?;
    Ok(Box::new(Upload::replacing(objects, context)?))
}
