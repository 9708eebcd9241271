//! Bytes to frames and back: codecs, threads and memory plans.

pub mod cache;
mod codec;
pub mod decode;
pub mod encode;
mod fast;
pub mod gather;
pub mod plan;
pub mod rebuild;
pub mod sequence;
mod worker;
