//! The pins of `light`, and the streams that reach its own corners.

use paqrat_model::Method::Light;
use paqrat_model::frame::Content;

use crate::case::{Case, File};
use crate::inputs::{Rng, binary, text};
use crate::table::Table;
use crate::{check, library, suites};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Scraps too short to be known for noise enlarge their frame, and the models start afresh.
fn restarts() -> Case {
    let scraps = (0..40).map(|seed| File::generate(binary::noise, seed, 100));
    let kinds = || suites::every_kind(160, 1000).into_iter();
    Case::new("restarts", kinds().chain(scraps).chain(kinds()).collect()).in_frames_of(4000)
}

/// Short strings from an earlier frame, at new distances, near ones and the same again.
fn short_repeats() -> Case {
    let rng = &mut Rng(170);
    let mut bytes = text::prose(rng, 100 * KIB);
    let mut from = 0;
    while bytes.len() < 200 * KIB {
        from =
            [rng.below(99 * KIB), from, from + rng.below(99), from / 2][rng.below(4)] % (99 * KIB);
        let len = 20 + rng.skewed(600);
        bytes.extend_from_within(from..from + len);
        bytes.push(b'#');
        from += len + 1;
    }
    Case::new("short-repeats", vec![File::new(bytes, Content::Unknown)]).in_frames_of(100 * KIB)
}

/// Full frames of text, in the smallest window, which has to move.
fn full_frames() -> Case {
    let kinds = [text::prose, text::source, text::lines];
    let mut files = Vec::from(kinds.map(|kind| File::generate(kind, 180, 3 * MIB)));
    files.extend(suites::every_kind(180, 100 * KIB));
    Case::new("full-frames", files).at_scale(20)
}

#[test]
fn short_streams() {
    let shared = [suites::short(), suites::short_media(), suites::sequences(60 * KIB)];
    let own = [restarts(), short_repeats(), suites::arrays()];
    check("light-1", Light, shared.into_iter().flatten().chain(own));
}

#[test]
fn library_streams() {
    Table::read("light-1").check(library::streams(Light));
}

#[test]
#[ignore = "long"]
fn long_streams() {
    let cases = [suites::long(MIB), suites::saturated(), suites::window_wrap(26), full_frames()];
    let cases = cases.into_iter().chain(suites::scales()).chain(suites::long_media());
    let pins = cases.chain(suites::long_sequences()).map(|case| case.pin(Light));
    Table::read("light-1").check(pins.chain([library::long(Light)]));
}
