//! What version 2 has pinned beside the streams of every mixing method.

use paqrat_model::Method::{High2, Max2, Normal2};
use paqrat_model::frame::Content;

use crate::case::{Case, File};
use crate::inputs::{Rng, binary, tables};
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

/// Matches that have rivals, and matches whose residuals lie 16 and 32 MiB back: once just in reach,
/// and once overwritten. Stored noise fills the gaps at little cost.
pub fn matches() -> [Case; 2] {
    let versions = |seed| File::generate(binary::versions, seed, 20 * KIB);
    let gap = |seed, len| File::new(binary::noise(&mut Rng(seed), len), Content::Noise);
    let half = 16 * KIB * KIB;
    let mut files = vec![versions(1), versions(2), gap(3, half - 40 * KIB)];
    files.extend([versions(4), versions(1), gap(5, half - 20 * KIB), versions(6), versions(2)]);
    [
        Case::new("rivals", vec![File::new(binary::rivals(&mut Rng(7)), Content::Unknown)]),
        Case::new("far-residuals", files).at_scale(27),
    ]
}

#[test]
fn dna_and_arrays() {
    check("normal-2", Normal2, suites::sequences(60 * KIB).into_iter().chain([suites::arrays()]));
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
fn rival_and_far_matches() {
    check("high-2", High2, matches());
    check("max-2", Max2, matches());
}

#[test]
#[ignore = "long"]
fn long_tables_and_pages() {
    check("high-2", High2, [long_structured(1024 * KIB)]);
    check("max-2", Max2, [long_structured(256 * KIB)]);
}
