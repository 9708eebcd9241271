//! The real binary, driven as a user would.
//!
//! Ignored tests need root, corpora, or programs that a fresh machine lacks. `.ci/run` runs them.
//! These tests use Linux and its tools. Those in `portable/` run on every system.
#![cfg(target_os = "linux")]

mod archive_disks;
#[cfg(feature = "remote")]
mod buckets;
mod combinations;
mod commands;
mod corpora;
mod damage;
mod disks;
mod encryption;
mod extracting;
mod faults;
mod folders;
mod fuzz;
mod golden;
mod history;
mod inputs;
mod layers;
mod library;
mod limits;
mod manners;
mod metadata;
mod methods;
mod mounting;
mod nightly;
mod odd_tars;
mod patterns;
mod power_cuts;
mod reading_trees;
mod recompress;
mod recovery;
mod released;
mod restoring;
mod retention;
mod scripts;
mod second_reader;
mod shards;
mod snapshots;
mod support;
mod tar;
mod volumes;
