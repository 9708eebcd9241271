//! A signal cancels the work, which cleans up; the process then dies of that signal, as shells
//! expect.

use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::time::Duration;

use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

use crate::failure::Status;

/// How long work that is stuck, as on a full pipe, is given: with files to remove, and without.
const GRACE_TO_CLEAN_UP: Duration = Duration::from_secs(10);
const GRACE: Duration = Duration::from_millis(200);

static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// Failing to install a handler leaves the signal's default, so such failures are let pass.
pub fn install(writes_files: bool) {
    // Rust aborts when an allocation fails, after it has said so.
    _ = flag::register_conditional_shutdown(SIGABRT, Status::Failed as i32, Arc::new(true.into()));
    // A write past the limit on file size then fails, as on a full disk.
    _ = flag::register(SIGXFSZ, Arc::default());

    let ignored = ignored_signals();
    let wanted = [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|&signal| signal != SIGHUP || ignored >> (SIGHUP - 1) & 1 == 0);
    let Ok(mut signals) = Signals::new(wanted) else { return };
    _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            CAUGHT.store(signal, Relaxed);
            std::thread::sleep(if writes_files { GRACE_TO_CLEAN_UP } else { GRACE });
            die_if_caught();
        }
    });
}

/// The mask of signals that the process was started deaf to, as by `nohup`.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}

pub fn is_caught() -> bool {
    CAUGHT.load(Relaxed) != 0
}

pub fn die_if_caught() {
    if is_caught() {
        _ = low_level::emulate_default_handler(CAUGHT.load(Relaxed));
    }
}

/// Runs a `prompt`, which changes the terminal's settings and waits. A signal ends the wait and
/// puts the settings back.
pub fn interruptible<T: Send + 'static>(
    prompt: impl FnOnce() -> Option<T> + Send + 'static,
) -> Option<T> {
    let terminal = std::fs::File::open("/dev/tty").ok()?;
    let settings = tcgetattr(&terminal).ok()?;
    let asking = std::thread::Builder::new().spawn(prompt).ok()?;
    while !asking.is_finished() && !is_caught() {
        std::thread::sleep(Duration::from_millis(20));
    }
    _ = tcsetattr(&terminal, OptionalActions::Now, &settings);
    asking.is_finished().then(|| asking.join().ok()?).flatten()
}
