//! Contains the panics of outside crates, which unusual input can provoke.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`. A panic in it gives `None` and prints nothing.
///
/// Only the process-wide hook can silence a panic. Ours hands every other one to the hook that
/// was there before.
pub fn quietly<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !QUIET.get() {
                previous(info);
            }
        }));
    });
    let was_quiet = QUIET.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    QUIET.set(was_quiet);
    result.ok().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_contained_and_later_ones_are_heard_again() {
        assert_eq!(quietly(|| Some(quietly::<u8>(|| panic!("inner")))), Some(None));
        assert!(!QUIET.get());
    }
}
