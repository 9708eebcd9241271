//! What was released stays as it is: the golden archives, and the bytes that version 1 writes.
//!
//! Every hash here was taken from the released build. Nothing regenerates them, and a failure means
//! that the code must change back.

use crate::support::forge::Records;
use crate::support::{Workdir, noise, repository, text};

fn short_hash(bytes: &[u8]) -> String {
    blake3::hash(bytes).to_hex()[..16].into()
}

/// A CRC would not do: every record ends in its own, so altered records cancel out of the file's.
#[test]
fn no_released_fixture_was_changed_or_made_again() {
    let folder = repository().join("fixtures/archives");
    let list = std::fs::read_to_string(folder.join("RELEASED")).unwrap();
    for (hash, name) in list.lines().map(|line| line.split_once(' ').unwrap()) {
        assert_eq!(short_hash(&std::fs::read(folder.join(name)).unwrap()), hash, "{name}");
    }
}

/// The hash of every frame's description and coded bytes, for `input` packed with `options`.
fn frames_hash(input: &[u8], options: &str) -> String {
    let dir = Workdir::new();
    dir.write("f", input);
    dir.script(&format!("paqrat create a.pqr f {options}; paqrat cat a.pqr f | cmp - f"));
    let records = Records::parse(&dir.read("a.pqr")).0;
    let frames = records.into_iter().filter(|record| b"FD".contains(&record.tag));
    short_hash(&frames.flat_map(|record| record.payload).collect::<Vec<_>>())
}

/// These hold the archive's side: chunks, frames, blocks, table scales and method numbers. The
/// models' own pins, in `paqrat-model`, go far deeper.
#[test]
fn version_1_of_each_method_writes_the_released_frames() {
    // Several frames, a repeat for the chunk index, and more bytes than `fast` has window.
    let long = [text(1, 6 << 20), noise(2, 1 << 20), text(1, 1 << 20), noise(3, 30 << 20)].concat();
    let short = [text(1, 60_000), noise(2, 20_000)].concat();
    let pins = [
        (&long, "-m store", "53259c3e97c3e322"),
        (&long, "-m fast", "f7bc53fc55681d25"),
        (&long, "-m fast --solid", "86b1a7c6f6ba6a39"),
        (&short, "-m fast", "c43f301d4b34c40d"),
        (&short, "-m normal-1", "9600188fab53d01f"),
        (&short, "-m high-1", "77b5c8ae22c0deb2"),
        (&short, "-m max-1", "623f9c2f20f99672"),
        (&short, "-m paq1", "d4a1adee2fe4cef1"),
        (&short, "-m ppmc", "01586d5dd2a51b52"),
        (&short, "-m ppm-star", "bed684519f377cb3"),
    ];
    let found = pins.map(|(input, options, _)| (options, frames_hash(input, options)));
    assert_eq!(found, pins.map(|(_, options, hash)| (options, hash.into())));
}
