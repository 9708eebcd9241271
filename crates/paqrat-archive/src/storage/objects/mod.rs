//! Files that are written once and never changed, in a folder or in a bucket.

mod local;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use self::local::Local;
use super::{Access, BadSectors, remote};
use crate::error::Result;
use crate::sys::FileId;

/// The lengths of files, by name.
pub type Listing = BTreeMap<String, u64>;

/// Files with names such as `data/1234`. One that was opened to write holds the lock.
pub trait Objects: Send + Sync {
    /// The files of one `folder`, or of all.
    fn list(&self, folder: Option<&str>) -> Result<Listing>;

    /// Reads bytes that the listing shows to be there. If the file is gone, they stay zeros.
    fn read_at(&self, name: &str, buffer: &mut [u8], offset: u64, bad: BadSectors) -> Result<()>;

    /// Makes a file, which appears whole or not at all, and would then survive a power cut.
    fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()>;

    fn remove(&self, name: &str) -> Result<()>;

    /// Fails if the lock has been taken away.
    fn check_lock(&self) -> Result<()>;

    /// Where a file is, for a message.
    fn describe(&self, name: &str) -> String;

    /// Whether reading goes over a network.
    fn is_remote(&self) -> bool;

    /// The folder on this machine that holds them.
    fn file_id(&self) -> Option<FileId> {
        None
    }

    /// Makes later reads come from where the files are kept.
    fn drop_cache(&self) {}
}

/// Whether `path` stands for an archive that is a folder or a bucket, whether or not it exists.
pub fn is_folder(path: &Path) -> bool {
    remote::is_bucket(path) || !remote::is_url(path) && local::is_folder(path)
}

/// With write access, a folder that is not there is made.
pub fn open(path: &Path, access: Access) -> Result<Arc<dyn Objects>> {
    if remote::is_bucket(path) {
        return remote::open_bucket(path, access);
    }
    Ok(Arc::new(Local::open(path, access)?))
}
