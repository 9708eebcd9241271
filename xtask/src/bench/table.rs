//! Results as Markdown: a table for each corpus, and one for their sum.

use super::contestant::{rival, title};
use super::pipeline::Usage;
use super::results::{Results, Run};
use crate::markdown::{self, thousands};

const COLUMNS: [&str; 8] =
    ["Contestant", "Bytes", "Pack CPU s", "wall s", "peak MB", "Unpack CPU s", "wall s", "peak MB"];
const RATIOS: [&str; 5] =
    ["Ratio to peer", "Size", "Pack CPU", "Unpack CPU", "Unpack CPU to the peer's pack CPU"];

pub fn markdown(results: &Results) -> String {
    let processors = results.distinct(|run| &run.processor).join(", ");
    let mut text = format!("One thread of {processors}. A dash marks what was not measured.\n");
    let corpora = results.distinct(|run| &run.corpus);
    for &corpus in &corpora {
        text += &section(results.runs.iter().filter(|run| run.corpus == corpus).cloned().collect());
    }
    if corpora.len() > 1 {
        text += &section(results.totals());
    }
    text
}

fn section(mut runs: Vec<Run>) -> String {
    runs.sort_by_key(|run| run.archive_bytes);
    let Some(first) = runs.first() else { return String::new() };
    let mut text = format!("\n### {} ({} bytes)\n\n", first.corpus, thousands(first.input_bytes));
    let measured = |run: &Run| {
        let size = [title(&run.contestant), thousands(run.archive_bytes)];
        [&size[..], &usage_cells(Some(run.pack)), &usage_cells(run.unpack)].concat()
    };
    text += &markdown::table(&COLUMNS, runs.iter().map(measured));

    let ratios: Vec<_> = runs.iter().filter_map(|run| ratio_cells(run, &runs)).collect();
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

fn ratio_cells(ours: &Run, runs: &[Run]) -> Option<Vec<String>> {
    let peer = runs.iter().find(|run| Some(run.contestant.as_str()) == rival(&ours.contestant))?;
    let ratio = |ours: Option<Usage>, peer: Option<Usage>| match ours.zip(peer) {
        Some((ours, peer)) => format!("{:.2}", ours.cpu_seconds / peer.cpu_seconds),
        None => "-".into(),
    };
    Some(vec![
        format!("{} / {}", title(&ours.contestant), title(&peer.contestant)),
        format!("{:.3}", ours.archive_bytes as f64 / peer.archive_bytes as f64),
        ratio(Some(ours.pack), Some(peer.pack)),
        ratio(ours.unpack, peer.unpack),
        ratio(ours.unpack, Some(peer.pack)),
    ])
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
        assert!(sum.contains("| paqrat normal / 7-Zip -mx9 | 0.800 | 0.50 | - | - |"), "{sum}");
        assert!(!sum.contains("max"), "{sum}");
    }
}
