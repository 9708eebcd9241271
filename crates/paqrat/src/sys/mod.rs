//! Every call of the command's that differs between operating systems. Both sides have the same
//! items, and the Unix side documents them.

#[cfg(target_os = "linux")]
pub mod fuse;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod wildcards;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use self::unix::*;
#[cfg(windows)]
pub use self::windows::*;
