//! `fixtures`: runs the test of the golden archives so that it makes those that are missing.

use anyhow::Result;

use crate::command::{self, cargo};

/// Make the golden archives that have a recipe and no file. None is ever made again.
#[derive(clap::Args)]
pub struct Args {}

pub fn run() -> Result<()> {
    let test = ["test", "--package", "paqrat", "--test", "cli", "--", "golden::"];
    command::run(cargo().args(test).env("PAQRAT_MAKE_FIXTURES", "1"))
}
