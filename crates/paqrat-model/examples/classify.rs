//! Sorts files into the classes of some example folders (section 4.2 of the PAQ8 paper).
//!
//! ```text
//! cargo run --release --example classify -- mail inbox/*.eml   # learns mail/spam, mail/work...
//! cargo run --release --example classify -- mail               # measures its accuracy
//! ```

#[path = "shared/classifier.rs"]
mod classifier;

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Parser;
use classifier::{Classifier, Example, read_folders};
use paqrat_model::Method;

/// Gives each file to the class whose model finds it cheapest.
#[derive(Parser)]
struct Args {
    /// Holds one folder of example files for each class.
    examples: PathBuf,
    /// The files to classify. With none, the accuracy on the examples is measured.
    files: Vec<PathBuf>,
    /// How many 80/20 splits to measure on. They are seeded 1, 2 and so on.
    #[arg(long, default_value = "5")]
    splits: NonZeroU64,
    #[arg(short, long, default_value = "normal")]
    method: Method,
}

/// The share of a random fifth of the examples that is classified correctly, after the rest.
fn accuracy(method: Method, classes: usize, examples: &[Example], seed: u64) -> Result<f64> {
    let mut shuffled: Vec<_> = examples.iter().collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut shuffled);
    let (unseen, training) = shuffled.split_at(examples.len() / 5);
    ensure!(!unseen.is_empty(), "an 80/20 split needs at least five examples");
    let mut classifier = Classifier::train(method, classes, training)?;
    let correct =
        unseen.iter().filter(|example| classifier.classify(&example.bytes) == example.class);
    Ok(correct.count() as f64 / unseen.len() as f64)
}

fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(std::fs::read(path)?)
}

fn main() -> Result<()> {
    let args = Args::parse();
    let (names, examples) = read_folders(&args.examples, read)?;
    if !args.files.is_empty() {
        let mut classifier =
            Classifier::train(args.method, names.len(), &Vec::from_iter(&examples))?;
        return classifier.label(&names, &args.files, read);
    }
    let mut sum = 0.0;
    for seed in 1..=args.splits.get() {
        let percent = 100.0 * accuracy(args.method, names.len(), &examples, seed)?;
        println!("split {seed}: {percent:.2}% of {}", examples.len() / 5);
        sum += percent;
    }
    println!("mean: {:.2}%", sum / args.splits.get() as f64);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unseen_pieces_of_law_and_of_code_are_told_apart() {
        let dir = tempfile::tempdir().unwrap();
        let law = include_bytes!("../LICENSE-APACHE");
        let code = include_bytes!("rock-paper-scissors.rs");
        for (name, text) in [("law", &law[..]), ("code", &code[..]), (".git", b"hidden")] {
            std::fs::create_dir(dir.path().join(name)).unwrap();
            for (number, piece) in text.chunks(400).enumerate() {
                std::fs::write(dir.path().join(format!("{name}/{number}")), piece).unwrap();
            }
        }
        let (names, examples) = read_folders(dir.path(), read).unwrap();
        assert_eq!(names, ["code", "law"]);
        assert_eq!(accuracy(Method::Normal, 2, &examples, 1).unwrap(), 1.0);
    }

    #[test]
    fn a_close_start_is_settled_by_what_follows() {
        let preamble = &include_bytes!("../LICENSE-MIT")[..600];
        let endings =
            [b"gnaw the cable, hoard the spoon, nap".as_slice(), b"1,22,333,4444,55555,666666"];
        let [first, second] =
            [0, 1].map(|class| Example { class, bytes: [preamble, endings[class]].concat() });
        let mut classifier = Classifier::train(Method::Normal, 2, &[&first, &second]).unwrap();
        assert_eq!([&first, &second].map(|example| classifier.classify(&example.bytes)), [0, 1]);
    }
}
