//! Recognises shapes by their outlines (section 4.2.4 of the PAQ8 paper).
//!
//! ```text
//! cargo run --release --example shapes -- leaves found.png   # learns leaves/oak, leaves/ash...
//! cargo run --release --example shapes -- leaves             # measures its accuracy
//! cargo run --release --example shapes -- --generate 40 new  # on generated shapes
//! ```

#[path = "../shared/classifier.rs"]
mod classifier;
mod outline;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;
use classifier::{Classifier, Example, read_folders};
use paqrat_model::Method;

/// Gives each silhouette to the class whose model finds its outline cheapest.
#[derive(Parser)]
struct Args {
    /// Holds one folder of PNG or JPEG silhouettes for each class.
    examples: PathBuf,
    /// The pictures to classify. With none, the leave-one-out accuracy is measured.
    pictures: Vec<PathBuf>,
    /// First make the folder of examples, with this many generated shapes of each of five kinds.
    #[arg(long, value_name = "N")]
    generate: Option<u32>,
    /// How many distances to measure around a shape.
    #[arg(long, default_value_t = 40, value_parser = clap::value_parser!(u16).range(1..))]
    rays: u16,
    #[arg(short, long, default_value = "normal")]
    method: Method,
}

fn generate(dir: &Path, each: u32) -> Result<()> {
    std::fs::create_dir(dir).with_context(|| dir.display().to_string())?;
    let mut rng = fastrand::Rng::with_seed(1);
    for (name, waves) in outline::KINDS {
        std::fs::create_dir(dir.join(name))?;
        for number in 0..each {
            outline::generate(waves, &mut rng).save(dir.join(format!("{name}/{number:03}.png")))?;
        }
    }
    Ok(())
}

fn read_series(path: &Path, rays: u16) -> Result<Vec<u8>> {
    outline::series(&image::open(path)?.into_luma8(), rays)
}

/// How many examples are classified correctly, each after learning all the others.
fn leave_one_out(method: Method, classes: usize, examples: &[Example]) -> Result<usize> {
    let mut correct = 0;
    for (at, example) in examples.iter().enumerate() {
        let others: Vec<_> = examples[..at].iter().chain(&examples[at + 1..]).collect();
        let class = Classifier::train(method, classes, &others)?.classify(&example.bytes);
        correct += usize::from(class == example.class);
    }
    Ok(correct)
}

fn main() -> Result<()> {
    let args = Args::parse();
    if let Some(each) = args.generate {
        generate(&args.examples, each)?;
    }
    let read = |path: &Path| read_series(path, args.rays);
    let (names, examples) = read_folders(&args.examples, read)?;
    if !args.pictures.is_empty() {
        let all = Vec::from_iter(&examples);
        return Classifier::train(args.method, names.len(), &all)?.label(
            &names,
            &args.pictures,
            read,
        );
    }
    let (correct, all) = (leave_one_out(args.method, names.len(), &examples)?, examples.len());
    println!("leave-one-out: {correct} of {all}, {:.1}%", 100.0 * correct as f64 / all as f64);
    Ok(())
}

#[cfg(test)]
mod tests {
    use image::{GrayImage, Luma};

    use super::*;

    #[test]
    fn rays_reach_the_furthest_edge_of_a_hollow_shape_off_centre() {
        let frame = GrayImage::from_fn(100, 80, |x, y| {
            let within = |half_width, half_height| {
                x.abs_diff(60) <= half_width && y.abs_diff(30) <= half_height
            };
            Luma([if within(30, 10) && !within(20, 5) { 255 } else { 0 }])
        });
        assert_eq!(outline::series(&frame, 4).unwrap(), [30, 10, 30, 10]);
        assert!(outline::series(&GrayImage::new(9, 9), 4).is_err());
    }

    #[test]
    fn generated_shapes_are_recognised_far_above_chance() {
        let scratch = tempfile::tempdir().unwrap();
        let dir = scratch.path().join("shapes");
        generate(&dir, 12).unwrap();
        let (names, examples) = read_folders(&dir, |path| read_series(path, 40)).unwrap();
        let correct = leave_one_out(Method::Normal, names.len(), &examples).unwrap();
        assert!(correct >= 42, "{correct} of 60");
    }
}
