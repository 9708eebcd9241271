//! Entries, sizes and times as text and as JSON.

use std::fmt::Write;
use std::io::{self, Write as _};
use std::path::Path;
use std::sync::LazyLock;

use jiff::tz::TimeZone;
use paqrat_archive::{
    Account, Entry, Kind, Recompressed, SnapshotInfo, Summary, Timestamp, escape,
};
use serde_json::{Value, json};

use crate::sys::path_bytes;

/// How an entry is printed.
#[derive(Clone, Copy)]
pub enum Style {
    /// Its path, perhaps after its metadata. With `null` the path is exact, and ends with NUL.
    Text {
        long: Option<Owners>,
        null: bool,
    },
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owners {
    ByName,
    ByNumber,
}

impl Style {
    pub fn path(null: bool) -> Self {
        Self::Text { long: None, null }
    }

    pub fn entry(self, entry: &Entry) -> Vec<u8> {
        let Self::Text { long, null } = self else { return json(&entry_object(entry)).into() };
        let shown = |path: &Path| {
            if null { path_bytes(path).into() } else { name(path).into_bytes() }
        };
        let mut line = long.map(|owners| metadata(entry, owners).into_bytes()).unwrap_or_default();
        line.extend(shown(entry.path()));
        for (mark, other) in [(" -> ", entry.target()), (" link to ", entry.hard_link())] {
            if let Some(other) = other.filter(|_| long.is_some() && !null) {
                line.extend(mark.bytes().chain(shown(other)));
            }
        }
        line.push(if null { 0 } else { b'\n' });
        line
    }
}

pub fn name(path: &Path) -> String {
    escape(&path_bytes(path))
}

fn kind_names(kind: Kind) -> (char, &'static str) {
    match kind {
        Kind::File => ('-', "file"),
        Kind::Directory => ('d', "directory"),
        Kind::Symlink => ('l', "symlink"),
        Kind::Fifo => ('p', "fifo"),
        Kind::CharDevice => ('c', "char-device"),
        Kind::BlockDevice => ('b', "block-device"),
        _ => ('?', "other"),
    }
}

fn metadata(entry: &Entry, owners: Owners) -> String {
    let mut mode = String::from(kind_names(entry.kind()).0);
    for (shift, special, marks) in
        [(6, 0o4000, ['S', 's']), (3, 0o2000, ['S', 's']), (0, 0o1000, ['T', 't'])]
    {
        let bit = |number: u32| (entry.mode() >> (shift + number) & 1) as usize;
        let execute = if entry.mode() & special != 0 { marks } else { ['-', 'x'] };
        mode.extend([['-', 'r'][bit(2)], ['-', 'w'][bit(1)], execute[bit(0)]]);
    }
    let account = |it: &Account| {
        it.name().filter(|_| owners == Owners::ByName).map_or_else(|| it.id().to_string(), escape)
    };
    let owner = format!("{}/{}", account(entry.user()), account(entry.group()));
    format!("{mode} {owner:<15} {:>12} {} ", entry.size(), time(entry.modified()))
}

/// The local time zone. If it is not known, its first use says so.
pub static ZONE: LazyLock<TimeZone> = LazyLock::new(|| {
    paqrat_archive::local_time_zone().unwrap_or_else(|error| {
        _ = writeln!(io::stderr(), "paqrat: {error}, so times are in UTC");
        TimeZone::UTC
    })
});

/// In the local time zone, or as `@SECONDS` where the calendar does not reach.
pub fn time(time: Timestamp) -> String {
    match jiff::Timestamp::from_second(time.seconds()) {
        Ok(instant) => ZONE.to_datetime(instant).strftime("%F %T").to_string(),
        Err(_) => format!("{:>19}", format!("@{}", time.seconds())),
    }
}

/// Such as `1 file` and `2 entries`.
pub fn count(number: u64, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) => format!("{number} {stem}ies"),
        None => format!("{number} {noun}s"),
    }
}

pub fn size(bytes: u64) -> String {
    indicatif::BinaryBytes(bytes).to_string()
}

pub fn totals(summary: &Summary) -> String {
    format!("{}, {}", count(summary.entries, "entry"), size(summary.bytes))
}

pub fn recompressed(it: &Recompressed) -> String {
    let files = format!("{}: {}, {}", it.format, count(it.files, "file"), size(it.bytes));
    let saved = 100.0 * (1.0 - it.stored as f64 / it.bytes as f64);
    match it.is_stored_known {
        true => format!("{files} in about {}, {saved:.0}% saved", size(it.stored)),
        false => files,
    }
}

pub fn snapshot(it: &SnapshotInfo) -> String {
    const MOST_PATHS: usize = 4;
    let mut line = format!(
        "{:>4}  {}  {:>16}  {:>11}  {:>11} stored ",
        it.number,
        time(it.time),
        count(it.entries, "entry"),
        size(it.bytes),
        size(it.stored)
    );
    line.extend(it.series.iter().map(|series| format!(" [{}]", escape(series.as_bytes()))));
    line.extend(it.paths.iter().take(MOST_PATHS).map(|path| format!(" {}", name(path))));
    if it.paths.len() > MOST_PATHS {
        _ = write!(line, " and {} more", it.paths.len() - MOST_PATHS);
    }
    line.trim_end().into()
}

/// One line. Whatever [`escape`] would not print is written as a JSON escape, so it stays exact.
pub fn json(object: &Value) -> String {
    let mut line = String::new();
    for letter in object.to_string().chars() {
        if letter >= '\x7f' && escape(letter.encode_utf8(&mut [0; 4]).as_bytes()).starts_with('\\')
        {
            _ = write!(line, "\\u{:04x}", u32::from(letter));
        } else {
            line.push(letter);
        }
    }
    line + "\n"
}

/// Sets `key` to a name. One that is not UTF-8 also gets its exact bytes, under `KEY_hex`.
pub fn set_name(object: &mut Value, key: &str, bytes: &[u8]) {
    object[key] = String::from_utf8_lossy(bytes).into();
    if str::from_utf8(bytes).is_err() {
        object[format!("{key}_hex")] =
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
    }
}

pub fn entry_object(entry: &Entry) -> Value {
    let mut object = json!({
        "path": null,
        "type": kind_names(entry.kind()).1,
        "size": entry.size(),
        "mode": entry.mode(),
        "mtime": entry.modified().seconds(),
        "mtime_nsec": entry.modified().nanoseconds(),
        "uid": entry.user().id(),
        "gid": entry.group().id(),
    });
    let paths = [
        ("path", Some(entry.path())),
        ("target", entry.target()),
        ("hard_link", entry.hard_link()),
    ];
    let paths = paths.map(|(key, path)| (key, path.map(path_bytes)));
    let others = [
        ("user", entry.user().name()),
        ("group", entry.group().name()),
        ("recompressed", entry.recompressed().map(str::as_bytes)),
    ];
    for (key, bytes) in paths.iter().map(|(key, path)| (*key, path.as_deref())).chain(others) {
        bytes.into_iter().for_each(|bytes| set_name(&mut object, key, bytes));
    }
    object
}

pub fn summary_object(summary: &Summary) -> Value {
    let format = |it: &Recompressed| json!({ "format": it.format, "files": it.files, "bytes": it.bytes, "stored": it.is_stored_known.then_some(it.stored) });
    json!({
        "snapshot": summary.snapshot,
        "entries": summary.entries,
        "files": summary.files,
        "bytes": summary.bytes,
        "archive_bytes": summary.archive_bytes,
        "recompressed": summary.recompressed.iter().map(format).collect::<Value>(),
    })
}

pub fn snapshot_object(it: &SnapshotInfo) -> Value {
    let text = |path| String::from_utf8_lossy(&path_bytes(path)).into_owned();
    let paths: Value = it.paths.iter().map(|path| text(path)).collect();
    json!({ "snapshot": it.number, "time": it.time.seconds(), "entries": it.entries, "bytes": it.bytes, "stored": it.stored, "paths": paths, "series": it.series })
}
