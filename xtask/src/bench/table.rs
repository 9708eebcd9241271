//! Results as Markdown: a table for each corpus, and one for their sum.

use super::contestant::{rivals, title};
use super::pipeline::Usage;
use super::results::{Results, Run};
use crate::markdown::{self, thousands};

const COLUMNS: [&str; 10] = [
    "Contestant",
    "Bytes",
    "Pack CPU s",
    "wall s",
    "peak MB",
    "Unpack CPU s",
    "wall s",
    "peak MB",
    "Pack on all cores, wall s",
    "One file, wall s",
];
const RATIOS: [&str; 7] = [
    "Ratio to peer",
    "Size",
    "Pack CPU",
    "Unpack CPU",
    "Unpack CPU to the peer's pack CPU",
    "All cores",
    "One file",
];

pub fn markdown(results: &Results) -> String {
    let processors = results.distinct(|run| &run.processor).join(", ");
    let mut text = format!("One thread of {processors}. A dash marks what was not measured.\n");
    let corpora = results.distinct(|run| &run.corpus);
    for &corpus in &corpora {
        text += &section(results.runs.iter().filter(|run| run.corpus == corpus).cloned().collect());
    }
    if corpora.len() > 1 {
        let totals = results.totals();
        let mut missing = results.distinct(|run| &run.contestant);
        missing.retain(|&name| !totals.iter().any(|total| total.contestant == name));
        text += &section(totals);
        if !missing.is_empty() {
            text +=
                &format!("\nLeft out of the sum for lack of a corpus: {}.\n", missing.join(", "));
        }
    }
    text
}

fn section(mut runs: Vec<Run>) -> String {
    runs.sort_by_key(|run| run.archive_bytes);
    let Some(first) = runs.first() else { return String::new() };
    let mut text = format!("\n### {} ({} bytes)\n\n", first.corpus, thousands(first.input_bytes));
    let measured = |run: &Run| {
        let size = [title(&run.contestant), thousands(run.archive_bytes)];
        let waits = [run.all_cores_seconds, run.one_file_seconds].map(|seconds| cell(seconds, 2));
        [&size[..], &usage_cells(Some(run.pack)), &usage_cells(run.unpack), &waits].concat()
    };
    text += &markdown::table(&COLUMNS, runs.iter().map(measured));

    let pairs = runs.iter().flat_map(|ours| runs.iter().map(move |peer| (ours, peer)));
    let pairs = pairs.filter(|(ours, peer)| rivals(&ours.contestant).contains(&&*peer.contestant));
    let ratios: Vec<_> = pairs.map(|(ours, peer)| ratio_cells(ours, peer)).collect();
    if !ratios.is_empty() {
        text = text + "\n" + &markdown::table(&RATIOS, ratios);
    }
    text
}

fn usage_cells(usage: Option<Usage>) -> [String; 3] {
    let Some(Usage { cpu_seconds, wall_seconds, peak_bytes }) = usage else {
        return ["-"; 3].map(String::from);
    };
    let megabytes = peak_bytes as f64 / 1e6;
    [format!("{cpu_seconds:.2}"), format!("{wall_seconds:.2}"), format!("{megabytes:.0}")]
}

fn cell(value: Option<f64>, decimals: usize) -> String {
    value.map_or("-".into(), |value| format!("{value:.decimals$}"))
}

fn ratio_cells(ours: &Run, peer: &Run) -> Vec<String> {
    let ratio = |ours: Option<f64>, peer: Option<f64>| cell(ours.zip(peer).map(|(a, b)| a / b), 3);
    let pack = |run: &Run| Some(run.pack.cpu_seconds);
    let unpack = |run: &Run| run.unpack.map(|usage| usage.cpu_seconds);
    vec![
        format!("{} / {}", title(&ours.contestant), title(&peer.contestant)),
        ratio(Some(ours.archive_bytes as f64), Some(peer.archive_bytes as f64)),
        ratio(pack(ours), pack(peer)),
        ratio(unpack(ours), unpack(peer)),
        ratio(unpack(ours), pack(peer)),
        ratio(ours.all_cores_seconds, peer.all_cores_seconds),
        ratio(ours.one_file_seconds, peer.one_file_seconds),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(corpus: &str, contestant: &str, archive_bytes: u64, cpu_seconds: f64) -> Run {
        let pack = Usage { cpu_seconds, ..Usage::default() };
        Run {
            corpus: corpus.into(),
            contestant: contestant.into(),
            command: String::new(),
            processor: String::new(),
            input_bytes: 10_000,
            archive_bytes,
            pack,
            unpack: None,
            all_cores_seconds: Some(cpu_seconds * cpu_seconds),
            one_file_seconds: None,
        }
    }

    #[test]
    fn sums_take_the_latest_runs_of_those_who_ran_everywhere() {
        let mut results = Results::default();
        results.insert(run("a", "normal", 9999, 9.0));
        results.insert(run("a", "max", 500, 9.0));
        for corpus in ["a", "b"] {
            results.insert(run(corpus, "normal", 800, 1.0));
            results.insert(run(corpus, "7zz", 1000, 2.0));
        }
        let text = markdown(&results);
        let (_, sum) = text.split_once("### a + b (20,000 bytes)").unwrap();
        assert!(sum.contains("| paqrat normal | 1,600 | 2.00 |"), "{sum}");
        assert!(
            sum.contains("| paqrat normal / 7-Zip -mx9 | 0.800 | 0.500 | - | - | 0.250 | - |"),
            "{sum}"
        );
        assert!(
            !sum.contains("paqrat max") && sum.ends_with("for lack of a corpus: max.\n"),
            "{sum}"
        );
    }
}
