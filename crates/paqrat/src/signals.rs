//! A signal cancels the work, which cleans up; the process then dies of that signal, as shells
//! expect.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::sys::{Signal, TerminalSettings};

/// How long work that is stuck, as on a full pipe, is given: with files to remove, and without.
const GRACE_TO_CLEAN_UP: Duration = Duration::from_secs(10);
const GRACE: Duration = Duration::from_millis(200);

static CAUGHT: OnceLock<Signal> = OnceLock::new();
static IS_FORGIVEN: AtomicBool = AtomicBool::new(false);

/// Failing to install a handler leaves the signal's default, so such failures are let pass.
pub fn install(writes_files: bool) {
    let Ok(wait) = Signal::catch() else { return };
    _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = wait() {
            _ = CAUGHT.set(signal);
            std::thread::sleep(if writes_files { GRACE_TO_CLEAN_UP } else { GRACE });
            signal.die();
        }
    });
}

pub fn is_caught() -> bool {
    CAUGHT.get().is_some()
}

/// Lets the process end with its own status, since the signal was the way to end its work.
#[cfg(target_os = "linux")]
pub fn forgive() {
    IS_FORGIVEN.store(true, Relaxed);
}

pub fn die_if_caught() {
    if let Some(signal) = CAUGHT.get().filter(|_| !IS_FORGIVEN.load(Relaxed)) {
        signal.die();
    }
}

/// Runs a `prompt`, which changes the terminal's settings and waits. A signal ends the wait and
/// puts the settings back.
pub fn interruptible<T: Send + 'static>(
    prompt: impl FnOnce() -> Option<T> + Send + 'static,
) -> Option<T> {
    let _settings = TerminalSettings::save().ok()?;
    let asking = std::thread::Builder::new().spawn(prompt).ok()?;
    while !asking.is_finished() && !is_caught() {
        std::thread::sleep(Duration::from_millis(20));
    }
    asking.is_finished().then(|| asking.join().ok()?).flatten()
}
