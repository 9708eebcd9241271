//! Pack, list and extract paqrat archives.

#[allow(dead_code, unused_imports)]
mod transform;
