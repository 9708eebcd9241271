//! Catches the panics that unusual input can provoke in preflate and lepton.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, now, would be caught and handled by this crate.
///
/// Such a panic does no harm, but the panic hook still prints it. A program that wants silence can
/// install a hook that asks this first.
pub fn is_catching_panics() -> bool {
    IS_CATCHING.get()
}

/// Runs `work`. A panic in it gives `None`.
pub fn catch_panic<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    let was_catching = IS_CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    result.ok().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_caught_and_later_ones_are_not() {
        let outer = || Some((catch_panic::<u8>(|| panic!("inner")), is_catching_panics()));
        assert_eq!(catch_panic(outer), Some((None, true)));
        assert!(!is_catching_panics());
    }
}
