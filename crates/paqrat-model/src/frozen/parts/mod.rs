//! The small parts that every mixing method is put together from.
//!
//! A *logit* is the base-2 logarithm of the odds that the next bit is 1.

pub mod apm;
pub mod bit_history;
pub mod counters;
#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
pub(crate) mod cpu;
pub mod lanes;
pub mod match_model;
pub mod mixer;
pub mod network;
pub mod slots;
pub mod table;

/// Folds `value` into `hash`. The upper half of the result is the well-mixed one.
#[inline(always)]
pub fn fold(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(29) ^ value).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
