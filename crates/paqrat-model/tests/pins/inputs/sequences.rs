//! DNA, and arrays of numbers.

use super::{Rng, fill};

fn complement(base: u8) -> u8 {
    b"TGCA"[b"ACGT".iter().position(|&other| other == base).unwrap()]
}

/// Bases with a bias, and with repeats on both strands that have substitutions and deletions.
fn genome(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |out| {
        if out.len() < 2000 || rng.one_in(2) {
            for _ in 0..rng.below(900) {
                let last = out.last().map_or(0, |&base| usize::from(base));
                out.push(b"ACGT"[(last + rng.skewed(4)) % 4]);
            }
            return;
        }
        let len = 12 + rng.skewed(1900);
        let mut copy = out[rng.below(out.len() - len)..][..len].to_vec();
        if rng.one_in(2) {
            copy = copy.into_iter().rev().map(complement).collect();
        }
        let spacing = 4 << rng.below(9);
        for base in copy {
            match rng.below(8 * spacing) {
                0 => {}
                1..8 => out.push(b"ACGT"[rng.below(4)]),
                _ => out.push(base),
            }
        }
    })
}

/// Sequences of every line length and line end, with masked and unknown stretches.
pub fn fasta(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bases = genome(rng, len).into_iter().cycle();
    fill(len, |out| {
        let (width, end) = ([60, 61, 80, 5000][rng.skewed(4)], ["\n", "\r\n"][rng.skewed(2)]);
        out.extend(format!(">contig_{} length unknown{end}", rng.below(1000)).bytes());
        let mut sequence: Vec<u8> = bases.by_ref().take(300 + rng.below(9000)).collect();
        for _ in 0..rng.below(6) {
            let stretch = &mut sequence[rng.below(200)..][..1 + rng.skewed(99)];
            match rng.below(4) {
                0 => stretch.fill(b'N'),
                1 => stretch[0] = b'R',
                _ => stretch.make_ascii_lowercase(),
            }
        }
        sequence.chunks(width).for_each(|line| out.extend([line, end.as_bytes()].concat()));
    })
}

/// Overlapping reads, at first with few quality scores and then with more than have a number.
pub fn fastq(rng: &mut Rng, len: usize) -> Vec<u8> {
    let genome = genome(rng, 3000 + len / 16);
    fill(len, |out| {
        let read_len = [101, 150, 30 + rng.below(1200)][rng.skewed(3)];
        let name = format!("RUN7:{}:{}:{}", 1 + out.len() / 9000, out.len(), rng.below(30_000));
        out.extend(format!("@{name}\n").bytes());
        out.extend(&genome[rng.below(genome.len() - read_len)..][..read_len]);
        out.extend(format!("\n+{}\n", if rng.one_in(9) { &name } else { "" }).bytes());
        let (scores, mut score) = (if out.len() < len / 2 { 8 } else { 90 }, 0);
        for at in 0..read_len {
            if rng.below(400) < 40 + at {
                score = rng.skewed(scores);
            }
            out.push(b'~' - score as u8);
        }
        out.push(b'\n');
    })
}

/// A bell-shaped number within 2^25.
fn bell(rng: &mut Rng) -> i64 {
    (0..4).map(|_| rng.below(1 << 24) as i64 - (1 << 23)).sum()
}

/// Tensors of each type of float, at any alignment, whose columns differ in scale.
pub fn weights(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut tensors = 0;
    fill(len, |out| {
        out.extend(&b"\x0Alayer.weight"[..6 + rng.below(8)]);
        // A large prime, so that the quotients' digits do not soon repeat.
        let columns = 0..40 + rng.below(60);
        let scales: Vec<i64> = columns.map(|_| 1_000_003 << (8 + rng.below(5))).collect();
        for scale in scales.iter().cycle().take(2000 + rng.below(len / 24)) {
            let outlier = if rng.one_in(300) { 1 << 12 } else { 1 };
            let value = if rng.one_in(200) { 0 } else { bell(rng) * outlier };
            let value = value as f64 / *scale as f64;
            let bits = (value as f32).to_bits();
            let half = bits >> 16 & 0x8000 | (bits >> 13 & 0x3_FFFF).saturating_sub(112 << 10);
            match tensors % 6 {
                0 => out.extend(bits.to_le_bytes()),
                1 => out.extend(((bits >> 16) as u16).to_le_bytes()),
                2 => out.extend((half as u16).to_le_bytes()),
                3 => out.extend(value.to_le_bytes()),
                4 => out.extend((bits & !0x1FFF).to_le_bytes()),
                _ => out.extend(bits.to_be_bytes()),
            }
        }
        tensors += 1;
    })
}

/// Floats whose magnitudes recur: forwards, backwards and one by one.
pub fn filter_bank(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut values: Vec<f32> = Vec::new();
    while values.len() * 4 < len {
        let count = 1 + rng.skewed(200);
        let start = values.len().saturating_sub(count + rng.skewed(4000));
        let earlier = values[start..values.len().min(start + count)].to_vec();
        match rng.below(4) {
            0 => values.extend(earlier.iter().rev()),
            1 => values.extend(earlier.iter().zip([1.0, -1.0].repeat(100)).map(|(a, b)| a * b)),
            _ => values.extend((0..count).map(|_| bell(rng) as f32 / 3e7)),
        }
    }
    values.into_iter().flat_map(f32::to_le_bytes).take(len).collect()
}

/// A surface of hills, sampled in rows and written in the way that `style` chooses.
pub fn surface(rng: &mut Rng, len: usize, style: usize) -> Vec<u8> {
    let columns = 90 + rng.below(100);
    let (mut heights, mut slopes) = (vec![0i64; columns], vec![0i64; columns]);
    fill(len, |out| {
        let (mut bend, mut tilt) = (0, bell(rng) >> 14);
        for (height, slope) in heights.iter_mut().zip(&mut slopes) {
            bend += (bell(rng) >> 15) - bend / 8;
            tilt += bend - tilt / 8;
            *slope += tilt - *slope / 8;
            *height += *slope - *height / 64;
            let value = *height + (bell(rng) >> 18);
            match style {
                0 => out.extend((value as f32 / 7e4).to_be_bytes()),
                1 => out.extend((value as f64 / 7e4).to_le_bytes()),
                2 => {
                    let record = [value as f64 / 1e6, -(*slope as f64) / 1e6, 0.001];
                    out.extend(record.map(|it| (it as f32).to_le_bytes()).as_flattened());
                }
                3 => out.extend(((value + (1 << 26)) as f64 / 1e3).to_le_bytes()),
                4 => out.extend(((value >> 8) as i16).to_be_bytes()),
                5 => out.extend((value as i32).to_le_bytes()),
                _ => out.extend((value + ((out.len() as i64 + (1 << 36)) << 24)).to_le_bytes()),
            }
        }
    })
}

/// How many styles [`surface`] has.
pub const STYLES: usize = 7;

/// Series of every type, byte order and precision, each after a header of any bytes. So an array's
/// first numbers have neighbours that do not fit its layout. A few values are no ordinary numbers.
pub fn arrays(rng: &mut Rng, len: usize) -> Vec<u8> {
    const ODD: [f64; 6] = [0.0, -0.0, f64::INFINITY, f64::NEG_INFINITY, 1e-40, -3e38];
    fill(len, |out| {
        out.extend((0..1 + rng.below(20)).map(|_| rng.byte()));
        let (style, is_big_endian, dropped) = (rng.below(5), rng.one_in(4), rng.skewed(12));
        let (divisor, calm) = ([1e3, 7e4, 1_000_003.0][rng.below(3)], 6 + rng.below(10));
        let mut levels = Vec::from_iter((0..1 + rng.skewed(4)).map(|_| bell(rng)));
        for at in 0..300 + rng.below(1500) {
            let channel = at % levels.len();
            levels[channel] += bell(rng) >> calm;
            let level = levels[channel];
            let value = if rng.one_in(2000) { ODD[rng.below(6)] } else { level as f64 / divisor };
            let (width, bits) = match style {
                0 | 1 => (4, (value as f32).to_bits().into()),
                2 => (8, value.to_bits()),
                3 => (8, f64::from(value as f32).to_bits()),
                _ => (4, level as u64),
            };
            let number = &mut (bits >> dropped << dropped).to_le_bytes()[..width];
            if is_big_endian {
                number.reverse();
            }
            out.extend(&*number);
        }
    })
}
