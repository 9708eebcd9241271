//! Measurements, as they are saved and summed.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::pipeline::Usage;

/// One contestant on one corpus, or on a sum of corpora.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub corpus: String,
    pub contestant: String,
    /// The template that packed.
    pub command: String,
    pub processor: String,
    pub input_bytes: u64,
    pub archive_bytes: u64,
    pub pack: Usage,
    /// Present only if the archive was unpacked, and came back identical.
    pub unpack: Option<Usage>,
    /// The wall time to pack on all cores.
    pub all_cores_seconds: Option<f64>,
    /// The median wall time to extract one small file. For a sum, the longest of those.
    pub one_file_seconds: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Results {
    pub runs: Vec<Run>,
}

impl Results {
    pub fn load(path: &Path) -> Result<Self> {
        let load = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
        load().with_context(|| path.display().to_string())
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(self)? + "\n";
        fs::write(path, json).with_context(|| path.display().to_string())
    }

    /// Adds `run`, in place of an earlier one of the same contestant on the same corpus.
    pub fn insert(&mut self, run: Run) {
        self.runs.retain(|old| (&old.corpus, &old.contestant) != (&run.corpus, &run.contestant));
        self.runs.push(run);
    }

    pub fn merge(&mut self, later: Self) {
        later.runs.into_iter().for_each(|run| self.insert(run));
    }

    /// The values that a field takes, in order of first appearance.
    pub fn distinct(&self, field: impl Fn(&Run) -> &str) -> Vec<&str> {
        let mut values = Vec::new();
        for value in self.runs.iter().map(field) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        values
    }

    /// The sum over the corpora, for each contestant that ran on all of them.
    pub fn totals(&self) -> Vec<Run> {
        let corpora = self.distinct(|run| &run.corpus);
        let total = |contestant: &str| {
            let runs = self.runs.iter().filter(|run| run.contestant == contestant);
            let sum = runs.clone().cloned().reduce(|sum, run| Run {
                corpus: corpora.join(" + "),
                input_bytes: sum.input_bytes + run.input_bytes,
                archive_bytes: sum.archive_bytes + run.archive_bytes,
                pack: sum.pack.then(run.pack),
                unpack: sum.unpack.zip(run.unpack).map(|(sum, run)| sum.then(run)),
                all_cores_seconds: sum
                    .all_cores_seconds
                    .zip(run.all_cores_seconds)
                    .map(|(sum, run)| sum + run),
                one_file_seconds: sum
                    .one_file_seconds
                    .zip(run.one_file_seconds)
                    .map(|(sum, run)| sum.max(run)),
                ..sum
            });
            sum.filter(|_| runs.count() == corpora.len())
        };
        self.distinct(|run| &run.contestant).into_iter().filter_map(total).collect()
    }
}

/// The name of this machine's processor.
pub fn processor() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    name.map_or(std::env::consts::ARCH, |(_, name)| name).into()
}
