//! Holds transform 1 to the programs in `fixtures/programs`, which its released code wrote.
//!
//! A pin is the file's length and CRC-32, and a Zstandard frame of its undone form. The frame
//! refers to seeded [`material`], so the pin of a long file is small.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use paqrat_recompress::{rebuild, undo};

/// What the pinned files are made from, by name.
fn material() -> [(&'static str, Vec<u8>); 3] {
    let mut state = 1_u64;
    let mut next = move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 32) as u32
    };
    let words = [(); 3000].map(|()| format!("{:x} ", next() >> (next() % 32)));
    let mut text = Vec::new();
    while text.len() < 900_000 {
        if text.len() > 40_000 && next() % 200 == 0 {
            let start = text.len() - 400 - next() as usize % 33_000;
            text.extend_from_within(start..start + next() as usize % 400);
        }
        text.extend(words[(next() as usize % words.len()) >> (next() % 8)].bytes());
    }
    // With four letters, every hash chain is longer than any level of zlib follows it.
    let letters = (0..40_000).map(|_| b"aaaaabcd"[next() as usize % 8]).collect();
    [("text", text), ("letters", letters), ("noise", (0..70_000).map(|_| next() as u8).collect())]
}

fn prefix() -> Vec<u8> {
    material().map(|(_, bytes)| bytes).concat()
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/programs")
}

struct Pin {
    name: String,
    len: u32,
    crc: u32,
    undone: Vec<u8>,
}

fn pins() -> Vec<Pin> {
    let prefix = prefix();
    let read = |path: PathBuf| {
        let bytes = fs::read(&path).unwrap();
        let [len, crc] = [0, 4].map(|at| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()));
        let mut undone = Vec::new();
        let mut frame = zstd::Decoder::with_ref_prefix(&bytes[8..], &prefix).unwrap();
        frame.read_to_end(&mut undone).unwrap();
        Pin { name: path.file_stem().unwrap().to_str().unwrap().into(), len, crc, undone }
    };
    fs::read_dir(fixtures().join("1")).unwrap().map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn every_released_program_rebuilds_its_file() {
    let pins = pins();
    assert_eq!(pins.len(), 68);
    for Pin { name, len, crc, undone } in pins {
        assert_eq!(rebuild(&undone, len.into()).map(|it| crc32fast::hash(&it)), Ok(crc), "{name}");
    }
}

/// This is no promise of the format. It keeps files shared with those of released archives.
#[test]
fn the_same_files_are_still_undone_to_the_same_bytes() {
    for Pin { name, len, undone, .. } in pins() {
        let file = rebuild(&undone, len.into()).unwrap();
        assert!(undo(&file, u64::MAX).unwrap().bytes == undone, "{name}");
    }
}

#[test]
#[ignore = "needs the programs that make.py names"]
fn every_file_of_the_script_has_a_pin() {
    let scratch = tempfile::tempdir().unwrap();
    for (name, bytes) in material() {
        fs::write(scratch.path().join(name), bytes).unwrap();
    }
    let script = fixtures().join("make.py");
    assert!(Command::new("python3").arg(script).current_dir(&scratch).status().unwrap().success());
    let (prefix, mut made, mut refused) = (prefix(), 0, Vec::new());
    for entry in fs::read_dir(scratch.path().join("1")).unwrap().map(Result::unwrap) {
        let path = fixtures().join("1").join(entry.file_name()).with_added_extension("pin");
        if path.exists() {
            continue;
        }
        let file = fs::read(entry.path()).unwrap();
        let Some(undone) = undo(&file, u64::MAX).map(|it| it.bytes) else {
            refused.push(entry.file_name());
            continue;
        };
        let head = [file.len() as u32, crc32fast::hash(&file)].map(u32::to_le_bytes).concat();
        let mut frame = zstd::Encoder::with_ref_prefix(head, 6, &prefix).unwrap();
        frame.window_log(22).and_then(|()| frame.long_distance_matching(true)).unwrap();
        frame.write_all(&undone).unwrap();
        fs::write(&path, frame.finish().unwrap()).unwrap();
        made += 1;
    }
    assert!(made == 0 && refused.is_empty(), "{made} pins were missing; {refused:?} have none");
}
