//! Instruments that code corpora with altered recipes: `inputs` and `tune`.

pub mod inputs;
pub mod tune;

use std::path::Path;

use anyhow::{Context as _, Result, ensure};
use paqrat_model::Method;
use paqrat_model::frame::Affinity;
use paqrat_model::lab::{self, Context, Contexts, Recipe};

/// The files of a folder, in the order in which an archive codes them.
struct Corpus {
    name: String,
    files: Vec<Vec<u8>>,
}

impl Corpus {
    /// Reads the folder or file at `path`. Of more than `limit` bytes, each file keeps its share.
    fn read(path: &Path, limit: usize) -> Result<Self> {
        let mut files = Vec::new();
        for entry in walkdir::WalkDir::new(path) {
            let entry = entry?;
            if entry.file_type().is_file() {
                let path = entry.into_path();
                let bytes = std::fs::read(&path).with_context(|| path.display().to_string())?;
                files.push((
                    Affinity::of(&bytes),
                    path.extension().map(ToOwned::to_owned),
                    path,
                    bytes,
                ));
            }
        }
        files.sort();
        let mut files: Vec<Vec<u8>> = files.into_iter().map(|(.., bytes)| bytes).collect();
        let total: usize = files.iter().map(Vec::len).sum();
        ensure!(total > 0, "{}: no bytes to code", path.display());
        if total > limit {
            files = sample(files, limit as f64 / total as f64);
        }
        Ok(Self { name: path.file_name().unwrap_or(path.as_ref()).display().to_string(), files })
    }

    fn size(&self, method: Method, recipe: &Recipe) -> Result<f64> {
        let files: Vec<&[u8]> = self.files.iter().map(Vec::as_slice).collect();
        Ok(lab::size(method, recipe, &files)? as f64)
    }
}

/// About `share` of the bytes: some of the small files whole, and the middle of large ones.
fn sample(files: Vec<Vec<u8>>, share: f64) -> Vec<Vec<u8>> {
    const STRETCH: usize = 32 << 10;
    let mut owed = 0.0;
    let kept = files.into_iter().filter_map(|file| {
        owed += file.len() as f64 * share;
        let len = file.len().min(STRETCH.max(owed as usize));
        (owed > 0.0).then(|| {
            owed -= len as f64;
            file[(file.len() - len) / 2 / STRETCH * STRETCH..][..len].to_vec()
        })
    });
    kept.collect()
}

/// What both instruments are told.
#[derive(clap::Args)]
struct Subject {
    /// normal, high or max
    #[arg(short, long, default_value = "normal")]
    method: Method,
    /// Sample each corpus down to this many KiB
    #[arg(long, default_value_t = 1024, value_name = "KIB")]
    sample: usize,
}

impl Subject {
    fn recipe(&self) -> Result<Recipe> {
        lab::recipe(self.method).context("only normal, high and max have recipes")
    }

    fn read(&self, paths: &[impl AsRef<Path>]) -> Result<Vec<Corpus>> {
        let limit = self.sample.saturating_mul(1024).max(1);
        paths.iter().map(|path| Corpus::read(path.as_ref(), limit)).collect()
    }

    fn sizes(&self, recipe: &Recipe, corpora: &[Corpus]) -> Result<Vec<f64>> {
        corpora.iter().map(|corpus| corpus.size(self.method, recipe)).collect()
    }
}

/// A family's contexts: those with histories, then those with counters.
fn contexts_of(recipe: &Recipe, family: usize) -> Vec<Context> {
    let Contexts { histories, counters, .. } = recipe.contexts[family];
    [histories, counters].concat()
}

/// `recipe` with one of [`contexts_of`] replaced. Recipes hold `'static` lists, so this leaks one.
fn with_context(mut recipe: Recipe, family: usize, index: usize, context: Context) -> Recipe {
    let mut all = contexts_of(&recipe, family);
    all[index] = context;
    let own = &mut recipe.contexts[family];
    (own.histories, own.counters) = all.leak().split_at(own.histories.len());
    recipe
}

fn percent(size: f64, baseline: f64) -> String {
    format!("{:+.2}%", (size / baseline - 1.0) * 100.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_has_its_share_of_small_and_of_large_files() {
        let files = [vec![vec![1; 1000]; 1000], vec![vec![2; 1_000_000]]].concat();
        let kept = sample(files, 0.1).concat();
        for value in [1, 2] {
            assert!(kept.iter().filter(|&&byte| byte == value).count().abs_diff(100_000) <= 1000);
        }
    }
}
