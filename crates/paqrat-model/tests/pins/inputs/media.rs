//! Pictures and sounds.

use super::Rng;

/// A smooth wave between 0 and 65535, made of parabolas, with a period of 65536.
fn wave(phase: u64) -> u64 {
    let along = phase % 32768;
    let arch = (along * (32768 - along) / 8192).min(32767);
    if phase & 32768 == 0 { 32768 + arch } else { 32768 - arch }
}

/// A level in `0..65536`, for a column, a row and a channel.
pub type Scene = fn(&mut Rng, u64, u64, u64) -> u64;

/// Soft light, hard edges and grain.
pub fn photograph(rng: &mut Rng, x: u64, y: u64, channel: u64) -> u64 {
    let light = wave(x * 130 + wave(y * 170) / 9) / 2 + wave(y * 90 + x * 31 + channel * 9000) / 4;
    let edge = u64::from(wave(x * 400 + y * 150) > wave(y * 310)) * 9000;
    light + edge + rng.next() % (500 + wave(x * 70) / 12)
}

/// Flat colours, rings, and rows of repeated glyphs.
pub fn drawing(rng: &mut Rng, x: u64, y: u64, channel: u64) -> u64 {
    let glyph = Rng(Rng(x / 8 + y / 12 * 999).next() % 20).next() >> (x % 8 + y % 12 / 2 * 8) & 1;
    let ring = (x.abs_diff(400).pow(2) + y.pow(2)).isqrt() / 23 % 5;
    let colour = if y / 36 % 3 == 1 { glyph * 4 } else { ring } + u64::from(rng.one_in(900));
    (colour * (15_000 + channel * 700)).min(65535)
}

/// A photograph above, the same with gaps between its levels, and a drawing below.
pub fn collage(rng: &mut Rng, x: u64, y: u64, channel: u64) -> u64 {
    match y / 24 % 4 {
        0 | 1 => photograph(rng, x, y, channel) & 0xFCFF,
        2 => photograph(rng, x, y, channel),
        _ => drawing(rng, x, y, channel),
    }
}

/// Rows of `stride` bytes, with samples of `bits` packed from the high bit down.
pub fn picture(
    rng: &mut Rng,
    scene: Scene,
    [stride, rows]: [usize; 2],
    [channels, bits]: [u8; 2],
) -> Vec<u8> {
    let (channels, mut out) = (u64::from(channels), Vec::new());
    for y in 0..rows {
        let (mut packed, mut held) = (0, 0);
        for at in 0..stride as u64 * 8 / (channels * u64::from(bits)) * channels {
            let level = scene(rng, at / channels, y as u64, at % channels);
            (packed, held) = (packed << bits | level >> (16 - bits), held + bits);
            while held >= 8 {
                held -= 8;
                out.push((packed >> held) as u8);
            }
        }
        out.resize((y + 1) * stride, 0);
    }
    out
}

/// Notes that fade, with hiss, silences and clipping. Only the top `used` of `bits` are ever set.
pub fn sound(rng: &mut Rng, instants: usize, [channels, bits, used]: [u8; 3]) -> Vec<u8> {
    let (mut out, mut pitch, mut loudness) = (Vec::new(), 0, 0);
    for time in 0..instants as u64 {
        if time % 3000 == 0 {
            (pitch, loudness) = (200 + rng.below(3000) as u64, [9, 60, 200, 0, 400][rng.below(5)]);
        }
        for channel in 0..u64::from(channels) {
            let tone = wave(time * pitch + channel * 2000) + wave(time * pitch * 3) / 4;
            let level = (tone as i64 - 40_960 + rng.below(300) as i64) * loudness;
            let level = (level * 3000 / (3000 + time as i64 % 3000)).clamp(-1 << 23, (1 << 23) - 1);
            let sample = (level >> (24 - used) << (bits - used)) + if bits == 8 { 128 } else { 0 };
            out.extend(&sample.to_le_bytes()[..usize::from(bits / 8)]);
        }
    }
    out
}
