//! `cargo xtask`: measuring and maintenance tasks, one module each.

use std::io::Write;

use clap::Parser;

/// Measuring and maintenance tasks for the paqrat workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Print the path of the workspace.
    Root,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Root => Ok(writeln!(std::io::stdout(), "{}", workspace_root().display())?),
    }
}

/// The folder that holds the workspace's `Cargo.toml`.
fn workspace_root() -> &'static std::path::Path {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}
