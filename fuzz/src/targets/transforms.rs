//! Undoing files' own compression, and rebuilding it.

use std::backtrace::Backtrace;
use std::cell::Cell;
use std::sync::Once;

use paqrat_recompress::{self as recompress, Effort, HEAD, Splitter, Transform};

use super::input::first_fields;
use crate::support::forge::numbers;

pub const EFFORTS: [Effort; 5] =
    [Effort::Compatible, Effort::Quick, Effort::Normal, Effort::High, Effort::Max];

/// Runs `work`, and fails if our own code panics in it. `paqrat-recompress` catches every panic,
/// for the sake of those in the crates beneath it.
fn watching_for_panics(work: impl FnOnce()) {
    thread_local!(static CAUGHT: Cell<Option<String>> = const { Cell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !recompress::is_catching_panics() {
                earlier(panic);
            } else if is_ours(panic.location().map_or("", |place| place.file())) {
                CAUGHT.set(Some(panic.to_string()));
            }
        }));
    });
    work();
    assert_eq!(CAUGHT.take(), None);
}

/// Whether the panic that is under way, which began in `file`, is the fault of our code.
fn is_ours(file: &str) -> bool {
    if !file.contains("/library/") {
        return file.contains("crates/paqrat");
    }
    // It is in the standard library, so its callers must tell.
    let callers = Backtrace::force_capture().to_string();
    !["lepton_jpeg", "preflate_rs", "cabac::", "bitcode"].iter().any(|it| callers.contains(it))
}

/// Whether `bytes` claim a JPEG that is too large to be quick, but not so large as to be refused.
fn has_slow_picture(bytes: &[u8]) -> bool {
    bytes.array_windows().any(|&[mark, kind, _, _, _, h1, h0, w1, w0]| {
        let [height, width] = [[h1, h0], [w1, w0]].map(|it| u64::from(u16::from_be_bytes(it)));
        let blocks = height.div_ceil(8) * width.div_ceil(8);
        mark == 0xff && matches!(kind, 0xc0..=0xc2) && (1 << 10..1 << 19).contains(&blocks)
    })
}

/// The fields are the length of the window, and the six sections of its undone form.
pub fn rebuild(choice: u8, input: &[u8]) {
    let [len, sections @ ..] = first_fields::<7>(input);
    if sections[..5].iter().copied().any(has_slow_picture) {
        return;
    }
    let len = len.iter().take(3).rfold(0, |len, &byte| len << 8 | u64::from(byte)) % (1 << 20);
    let lens = numbers(&sections.map(|section| section.len() as u64)[..5]);
    let undone = [lens, sections.concat()].concat();
    let transform = if choice % 2 == 1 { Transform::V1 } else { Transform::V2 };
    watching_for_panics(|| {
        if choice & 2 != 0 {
            let spans = recompress::span_lens(transform, &undone, len);
            assert!(spans.is_err() || spans.unwrap().iter().sum::<usize>() == undone.len());
        } else if let Ok(window) = recompress::rebuild(transform, &undone, len) {
            assert_eq!(window.len() as u64, len);
        }
    });
}

/// The input is a file. The choice gives the effort, and the limit on an undone form.
pub fn undo(choice: u8, input: &[u8]) {
    if has_slow_picture(input) {
        return;
    }
    let effort = EFFORTS[usize::from(choice & 15) % EFFORTS.len()];
    let limit = [4 << 20, 1 << 20, 200 << 10, 3000][usize::from(choice >> 4) % 4];
    let file = with_png_crcs(input);
    watching_for_panics(|| {
        let (head, len) = (&file[..file.len().min(HEAD)], file.len() as u64);
        recompress::is_candidate(head, effort);
        assert!(recompress::raw_media(head, len).is_none_or(|(range, _)| range.end <= len));

        let (mut splitter, mut rest, mut joined) =
            (Splitter::new(effort, limit), &file[..], Vec::<u8>::new());
        while let Some(window) = splitter.next_window(&mut rest).unwrap() {
            joined.extend(window.bytes());
            // Undoing has rebuilt the window already, and compared it.
            let Some(undone) = window.undo() else { continue };
            assert!(undone.bytes.len() as u64 <= limit);
            assert_eq!(undone.spans.iter().map(|span| span.len).sum::<usize>(), undone.bytes.len());
        }
        assert!(joined == file);
    });
}

/// `file`, with the CRCs of its chunks made right if it is a PNG.
fn with_png_crcs(file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    if let [0x89, b'P', b'N', b'G', _, _, _, _, rest @ ..] = &mut file[..] {
        let mut rest = rest;
        while let Some((len, chunk)) = rest.split_first_chunk_mut()
            && let len = 4 + u32::from_be_bytes(*len) as usize
            && let Some((checked, after)) = chunk.split_at_mut_checked(len)
            && let Some((crc, after)) = after.split_first_chunk_mut()
        {
            (*crc, rest) = (crc32fast::hash(checked).to_be_bytes(), after);
        }
    }
    file
}

/// The input is a JPEG. The fuzzer goes straight to its syntax, since the model behind is slow.
pub fn jpeg(input: &[u8]) {
    #[cfg(fuzzing)]
    recompress::fuzz_jpeg_syntax(input);
    #[cfg(not(fuzzing))]
    undo(EFFORTS.iter().position(|&effort| effort == Effort::High).unwrap() as u8, input);
}
