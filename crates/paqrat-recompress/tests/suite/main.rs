//! The crate as its users see it.

mod encodings;
mod pins;
mod support;
mod windows;
