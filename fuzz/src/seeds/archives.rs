//! Seeds for records, tables and indexes: the small golden archives, and a folder.

use std::path::Path;

use paqrat_archive::{self as paqrat, Context, Input, Method, NewEntry, RepackOptions};

use super::{files_in, fixture, part, seed};
use crate::support::forge::{MAGIC, Record, Records, Table, numbers, take_number};
use crate::targets::archive::{ADDED, storing};
use crate::targets::indexes::{FOLDERS, LIST_MAGIC, QUOTED_MARKER, replace_marks};
use crate::targets::input::NEXT_PART;

const LONGEST: usize = 8 << 10;

/// Each operation, and some of them with other options too.
const CHOICES: [u8; 14] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 0x41, 0x15, 0x76, 0x37];

fn with_each_choice(inputs: impl IntoIterator<Item = Vec<Vec<u8>>>) -> Vec<Vec<u8>> {
    let seeds = inputs.into_iter().flat_map(|parts| CHOICES.map(|choice| seed(choice, &parts)));
    seeds.filter(|seed| seed.len() <= LONGEST).collect()
}

/// Adds three snapshots at `path`, with an edit, a removal and recompressed files among them.
fn back_up(path: &Path, recovery: u8) {
    let mut options = storing();
    options.output.recovery = Some(recovery);
    let lines: String = (0..120).map(|number| format!("{number}\n")).collect();
    let zlib = std::fs::read(fixture("recompress/object.zlib")).unwrap();
    for night in 0..3 {
        let mut input = Input::new()
            .with_entry(NewEntry::file(ADDED.0, ADDED.1))
            .with_entry(NewEntry::file("t/lines", lines.replace("60", &night.to_string())))
            .with_entry(NewEntry::symlink("t/link", "lines").attribute("trusted.key", "value"));
        if recovery == 0 {
            input
                .extend([NewEntry::file("t/zlib", &zlib), NewEntry::hard_link("t/twin", "t/zlib")]);
        }
        input.extend((night == 0).then(|| NewEntry::file("t/copy", "short-lived")));
        options.method = if night == 0 && recovery == 0 { Method::Light } else { Method::Store };
        paqrat::add(path, input, &options, &Context::default()).unwrap();
    }
}

/// The golden archives, and new ones. With `stored`, they are repacked so that no frame is coded.
fn archives(stored: bool) -> Vec<Records> {
    let scratch = tempfile::tempdir().unwrap();
    back_up(&scratch.path().join("good-plain.pqr"), 0);
    back_up(&scratch.path().join("good-protected.pqr"), 20);
    let mut options = RepackOptions::default();
    (options.method, options.output.force) = (Some(Method::Store), true);
    let mut archives = Vec::new();
    for folder in [&fixture("archives"), scratch.path()] {
        for (name, mut bytes) in files_in(folder) {
            if !bytes.starts_with(MAGIC) || bytes.len() > LONGEST {
                continue;
            }
            if stored {
                let new = scratch.path().join("stored");
                let repack =
                    || paqrat::repack(folder.join(&name), &new, &options, &Context::default());
                if !name.starts_with("good") || repack().is_err() {
                    continue;
                }
                bytes = std::fs::read(new).unwrap();
            }
            archives.push(Records::parse(&bytes));
        }
    }
    archives
}

pub fn records() -> Vec<Vec<u8>> {
    let to_part = |Record { tag, snapshot, payload, .. }: Record| {
        [vec![tag, snapshot as u8], if tag == b'S' { Vec::new() } else { payload }].concat()
    };
    let mut inputs: Vec<Vec<Vec<u8>>> = [false, true]
        .into_iter()
        .flat_map(archives)
        .map(|archive| archive.0.into_iter().map(to_part).collect())
        .collect();
    // The golden archive of a stopped run is too long. Here a last snapshot is written twice.
    let restarted = inputs.iter().filter_map(|parts| {
        let begin = parts.iter().rposition(|part| part[0] == b'B')?;
        let restart = vec![b'R', parts[begin][1], 0];
        Some([&parts[..(begin + 3).min(parts.len())], &[restart], &parts[begin + 1..]].concat())
    });
    inputs.extend(restarted.rev().take(2).collect::<Vec<_>>());
    with_each_choice(inputs)
}

pub fn tables() -> Vec<Vec<u8>> {
    let to_part = |Record { tag, payload, .. }: Record| {
        let rest = match tag {
            b'H' => vec![payload[0]],
            // Some frames are long. Their tables are still worth having.
            b'D' => payload[..payload.len().min(LONGEST / 4)].into(),
            _ => part(&Table::parse(tag, &payload)?.columns),
        };
        Some([vec![tag], rest].concat())
    };
    let to_parts = |archive: Records| archive.0.into_iter().filter_map(to_part).collect();
    with_each_choice(archives(true).into_iter().map(to_parts))
}

pub fn indexes() -> Vec<Vec<u8>> {
    let chunk_indexes = [(&[300, 0][..], &[0][..]), (&[100, 200, 0, 9, 0], &[0, 2, 100, 0])];
    let chunk_indexes =
        chunk_indexes.map(|(lens, starts)| vec![part(&[numbers(lens), starts.into()])]);
    let folders = [0, 20].map(|recovery| {
        let scratch = tempfile::tempdir().unwrap();
        let (coded, stored) = (scratch.path().join("coded/"), scratch.path().join("stored/"));
        back_up(&coded, recovery);
        let mut options = RepackOptions::default();
        options.method = Some(Method::Store);
        paqrat::repack(&coded, &stored, &options, &Context::default()).unwrap();
        folder_parts(if recovery == 0 { &stored } else { &coded })
    });
    let inputs = chunk_indexes.into_iter().chain(folders);
    inputs.flat_map(|parts| CHOICES.map(|choice| seed(choice, &parts))).collect()
}

fn folder_parts(path: &Path) -> Vec<Vec<u8>> {
    let quote = |bytes: &[u8]| replace_marks(bytes, NEXT_PART, QUOTED_MARKER);
    let (newest, index) = files_in(&path.join("index")).pop().unwrap();
    let mut rest = &index[..index.len() - 4];
    let len = take_number(&mut rest) as usize;
    let (list, snippets) = rest.split_at(len);
    let mut parts = vec![part(&[quote(&list[LIST_MAGIC.len() + 1..]), quote(snippets)])];
    for (number, folder) in (0..).zip(FOLDERS) {
        for (name, bytes) in files_in(&path.join(folder)).iter().filter(|it| it.0 != newest) {
            parts.push(part(&[[&[number], name.as_bytes()].concat(), quote(bytes)]));
        }
    }
    parts
}
