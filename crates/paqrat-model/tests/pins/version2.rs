//! What version 2 has pinned beside the streams of every mixing method.

use paqrat_model::Method::{High2, Max2, Normal2};

use crate::case::{Case, File};
use crate::inputs::tables;
use crate::{check, suites};

const KIB: usize = 1 << 10;

/// Tables and database pages, in frames that end in the middle of them.
fn structured() -> [Case; 2] {
    [
        Case::new("tables", vec![File::generate(tables::text, 1, 60 * KIB)]).in_frames_of(20 * KIB),
        Case::new("pages", vec![File::generate(tables::pages, 1, 32 * KIB)]).in_frames_of(19_000),
    ]
}

/// The same in one long stream, `len` bytes each.
fn long_structured(len: usize) -> Case {
    let files = [tables::text, tables::pages].map(|kind| File::generate(kind, 2, len));
    Case::new("long-structured", files.into()).at_scale(27).in_frames_of(len * 3 / 4)
}

#[test]
fn dna_and_arrays() {
    check("normal-2", Normal2, suites::sequences(60 * KIB));
    check("high-2", High2, suites::sequences(30 * KIB));
    check("max-2", Max2, suites::sequences(12 * KIB));
}

#[test]
fn tables_and_pages() {
    check("high-2", High2, structured());
    check("max-2", Max2, structured());
}

#[test]
#[ignore = "long"]
fn long_tables_and_pages() {
    check("high-2", High2, [long_structured(1024 * KIB)]);
    check("max-2", Max2, [long_structured(256 * KIB)]);
}
