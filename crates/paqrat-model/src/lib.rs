//! Prediction and arithmetic coding for paqrat. No files, threads or globals.

mod classify;
#[allow(dead_code, reason = "the library is the only user of rehearsals")]
mod coder;
mod filter;
pub mod frame;
mod kind;
#[cfg(feature = "lab")]
#[doc(hidden)]
pub mod lab;
mod mixing;
#[allow(dead_code, reason = "the library is the only user of rehearsals")]
mod parts;
mod x86;
