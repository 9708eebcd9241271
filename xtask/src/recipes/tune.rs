//! `cargo xtask tune`: improves a recipe on some corpora, and checks the result on others.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use paqrat_model::lab::{self, FAMILIES, Feature, Recipe};

use super::{Corpus, Subject, contexts_of, percent, with_context};
use crate::markdown;

/// A change must shrink the mean size by this fraction. Less is chance.
const LEAST_GAIN: f64 = 0.000_1;

/// Search a method's numbers, or its contexts for one kind. Prints the changes; edits nothing.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Folders or files to tune on
    #[arg(required = true)]
    corpora: Vec<PathBuf>,
    /// Folders or files that are only measured, before and after
    #[arg(long, required = true, num_args = 1..)]
    check: Vec<PathBuf>,
    /// Search the contexts of this kind in place of the numbers
    #[arg(long, value_name = "KIND", value_parser = FAMILIES)]
    contexts: Option<String>,
    /// How many changes of context to try
    #[arg(long, default_value_t = 200)]
    tries: usize,
}

/// Hill climbing on the geometric mean of the sizes, so that every corpus weighs the same.
struct Climb<'a> {
    subject: &'a Subject,
    corpora: &'a [Corpus],
    best: Recipe,
    score: f64,
}

impl Climb<'_> {
    /// Takes `recipe` if it is better, and says whether it was.
    fn offer(&mut self, recipe: Recipe) -> Result<bool> {
        let sizes = self.subject.sizes(&recipe, self.corpora)?;
        let score = sizes.iter().map(|size| size.ln()).sum::<f64>() / sizes.len() as f64;
        let better = score < self.score - LEAST_GAIN;
        if better {
            (self.best, self.score) = (recipe, score);
        }
        Ok(better)
    }

    /// Scales one number at a time for as long as that helps, coarsely and then finely.
    fn search_numbers(&mut self) -> Result<()> {
        for step in [2.0, 1.3] {
            for index in 0..lab::numbers(&mut self.best).len() {
                for factor in [step, 1.0 / step] {
                    while self.offer(scaled(self.best, index, factor))? {}
                }
            }
        }
        Ok(())
    }

    /// Adds, drops or swaps one feature of a context at random.
    fn search_contexts(&mut self, family: usize, tries: usize) -> Result<()> {
        let own = match FAMILIES[family] {
            "prose" | "source" | "lines" => Feature::TEXT,
            "x86" => Feature::MACHINE,
            _ => Feature::RECORDS,
        };
        let pool = [Feature::GENERAL, own].concat();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..tries {
            let contexts = contexts_of(&self.best, family);
            let index = rng.usize(..contexts.len());
            let mut features = contexts[index].to_vec();
            if features.len() == 3 || (!features.is_empty() && rng.bool()) {
                features.remove(rng.usize(..features.len()));
            }
            features.extend(rng.choice(&pool).filter(|_| rng.u8(..4) > 0));
            features.sort();
            features.dedup();
            self.offer(with_context(self.best, family, index, features.leak()))?;
        }
        Ok(())
    }
}

fn scaled(mut recipe: Recipe, index: usize, factor: f32) -> Recipe {
    let (_, number) = lab::numbers(&mut recipe).swap_remove(index);
    // Two digits, so that the recipe as printed is the recipe as measured.
    *number = format!("{:.1e}", *number * factor).parse().expect("a float reads back");
    recipe
}

pub fn run(args: &Args) -> Result<()> {
    Ok(write!(std::io::stdout(), "{}", report(args)?)?)
}

fn report(args: &Args) -> Result<String> {
    let subject = &args.subject;
    let (corpora, checks) = (subject.read(&args.corpora)?, subject.read(&args.check)?);
    let mut before = subject.recipe()?;
    let mut climb = Climb { subject, corpora: &corpora, best: before, score: f64::INFINITY };
    climb.offer(before)?;

    let mut changes = Vec::new();
    if let Some(family) = FAMILIES.iter().position(|&name| Some(name) == args.contexts.as_deref()) {
        climb.search_contexts(family, args.tries)?;
        let pairs = contexts_of(&before, family).into_iter().zip(contexts_of(&climb.best, family));
        changes.extend(pairs.map(|(old, new)| {
            vec![FAMILIES[family].to_owned(), format!("{old:?}"), format!("{new:?}")]
        }));
    } else {
        climb.search_numbers()?;
        let pairs = lab::numbers(&mut before).into_iter().zip(lab::numbers(&mut climb.best));
        changes.extend(pairs.map(|((name, old), (_, new))| {
            vec![name.to_owned(), old.to_string(), new.to_string()]
        }));
    }
    changes.retain(|row| row[1] != row[2]);

    let mut effects = Vec::new();
    for (role, corpora) in [("tuned on", &corpora), ("checked on", &checks)] {
        for corpus in corpora {
            let old = corpus.size(subject.method, &before)?;
            let new = corpus.size(subject.method, &climb.best)?;
            let bytes = markdown::thousands(new as u64);
            effects.push(vec![format!("{role} {}", corpus.name), bytes, percent(new, old)]);
        }
    }
    let changes = markdown::table(&["Field", "From", "To"], changes);
    Ok(changes + "\n" + &markdown::table(&["Corpus", "Bytes", "Change"], effects))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spoilt_number_is_found_again() {
        let subject = Subject { method: paqrat_model::Method::Normal, sample: 64 };
        let corpora = [crate::workspace_root().join("fixtures/sizes/source.txt")];
        let (corpora, mut best) = (subject.read(&corpora).unwrap(), subject.recipe().unwrap());
        best.learning.rate = 0.05;
        let mut climb = Climb { subject: &subject, corpora: &corpora, best, score: f64::INFINITY };
        climb.search_numbers().unwrap();
        assert!(climb.best.learning.rate < 0.01);
    }
}
