//! Between Windows' paths and the bytes of stored ones.
//!
//! A name on Windows is any run of 16-bit units. It is stored as WTF-8, which is UTF-8 that also
//! allows unpaired surrogates, and `\` is stored as `/`.
//!
//! Other bytes, and a stored `\` or `:`, cannot be part of a name here. In a [`Path`] each stands as
//! a NUL and two hexadecimal digits. No file has such a path, and it gives the same bytes back.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io;
use std::ops::Deref;
use std::os::windows::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf, Prefix};

/// They separate folders, and a drive or a stream from a name.
const SEPARATORS: [u8; 2] = *b"\\:";
const REFUSED: &[u8] = b"\"*:<>?\\|";

#[derive(Clone, Copy)]
enum Piece {
    Letter(char),
    Surrogate(u16),
    /// A byte that is part of neither.
    Stray,
}

/// What `bytes` spell, each piece with its place.
fn pieces(bytes: &[u8]) -> impl Iterator<Item = (usize, Piece)> {
    let (mut place, mut follows_high) = (0, false);
    std::iter::from_fn(move || {
        let rest = &bytes[place..];
        let letter = rest[..rest.len().min(4)].utf8_chunks().next()?.valid().chars().next();
        let (piece, len) = match (letter, rest) {
            (Some(letter), _) => (Piece::Letter(letter), letter.len_utf8()),
            // A low surrogate after a high one would be read back as another character.
            (_, &[0xed, second @ 0xa0..=0xbf, third @ 0x80..=0xbf, ..])
                if second < 0xb0 || !follows_high =>
            {
                (
                    Piece::Surrogate(
                        0xd000 | u16::from(second & 0x3f) << 6 | u16::from(third & 0x3f),
                    ),
                    3,
                )
            }
            _ => (Piece::Stray, 1),
        };
        follows_high = matches!(piece, Piece::Surrogate(..0xdc00));
        place += len;
        Some((place - len, piece))
    })
}

/// The units that `bytes` spell. Strays, and the ASCII characters that are `odd`, go behind a NUL.
fn units(bytes: &[u8], odd: &[u8]) -> Vec<u16> {
    let mut units = Vec::with_capacity(bytes.len());
    for (place, piece) in pieces(bytes) {
        match piece {
            Piece::Letter(letter) if letter != '\0' && !odd.contains(&bytes[place]) => {
                units.extend_from_slice(letter.encode_utf16(&mut [0; 2]));
            }
            Piece::Surrogate(unit) => units.push(unit),
            _ => units.extend(format!("\0{:02X}", bytes[place]).encode_utf16()),
        }
    }
    units
}

pub fn as_path(bytes: &[u8]) -> Cow<'_, Path> {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(['\\', ':', '\0']) => Path::new(text).into(),
        _ => PathBuf::from(OsString::from_wide(&units(bytes, &SEPARATORS))).into(),
    }
}

/// `C:`, which is that drive's current folder, becomes `C:.`, so that a `/` can follow it.
pub fn as_bytes(path: &Path) -> Cow<'_, [u8]> {
    let mut rest = path.as_os_str().as_encoded_bytes();
    if matches!(rest, [letter, b':'] if letter.is_ascii_alphabetic()) {
        return [rest, b"."].concat().into();
    } else if memchr::memchr2(b'\\', 0, rest).is_none() {
        return rest.into();
    }
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some(&byte) = rest.split_off_first() {
        let digits = rest.get(..2).filter(|_| byte == 0).and_then(|it| str::from_utf8(it).ok());
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(spelled) => {
                bytes.push(spelled);
                rest = &rest[2..];
            }
            None => bytes.push(if byte == b'\\' { b'/' } else { byte }),
        }
    }
    bytes.into()
}

pub fn without_drive(path: &Path) -> Cow<'_, [u8]> {
    let bytes = as_bytes(path);
    match path.components().next() {
        Some(Component::Prefix(drive)) => {
            [b"/", bytes.get(drive.as_os_str().len()..).unwrap_or_default()].concat().into()
        }
        _ => bytes,
    }
}

/// The path that the system is to be given for `bytes`, which may start with a drive.
pub(super) fn native(bytes: &[u8]) -> io::Result<PathBuf> {
    let mut units = units(bytes, b"\\");
    if units.contains(&0) {
        return Err(no_such_name());
    }
    units.iter_mut().filter(|unit| **unit == u16::from(b'/')).for_each(|unit| *unit = b'\\'.into());
    Ok(OsString::from_wide(&units).into())
}

/// `name`, if the system would take it for no more than one name in a folder.
pub(super) fn single(name: &[u8]) -> io::Result<PathBuf> {
    match matches!(name, b"" | b"." | b"..") || memchr::memchr2(b'/', b':', name).is_some() {
        true => Err(no_such_name()),
        false => native(name),
    }
}

fn no_such_name() -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, "no file on Windows can have this name")
}

/// `path` from `base`, in the form `\\?\C:\a`. In that form a path may have 32,767 units, and names
/// such as `CON` and `a.` mean what they say.
pub(super) fn verbatim(base: &Path, path: &Path) -> io::Result<PathBuf> {
    let mut whole = base.to_owned();
    for part in path.components() {
        let Component::Prefix(drive) = part else {
            // On a verbatim path, this resolves `.` and `..` too.
            whole.push(part);
            continue;
        };
        whole = match drive.kind() {
            Prefix::Disk(_) if !path.has_root() => {
                verbatim(base, &std::path::absolute(drive.as_os_str())?)?
            }
            Prefix::Disk(letter) => format!(r"\\?\{}:\", char::from(letter)).into(),
            Prefix::UNC(server, share) => OsString::from_iter([
                r"\\?\UNC\".as_ref(),
                server,
                r"\".as_ref(),
                share,
                r"\".as_ref(),
            ])
            .into(),
            Prefix::DeviceNS(device) => OsString::from_iter([r"\\?\".as_ref(), device]).into(),
            _ => drive.as_os_str().into(),
        };
    }
    Ok(whole)
}

/// Most of these could be made through a verbatim path, but few programs could then open them.
pub fn misread_bytes(name: &[u8]) -> Option<Vec<usize>> {
    let is_misread = |&(place, piece): &(usize, Piece)| match piece {
        Piece::Stray => true,
        Piece::Surrogate(_) => false,
        Piece::Letter(letter) => {
            letter < ' '
                || REFUSED.contains(&name[place])
                || place == name.len() - 1 && matches!(letter, '.' | ' ')
                || place == 0 && is_device(name)
        }
    };
    Some(pieces(name).filter(is_misread).map(|(place, _)| place).collect())
}

/// Whether `name` stands for a device, as it does in every folder and with any extension.
fn is_device(name: &[u8]) -> bool {
    let stem = name.split(|&byte| byte == b'.').next().unwrap_or(name);
    let stem = String::from_utf8_lossy(stem.trim_ascii_end()).to_ascii_uppercase();
    match stem.strip_prefix("COM").or(stem.strip_prefix("LPT")) {
        Some(port) => port.parse().is_ok_and(|it| matches!(it, '0'..='9' | '¹' | '²' | '³')),
        None => ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem),
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct PathBytes {
    bytes: Box<[u8]>,
    /// The path, where the bytes cannot be lent as one.
    spelled: Option<Box<Path>>,
}

impl PathBytes {
    pub fn as_path(&self) -> &Path {
        let plain = || Path::new(str::from_utf8(&self.bytes).expect("other bytes are spelled"));
        self.spelled.as_deref().unwrap_or_else(plain)
    }
}

impl<T: Into<Box<[u8]>>> From<T> for PathBytes {
    fn from(bytes: T) -> Self {
        let bytes = bytes.into();
        let spelled = if let Cow::Owned(path) = as_path(&bytes) { Some(path.into()) } else { None };
        Self { bytes, spelled }
    }
}

impl Deref for PathBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_back_from_their_path_which_has_no_drive() {
        let alphabet = b"aC4:\\/\0\xed\xa0\xb0\x80\xc3\xa9\xf0\x9f\xff";
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let letters = (0..rng.usize(..8)).map(|_| alphabet[rng.usize(..alphabet.len())]);
            let bytes: Vec<u8> = [b'C'].into_iter().chain(letters).collect();
            let path = as_path(&bytes);
            assert_eq!(as_bytes(&path), bytes);
            assert!(matches!(path.components().next(), Some(Component::Normal(_))));
        }
    }

    #[test]
    fn surrogates_are_names_unless_they_would_pair() {
        assert_eq!(units(b"\xed\xb0\x80\xed\xa0\x80", b""), [0xdc00, 0xd800]);
        assert_eq!(misread_bytes(b"\xed\xa0\x80\xed\xb0\x80"), Some(vec![3, 4, 5]));
    }

    #[test]
    fn every_form_of_path_becomes_verbatim_and_is_stored_without_its_drive() {
        for (given, whole, stored) in [
            (r"a\..\b.\CON", r"\\?\D:\base\b.\CON", "a/../b./CON"),
            (r"\a", r"\\?\D:\a", "/a"),
            (r"C:/a\b", r"\\?\C:\a\b", "//a/b"),
            (r"\\host\share\a", r"\\?\UNC\host\share\a", "//a"),
            (r"\\?\UNC\host\share\a", r"\\?\UNC\host\share\a", "//a"),
            (r"\\?\C:\a", r"\\?\C:\a", "//a"),
            (r"\\.\C:\a", r"\\?\C:\a", "//a"),
        ] {
            let path = native(&as_bytes(Path::new(given))).unwrap();
            assert_eq!(verbatim(Path::new(r"\\?\D:\base"), &path).unwrap().as_os_str(), whole);
            assert_eq!(without_drive(Path::new(given)), stored.as_bytes());
        }
    }
}
