//! Reads the texts that the primer is made from, as plain sentences.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use flate2::bufread::{GzDecoder, ZlibDecoder};

/// Shorter and longer sentences are left out.
const LENGTHS: std::ops::Range<usize> = 25..260;

/// Sentences with one of these are left out: nobody expects to find them in an archiver.
const COARSE: [&str; 12] = [
    "fuck", "shit", "sex", "porn", "nazi", "bitch", "asshole", "piss", "penis", "wank", "jew",
    "cunt",
];

fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// Austen's novels, from an R database: zlib streams, each after its length, that each hold a
/// vector of lines.
pub fn novels(path: &Path) -> Result<Vec<String>> {
    let (bytes, mut text) = (read(path)?, String::new());
    let mut rest = &bytes[..];
    while let Some(stream) = rest.get(4..) {
        let (mut decoder, mut vector) = (ZlibDecoder::new(stream), Vec::new());
        decoder.read_to_end(&mut vector)?;
        rest = decoder.into_inner();
        // The vector's type and length; then each line has flags, a length and its bytes.
        let start = vector.windows(4).position(|it| it == [0, 0, 0, 16]).context("no lines")?;
        let mut lines = &vector[start + 8..];
        while let Some((&[.., high, low], after)) = lines.split_first_chunk::<8>() {
            let len = u16::from_be_bytes([high, low]).into();
            let (line, after) = after.split_at_checked(len).context("a line is cut short")?;
            text += &String::from_utf8_lossy(line);
            text.push('\n');
            lines = after;
        }
    }
    Ok(sentences(&text.replace('_', "")))
}

/// The Jargon File, from gzip.
pub fn jargon(path: &Path) -> Result<Vec<String>> {
    let mut text = String::new();
    GzDecoder::new(&read(path)?[..]).read_to_string(&mut text)?;
    Ok(sentences(&text.replace(['{', '}'], "")))
}

/// The paragraphs of a page of HTML.
pub fn book(path: &Path) -> Result<Vec<String>> {
    let (page, mut text) = (String::from_utf8(read(path)?)?, String::new());
    for (paragraph, _) in page.split("<p>").skip(1).filter_map(|rest| rest.split_once("</p>")) {
        let parts = paragraph.split('<');
        text.extend(parts.map(|part| part.split_once('>').map_or(part, |(_, after)| after)));
        text += "\n\n";
    }
    Ok(sentences(&text))
}

fn sentences(text: &str) -> Vec<String> {
    let text = text.replace(['‘', '’'], "'").replace(['“', '”'], "\"").replace('—', "--");
    let mut found = Vec::new();
    for paragraph in text.split("\n\n") {
        let mut sentence = Vec::new();
        for word in paragraph.split_whitespace() {
            sentence.push(word);
            let is_title = matches!(word.trim_start_matches('"'), "Mr." | "Mrs." | "Dr.");
            if word.trim_end_matches(['"', '\'', ')']).ends_with(['.', '?', '!']) && !is_title {
                found.push(std::mem::take(&mut sentence).join(" "));
            }
        }
    }
    found.retain(|sentence| is_plain(sentence));
    found
}

fn is_plain(sentence: &str) -> bool {
    let lower = sentence.to_ascii_lowercase();
    LENGTHS.contains(&sentence.len())
        && sentence.trim_start_matches('"').starts_with(|first: char| first.is_ascii_uppercase())
        && sentence.matches('"').count().is_multiple_of(2)
        && sentence.chars().all(|it| it.is_ascii_alphanumeric() || " .,;:?!'\"-()".contains(it))
        && !COARSE.iter().any(|word| lower.contains(word))
}
