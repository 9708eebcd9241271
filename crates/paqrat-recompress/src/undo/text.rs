//! Base64, ASCII85 and UTF-16.

use base64::Engine;

use super::walk::Walker;
use crate::detect::base64::{self as finder, Run};
use crate::detect::utf16::{MARK, units};
use crate::frozen::program::{ByteOrder, Section, Step, Zeros};
use crate::frozen::text::{ASCII85_ZERO, Lines, MAX_SEPARATOR, ascii85};

/// Writes steps that make `text`, with each run of base64 in it decoded.
pub fn walk_base64(walker: &mut Walker, text: &[u8]) {
    let mut written = 0;
    for (range, string) in finder::escaped_strings(text) {
        if walker.take_room(string.len()).is_some() {
            walk_runs(walker, &text[written..range.start]);
            walker.nest(Step::EscapeSlashes, &[], |walker| walk_runs(walker, &string));
            written = range.end;
        }
    }
    walk_runs(walker, &text[written..]);
}

fn walk_runs(walker: &mut Walker, text: &[u8]) {
    let mut written = 0;
    for run in finder::runs(text) {
        let Some((bytes, len)) = decode_base64(text, &run) else { continue };
        if walker.take_room(bytes.len()).is_some() {
            walker.literal(&text[written..run.range.start]);
            encoded(walker, run.lines, Step::Base64(run.alphabet), |walker| walker.member(&bytes));
            written = run.range.start + len;
        }
    }
    walker.literal(&text[written..]);
}

/// The bytes of a run, and how much of the run they account for. That is all of it, unless it ends
/// in a group that no encoder writes.
fn decode_base64(text: &[u8], run: &Run) -> Option<(Vec<u8>, usize)> {
    let wrapped = &text[run.range.clone()];
    let unwrapped = run.lines.map(|lines| unwrap(wrapped, lines));
    let chars = unwrapped.as_deref().unwrap_or(wrapped);
    [chars.len(), chars.len() / 4 * 4].into_iter().find_map(|count| {
        let bytes = run.alphabet.engine().decode(&chars[..count]).ok()?;
        Some((bytes, run.lines.map_or(count, |lines| lines.wrapped_len(count))))
    })
}

/// The characters of `wrapped` without the separators.
fn unwrap(wrapped: &[u8], lines: Lines) -> Vec<u8> {
    let (first, rest) = wrapped.split_at(lines.first);
    let mut chars = Vec::with_capacity(wrapped.len());
    chars.extend(first);
    for line in rest.chunks(lines.separator.len() + lines.width) {
        chars.extend(line.get(lines.separator.len()..).unwrap_or_default());
    }
    chars
}

/// Writes the `step` of an encoding, broken into `lines`. `inner` writes the steps for its bytes.
fn encoded(walker: &mut Walker, lines: Option<Lines>, step: Step, inner: impl FnOnce(&mut Walker)) {
    walker.gained = true;
    let Some(Lines { first, width, separator }) = lines else {
        return walker.nest(step, &[], inner);
    };
    walker.nest(Step::Lines, &[first, width, separator.len()], |walker| {
        walker.out.append(Section::Program, separator);
        walker.nest(step, &[], inner);
    });
}

/// ASCII85 that is known to come back from its bytes.
pub struct Ascii85<'a> {
    pub len: usize,
    bytes: Vec<u8>,
    lines: Option<Lines<'a>>,
    zeros: Zeros,
}

impl<'a> Ascii85<'a> {
    /// Decodes from the start of `text` up to the first byte that is no digit or white space.
    pub fn decode(walker: &mut Walker, text: &'a [u8]) -> Option<Self> {
        let is_part = |byte: &u8| matches!(byte, b'!'..=b'u' | b'z') || byte.is_ascii_whitespace();
        let wrapped = text[..text.iter().take_while(|it| is_part(it)).count()].trim_ascii_end();
        let found = Self::exactly(wrapped);
        match &found {
            Some(found) => walker.take_room(found.bytes.len())?,
            None => walker.wasted(wrapped.len()),
        }
        found
    }

    fn exactly(wrapped: &'a [u8]) -> Option<Self> {
        let line_len = |text: &[u8]| text.iter().take_while(|it| !it.is_ascii_whitespace()).count();
        let first = line_len(wrapped);
        let second = wrapped[first..].trim_ascii_start();
        let separator = &wrapped[first..wrapped.len() - second.len()];
        let lines = (1..=MAX_SEPARATOR).contains(&separator.len()).then(|| Lines {
            first,
            width: first.max(line_len(second)),
            separator,
        });
        let chars = Vec::from_iter(wrapped.iter().copied().filter(|it| !it.is_ascii_whitespace()));

        let (mut bytes, mut zeros, mut rest) = (Vec::new(), Zeros::Written, &chars[..]);
        while !rest.is_empty() {
            if rest[0] == b'z' {
                bytes.extend([0; 4]);
                (zeros, rest) = (Zeros::Abbreviated, &rest[1..]);
                continue;
            }
            // A last group that is short is filled up with the highest digit.
            let group = rest.split_off(..rest.len().min(5))?;
            let digits = group.iter().map(|it| it - ASCII85_ZERO).chain([84; 4]).take(5);
            let number = digits.fold(0, |number, digit| number * 85 + u64::from(digit));
            bytes.extend(&u32::try_from(number).ok()?.to_be_bytes()[..group.len() - 1]);
        }

        let (mut digits, mut again) = (Vec::new(), Vec::new());
        ascii85(&bytes, zeros, &mut digits);
        lines.inspect(|lines| lines.wrap(&digits, &mut again));
        let comes_back = if lines.is_some() { again == wrapped } else { digits == wrapped };
        (comes_back && !bytes.is_empty()).then_some(Self {
            len: wrapped.len(),
            bytes,
            lines,
            zeros,
        })
    }

    /// `inner` writes the steps for the bytes.
    pub fn write(self, walker: &mut Walker, inner: impl FnOnce(&mut Walker, &[u8])) {
        encoded(walker, self.lines, Step::Ascii85(self.zeros), |walker| inner(walker, &self.bytes));
    }
}

/// Writes steps that make UTF-16 `text` from UTF-8. The mark, each lone surrogate and an odd last
/// byte are copied. So is the rest, if it proves not to be text after all.
pub fn walk_utf16(walker: &mut Walker, mut text: &[u8], order: ByteOrder) {
    if units(text, order).next() == Some(MARK) {
        walker.headers(&text[..2]);
        text = &text[2..];
    }
    for _ in 0..16 + text.len() / 4096 {
        let (mut utf8, mut len) = (String::new(), 0);
        for char in char::decode_utf16(units(text, order)).map_while(Result::ok) {
            utf8.push(char);
            len += 2 * char.len_utf16();
        }
        if walker.take_room(utf8.len()).is_none() {
            break;
        }
        if len > 0 {
            encoded(walker, None, Step::Utf16(order), |walker| walker.plain(utf8.as_bytes()));
        }
        let (stray, rest) = text[len..].split_at((text.len() - len).min(2));
        walker.headers(stray);
        text = rest;
        if text.is_empty() {
            break;
        }
    }
    walker.literal(text);
}
