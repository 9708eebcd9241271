//! List, exclude and password files, as people really save them: with a byte-order mark, in UTF-16
//! or UTF-32, with any line ends, and with blank lines.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::args::Excludes;
use crate::failure::Failure;
use crate::{streams, sys};

/// Far more than a list of the most entries that fit in memory, and an end to `/dev/zero`.
const LONGEST_FILE: u64 = 1 << 30;
/// DOS programs end a text file with it.
const END_OF_FILE: &[u8] = b"\x1a";

pub struct Line {
    pub number: usize,
    pub bytes: Vec<u8>,
}

fn read(file: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let mut input = streams::Input::open(file)?.take(LONGEST_FILE + 1);
    input.read_to_end(&mut bytes).map_err(|cause| Failure::io("read", file, cause))?;
    if bytes.len() as u64 > LONGEST_FILE {
        return Err(Failure::at(file, "it is past the limit of 1 GiB for a list"));
    }
    Ok(bytes)
}

/// The lines of `file` that are not blank. Wide encodings become UTF-8; other bytes stay as they
/// are.
pub fn lines(file: &Path) -> Result<Vec<Line>, Failure> {
    lines_of(read(file)?, file)
}

/// The same for the `bytes` that `file` gave.
pub fn lines_of(bytes: Vec<u8>, file: &Path) -> Result<Vec<Line>, Failure> {
    let text = narrow(bytes).ok_or_else(|| {
        Failure::at(file, "it is marked as UTF-16 or UTF-32, but is not valid; save it as UTF-8")
    })?;
    let text = text.strip_suffix(END_OF_FILE).unwrap_or(&text);
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = (1..).zip(text.split(|&byte| byte == ending)).filter_map(|(number, mut line)| {
        // Files that were joined have a mark at the start of each.
        while let Some(rest) = line.strip_prefix("\u{feff}".as_bytes()).or(line.strip_suffix(b"\r"))
        {
            line = rest;
        }
        (!line.trim_ascii().is_empty()).then(|| Line { number, bytes: line.into() })
    });
    Ok(lines.collect())
}

fn narrow(bytes: Vec<u8>) -> Option<Vec<u8>> {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let (units, []) = bytes.as_chunks() else { return None };
        units.iter().map(|&it| char::from_u32(unit(it))).collect::<Option<String>>()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (units, []) = bytes.as_chunks() else { return None };
        char::decode_utf16(units.iter().map(|&it| unit(it))).collect::<Result<String, _>>().ok()
    };
    let text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes)?,
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes)?,
        _ => {
            // Without a mark, UTF-16 shows by the zero halves of its ASCII letters, all on one
            // side.
            let zeros =
                |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
            let unit = if zeros(1) > zeros(0) { u16::from_le_bytes } else { u16::from_be_bytes };
            // A short list with NULs between its paths can look the same, but has no line end.
            let is_text = |text: &str| {
                !text.contains('\0')
                    && (text.contains('\n') || text.chars().all(|it| it <= '\u{ff}'))
            };
            let is_wide = zeros(0).abs_diff(zeros(1)) > bytes.len() / 4;
            return Some(
                utf16(unit)
                    .filter(|text| is_wide && is_text(text))
                    .map_or(bytes, String::into_bytes),
            );
        }
    };
    Some(text.into_bytes())
}

/// `given`, and then the paths in `lists`.
pub fn paths(given: &[PathBuf], lists: &[PathBuf], null: bool) -> Result<Vec<PathBuf>, Failure> {
    let mut paths = given.to_vec();
    let to_path = |bytes: Vec<u8>| PathBuf::from(sys::os_string(bytes));
    for list in lists {
        if null {
            paths.extend(
                read(list)?
                    .split(|&byte| byte == 0)
                    .filter(|path| !path.is_empty())
                    .map(|path| to_path(path.into())),
            );
            continue;
        }
        for Line { number, bytes } in lines(list)? {
            if bytes.contains(&0) {
                return Err(Failure::at(
                    list,
                    format_args!("line {number} holds a NUL; use --null for such a list"),
                ));
            }
            paths.push(to_path(bytes));
        }
    }
    Ok(paths)
}

/// The lines of the files, and then the patterns given, so that the command line has the last word.
pub fn patterns(excludes: &Excludes) -> Result<Vec<String>, Failure> {
    let mut patterns = Vec::new();
    for file in &excludes.exclude_from {
        for Line { number, bytes } in lines(file)? {
            let is_comment = bytes.starts_with(b"#");
            match String::from_utf8(bytes).ok().filter(|line| !line.contains('\0')) {
                Some(line) => patterns.push(line),
                None if is_comment => {}
                None => {
                    let cause = format!("line {number} is not UTF-8; save the file as UTF-8");
                    return Err(Failure::at(file, cause));
                }
            }
        }
    }
    // Nobody puts a comment in an option.
    let literal = |it: String| if it.starts_with('#') { format!("\\{it}") } else { it };
    // On Windows, whoever types a backslash there means a folder, and no escape.
    let typed = excludes.exclude.iter().map(|it| it.replace(std::path::MAIN_SEPARATOR, "/"));
    patterns.extend(typed.map(literal));
    Ok(patterns)
}
