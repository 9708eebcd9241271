//! `fuzz` and `fixtures`: tasks that run part of the test suite in a special way.

use std::process::Command;

use anyhow::Result;

use crate::command::{cargo, run};

/// Run the fuzzers and the test of random combinations for much longer than CI does.
#[derive(clap::Args)]
pub struct Fuzz {
    /// How many times as many cases as CI runs
    #[arg(long, default_value_t = 100)]
    factor: u64,
    /// The first seed. A failure names its own, so that it can be run again
    #[arg(long, default_value_t = 1_000_000)]
    seed: u64,
}

/// Make the golden archives that have a recipe and no file. None is ever made again.
#[derive(clap::Args)]
pub struct Fixtures {}

/// The test profile is kept, for its overflow checks.
fn cli_tests(filters: &[&str]) -> Command {
    let mut command = cargo();
    command.args(["test", "--package", "paqrat", "--test", "cli", "--"]).args(filters);
    command
}

pub fn fuzz(args: &Fuzz) -> Result<()> {
    let setting = format!("{},{}", args.seed, args.factor);
    run(cli_tests(&["fuzz::", "combinations::"]).env("PAQRAT_FUZZ", setting))
}

pub fn fixtures() -> Result<()> {
    run(cli_tests(&["golden::"]).env("PAQRAT_MAKE_FIXTURES", "1"))
}
