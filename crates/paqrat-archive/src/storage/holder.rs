//! Locks that the system does not keep: a note of who holds one, which its holder renews.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::escape::escape;
use crate::sys::Host;
use crate::sys::archive_file::is_running;

const RENEWAL: Duration = Duration::from_secs(60);
/// A note that was not renewed for so long has lost its holder.
const EXPIRY: Duration = Duration::from_secs(30 * 60);

const BUSY: &str = "another process is writing this archive";

pub fn busy() -> Error {
    Error::new(ErrorKind::Busy, format!("{BUSY}; try again when it is done"))
}

/// The note that names this process as the holder.
pub fn note() -> String {
    let Host { name, boot, namespace } = Host::this();
    format!("{name}\n{boot}\n{namespace}\n{}\n", std::process::id())
}

/// Refuses to go on, unless the holder of `note`, which was renewed `age` ago, is gone.
/// `place` says where the note is.
pub fn require_gone(note: &[u8], age: Duration, place: &str) -> Result<()> {
    let (note, here) = (String::from_utf8_lossy(note), Host::this());
    let is_gone = match note.lines().collect::<Vec<_>>()[..] {
        [name, boot, namespace, process] if name == here.name && !here.boot.is_empty() => {
            boot != here.boot
                || namespace == here.namespace && !process.parse().is_ok_and(is_running)
        }
        _ => false,
    };
    if is_gone || age > EXPIRY {
        return Ok(());
    }
    let host = escape(note.lines().next().unwrap_or("?").as_bytes());
    let remedy = format!("if none is, wait half an hour or remove {place}");
    Err(Error::new(ErrorKind::Busy, format!("{BUSY}, on {host}; {remedy}")))
}

/// A thread that renews a note until this is dropped.
pub struct Heartbeat(Option<(Sender<()>, JoinHandle<()>)>);

impl Heartbeat {
    pub fn start(mut renew: impl FnMut() + Send + 'static) -> Result<Self> {
        let (stop, stopped) = channel();
        let thread = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(RENEWAL) == Err(RecvTimeoutError::Timeout) {
                renew();
            }
        });
        Ok(Self(Some((stop, thread.doing("start a thread")?))))
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_holds_while_its_process_lives_or_until_it_expires() {
        let holds = |note: &str, age| require_gone(note.as_bytes(), age, "it").is_err();
        let (own, now) = (note(), Duration::ZERO);
        assert!(holds(&own, now) && !holds(&own, 2 * EXPIRY));
        let Host { name, boot, namespace } = Host::this();
        assert!(!holds(&format!("{name}\n{boot}\n{namespace}\n{}\n", i32::MAX), now));
        assert!(!holds(&format!("{name}\nan earlier boot\n{namespace}\n1\n"), now));
        assert!(holds(&format!("elsewhere\nboot\n{namespace}\n{}\n", i32::MAX), now));
        assert!(holds("", now), "its holder is about to write it");
    }
}
