//! Version 2 of `high` and `max`. They are slow, so their long streams are shorter than version 1's.

use paqrat_model::Method::{self, High2, Max2};

use crate::case::{Case, File};
use crate::inputs::tables;
use crate::table::Table;
use crate::{check, library, suites};

/// Tables and database pages, in frames that end in the middle of them.
fn structured() -> [Case; 2] {
    [
        Case::new("tables", vec![File::generate(tables::text, 1, 60 << 10)]).in_frames_of(20 << 10),
        Case::new("pages", vec![File::generate(tables::pages, 1, 32 << 10)]).in_frames_of(19_000),
    ]
}

fn short_streams(table: &str, method: Method) {
    check(table, method, suites::short().into_iter().chain(structured()));
    Table::read(table).check(library::short(method));
}

/// The wrap of the window has the largest tables, and so the whole of the primer.
fn long_streams(table: &str, method: Method, more: impl Iterator<Item = Case>) {
    check(table, method, more.chain([suites::window_wrap(27)]));
}

#[test]
fn high_2_short_streams() {
    short_streams("high-2", High2);
}

#[test]
fn max_2_short_streams() {
    short_streams("max-2", Max2);
}

#[test]
#[ignore = "long"]
fn high_2_long_streams() {
    long_streams("high-2", High2, suites::scales().chain([suites::saturated()]));
}

#[test]
#[ignore = "long"]
fn max_2_long_streams() {
    long_streams("max-2", Max2, suites::scales().step_by(3).take(3));
}
