//! The frame interface, driven as an archive format drives it.

use std::ops::ControlFlow;

use fastrand::Rng;
use paqrat_model::frame::{Content, Decoder, Encoder, Error, MAX_FRAME, Method, Piece, Setup};

const METHODS: [Method; 6] =
    [Method::Normal, Method::High, Method::Max, Method::Normal2, Method::High2, Method::Max2];

fn carry_on(_: usize) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn unknown(bytes: &[u8]) -> Piece<'_> {
    Piece { bytes, offset: 0, content: Content::Unknown }
}

fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

/// `len` bytes that the classifier takes for one of its kinds, chosen at random.
fn some_data(rng: &mut Rng, len: usize) -> Vec<u8> {
    let vocabularies: [&[&[u8]]; 5] = [
        &[b"the ", b"rat ", b"packs ", b"its ", b"Nest", b".\n"],
        &[b"f(x)", b" = ", b"{\n  ", b"}\n", b"[i]", b"\"s\";"],
        &[b"12:", b"07 ", b"INFO ", b"3", b"9", b"\n"],
        &[b"\x48\x8B\x05\x10\0\0\0", b"\xE8\xF0\xFF\xFF\xFF", b"\x48\x89\xE8", b"\xC5\xFC\x58\xC1"],
        &[b"\x10\0\0\x94", b"\xE0\x03\x13\xAA", b"\x60\x02\x40\xF9", b"\x01\0\0\xB0"],
    ];
    let period = rng.usize(1..300);
    let mut bytes = match rng.usize(..8) {
        0 => noise(rng, len),
        1 => noise(rng, period).repeat(len / period + 1),
        2 => (0..len).map(|at| [(at % period) as u8, rng.u8(..4)][at % 3 / 2]).collect(),
        kind => {
            (0..len).flat_map(|_| *rng.choice(vocabularies[kind - 3]).unwrap()).copied().collect()
        }
    };
    bytes.truncate(len);
    bytes
}

fn some_content(rng: &mut Rng) -> Content {
    match rng.u8(..12) {
        0 => Content::Noise,
        1 => {
            let (stride, channels) = (rng.u32(..40), rng.u8(..5));
            Content::Pixels { stride, bits_per_pixel: channels * 8, channels, indexed: rng.bool() }
        }
        2 => Content::Samples { channels: rng.u8(..3), bits_per_sample: rng.u8(..4) * 8 },
        _ => Content::Unknown,
    }
}

/// Codes and decodes `frames` as one stream, and returns their coded sizes.
fn round_trip(setup: Setup, frames: &[Vec<Piece>]) -> Vec<usize> {
    let (mut encoder, mut decoder) = (Encoder::new(setup).unwrap(), Decoder::new(setup).unwrap());
    let sizes = frames.iter().map(|pieces| {
        let bytes: Vec<u8> = pieces.iter().flat_map(|piece| piece.bytes).copied().collect();
        let mut reported = 0;
        let mut count = |len| {
            assert!(len <= 64 << 10);
            reported += len;
            ControlFlow::Continue(())
        };
        let coded = encoder.encode(pieces, &mut count).unwrap();
        assert!(decoder.decode(&coded, bytes.len(), &mut count).unwrap() == bytes, "{setup:?}");
        assert_eq!(reported, 2 * bytes.len());
        assert!(coded.len() <= 2 * bytes.len() + 1024);
        coded.len()
    });
    sizes.collect()
}

#[test]
fn any_pieces_come_back() {
    let mut rng = Rng::with_seed(1);
    for round in 0..90 {
        let files: Vec<_> = (0..rng.usize(..8))
            .map(|_| {
                let around = [1, 48, 1024, 4096, 16 << 10][rng.usize(..5)];
                let len = rng.usize(around - 1..=around + 1);
                some_data(&mut rng, len)
            })
            .collect();
        let mut frames = vec![Vec::new()];
        for bytes in &files {
            let offset = [0, rng.u64(..100), u64::MAX - rng.u64(..100)][rng.usize(..3)];
            frames.last_mut().unwrap().push(Piece {
                bytes,
                offset,
                content: some_content(&mut rng),
            });
            frames.extend((rng.u8(..3) == 0).then(Vec::new));
        }
        // Tables may be far too small, which makes the window wrap.
        let scale = rng.u8(10..17);
        for method in [METHODS[round % METHODS.len()], Method::Light] {
            round_trip(Setup::with_scale(method, scale).unwrap(), &frames);
        }
    }
}

#[test]
fn many_tiny_pieces_keep_the_size_bound() {
    let mut rng = Rng::with_seed(2);
    for len in [1, 47, 48] {
        let bytes = noise(&mut rng, 20_000);
        let piece = |bytes| Piece { bytes, offset: rng.u64(..), content: some_content(&mut rng) };
        let frames = [bytes.chunks(len).map(piece).collect()];
        for method in [Method::Normal, Method::Light] {
            round_trip(Setup::for_len(method, 20_000), &frames);
        }
    }
}

#[test]
fn a_frame_that_the_model_enlarges_is_stored_and_still_learnt() {
    // Too short to be recognised as noise, and unlike the zeros that the model has come to expect.
    let surprise = noise(&mut Rng::with_seed(3), 30);
    let zeros = [0; 5000];
    for method in METHODS {
        let frames =
            [&zeros[..], &surprise, &surprise, &surprise].map(|bytes| vec![unknown(bytes)]);
        let sizes = round_trip(Setup::for_len(method, 6000), &frames);
        assert!(sizes[1] <= 35 && sizes[3] < 20, "{method:?}: {sizes:?}");
    }
}

#[test]
fn noise_is_stored_inside_a_file_and_matched_when_it_repeats() {
    let mut rng = Rng::with_seed(4);
    let (first, second) = (noise(&mut rng, MAX_FRAME), noise(&mut rng, 200_000));
    let mixed = [&[b' '; 50_000][..], &second, &first[1001..101_001]].concat();
    for method in METHODS {
        let frames = [vec![unknown(&first)], vec![unknown(&mixed)]];
        let sizes = round_trip(Setup::for_len(method, 5 << 20), &frames);
        assert!(sizes[0] <= first.len() + first.len() / 10_000, "{method:?}: {sizes:?}");
        assert!(sizes[1] < second.len() + 4000, "{method:?}: {sizes:?}");
    }
}

#[test]
fn damaged_frames_give_an_error_or_bytes_of_the_right_length() {
    let mut rng = Rng::with_seed(5);
    for round in 0..150 {
        let setup = Setup::with_scale(METHODS[round % METHODS.len()], 10).unwrap();
        let files = [(); 3].map(|()| some_data(&mut rng, 300));
        let pieces = files
            .each_ref()
            .map(|bytes| Piece { content: some_content(&mut rng), ..unknown(bytes) });
        let mut coded = Encoder::new(setup).unwrap().encode(&pieces, &mut carry_on).unwrap();
        for _ in 0..rng.usize(1..4) {
            let reach = [12, coded.len()][rng.usize(..2)].min(coded.len());
            coded[rng.usize(..reach)] = rng.u8(..);
        }
        coded.truncate([coded.len(), rng.usize(..coded.len())][rng.usize(..2)]);
        let len = [900, rng.usize(..2000)][rng.usize(..2)];
        match Decoder::new(setup).unwrap().decode(&coded, len, &mut carry_on) {
            Ok(bytes) => assert_eq!(bytes.len(), len),
            Err(error) => assert!(matches!(error, Error::Malformed)),
        }
    }
}

#[test]
fn a_frame_cannot_claim_more_than_the_limit() {
    let mut decoder = Decoder::new(Setup::for_len(Method::Normal, 0)).unwrap();
    assert!(matches!(decoder.decode(&[0x20], MAX_FRAME + 1, &mut carry_on), Err(Error::Malformed)));
}

#[test]
fn progress_can_cancel() {
    let mut encoder = Encoder::new(Setup::for_len(Method::Normal, 100)).unwrap();
    let result = encoder.encode(&[unknown(b"some bytes")], &mut |_| ControlFlow::Break(()));
    assert!(matches!(result, Err(Error::Cancelled)));
}

#[test]
fn memory_follows_the_input_up_to_each_methods_limit() {
    for (method, [least, most]) in METHODS.into_iter().zip([
        [12, 230],
        [12, 800],
        [12, 1700],
        [16, 230],
        [16, 900],
        [24, 1800],
    ]) {
        assert!(Setup::for_len(method, u64::MAX).memory() <= most << 20, "{method:?}");
        assert!(Setup::for_len(method, 2000).memory() <= least << 20, "{method:?}");
    }
}
