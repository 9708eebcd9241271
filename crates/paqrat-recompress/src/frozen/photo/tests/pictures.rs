//! Seeded pictures of every layout. Pins depend on them, so what they make must never change.

use crate::frozen::photo::picture::{Block, Plane, place};
use crate::frozen::photo::syntax::{Jpeg, Quirks};

/// A generator of our own, which no update of a crate can alter.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: i32) -> i32 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as i32 % bound
    }

    fn within(&mut self, limit: i32) -> i32 {
        self.below(2 * limit + 1) - limit
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Scans {
    Interleaved,
    OneEach,
    /// Two bands, and then two more bits of each coefficient.
    Progressive,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    /// Busy and calm patches, whose blocks take after their neighbours. This bounds most values.
    Photograph(i32),
    /// Flat, but for a rare block.
    Sky,
    /// Every block alike, with coefficients that leave refinements nothing but correction bits.
    Stripes,
    /// Any values that JPEG can hold.
    Noise,
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub size: [u16; 2],
    /// For each component, as its header has it.
    pub sampling: &'static [u8],
    pub scans: Scans,
    pub restart_interval: u16,
    /// The quantiser's step at the DC. It grows with the frequency.
    pub step: u16,
}

impl Layout {
    fn skeleton(&self) -> Vec<u8> {
        let mut bytes = vec![0xff, 0xd8];
        let mut segment = |marker: u8, parts: &[&[u8]]| {
            let body = parts.concat();
            bytes.extend(
                [&[0xff, marker], &(body.len() as u16 + 2).to_be_bytes(), &body[..]].concat(),
            );
        };
        for table in 0..2 {
            let step = |rank: u16| {
                self.step.saturating_add(self.step / 2 * table).saturating_add(rank / 4)
            };
            let steps: Vec<u8> = (0..64).flat_map(|rank| step(rank).to_be_bytes()).collect();
            segment(0xdb, &[&[0x10 + table as u8], &steps]);
        }
        let ids = 0..self.sampling.len() as u8;
        let components: Vec<u8> = (ids.clone().zip(self.sampling))
            .flat_map(|(id, &sampling)| [id, sampling, id.min(1)])
            .collect();
        let [width, height] = self.size.map(u16::to_be_bytes);
        let marker = if matches!(self.scans, Scans::Progressive) { 0xc2 } else { 0xc1 };
        segment(marker, &[&[8], &height, &width, &[ids.end], &components]);
        // Every symbol has a code.
        let counts = [0, 1, 0, 2, 0, 0, 13, 0, 0, 100, 0, 0, 0, 0, 0, 140];
        let symbols: Vec<u8> = (0..=255).collect();
        segment(0xc4, &[&[0], &counts, &symbols, &[0x10], &counts, &symbols]);
        segment(0xdd, &[&self.restart_interval.to_be_bytes()]);

        let all: Vec<u8> = ids.collect();
        let mut scan = |ids: &[u8], band_and_bits: [u8; 3]| {
            let members: Vec<u8> = ids.iter().flat_map(|&id| [id, 0]).collect();
            segment(0xda, &[&[ids.len() as u8], &members, &band_and_bits]);
        };
        match self.scans {
            Scans::Interleaved => scan(&all, [0, 63, 0]),
            Scans::OneEach => all.iter().for_each(|&id| scan(&[id], [0, 63, 0])),
            Scans::Progressive => {
                scan(&all, [0, 0, 1]);
                for pass in [[1, 5, 2], [6, 63, 2], [1, 63, 0x21], [1, 63, 0x10]] {
                    all.iter().for_each(|&id| scan(&[id], pass));
                }
                scan(&all, [0, 0, 0x10]);
            }
        }
        bytes.extend([0xff, 0xd9]);
        bytes
    }

    pub fn picture(&self, subject: Subject, quirks: Quirks, seed: u64) -> Jpeg {
        let mut jpeg = Jpeg::blank(self.skeleton(), quirks).unwrap();
        let mut random = Random(seed);
        for plane in &mut jpeg.planes {
            for index in 0..plane.blocks.len() {
                plane.blocks[index] = block(subject, plane, index, &mut random);
            }
        }
        jpeg
    }

    pub fn file(&self, subject: Subject, quirks: Quirks, seed: u64) -> Vec<u8> {
        self.picture(subject, quirks, seed).write(usize::MAX).unwrap()
    }
}

fn block(subject: Subject, plane: &Plane, index: usize, random: &mut Random) -> Block {
    let earlier = |by: usize| index.checked_sub(by).map_or([0; 64], |at| plane.blocks[at]);
    let (left, above) = (earlier(1), earlier(plane.width));
    let patch = (index % plane.width / 9 + index / plane.width / 8) % 4;
    let is_rare = random.below(3000) == 0;
    let mut block = [0; 64];
    for rank in 0..64 {
        let at = place(rank);
        block[at] = match subject {
            Subject::Photograph(bound) => {
                let spread = (bound >> (2 * patch)) / (rank as i32 + 1);
                let usual = (i32::from(left[at]) + i32::from(above[at])) / 3;
                usual + (random.within(spread + 1) + random.within(spread)) / (2 + random.below(3))
            }
            Subject::Sky if is_rare && index < 9000 => random.within(3),
            Subject::Sky => i32::from(rank == 0) * 50,
            Subject::Stripes => i32::from(at < 7) * (4 + random.below(4)),
            Subject::Noise => {
                random.within(if rank == 0 { 16_000 } else { 32_767 }) >> random.below(16)
            }
        } as i16;
    }
    block
}
