//! `cargo xtask`: measuring and maintenance tasks, one module each.

mod bench;
mod command;
mod dist;
mod fixtures;
mod markdown;
mod paper;
mod photo;
mod primer;
mod recipes;

use clap::Parser;

/// Measuring and maintenance tasks for the paqrat workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Bench(bench::Args),
    Inputs(recipes::inputs::Args),
    Tune(recipes::tune::Args),
    Photo(photo::Args),
    Paper(paper::Args),
    Primer(primer::Args),
    Fixtures(fixtures::Args),
    Dist(dist::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench(args) => bench::run(&args),
        Task::Inputs(args) => recipes::inputs::run(&args),
        Task::Tune(args) => recipes::tune::run(&args),
        Task::Photo(args) => photo::run(&args),
        Task::Paper(args) => paper::run(&args),
        Task::Primer(args) => primer::run(&args),
        Task::Fixtures(_) => fixtures::run(),
        Task::Dist(args) => dist::dist(&args),
    }
}

/// The folder that holds the workspace's `Cargo.toml`.
fn workspace_root() -> &'static std::path::Path {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}
