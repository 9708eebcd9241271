//! Options that are given twice. The later one counts, so that an alias can be overridden, unless
//! that would silently drop something that the user named.

use clap::error::ErrorKind;
use clap::{ArgAction, ArgMatches, CommandFactory, Parser};

use super::Cli;

/// Each names an input or an output, or a part of one.
const ONLY_ONCE: [&str; 5] = ["series", "stdin_name", "stdin_command", "to_tar", "shard"];
const DIRECTORY: &str = "directory";
/// What `-C` bears on.
const OPERANDS: [&str; 3] = ["paths", "members", "files_from"];

impl Cli {
    pub fn parse_or_exit() -> Self {
        let cli = Self::parse();
        let keep_repeats = |arg: clap::Arg| match arg.get_id().as_str() {
            id if !arg.is_positional() && (id == DIRECTORY || ONLY_ONCE.contains(&id)) => {
                arg.action(ArgAction::Append)
            }
            _ => arg,
        };
        let mut command = Self::command().mut_subcommands(|it| it.mut_args(keep_repeats));
        let matches = command.get_matches_mut();
        if let Some((name, matches)) = matches.subcommand()
            && let Some(refusal) = refusal(matches)
            && let Some(subcommand) = command.find_subcommand_mut(name)
        {
            subcommand.error(ErrorKind::ArgumentConflict, refusal).exit();
        }
        cli
    }
}

fn refusal(matches: &ArgMatches) -> Option<String> {
    let differs = |id: &str| {
        let values: Vec<_> = matches.try_get_raw(id).ok().flatten().into_iter().flatten().collect();
        values.array_windows().any(|[a, b]| a != b)
    };
    if let Some(id) = ONLY_ONCE.into_iter().find(|id| differs(id)) {
        return Some(format!(
            "--{} is given twice, and only one could count",
            id.replace('_', "-")
        ));
    }
    if !differs(DIRECTORY) {
        return None;
    }
    // In tar, each -C holds for the paths after it.
    let places: Vec<usize> = matches.indices_of(DIRECTORY)?.collect();
    let between = *places.first()?..*places.last()?;
    let operands = OPERANDS.into_iter().filter(|id| matches.try_contains_id(id).is_ok());
    let mut operands = operands.filter_map(|id| matches.indices_of(id)).flatten();
    operands.any(|place| between.contains(&place)).then(|| {
        "-C is given twice, but one folder holds for all paths; give them from a common folder"
            .into()
    })
}
