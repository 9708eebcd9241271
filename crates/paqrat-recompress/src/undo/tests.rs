use std::fs;
use std::io::Write;
use std::path::PathBuf;

use fastrand::Rng;
use flate2::Compression;
use flate2::write::GzEncoder;

use paqrat_model::frame::Content;

use super::writer::Writer;
use super::*;
use crate::frozen::program::{Section, Step};
use crate::frozen::rebuild::Rebuilder;
use crate::frozen::{MAX_INPUT, MAX_UNDONE, Transform};
use crate::{HEAD, Malformed, memory, raw_media};

/// The samples that are recompressed, with their formats and how many spans of media they have.
const SAMPLES: [(&str, Format, usize); 15] = [
    ("best.gz", Format::Gzip, 0),
    ("members.gz", Format::Gzip, 0),
    ("zopfli.gz", Format::Gzip, 0),
    ("nested.tar.gz", Format::Gzip, 0),
    ("object.zlib", Format::Zlib, 0),
    ("document.zip", Format::Zip, 0),
    ("streamed.zip", Format::Zip, 0),
    ("objects.pdf", Format::Pdf, 2),
    ("baseline.jpg", Format::Jpeg, 0),
    ("progressive.jpg", Format::Jpeg, 0),
    ("photo.png", Format::Png, 1),
    ("deep.png", Format::Png, 1),
    ("interlaced.png", Format::Png, 7),
    ("palette.png", Format::Png, 1),
    ("grey.tif", Format::Tiff, 1),
];

fn sample(name: &str) -> Vec<u8> {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/recompress");
    fs::read(folder.join(name)).unwrap()
}

fn window(file: &[u8], limit: u64) -> Window {
    let (bytes, effort) = (file.to_vec(), Effort::Normal);
    let format = Format::of(&file[..file.len().min(HEAD)], effort);
    Window { bytes, position: Position::Start, format, effort, limit: limit as usize }
}

fn undo(file: &[u8], limit: u64) -> Option<Undone> {
    window(file, limit).undo()
}

/// Does not hide a panic, as the real one does.
fn rebuild(undone: &[u8], len: u64) -> Result<Vec<u8>, Malformed> {
    Rebuilder::new(Transform::V2, undone, len)?.run()
}

fn is_candidate(head: &[u8]) -> bool {
    crate::is_candidate(head, Effort::Normal)
}

fn undone(file: &[u8]) -> Undone {
    undo(file, MAX_UNDONE).unwrap()
}

fn spans(undone: &Undone) -> impl Iterator<Item = (Content, &[u8])> {
    let mut rest = &undone.bytes[..];
    undone.spans.iter().map(move |span| (span.content, rest.split_off(..span.len).unwrap()))
}

fn noise_len(undone: &Undone) -> usize {
    spans(undone).filter(|span| span.0 == Content::Noise).map(|span| span.1.len()).sum()
}

fn contains(undone: &Undone, bytes: &[u8]) -> bool {
    memchr::memmem::find(&undone.bytes, bytes).is_some()
}

fn gzip(bytes: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(level));
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn words(len: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(1);
    let vocabulary = [(); 2000].map(|()| format!("{:x} ", rng.u32(..) >> rng.u32(..32)));
    (0..).flat_map(|_| vocabulary[rng.usize(..2000)].bytes()).take(len).collect()
}

/// Cuts, lengthens or overwrites `bytes` in a few places, most often near the start.
fn damage(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.u8(1..4) {
        let reach = bytes.len().min([16, 80, 400, usize::MAX][rng.usize(..4)]);
        let at = rng.usize(..reach);
        match rng.u8(..8) {
            0 => bytes.truncate(rng.usize(at + 1..=bytes.len())),
            1 => bytes.insert(at, rng.u8(..)),
            2 => bytes[at] = [0, 0x7f, 0xff][rng.usize(..3)],
            3 => bytes[at] = rng.u8(..),
            _ => bytes[at] ^= 1 << rng.u8(..8),
        }
    }
    bytes
}

#[test]
fn every_sample_is_recognised_and_comes_back() {
    for (name, format, media) in SAMPLES {
        let file = sample(name);
        assert!(is_candidate(&file[..file.len().min(HEAD)]), "{name}");
        let undone = undone(&file);
        assert_eq!(undone.format, format, "{name}");
        assert!(undone.spans.iter().all(|span| span.len > 0), "{name}");
        assert_eq!(spans(&undone).map(|span| span.1.len()).sum::<usize>(), undone.bytes.len());
        let pixels = spans(&undone).filter(|span| matches!(span.0, Content::Pixels { .. }));
        assert_eq!(pixels.count(), media, "{name}");
        assert_eq!(rebuild(&undone.bytes, file.len() as u64), Ok(file), "{name}");
    }
}

#[test]
fn a_png_gives_its_pixels_in_one_span() {
    let ppm = sample("photo.ppm");
    let (range, content) = raw_media(&ppm, ppm.len() as u64).unwrap();
    let png = undone(&sample("photo.png"));
    assert_eq!(spans(&png).last(), Some((content, &ppm[range.start as usize..])));
}

#[test]
fn nested_members_get_the_spans_that_they_would_have_outside() {
    let (nested, zip) = (undone(&sample("nested.tar.gz")), undone(&sample("document.zip")));
    let (text, jpeg) = (undone(&sample("best.gz")), undone(&sample("baseline.jpg")));
    let text = spans(&text).max_by_key(|span| span.1.len()).unwrap();
    for container in [&nested, &zip] {
        assert!(spans(container).any(|span| span == text));
        assert!(contains(container, spans(&jpeg).last().unwrap().1));
    }
}

#[test]
fn a_zip_keeps_each_name_once_and_no_checksum() {
    for name in ["document.zip", "streamed.zip"] {
        let zip = undone(&sample(name));
        assert_eq!(memchr::memmem::find_iter(&zip.bytes, "mimetype").count(), 1, "{name}");
        assert!(!contains(&zip, &crc32fast::hash(b"text/plain").to_le_bytes()), "{name}");
    }
}

#[test]
fn the_glyphs_of_an_embedded_font_are_decrypted() {
    assert!(contains(&undone(&sample("objects.pdf")), b"/g1 13 RD \0\0\0\0\x8b\xf8\x0d\x8d"));
}

#[test]
fn the_lazy_levels_of_zlib_need_next_to_no_corrections() {
    for name in ["best.gz", "object.zlib", "streamed.zip"] {
        let undone = undone(&sample(name));
        assert_eq!(noise_len(&undone), 0, "{name}");
    }
}

#[test]
fn a_stream_of_many_chunks_is_undone_at_any_level() {
    let text = words(900_000);
    for level in [1, 6] {
        let file = gzip(&text, level);
        let undone = undone(&file);
        assert!(file.len() > 256 << 10 && noise_len(&undone) < file.len() / 8, "level {level}");
        assert!(spans(&undone).any(|span| span.1 == text), "level {level}");
    }
}

#[test]
fn files_with_nothing_to_gain_are_left_alone() {
    let mut noise = vec![0; 20_000];
    Rng::with_seed(1).fill(&mut noise);
    assert!(!is_candidate(b"") && !is_candidate(b"plain text") && !is_candidate(&noise));
    for file in [gzip(&noise, 6), gzip(&words(5000), 0), b"x^2 + y^2".into(), b"%PDF-1.4".into()] {
        assert!(is_candidate(&file) && undo(&file, MAX_UNDONE).is_none());
    }
}

#[test]
fn expansion_and_depth_are_limited() {
    let bomb = gzip(&vec![0; 1 << 20], 6);
    assert!(undo(&bomb, 1 << 20).is_none() && undo(&bomb, 2 << 20).is_some());

    let text = words(3000);
    let wrap = |depth: usize| (1..depth).fold(gzip(&text, 6), |inner, _| gzip(&inner, 0));
    assert!(contains(&undone(&wrap(walk::MAX_DEPTH)), &text));
    assert!(undo(&wrap(walk::MAX_DEPTH + 1), MAX_UNDONE).is_none());
}

#[test]
fn a_jpeg_that_claims_a_huge_size_is_left_alone() {
    let mut jpeg = sample("progressive.jpg");
    let frame = memchr::memmem::find(&jpeg, b"\xff\xc2").unwrap();
    jpeg[frame + 5..frame + 9].fill(0x3f);
    assert!(undo(&jpeg, MAX_UNDONE).is_none());
}

#[test]
fn false_signatures_are_given_up_on() {
    let png = &sample("photo.png")[..33];
    let open_stream = &gzip(&words(1 << 16), 0)[..15];
    for signature in [png, open_stream, b"\xff\xd8\xff\xe0\0\x02", b"PK\x03\x04", b"\x78\x9c"] {
        assert!(undo(&signature.repeat((1 << 20) / signature.len()), MAX_UNDONE).is_none());
    }
}

#[test]
fn damaged_files_come_back_or_are_left_alone() {
    let mut recompressed = 0;
    for (seed, (name, ..)) in (0..).zip(SAMPLES.repeat(30)) {
        let file = damage(&mut Rng::with_seed(seed), &sample(name));
        // Not through `undo`, which would hide a panic or a mismatch.
        if let Some((bytes, _)) = Walker::walk(&window(&file, 1 << 20), Checks::EachStream) {
            assert!(rebuild(&bytes, file.len() as u64) == Ok(file), "{name}, seed {seed}");
            recompressed += 1;
        }
    }
    assert!(recompressed > 100, "{recompressed}");
}

#[test]
fn damaged_programs_give_an_error_or_a_file_of_the_stated_length() {
    for (name, ..) in SAMPLES {
        let file = sample(name);
        let bytes = undone(&file).bytes;
        assert_eq!(rebuild(&bytes, file.len() as u64 + 1), Err(Malformed), "{name}");
        for seed in 0..60 {
            let result = rebuild(&damage(&mut Rng::with_seed(seed), &bytes), file.len() as u64);
            assert!(result.map_or(true, |made| made.len() == file.len()), "{name}, seed {seed}");
        }
    }
}

#[test]
fn programs_past_the_limits_are_refused() {
    let nested = |depth| {
        let mut out = Writer::default();
        (0..depth).for_each(|_| out.step(Step::Eexec));
        out.copy(Section::Text, b"abc", Content::Unknown);
        (0..=depth).for_each(|_| out.step(Step::End));
        out.finish().0
    };
    assert!(rebuild(&nested(20), 3).is_ok());
    assert_eq!(rebuild(&nested(100_000), 3), Err(Malformed));
    assert_eq!(rebuild(&nested(0), MAX_INPUT + 1), Err(Malformed));
    assert!(memory(Transform::V2, u64::MAX, u64::MAX) < 1 << 30);
}

#[test]
fn raw_media_are_located_from_the_head() {
    let pixels = |stride, bits_per_pixel, channels| Content::Pixels {
        stride,
        bits_per_pixel,
        channels,
        indexed: false,
    };
    let samples = |channels, bits_per_sample| Content::Samples { channels, bits_per_sample };
    for (name, start, content) in [
        ("photo.ppm", 25, pixels(144, 24, 3)),
        ("rings.pbm", 9, pixels(12, 1, 1)),
        ("padded.bmp", 54, pixels(72, 24, 3)),
        ("stereo16.wav", 44, samples(2, 16)),
        ("mono8.wav", 44, samples(1, 8)),
        ("widened24.wav", 44, samples(1, 24)),
    ] {
        let file = sample(name);
        let (head, len) = (&file[..file.len().min(HEAD)], file.len() as u64);
        assert_eq!(raw_media(head, len + 10), Some((start..len, content)), "{name}");
        assert_eq!(raw_media(head, len - 10), Some((start..len - 10, content)), "{name}");
        for seed in 0..2000 {
            let found = raw_media(&damage(&mut Rng::with_seed(seed), &head[..100]), len);
            assert!(found.is_none_or(|(range, _)| range.start < range.end && range.end <= len));
        }
    }
}
