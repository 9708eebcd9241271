//! What `light` promises of each kind of data, and of damaged frames.

#[allow(dead_code, reason = "the pins use the rest")]
#[path = "pins/inputs/mod.rs"]
mod inputs;

use std::ops::ControlFlow;

use inputs::{Generator, Rng, binary, code, sequences, text};
use paqrat_model::frame::{Content, Decoder, Encoder, Error, MAX_FRAME, Method, Piece, Setup};

const KINDS: [Generator; 15] = [
    text::prose,
    text::lines,
    binary::tagged,
    binary::records,
    binary::versions,
    binary::runs,
    binary::repeated_noise,
    code::x86_64,
    code::arm64,
    sequences::fasta,
    sequences::fastq,
    sequences::weights,
    sequences::filter_bank,
    sequences::arrays,
    |rng, len| {
        let style = rng.below(sequences::STYLES);
        sequences::surface(rng, len, style)
    },
];

fn carry_on(_: usize) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn setup() -> Setup {
    Setup::for_len(Method::Light, 1 << 20)
}

fn encode(setup: Setup, frames: &[&[u8]]) -> Vec<Vec<u8>> {
    let mut encoder = Encoder::new(setup).unwrap();
    let piece = |bytes| Piece { bytes, offset: 0, content: Content::Unknown };
    frames.iter().map(|bytes| encoder.encode(&[piece(bytes)], &mut carry_on).unwrap()).collect()
}

/// The coded size of each of `frames`, once they have come back.
fn sizes<const N: usize>(frames: [&[u8]; N]) -> [usize; N] {
    let (coded, mut decoder) = (encode(setup(), &frames), Decoder::new(setup()).unwrap());
    std::array::from_fn(|at| {
        assert!(decoder.decode(&coded[at], frames[at].len(), &mut carry_on).unwrap() == frames[at]);
        coded[at].len()
    })
}

/// How many times as many cases to run, for a longer search.
fn effort() -> u64 {
    std::env::var("PAQRAT_FUZZ").map_or(1, |it| it.rsplit(',').next().unwrap().parse().unwrap())
}

#[test]
fn data_of_every_kind_comes_back_however_it_is_spoilt_and_cut() {
    for seed in 0..300 * effort() {
        let rng = &mut Rng(seed);
        let len = 1 + rng.below(50_000);
        let mut bytes = KINDS[seed as usize % KINDS.len()](rng, len);
        for _ in 0..rng.skewed(40) {
            let (at, byte) =
                (rng.below(len), [0, 0xFF, b'\n', b'\r', b'+', rng.byte()][rng.below(6)]);
            bytes[at..len.min(at + 1 + rng.skewed(300))].fill(byte);
        }
        let (first, second) = bytes.split_at(rng.below(len));
        sizes([first, second, &bytes[rng.below(len)..]]);
    }
}

#[test]
fn a_damaged_frame_gives_an_error_or_bytes_of_the_right_length() {
    for (seed, kind) in (0..).zip(KINDS.iter().cycle().take(KINDS.len() * effort() as usize)) {
        let rng = &mut Rng(seed);
        let bytes = kind(rng, 36_000);
        let frames = [&bytes[..], &bytes[9000..13_000]];
        // Now and then, DNA in the frames of a mixing method.
        let is_dna = bytes[0] == b'>';
        let setups = [setup(), Setup::for_len(Method::Normal2, 40_000)];
        let intact = setups.map(|setup| encode(setup, &frames));
        for round in 0..80 {
            let which = usize::from(is_dna && round % 3 == 0);
            let mut decoder = Decoder::new(setups[which]).unwrap();
            for (coded, frame) in intact[which].iter().zip(frames) {
                // Most changes fall early, where the plan is.
                let mut coded = coded.clone();
                for _ in 0..rng.below(3) {
                    let at = rng.skewed(coded.len());
                    coded[at] ^= 1 << rng.below(8);
                }
                if rng.one_in(5) {
                    coded.truncate(rng.skewed(coded.len()));
                }
                let len = if rng.one_in(5) { rng.skewed(50_000) } else { frame.len() };
                match decoder.decode(&coded, len, &mut carry_on) {
                    Ok(bytes) => assert_eq!(bytes.len(), len),
                    Err(error) => assert!(matches!(error, Error::Malformed)),
                }
            }
        }
    }
}

#[test]
fn a_frame_cannot_claim_more_than_the_limit() {
    let result = Decoder::new(setup()).unwrap().decode(&[1], MAX_FRAME + 1, &mut carry_on);
    assert!(matches!(result, Err(Error::Malformed)));
}

#[test]
fn noise_is_stored_and_repeats_cost_next_to_nothing() {
    let noise = binary::noise(&mut Rng(1), 300_000);
    let periodic = noise[..7].repeat(40_000);
    let sizes = sizes([&noise, &[0; 300_000], &periodic, &noise[1001..]]);
    assert!(sizes[0] < noise.len() + 20 && sizes[1..].iter().all(|&size| size < 150), "{sizes:?}");
}

#[test]
fn a_genome_is_matched_across_other_line_breaks_and_on_the_other_strand() {
    let rng = &mut Rng(2);
    let bases: Vec<usize> = (0..100_000).map(|_| rng.below(4)).collect();
    let fasta = |letters: Vec<u8>, width| letters.chunks(width).collect::<Vec<_>>().join(&b'\n');
    let forward = || bases.iter().map(|&base| b"ACGT"[base]).collect();
    let reversed = bases.iter().rev().map(|&base| b"tgca"[base]).collect();
    let sizes = sizes([&fasta(forward(), 80), &fasta(forward(), 61), &fasta(reversed, 70)]);
    assert!(sizes[0] < 25_500 && sizes[1] < 600 && sizes[2] < 200, "{sizes:?}");
}

#[test]
fn floats_cost_little_more_than_their_entropy_at_every_alignment() {
    // Evenly spread over two octaves of either sign: 25 bits each.
    let rng = &mut Rng(3);
    let mut float = || (rng.next() as u32 & 0x80FF_FFFF | 0x3D00_0000).to_le_bytes();
    let floats: Vec<u8> = (0..32_000).flat_map(|_| float()).collect();
    for skew in 0..4 {
        let [size] = sizes([&[&b"head"[..skew], &floats].concat()]);
        assert!(size < 101_500, "{size}");
    }
}

#[test]
fn the_byte_order_of_a_grid_is_found_although_it_begins_with_constants() {
    let grid = sequences::surface(&mut Rng(5), 200_000, 0);
    let [alone] = sizes([&grid]);
    let [after_constants] = sizes([&[&b"\x41\x20\x01\x02".repeat(2000), &grid[..]].concat()]);
    assert!(after_constants < alone + alone / 30, "{after_constants} against {alone}");
}

#[test]
fn a_mixing_method_hands_dna_and_arrays_to_the_same_models() {
    for kind in [sequences::fasta, sequences::fastq, sequences::weights] {
        let bytes = kind(&mut Rng(6), 200_000);
        let size = |method| {
            let (mut packed, mut unpacked) = (Vec::new(), Vec::new());
            paqrat_model::compress(method, &bytes[..], &mut packed).unwrap();
            paqrat_model::decompress(&packed[..], &mut unpacked).unwrap();
            assert!(unpacked == bytes);
            packed.len()
        };
        let (light, normal) = (size(Method::Light), size(Method::Normal2));
        assert!(normal.abs_diff(light) < light / 100, "{normal} against {light}");
    }
}

#[test]
fn floats_of_few_decimals_cost_what_their_integers_do() {
    // Steps of up to 64 hundredths: 7 bits each.
    let (rng, mut cents) = (&mut Rng(4), 500_000);
    let mut price = || {
        cents = cents + rng.below(128) - 64;
        (cents as f64 / 100.0).to_le_bytes()
    };
    let [size] = sizes([&(0..16_000).flat_map(|_| price()).collect::<Vec<_>>()]);
    assert!(size < 15_500, "{size}");
}

#[test]
fn floats_of_an_unknown_type_are_not_taken_for_noise() {
    // IBM's floats, of 14 bits of precision: a sign, one of two exponents, and a last byte of 0.
    let rng = &mut Rng(5);
    let mut float = |_| {
        let top = [0x42, 0x43, 0xC2, 0xC3][rng.below(4)];
        [top, rng.byte(), rng.byte() & 0xFC, 0]
    };
    let [size] = sizes([&(0..25_000).flat_map(&mut float).collect::<Vec<_>>()]);
    assert!(size < 25_000 * 18 / 8, "{size}");
}

#[test]
fn light_is_no_model_to_question_and_keeps_to_its_memory() {
    let model = paqrat_model::Model::new(Method::Light, 100);
    assert!(matches!(model, Err(paqrat_model::Error::NoPredictions)));
    assert!(Setup::for_len(Method::Light, u64::MAX).memory() <= 200 << 20);
}
