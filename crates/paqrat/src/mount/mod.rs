//! An archive as a read-only file system, through FUSE.

mod server;
mod status;
mod tree;
mod view;

use std::io;
use std::path::Path;
use std::time::Duration;

use fuser::{Config, MountOption, Session, SessionACL};
use paqrat_archive::Error;

use self::server::Server;
pub use self::tree::Tree;
use crate::{signals, sys};

/// The kernel asks for a few parts of a file at once, and each may wait for a decoder. So there are
/// threads to spare, and listing goes on meanwhile.
const THREADS: usize = 8;

/// Shows `tree` at `folder` until it is unmounted or a signal is caught. `ready` is called once it
/// can be entered, and `report` for what goes wrong after that.
pub fn serve(
    tree: Tree,
    folder: &Path,
    allows_others: bool,
    ready: impl FnOnce(),
    report: Box<dyn Fn(&Error) + Send + Sync>,
) -> io::Result<()> {
    let mut config = Config::default();
    config.n_threads = Some(THREADS);
    config.mount_options = vec![
        MountOption::RO,
        MountOption::NoSuid,
        MountOption::NoDev,
        MountOption::FSName("paqrat".into()),
        MountOption::Subtype("paqrat".into()),
    ];
    if allows_others {
        config.acl = SessionACL::All;
        config.mount_options.push(MountOption::DefaultPermissions);
    }
    let folder = folder.canonicalize()?;
    let mut session = Session::new(Server::new(tree, allows_others, report), &folder, &config)?;
    let mut unmounter = session.unmount_callable();
    let serving = std::thread::Builder::new().spawn(|| session.run())?;
    ready();
    while !serving.is_finished() {
        if signals::is_caught() {
            // A mount that is in use is taken out of sight, and its users get errors.
            return unmounter.unmount().or_else(|_| sys::fuse::detach_mount(&folder));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    serving.join().unwrap_or_else(|_| Err(io::Error::other("a thread failed; this is a bug")))
}
