//! 256 typical patches of 6 by 6 pixels, learnt by k-means.

use anyhow::{Result, ensure};
use fastrand::Rng;
use image::{Rgb, RgbImage};

const SIDE: u32 = 6;
const PATCH_BYTES: usize = (SIDE * SIDE * 3) as usize;
const ENTRIES: usize = 256;
const ITERATIONS: usize = 20;

type Patch = [u8; PATCH_BYTES];

/// Sorted by brightness, so that the indices of a picture are a rough picture themselves.
pub struct Codebook(Vec<Patch>);

impl Codebook {
    /// Learns from `samples` patches, taken at random from `pictures`.
    pub fn train(pictures: &[RgbImage], samples: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut random_patch = |picture: &RgbImage| {
            patch_at(picture, rng.u32(..picture.width()), rng.u32(..picture.height()))
        };
        let patches: Vec<_> =
            pictures.iter().cycle().take(samples).map(&mut random_patch).collect();
        let mut codebook = Self(patches.iter().copied().cycle().take(ENTRIES).collect());
        for _ in 0..ITERATIONS {
            let mut clusters = vec![Vec::new(); ENTRIES];
            for patch in &patches {
                clusters[usize::from(codebook.nearest(patch))].push(patch);
            }
            // An entry that no patch chose starts again from a random one.
            let centre =
                |cluster: Vec<_>| mean(&cluster).unwrap_or_else(|| patches[rng.usize(..samples)]);
            codebook.0 = clusters.into_iter().map(centre).collect();
        }
        codebook.0.sort_by_key(|patch| squared_error(patch, &[0; PATCH_BYTES]));
        codebook
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        ensure!(bytes.len() == ENTRIES * PATCH_BYTES, "not a codebook; make one with `train`");
        Ok(Self(bytes.as_chunks().0.to_vec()))
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_flattened()
    }

    /// The entry nearest to each patch of `picture`, row by row.
    pub fn quantise(&self, picture: &RgbImage) -> Vec<u8> {
        let starts = |len| (0..len).step_by(SIDE as usize);
        let corners =
            starts(picture.height()).flat_map(|y| starts(picture.width()).map(move |x| (x, y)));
        corners.map(|(x, y)| self.nearest(&patch_at(picture, x, y))).collect()
    }

    /// The picture that `indices` stand for.
    pub fn paint(&self, width: u32, height: u32, indices: &[u8]) -> Result<RgbImage> {
        let [columns, rows] = [width, height].map(|len| u64::from(len.div_ceil(SIDE)));
        ensure!(columns * rows == indices.len() as u64, "not a picture that `encode` wrote");
        Ok(RgbImage::from_fn(width, height, |x, y| {
            let index = indices[(y / SIDE) as usize * columns as usize + (x / SIDE) as usize];
            Rgb(self.0[usize::from(index)].as_chunks().0[(y % SIDE * SIDE + x % SIDE) as usize])
        }))
    }

    fn nearest(&self, patch: &Patch) -> u8 {
        (0..=255)
            .min_by_key(|&index| squared_error(patch, &self.0[usize::from(index)]))
            .unwrap_or(0)
    }
}

/// Past the edge of the picture, its last pixels repeat.
fn patch_at(picture: &RgbImage, left: u32, top: u32) -> Patch {
    let mut patch = [0; PATCH_BYTES];
    for (at, pixel) in (0..).zip(patch.as_chunks_mut().0) {
        let x = (left + at % SIDE).min(picture.width() - 1);
        let y = (top + at / SIDE).min(picture.height() - 1);
        *pixel = picture[(x, y)].0;
    }
    patch
}

fn mean(patches: &[&Patch]) -> Option<Patch> {
    let sum = |at: usize| patches.iter().map(|patch| usize::from(patch[at])).sum::<usize>();
    let len = patches.len();
    (len > 0).then(|| std::array::from_fn(|at| ((sum(at) + len / 2) / len) as u8))
}

fn squared_error(a: &Patch, b: &Patch) -> u32 {
    a.iter().zip(b).map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}
