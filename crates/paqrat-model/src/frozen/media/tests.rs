use fastrand::Rng;

use super::*;
use crate::frozen::coder::{BitDecoder, BitEncoder};
use crate::frozen::kind::Content;
use crate::frozen::parts::lanes::Portable;

const SCALE: u8 = 14;

fn pixels(stride: u32, bits_per_pixel: u8, channels: u8, indexed: bool) -> MediaFormat {
    MediaFormat::of(Content::Pixels { stride, bits_per_pixel, channels, indexed }).unwrap()
}

fn samples(channels: u8, bits_per_sample: u8) -> MediaFormat {
    MediaFormat::of(Content::Samples { channels, bits_per_sample }).unwrap()
}

fn any_format(rng: &mut Rng) -> MediaFormat {
    loop {
        let stride = [0, 0, rng.u32(1..10), rng.u32(10..200), 1 << rng.u8(10..17)][rng.usize(..5)];
        let bits = [1, 2, 4, 8, 16, 24, 32, 48, 64][rng.usize(..9)];
        if let Some(format) = MediaFormat::from_parameters([stride, rng.u32(..18) << 8 | bits]) {
            return format;
        }
    }
}

/// Stretches of noise, of a slow walk, and of extremes.
fn any_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut style, mut level) = (0, 0u8);
    let mut next = || {
        style = if rng.u16(..500) == 0 { rng.u8(..5) } else { style };
        level = level.wrapping_add(rng.u8(..3)).wrapping_sub(1);
        [level, rng.u8(..), 0, [0, 255][rng.usize(..2)], [127, 128][rng.usize(..2)]]
            [usize::from(style)]
    };
    (0..len).map(|_| next()).collect()
}

/// The bits that each byte costs, after checking that they all come back.
fn cost(format: MediaFormat, bytes: &[u8]) -> f64 {
    let mut encoder = BitEncoder::new();
    Media::new(SCALE).unwrap().code(&mut encoder, format, 0, &mut bytes.to_vec());
    let (coded, mut decoded) = (encoder.finish(), vec![0; bytes.len()]);
    Media::new(SCALE).unwrap().code(&mut BitDecoder::new(&coded), format, 0, &mut decoded);
    assert!(decoded == bytes);
    coded.len() as f64 * 8.0 / bytes.len() as f64
}

/// Two tones with noise of `noise` equally likely levels.
fn tones(noise: i32) -> impl Iterator<Item = i32> {
    let mut rng = Rng::with_seed(1);
    let wave = |time: f64| 9000.0 * (time * 0.05).sin() + 4000.0 * (time * 0.31).sin();
    (0..20_000).map(move |time| wave(time.into()) as i32 + rng.i32(..=i32::MAX).rem_euclid(noise))
}

#[test]
fn runs_cut_anywhere_come_back_and_every_cpu_codes_them_alike() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (mut format, mut end) = (any_format(rng), 0u64);
        let mut next_run = || {
            let (offset, len) = match rng.u8(..8) {
                0 => (0, rng.usize(..9000)),
                1 => (rng.u64(..), rng.usize(..5)),
                _ => (end, rng.usize(..1500)),
            };
            format = if rng.u8(..6) == 0 { any_format(rng) } else { format };
            end = offset.wrapping_add(len as u64);
            (format, offset, any_bytes(rng, len))
        };
        let runs = [(); 10].map(|()| next_run());

        let [mut fast, mut portable, mut reader] = [(); 3].map(|()| Media::new(SCALE).unwrap());
        let [mut encoder, mut twin] = [(); 2].map(|()| BitEncoder::new());
        for (format, offset, mut bytes) in runs.clone() {
            fast.code(&mut encoder, format, offset, &mut bytes);
            portable.run::<Portable>(Span { coder: &mut twin, format, offset, bytes: &mut bytes });
        }
        let coded = encoder.finish();
        assert!(coded == twin.finish(), "seed {seed}");
        let mut decoder = BitDecoder::new(&coded);
        for (format, offset, bytes) in runs {
            let mut decoded = vec![0; bytes.len()];
            reader.code(&mut decoder, format, offset, &mut decoded);
            assert!(decoded == bytes, "seed {seed}: {format:?}");
        }
    }
}

#[test]
fn any_coded_bytes_decode_to_something_that_would_code_the_same_way() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (format, len) = (any_format(rng), rng.usize(..3000));
        let (coded, mut decoded) = (any_bytes(rng, len), vec![0; 6000]);
        Media::new(SCALE).unwrap().code(&mut BitDecoder::new(&coded), format, 0, &mut decoded);
        assert!(cost(format, &decoded) < 16.0, "seed {seed}");
    }
}

#[test]
fn noise_grows_little() {
    let mut noise = vec![0; 48_000];
    Rng::with_seed(1).fill(&mut noise);
    let pictures = [(1, 1, false), (4, 1, true), (8, 1, true), (24, 3, false), (48, 3, false)];
    let pictures = pictures.map(|(bits, channels, indexed)| pixels(300, bits, channels, indexed));
    for format in pictures.into_iter().chain([samples(1, 8), samples(2, 16), samples(2, 24)]) {
        let bits = cost(format, &noise);
        assert!(bits < 8.4, "{format:?}: {bits}");
    }
}

#[test]
fn a_smooth_picture_costs_about_the_noise_in_it_once_for_all_channels() {
    let mut rng = Rng::with_seed(1);
    let picture = (0..128 * 128).flat_map(|at| {
        let [x, y] = [at % 128, at / 128].map(f64::from);
        let level = (100.0 + 60.0 * (x * 0.1 + y * 0.07).sin()) as u8 + rng.u8(..16);
        [level, level + 20, level - 30]
    });
    let bits_per_pixel = 3.0 * cost(pixels(3 * 128, 24, 3, false), &picture.collect::<Vec<_>>());
    assert!((4.0..5.0).contains(&bits_per_pixel), "{bits_per_pixel}");
}

#[test]
fn a_tiled_drawing_costs_little_more_than_one_tile() {
    let mut tile = [[0; 16]; 16];
    Rng::with_seed(1).fill(tile.as_flattened_mut());
    let drawing: Vec<u8> = (0..256 * 256).map(|at| tile[at / 256 % 16][at % 16]).collect();
    for format in [pixels(256, 1, 1, false), pixels(256, 8, 1, true), pixels(256, 32, 4, false)] {
        let bits = cost(format, &drawing);
        assert!(bits < 0.4, "{format:?}: {bits}");
    }
}

#[test]
fn tones_cost_about_the_noise_in_them_however_they_are_stored() {
    let stored = |bytes: fn([u8; 4]) -> Vec<u8>| -> Vec<u8> {
        tones(32).flat_map(|sample| bytes(sample.to_le_bytes())).collect()
    };
    let mono = 2.0 * cost(samples(1, 16), &stored(|[low, high, ..]| vec![low, high]));
    assert!((5.0..5.7).contains(&mono), "{mono}");
    let doubled = 4.0 * cost(samples(2, 16), &stored(|[low, high, ..]| vec![low, high, low, high]));
    assert!(doubled < mono + 0.5, "{doubled}");
    let widened = 3.0 * cost(samples(1, 24), &stored(|[low, high, ..]| vec![0, low, high]));
    assert!(widened < mono + 0.3, "{widened}");
    assert!(cost(samples(2, 16), &[0; 40_000]) < 0.05);
}

#[test]
fn shapes_that_no_model_takes_are_refused() {
    for (stride, bits_per_pixel, channels) in
        [(0, 8, 1), (2, 24, 3), (9, 12, 1), (9, 8, 0), (9, 40, 5), (1 << 20, 1, 1)]
    {
        let content = Content::Pixels { stride, bits_per_pixel, channels, indexed: false };
        assert_eq!(MediaFormat::of(content), None, "{content:?}");
    }
    assert_eq!(MediaFormat::of(Content::Samples { channels: 9, bits_per_sample: 16 }), None);
}
