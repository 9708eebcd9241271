//! How any name is made safe to print.

use std::fmt::Write;
use std::path::Path;

/// A name as one line of text that cannot steer a terminal.
///
/// Backslashes are doubled; newlines, returns and tabs become `\n`, `\r` and `\t`; other control
/// characters, marks that reorder text, and bytes that are not UTF-8 become `\xNN`.
///
/// ```
/// assert_eq!(paqrat_archive::escape(b"caf\xc3\xa9\n\x1b[2J\xff"), r"café\n\x1b[2J\xff");
/// ```
pub fn escape(name: &[u8]) -> String {
    fn push_hex(text: &mut String, bytes: &[u8]) {
        bytes.iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    let mut text = String::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        for letter in chunk.valid().chars() {
            match letter {
                '\\' | '\n' | '\r' | '\t' => text.extend(letter.escape_default()),
                '\0'..='\x1f'
                | '\x7f'..='\u{9f}'
                | '\u{61c}'
                | '\u{200e}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2066}'..='\u{2069}' => {
                    push_hex(&mut text, letter.encode_utf8(&mut [0; 4]).as_bytes());
                }
                _ => text.push(letter),
            }
        }
        push_hex(&mut text, chunk.invalid());
    }
    text
}

pub(crate) fn escape_path(path: &Path) -> String {
    escape(&crate::sys::as_bytes(path))
}
