//! Compression distances between files, as a matrix (section 2.5 of the PAQ8 paper).
//!
//! ```text
//! cargo run --release --example distance -- --metric ndm notes/*.txt
//! ```

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use paqrat_model::{Method, Model};

/// Prints how far apart files are, and which is nearest to each.
#[derive(Parser)]
struct Args {
    #[arg(required = true, num_args = 2..)]
    files: Vec<PathBuf>,
    /// Print only these distances.
    #[arg(long, value_delimiter = ',')]
    metric: Vec<Metric>,
    /// Learn this file first, so that what it teaches, such as plain English, makes no two files
    /// alike. May be repeated.
    #[arg(long, value_name = "FILE")]
    background: Vec<PathBuf>,
    #[arg(short, long, default_value = "normal")]
    method: Method,
    /// Read at most this many bytes of each file. Every file is coded once for each other.
    #[arg(long, default_value_t = 1 << 20)]
    head: u64,
}

/// C(x) is the cost of x, C(x|y) its cost after y, and E(x|y) that cost per byte.
#[derive(Clone, Copy, Debug, ValueEnum)]
enum Metric {
    /// (C(x|y) + C(y|x)) / C(xy)
    C,
    /// C(xy) / (C(x) + C(y))
    Cdm,
    /// E(x|y)
    E1,
    /// (E(x|y) + E(y|x)) / 2
    E2,
    /// (C(xy) - min(C(x), C(y))) / max(C(x), C(y))
    Ndm,
}

/// All that the distances are made of, in bits.
struct Costs {
    lens: Vec<f64>,
    alone: Vec<f64>,
    /// `after[y][x]` is C(x|y).
    after: Vec<Vec<f64>>,
}

impl Costs {
    /// Every cost is that after `background`.
    fn measure(method: Method, background: &[u8], files: &[Vec<u8>]) -> Result<Self> {
        let longest = files.iter().map(Vec::len).max().unwrap_or(0);
        let mut primed = Model::new(method, (background.len() + 2 * longest) as u64)?;
        primed.learn(background);
        let (mut alone, mut after) = (Vec::new(), Vec::new());
        for y in files {
            let mut model = primed.clone();
            alone.push(model.learn(y));
            after.push(files.iter().map(|x| model.clone().learn(x)).collect());
        }
        Ok(Self { lens: files.iter().map(|file| file.len() as f64).collect(), alone, after })
    }

    fn distance(&self, metric: Metric, x: usize, y: usize) -> f64 {
        let (cx, cy) = (self.alone[x], self.alone[y]);
        let (x_after_y, y_after_x) = (self.after[y][x], self.after[x][y]);
        let cxy = cx + y_after_x;
        match metric {
            Metric::C => (x_after_y + y_after_x) / cxy,
            Metric::Cdm => cxy / (cx + cy),
            Metric::E1 => x_after_y / self.lens[x],
            Metric::E2 => (x_after_y / self.lens[x] + y_after_x / self.lens[y]) / 2.0,
            Metric::Ndm => (cxy - cx.min(cy)) / cx.max(cy),
        }
    }

    fn others(&self, x: usize) -> impl Iterator<Item = usize> {
        (0..self.lens.len()).filter(move |&y| y != x)
    }

    fn least(&self, x: usize, by: impl Fn(usize) -> f64) -> usize {
        self.others(x).min_by(|&a, &b| by(a).total_cmp(&by(b))).unwrap_or(x)
    }

    fn nearest(&self, metric: Metric, x: usize) -> usize {
        self.least(x, |y| self.distance(metric, x, y))
    }

    /// The nearest by the rule of neighbour joining, which discounts being near to everything.
    /// English prose is such a file, since it helps to code any comment.
    fn neighbour(&self, metric: Metric, x: usize) -> usize {
        let between = |a, b| self.distance(metric, a, b) + self.distance(metric, b, a);
        let rest = (self.lens.len() as f64 - 2.0).max(1.0);
        self.least(x, |y| between(x, y) - self.others(y).map(|z| between(y, z)).sum::<f64>() / rest)
    }
}

fn read_head(path: &Path, len: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(len).read_to_end(&mut bytes));
    ensure!(read.with_context(|| path.display().to_string())? > 0, "{} is empty", path.display());
    Ok(bytes)
}

fn main() -> Result<()> {
    let args = Args::parse();
    let read = |paths: &[PathBuf]| -> Result<Vec<_>> {
        paths.iter().map(|path| read_head(path, args.head)).collect()
    };
    let costs =
        Costs::measure(args.method, &read(&args.background)?.concat(), &read(&args.files)?)?;
    let name = |at: usize| args.files[at].file_name().unwrap_or_default().to_string_lossy();
    let all = 0..args.files.len();

    let mut out = std::io::stdout().lock();
    let metrics = if args.metric.is_empty() { Metric::value_variants() } else { &args.metric };
    for &metric in metrics {
        let columns: String = all.clone().map(|y| format!(" {:>6.6}", name(y))).collect();
        writeln!(out, "{:16}{columns}  nearest, neighbour", format!("{metric:?}").to_uppercase())?;
        for x in all.clone() {
            let row = all.clone().map(|y| format!(" {:6.3}", costs.distance(metric, x, y)));
            let [nearest, neighbour] =
                [costs.nearest(metric, x), costs.neighbour(metric, x)].map(name);
            writeln!(out, "{:16.16}{}  {nearest}, {neighbour}", name(x), row.collect::<String>())?;
        }
        writeln!(out)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_metric_pairs_texts_of_one_vocabulary() {
        let vocabularies =
            [["rat ", "nest ", "hoard ", "gnaw "], ["let ", "mut ", "x + 1; ", "loop "]];
        let mut rng = fastrand::Rng::with_seed(1);
        let files = [0, 1, 0, 1].map(|kind| {
            (0..200).flat_map(|_| vocabularies[kind][rng.usize(..4)].bytes()).collect()
        });
        let costs = Costs::measure(Method::Normal, b"", &files).unwrap();
        for &metric in Metric::value_variants() {
            assert_eq!([0, 1, 2, 3].map(|x| costs.nearest(metric, x)), [2, 3, 0, 1], "{metric:?}");
        }
    }

    #[test]
    #[ignore = "needs the Calgary corpus under $PAQRAT_CORPORA"]
    fn calgarys_papers_and_programs_each_lie_together() {
        let corpora = PathBuf::from(std::env::var("PAQRAT_CORPORA").unwrap());
        let read = |path: &str| read_head(&corpora.join(path), u64::MAX).unwrap();
        let names = ["paper1", "paper2", "progc", "progl", "progp", "bib", "geo", "obj1", "trans"];
        let files = names.map(|name| read(&format!("calgary/{name}")));
        for english in ["calgary/book1", "canterbury/lcet10.txt"] {
            let costs = Costs::measure(Method::Normal, &read(english), &files).unwrap();
            for (x, name) in names[..5].iter().enumerate() {
                let nearest = names[costs.nearest(Metric::Ndm, x)];
                assert_eq!(
                    nearest[..4],
                    name[..4],
                    "{name} is nearest to {nearest} after {english}"
                );
            }
        }
    }
}
