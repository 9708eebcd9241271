//! Seeded inputs, and the calls that every test makes.

use std::io::Write;
use std::sync::LazyLock;

use paqrat_recompress::{Effort, Splitter, Undone, Window, rebuild, span_lens};

/// A limit under which windows have a few hundred KiB.
pub const SMALL_LIMIT: u64 = 2 << 20;

/// What the pinned files are made from, by name.
pub fn material() -> [(&'static str, Vec<u8>); 3] {
    let mut state = 1_u64;
    let mut next = move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 32) as u32
    };
    let words = [(); 3000].map(|()| format!("{:x} ", next() >> (next() % 32)));
    let mut text = Vec::new();
    while text.len() < 900_000 {
        if text.len() > 40_000 && next() % 200 == 0 {
            let start = text.len() - 400 - next() as usize % 33_000;
            text.extend_from_within(start..start + next() as usize % 400);
        }
        text.extend(words[(next() as usize % words.len()) >> (next() % 8)].bytes());
    }
    // With four letters, every hash chain is longer than any level of zlib follows it.
    let letters = (0..40_000).map(|_| b"aaaaabcd"[next() as usize % 8]).collect();
    [("text", text), ("letters", letters), ("noise", (0..70_000).map(|_| next() as u8).collect())]
}

static MATERIAL: LazyLock<[(&str, Vec<u8>); 3]> = LazyLock::new(material);

/// Up to 900,000 bytes of words.
pub fn text(len: usize) -> &'static [u8] {
    &MATERIAL[0].1[..len]
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../fixtures/recompress/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

pub fn gzip(bytes: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(level));
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn windows(mut file: &[u8], effort: Effort, limit: u64) -> Vec<Window> {
    let mut splitter = Splitter::new(effort, limit);
    std::iter::from_fn(|| splitter.next_window(&mut file).unwrap()).collect()
}

/// A file that has been through every stage.
pub struct Outcome(pub Vec<(Window, Option<Undone>)>);

impl Outcome {
    /// Checks that the windows make up `file`, and that each is rebuilt, with the same spans.
    pub fn of(file: &[u8], effort: Effort, limit: u64) -> Self {
        let undo = |window: Window| {
            let (undone, len) = (window.undo(), window.bytes().len() as u64);
            if let Some(Undone { bytes, spans, .. }) = &undone {
                assert!(bytes.len() as u64 <= limit);
                let lens = spans.iter().map(|span| span.len).collect();
                assert_eq!(span_lens(effort.transform(), bytes, len), Ok(lens));
                assert!(rebuild(effort.transform(), bytes, len).unwrap() == window.bytes());
            }
            (window, undone)
        };
        let windows = Vec::from_iter(windows(file, effort, limit).into_iter().map(undo));
        assert!(windows.iter().flat_map(|it| it.0.bytes()).eq(file));
        Self(windows)
    }

    pub fn whole(file: &[u8]) -> Self {
        Self::of(file, Effort::Normal, u64::MAX)
    }

    pub fn spans(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().filter_map(|it| it.1.as_ref()).flat_map(|undone| {
            let mut rest = &undone.bytes[..];
            undone.spans.iter().map(move |span| rest.split_off(..span.len).unwrap())
        })
    }

    /// Whether `bytes` are a span of their own, and so are shared with a file that holds them.
    pub fn has_span(&self, bytes: &[u8]) -> bool {
        self.spans().any(|span| span == bytes)
    }

    /// The bytes in the windows that stay as they are.
    pub fn plain_len(&self) -> usize {
        self.0.iter().filter(|it| it.1.is_none()).map(|it| it.0.bytes().len()).sum()
    }
}

/// Cuts, lengthens or overwrites `bytes` in a few places, most often near the start.
pub fn damage(seed: u64, bytes: &[u8]) -> Vec<u8> {
    let (mut rng, mut bytes) = (fastrand::Rng::with_seed(seed), bytes.to_vec());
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
