//! Holds each transform to the undone forms in `fixtures/programs`, which its own code once wrote.
//!
//! A pin is a window's length and CRC-32, and a Zstandard frame of its undone form. The frame
//! refers to seeded [`material`], so the pin of a long window is small.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use paqrat_recompress::{Effort, Transform, is_catching_panics, rebuild};

use crate::support::{Outcome, SMALL_LIMIT, damage, material, windows};

/// The folder of each transform's pins, how many it has, and how they are made.
const FOLDERS: [(&str, usize, Effort, u64); 2] =
    [("1", 68, Effort::Compatible, u64::MAX), ("2", 65, Effort::High, SMALL_LIMIT)];

fn prefix() -> Vec<u8> {
    material().map(|(_, bytes)| bytes).concat()
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/programs")
}

struct Pin {
    name: String,
    len: u64,
    crc: u32,
    undone: Vec<u8>,
}

fn pins(folder: &str) -> Vec<Pin> {
    let prefix = prefix();
    let read = |path: PathBuf| {
        let bytes = fs::read(&path).unwrap();
        let [len, crc] = [0, 4].map(|at| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()));
        let mut undone = Vec::new();
        let mut frame = zstd::Decoder::with_ref_prefix(&bytes[8..], &prefix).unwrap();
        frame.read_to_end(&mut undone).unwrap();
        Pin {
            name: path.file_stem().unwrap().to_str().unwrap().into(),
            len: len.into(),
            crc,
            undone,
        }
    };
    fs::read_dir(fixtures().join(folder)).unwrap().map(|it| read(it.unwrap().path())).collect()
}

#[test]
fn every_pinned_program_rebuilds_its_window() {
    for (folder, count, effort, _) in FOLDERS {
        let pins = pins(folder);
        assert_eq!(pins.len(), count);
        for Pin { name, len, crc, undone } in pins {
            let rebuilt = rebuild(effort.transform(), &undone, len);
            assert_eq!(rebuilt.map(|it| crc32fast::hash(&it)), Ok(crc), "{folder}/{name}");
        }
    }
}

/// This is no promise of the format. It keeps files shared with those of released archives.
#[test]
fn transform_1_still_undoes_the_same_files_to_the_same_bytes() {
    for Pin { name, len, undone, .. } in pins("1") {
        let file = rebuild(Transform::V2, &undone, len).unwrap();
        let again = windows(&file, Effort::Compatible, u64::MAX)[0].undo();
        assert!(again.unwrap().bytes == undone, "{name}");
    }
}

#[test]
fn the_tables_of_programs_are_masked_and_damaged_ones_come_back() {
    let programs = Vec::from_iter(pins("2").into_iter().filter(|it| it.name.ends_with(".elf")));
    assert_eq!(programs.len(), 3);
    for Pin { name, len, undone, .. } in programs {
        let program = rebuild(Transform::V2, &undone, len).unwrap();
        let masked = Vec::from_iter(Outcome::whole(&program).spans()).concat();
        let [before, after] =
            [&program, &masked].map(|it| zstd::encode_all(&it[..], 9).unwrap().len());
        assert!(after < before * 9 / 10, "{name}: {after} of {before}");
        assert_eq!(Outcome::of(&program, Effort::Compatible, u64::MAX).plain_len(), program.len());

        let is_masked = |&seed: &u64| Outcome::whole(&damage(seed, &program)).plain_len() == 0;
        assert!((0..100).filter(is_masked).count() > 30, "{name}");
    }
}

#[test]
fn transform_1_refuses_the_steps_of_transform_2() {
    for Pin { name, len, undone, .. } in pins("2") {
        assert!(rebuild(Transform::V1, &undone, len).is_err(), "{name}");
    }
}

#[test]
fn altered_programs_give_an_error_or_a_window_of_the_stated_length() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| match info.location() {
        Some(place) if is_catching_panics() && place.file().contains("paqrat-recompress") => {
            print(info);
            std::process::abort();
        }
        _ if is_catching_panics() => {}
        _ => print(info),
    }));
    for Pin { name, len, undone, .. } in pins("2") {
        for seed in 0..(400_000 / undone.len() as u64).min(200) {
            let rebuilt = rebuild(Transform::V2, &damage(seed, &undone), len);
            assert!(rebuilt.map_or(true, |it| it.len() as u64 == len), "{name}, seed {seed}");
        }
    }
}

#[test]
#[ignore = "needs the programs that make.py names"]
fn every_file_of_the_script_has_its_pins() {
    let scratch = tempfile::tempdir().unwrap();
    for (name, bytes) in material() {
        fs::write(scratch.path().join(name), bytes).unwrap();
    }
    let script = fixtures().join("make.py");
    assert!(Command::new("python3").arg(script).current_dir(&scratch).status().unwrap().success());

    let (prefix, mut missing) = (prefix(), Vec::new());
    for (folder, _, effort, limit) in FOLDERS {
        for entry in fs::read_dir(scratch.path().join(folder)).unwrap().map(Result::unwrap) {
            let mut path =
                fixtures().join(folder).join(entry.file_name()).with_added_extension("pin");
            if path.exists() {
                continue;
            }
            missing.push(entry.file_name());
            let windows = windows(&fs::read(entry.path()).unwrap(), effort, limit);
            let undone = windows.iter().filter_map(|it| Some((it.bytes(), it.undo()?.bytes)));
            for (count, (window, undone)) in (2..).zip(undone) {
                let head = [window.len() as u32, crc32fast::hash(window)].map(u32::to_le_bytes);
                let mut frame = zstd::Encoder::with_ref_prefix(head.concat(), 6, &prefix).unwrap();
                frame.window_log(22).and_then(|()| frame.long_distance_matching(true)).unwrap();
                frame.write_all(&undone).unwrap();
                fs::write(&path, frame.finish().unwrap()).unwrap();
                path.set_file_name(format!("{}-{count}.pin", entry.file_name().display()));
            }
        }
    }
    assert!(missing.is_empty(), "these had no pins, and have them now if they can: {missing:?}");
}
