//! Pack, list and extract paqrat archives.
