//! Seeds for the transforms: their pins, and the files that those rebuild.

#[allow(dead_code)]
#[path = "../../../crates/paqrat-recompress/tests/suite/support.rs"]
mod suite;

use std::io::{Read, Write};

use flate2::{Compression, write::ZlibEncoder};
use paqrat_recompress::{Transform, rebuild};

use super::{files_in, fixture, part, seed};
use crate::support::forge::take_number;

const LONGEST: usize = 10 << 10;

fn is_wanted(name: &str, len: u64, undone: &[u8]) -> bool {
    // No ELF program is short.
    name.contains(".elf") || len as usize <= LONGEST && undone.len() <= 4 * LONGEST
}

/// The transform, the window's length and the undone form of each pin that is wanted.
fn pins() -> Vec<(u8, u64, Vec<u8>)> {
    let prefix = suite::material().map(|(_, bytes)| bytes).concat();
    let mut pins = Vec::new();
    for transform in [1, 2] {
        for (name, pin) in files_in(&fixture(&format!("programs/{transform}"))) {
            let (len, mut undone) = (u32::from_le_bytes(*pin.first_chunk().unwrap()), Vec::new());
            let mut frame = zstd::Decoder::with_ref_prefix(&pin[8..], &prefix).unwrap();
            frame.read_to_end(&mut undone).unwrap();
            if is_wanted(&name, len.into(), &undone) {
                pins.push((transform, len.into(), undone));
            }
        }
    }
    pins
}

/// A small stream of many blocks, which expands so much that it is cut into parts.
fn long_stream() -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    for _ in 0..20 {
        encoder.write_all(&suite::text(200).repeat(100)).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

pub fn undone_forms() -> Vec<Vec<u8>> {
    let mut forms = pins();
    // No pin of these steps is short.
    let photo = std::fs::read(fixture("recompress/baseline.jpg")).unwrap();
    for file in [photo, long_stream()] {
        let windows = suite::windows(&file, paqrat_recompress::Effort::High, 200 << 10);
        let undone =
            windows.iter().filter_map(|it| Some((2, it.bytes().len() as u64, it.undo()?.bytes)));
        forms.extend(undone.min_by_key(|(_, _, undone)| undone.len()));
    }
    let to_seed = |(transform, len, undone): (u8, u64, Vec<u8>)| {
        let (mut rest, mut fields) = (&undone[..], vec![len.to_le_bytes()[..3].to_vec()]);
        let lens = [(); 5].map(|()| take_number(&mut rest) as usize);
        fields.extend(lens.map(|len| rest.split_off(..len).unwrap().to_vec()));
        fields.push(rest.into());
        seed(transform % 2, &[part(&fields)])
    };
    forms.into_iter().map(to_seed).collect()
}

fn short_files() -> Vec<Vec<u8>> {
    let mut files: Vec<_> =
        pins().into_iter().map(|(_, len, it)| rebuild(Transform::V2, &it, len).unwrap()).collect();
    files.extend(files_in(&fixture("recompress")).into_iter().map(|(_, bytes)| bytes));
    files
}

pub fn files() -> Vec<Vec<u8>> {
    // Most at `Effort::Normal`, and some at each of the others.
    let efforts = [2, 2, 0, 2, 1, 2, 3].into_iter().cycle();
    let seeds = short_files().into_iter().zip(efforts).map(|(file, effort)| seed(effort, &[file]));
    seeds.chain([seed(0x22, &[long_stream()])]).collect()
}

pub fn jpegs() -> Vec<Vec<u8>> {
    let jpegs = short_files().into_iter().filter(|file| file.starts_with(b"\xff\xd8"));
    jpegs.map(|file| seed(0, &[file])).collect()
}
