//! `cargo xtask bench`: our methods and their peers on the same folders, in one run.

mod contestant;
mod pipeline;
mod plot;
mod results;
mod selection;
mod table;
mod trial;

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use self::contestant::Contestant;
use self::results::Results;
use self::selection::Selection;
use self::trial::{Corpus, Measures};

const TEMPLATES: &str = "\
Contestants:
  store fast light normal high max paq1 ppmc ppm-star
  zstd-3 zstd-19 xz 7zz 7zz-5 bzip3 bsc zpaq
  released-METHOD, such as released-normal: that method of the binary given by --released
  By default all run but paq1, ppmc, ppm-star, released ones and peers that are not installed.

Runs:
  RUN is CONTESTANT, CONTESTANT:CORPUS, all or all:CORPUS.

Templates:
  A template is a shell command. PACK runs in the folder above the corpus, and UNPACK in an empty
  folder, where it must recreate the corpus folder. Stages joined by ' | ' each get a shell of
  their own, and their CPU times and peak memories are added.
    {dir}      the name of the corpus folder
    {archive}  the file to write or read
    {tmp}      a scratch file
    {tar}      a command that prints a tar of the corpus's files, sorted by extension
    {file}     in UNPACK: the one file to extract, or else nothing

Examples:
  cargo xtask bench --only normal,7zz --json normal.json corpora/source
  cargo xtask bench --peer gzip '{tar} | gzip >{archive}' 'gzip -d <{archive} | tar x' corpora/logs
  cargo xtask bench --from normal.json --from max.json --svg plot.svg";

/// Measure our methods and their peers on folders, and print a Markdown table.
#[derive(clap::Args)]
#[command(after_help = TEMPLATES)]
pub struct Args {
    /// The corpora: one folder each.
    #[arg(value_name = "DIR", required_unless_present = "from")]
    dirs: Vec<PathBuf>,
    /// Run and report only these contestants.
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    /// Add a peer, given by two command templates.
    #[arg(long, num_args = 3, value_names = ["NAME", "PACK", "UNPACK"])]
    peer: Vec<String>,
    /// Do not unpack or check these.
    #[arg(long, value_name = "RUN,...", value_delimiter = ',')]
    skip_unpack: Vec<String>,
    /// Also pack these on all cores, for the wall time.
    #[arg(long, value_name = "RUN,...", value_delimiter = ',')]
    all_cores: Vec<String>,
    /// Also extract five small files from these, one at a time, for the median wall time.
    #[arg(long, value_name = "RUN,...", value_delimiter = ',')]
    one_file: Vec<String>,
    /// Run each command this many times, and keep the run with the least CPU time.
    #[arg(long, value_name = "N", default_value = "1")]
    repeat: std::num::NonZeroU32,
    /// Start from saved results. Later files, then new runs, replace earlier ones.
    #[arg(long, value_name = "JSON")]
    from: Vec<PathBuf>,
    /// Report only these corpora.
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    corpus: Vec<String>,
    /// Save all results here, after every run.
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Plot size against speed here, over the sum of the corpora.
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Measure this binary, rather than a fresh release build.
    #[arg(long, value_name = "FILE")]
    paqrat: Option<PathBuf>,
    /// The binary of an earlier release, for the contestants released-METHOD.
    #[arg(long, value_name = "FILE")]
    released: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let mut results = Results::default();
    for path in &args.from {
        results.merge(Results::load(path)?);
    }
    if !args.dirs.is_empty() {
        measure(args, &mut results)?;
    }
    save(args, &results)?;

    for name in &args.only {
        ensure!(results.runs.iter().any(|run| run.contestant == *name), "no results for {name}");
    }
    for name in &args.corpus {
        ensure!(results.runs.iter().any(|run| run.corpus == *name), "no results on {name}");
    }
    let chosen = |names: &[String], name| names.is_empty() || names.contains(&name);
    results.runs.retain(|run| {
        chosen(&args.only, run.contestant.clone()) && chosen(&args.corpus, run.corpus.clone())
    });
    ensure!(!results.runs.is_empty(), "no results are left to report");
    std::io::stdout().write_all(table::markdown(&results).as_bytes())?;
    if let Some(path) = &args.svg {
        std::fs::write(path, plot::svg(&results)?).with_context(|| path.display().to_string())?;
    }
    Ok(())
}

fn measure(args: &Args, results: &mut Results) -> Result<()> {
    let corpora: Vec<_> = args.dirs.iter().map(|dir| Corpus::scan(dir)).collect::<Result<_>>()?;
    let contestants = Contestant::choose(&args.only, &args.peer)?;
    let planned =
        contestants.iter().flat_map(|who| corpora.iter().map(|what| (&*who.name, &*what.name)));
    let planned: Vec<_> = planned.collect();
    let skip_unpack = Selection::new("--skip-unpack", &args.skip_unpack, &planned)?;
    let all_cores = Selection::new("--all-cores", &args.all_cores, &planned)?;
    let one_file = Selection::new("--one-file", &args.one_file, &planned)?;
    for Contestant { name, pack_on_all_cores, unpack, .. } in &contestants {
        let asks = |selection: &Selection| corpora.iter().any(|it| selection.has((name, &it.name)));
        ensure!(
            pack_on_all_cores.is_some() || !asks(&all_cores),
            "{name} has no command for all cores"
        );
        ensure!(unpack.contains("{file}") || !asks(&one_file), "{name} has no {{file}} to unpack");
    }
    let released = match &args.released {
        Some(path) => path.canonicalize().with_context(|| path.display().to_string())?,
        None if contestants.iter().any(Contestant::is_released) => {
            bail!("--released must name the released binary")
        }
        None => PathBuf::new(),
    };
    let paqrat = match &args.paqrat {
        Some(path) => path.canonicalize().with_context(|| path.display().to_string())?,
        None if contestants.iter().any(Contestant::is_ours) => build_paqrat()?,
        None => PathBuf::new(),
    };
    for corpus in &corpora {
        for contestant in &contestants {
            let both = format!("{}:{}", contestant.name, corpus.name);
            let pair = (&*contestant.name, &*corpus.name);
            let measures = Measures {
                unpack: !skip_unpack.has(pair),
                all_cores: all_cores.has(pair),
                one_file: one_file.has(pair),
                repeat: args.repeat,
            };
            let binary = if contestant.is_released() { &released } else { &paqrat };
            let run = corpus.trial(contestant, binary, measures).context(both.clone())?;
            eprintln!("{both}: {} bytes in {:.2} s", run.archive_bytes, run.pack.cpu_seconds);
            results.insert(run);
            save(args, results)?;
        }
    }
    Ok(())
}

fn save(args: &Args, results: &Results) -> Result<()> {
    args.json.as_ref().map_or(Ok(()), |path| results.save(path))
}

/// Builds the command as it is released, and returns where cargo put it.
pub fn build_paqrat() -> Result<PathBuf> {
    let output = Command::new(env!("CARGO"))
        .args([
            "build",
            "--release",
            "--package=paqrat",
            "--message-format=json-render-diagnostics",
        ])
        .current_dir(crate::workspace_root())
        .stderr(std::process::Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "paqrat does not build");
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<serde_json::Value>()
        .find_map(|message| message.ok()?["executable"].as_str().map(PathBuf::from))
        .context("cargo built no executable")
}
