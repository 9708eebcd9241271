//! What says where things are: the lists and index files of a folder, and the chunk index.

use std::path::Path;

use super::archive::{self, ADDED, with_context, with_folder};
use super::input::{NEXT_FIELD, NEXT_PART, first_fields, parts};
use super::tables;
use crate::support::forge::numbers;

pub const FOLDERS: [&str; 5] = ["data", "snapshots", "parity", "commits", "index"];
pub const LIST_MAGIC: &[u8] = b"\x89PQL\r\n\x1a\n";

/// An input of one part is a chunk index, and any other a folder.
pub fn run(choice: u8, input: &[u8]) {
    if parts(input).count() == 1 {
        return archive::run(choice, with_chunk_index(input));
    }
    with_folder(|folder| {
        write_folder(&folder.join("a"), input);
        with_context(|context| archive::run_on_disk(choice, &folder.join("a"), context));
    });
}

/// An archive of two snapshots, whose index has the columns of lengths and starts that are the
/// fields of `part`. The first row claims to be the chunk that the next `add` looks for.
fn with_chunk_index(part: &[u8]) -> Vec<u8> {
    let ([lens, starts], bytes) = (first_fields(part), ADDED.1);
    let rows = lens.iter().filter(|&&byte| byte == 0).count();
    let mut ids = blake3::hash(bytes).as_bytes()[..20].repeat(rows);
    ids.iter_mut().step_by(20).zip(0..=u8::MAX).for_each(|(byte, row)| *byte ^= row);

    let table = |tag: u8, columns: &[&[u8]]| [&[tag], &columns.join(&NEXT_FIELD[..])[..]].concat();
    let (size, crc) = (numbers(&[bytes.len() as u64]), crc32fast::hash(bytes).to_le_bytes());
    let snapshot = |start: &[u8]| {
        [
            b"H\x02".into(),
            table(b'C', &[b"\0", b"old\0", b"\0", b"\0", &[0; 5], &size, b"\0", b"\0"]),
            [b"D", bytes].concat(),
            table(b'M', &[b"\0", b"\0", b"\0", start, &crc]),
        ]
    };
    // The second snapshot's file lies across both frames.
    let parts =
        [&snapshot(b"\0")[..], &snapshot(b"\x02\x7e"), &[table(b'i', &[&ids, lens, starts])]];
    tables::assemble(&parts.concat().join(&NEXT_PART[..])).to_bytes()
}

/// The first part has the newest list, less its magic and version, and the snippets of its index
/// file. Each other part is a file: the number of its folder, its name, and its bytes.
fn write_folder(path: &Path, input: &[u8]) {
    let write = |folder: &str, name: &str, bytes: &[u8]| {
        std::fs::create_dir_all(path.join(folder)).unwrap();
        _ = std::fs::write(path.join(folder).join(name), bytes);
    };
    let mut parts = parts(input);
    let [list, snippets] = first_fields(parts.next().unwrap_or_default()).map(unquote);
    for [name, bytes] in parts.map(first_fields) {
        let Some((&folder, name)) = name.split_first() else { continue };
        let name = name.iter().filter(|&&byte| byte.is_ascii_alphanumeric() || byte == b'-');
        let name: String = name.copied().map(char::from).collect();
        write(FOLDERS[usize::from(folder) % FOLDERS.len()], &name, &unquote(bytes));
    }

    let generation = list.first().copied().unwrap_or(0);
    let list = [LIST_MAGIC, &[1], &list].concat();
    let name = format!("{generation:010}-{:.32}", blake3::hash(&list).to_hex().as_str());
    write("commits", &name, &list);
    if !snippets.is_empty() {
        let index = [numbers(&[list.len() as u64]), list, snippets].concat();
        write("index", &name, &[&index[..], &crc32fast::hash(&index).to_le_bytes()].concat());
    }
}

/// What stands for the marker of a record, which in an input would start the next part.
pub const QUOTED_MARKER: [u8; 3] = *b"\xd7\x9c\xe7";

fn unquote(field: &[u8]) -> Vec<u8> {
    replace_marks(field, QUOTED_MARKER, NEXT_PART)
}

pub fn replace_marks(bytes: &[u8], old: [u8; 3], new: [u8; 3]) -> Vec<u8> {
    let mut replaced = bytes.to_vec();
    for (at, _) in bytes.array_windows().enumerate().filter(|(_, window)| **window == old) {
        replaced[at..at + new.len()].copy_from_slice(&new);
    }
    replaced
}
