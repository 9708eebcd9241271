//! All that the decoder of a released method runs. Every constant here is part of the format.
//!
//! Code here may be renamed or made faster, but no change may alter a coded byte: `tests/pins`
//! checks that. A new version of a method is a new recipe and its new parts, outside this folder
//! until it is released. It uses a part from here as it is, or through a parameter whose old value
//! keeps the old bytes.

pub mod coder;
pub mod filter;
pub mod kind;
pub mod media;
pub mod mixing;
pub mod paq1;
#[cfg_attr(feature = "lab", allow(missing_docs, reason = "public for benchmarks only"))]
pub mod parts;
pub mod ppm;
pub mod x86;

/// One file for each version of each mixing method. None takes a number from another.
pub mod recipes {
    pub mod high1;
    pub mod max1;
    pub mod normal1;
}
