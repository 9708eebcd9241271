//! Lossy picture compression: a byte for each patch, then a model (section 4.3 of the PAQ8 paper).
//!
//! ```text
//! cargo run --release --example lossy -- train book photos/*.jpg
//! cargo run --release --example lossy -- encode book cat.png cat.lossy
//! cargo run --release --example lossy -- decode book cat.lossy again.png
//! cargo run --release --example lossy -- compare book cat.png
//! ```

mod codebook;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use codebook::Codebook;
use image::RgbImage;
use jpeg_encoder::{ColorType, SamplingFactor};
use paqrat_model::Method;

/// Codes PNG and JPEG pictures in very few bytes, as patches from a codebook.
#[derive(Parser)]
enum Command {
    /// Learn a codebook from pictures.
    Train {
        codebook: PathBuf,
        #[arg(required = true)]
        pictures: Vec<PathBuf>,
    },
    /// Code a picture.
    Encode { codebook: PathBuf, picture: PathBuf, coded: PathBuf },
    /// Paint a coded picture, from the codebook that coded it.
    Decode { codebook: PathBuf, coded: PathBuf, picture: PathBuf },
    /// Print size and PSNR beside those of JPEG.
    Compare {
        codebook: PathBuf,
        #[arg(required = true)]
        pictures: Vec<PathBuf>,
    },
}

/// One compressed stream of the width, the height, the codebook's checksum and the indices.
fn encode(codebook: &Codebook, picture: &RgbImage) -> Result<Vec<u8>> {
    let head = [picture.width(), picture.height(), crc32fast::hash(codebook.as_bytes())];
    let plain = [head.map(u32::to_le_bytes).as_flattened(), &codebook.quantise(picture)].concat();
    let mut coded = Vec::new();
    paqrat_model::compress(Method::Max, &plain[..], &mut coded)?;
    Ok(coded)
}

fn decode(codebook: &Codebook, coded: &[u8]) -> Result<RgbImage> {
    let mut plain = Vec::new();
    paqrat_model::decompress(coded, &mut plain)?;
    let head = plain.as_chunks().0.first_chunk().context("not a picture that `encode` wrote")?;
    let [width, height, checksum] = head.map(u32::from_le_bytes);
    ensure!(checksum == crc32fast::hash(codebook.as_bytes()), "it was coded with another codebook");
    codebook.paint(width, height, &plain[size_of_val(head)..])
}

#[derive(Clone, Copy)]
struct Outcome {
    bytes: usize,
    /// In decibels, over the red, green and blue samples.
    psnr: f64,
}

impl Outcome {
    fn of(original: &RgbImage, coded: &[u8], decoded: &[u8]) -> Self {
        let errors = original.iter().zip(decoded).map(|(&a, &b)| f64::from(a.abs_diff(b)));
        let mean_square = errors.map(|error| error * error).sum::<f64>() / original.len() as f64;
        Self { bytes: coded.len(), psnr: 10.0 * (255.0 * 255.0 / mean_square).log10() }
    }

    fn of_ours(codebook: &Codebook, picture: &RgbImage) -> Result<Self> {
        let coded = encode(codebook, picture)?;
        Ok(Self::of(picture, &coded, &decode(codebook, &coded)?))
    }

    /// JPEG at its best for small files: subsampled colour and fitted Huffman tables.
    fn of_jpeg(picture: &RgbImage, quality: u8) -> Result<Self> {
        let mut coded = Vec::new();
        let mut encoder = jpeg_encoder::Encoder::new(&mut coded, quality);
        encoder.set_sampling_factor(SamplingFactor::R_4_2_0);
        encoder.set_optimized_huffman_tables(true);
        let (width, height) = (picture.width().try_into()?, picture.height().try_into()?);
        encoder.encode(picture, width, height, ColorType::Rgb)?;
        // That makes a scan of each colour, which some releases of `image` misread.
        Ok(Self::of(picture, &coded, &jpeg_decoder::Decoder::new(&coded[..]).decode()?))
    }
}

/// Ours, then JPEG at the lowest quality that is as large, and at the lowest that is as good.
fn compare(codebook: &Codebook, picture: &RgbImage) -> Result<[Outcome; 3]> {
    let ours = Outcome::of_ours(codebook, picture)?;
    let lowest_jpeg = |enough: &dyn Fn(&Outcome) -> bool| {
        let mut outcomes = (1..100).map(|quality| Outcome::of_jpeg(picture, quality));
        let found = outcomes.find(|jpeg| jpeg.as_ref().map_or(true, enough));
        found.unwrap_or_else(|| Outcome::of_jpeg(picture, 100))
    };
    let as_large = lowest_jpeg(&|jpeg| jpeg.bytes >= ours.bytes)?;
    Ok([ours, as_large, lowest_jpeg(&|jpeg| jpeg.psnr >= ours.psnr)?])
}

fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| path.display().to_string())
}

fn read_picture(path: &PathBuf) -> Result<RgbImage> {
    Ok(image::open(path).with_context(|| path.display().to_string())?.into_rgb8())
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Train { codebook, pictures } => {
            let pictures = pictures.iter().map(read_picture).collect::<Result<Vec<_>>>()?;
            // Never over a picture that was meant as the first to learn from.
            let mut file =
                fs::File::create_new(&codebook).context(codebook.display().to_string())?;
            std::io::Write::write_all(&mut file, Codebook::train(&pictures, 50_000).as_bytes())?;
        }
        Command::Encode { codebook, picture, coded } => {
            let codebook = Codebook::from_bytes(&read(&codebook)?)?;
            fs::write(coded, encode(&codebook, &read_picture(&picture)?)?)?;
        }
        Command::Decode { codebook, coded, picture } => {
            decode(&Codebook::from_bytes(&read(&codebook)?)?, &read(&coded)?)?.save(picture)?;
        }
        Command::Compare { codebook, pictures } => {
            let codebook = Codebook::from_bytes(&read(&codebook)?)?;
            println!("{:>24}{:>24}{:>24}", "ours", "JPEG as large", "JPEG as good");
            for path in &pictures {
                let cells = compare(&codebook, &read_picture(path)?)?
                    .map(|Outcome { bytes, psnr }| format!("{bytes:>9} bytes {psnr:5.2} dB"));
                println!("{}  {}", cells.concat(), path.display());
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Soft waves of colour, in a size that is no multiple of a patch.
    fn waves(phase: f64) -> RgbImage {
        RgbImage::from_fn(125, 94, |x, y| {
            let wave = (f64::from(x) / 23.0 + phase).sin() * (f64::from(y) / 17.0 - phase).cos();
            image::Rgb([100.0, 70.0, -40.0].map(|swing| (128.0 + swing * wave) as u8))
        })
    }

    #[test]
    fn an_unseen_picture_comes_back_better_than_a_jpeg_as_large() {
        let codebook = Codebook::train(&[waves(0.0), waves(1.0)], 600);
        let [ours, as_large, as_good] = compare(&codebook, &waves(2.5)).unwrap();
        assert!(ours.bytes < 500 && ours.psnr > as_large.psnr.max(33.0), "{} dB", ours.psnr);
        assert!(as_good.psnr >= ours.psnr && as_good.bytes < 2000);
    }

    #[test]
    fn another_codebook_is_refused() {
        let [one, other] = [0, 1].map(|fill| Codebook::from_bytes(&[fill; 256 * 108]).unwrap());
        let coded = encode(&one, &waves(0.0)).unwrap();
        assert_eq!(decode(&one, &coded).unwrap().dimensions(), (125, 94));
        assert!(decode(&other, &coded).unwrap_err().to_string().contains("another codebook"));
    }
}
