//! `cargo xtask bench`: our methods and their peers on the same folders, in one run.

mod contestant;
mod pipeline;
mod plot;
mod results;
mod table;
mod trial;

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use self::contestant::Contestant;
use self::results::Results;
use self::trial::Corpus;

const TEMPLATES: &str = "\
Contestants:
  store fast normal high max paq1 ppmc ppm-star zstd-3 zstd-19 xz 7zz bzip3 zpaq
  By default all run but paq1, ppmc, ppm-star and peers that are not installed.

Templates:
  A template is a shell command. PACK runs in the folder above the corpus, and UNPACK in an empty
  folder, where it must recreate the corpus folder. Stages joined by ' | ' each get a shell of
  their own, and their CPU times and peak memories are added.
    {dir}      the name of the corpus folder
    {archive}  the file to write or read
    {tmp}      a scratch file
    {tar}      a command that prints a tar of the corpus's files, sorted by extension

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
    /// Do not unpack or check these: CONTESTANT, CONTESTANT:CORPUS or `all`.
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    skip_unpack: Vec<String>,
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
    let paqrat = match &args.paqrat {
        Some(path) => path.canonicalize().with_context(|| path.display().to_string())?,
        None if contestants.iter().any(Contestant::is_ours) => build_paqrat()?,
        None => PathBuf::new(),
    };
    for corpus in &corpora {
        for contestant in &contestants {
            let both = format!("{}:{}", contestant.name, corpus.name);
            let names = ["all", &contestant.name, &both];
            let unpack = !args.skip_unpack.iter().any(|name| names.contains(&name.as_str()));
            let run =
                corpus.trial(contestant, &paqrat, unpack, args.repeat).context(both.clone())?;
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
