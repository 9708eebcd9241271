//! Lays out each command's help. Commands share options, but each says only what it does itself.

use clap::{Arg, Command};

/// Headings in order, each with its options.
type Groups = &'static [(&'static str, &'static [&'static str])];

const SNAPSHOT: (&str, &[&str]) = ("Which snapshot", &["snapshot", "at", "against"]);
const MEMBERS: (&str, &[&str]) =
    ("Which files", &["files_from", "null", "exclude", "exclude_from"]);
const COMPRESSION: (&str, &[&str]) =
    ("Compression", &["method", "level", "block_size", "solid", "no_recompress"]);

#[rustfmt::skip]
const ARCHIVE: (&str, &[&str]) = ("The archive", &[
    "encrypt", "no_encrypt", "new_password_file", "recovery", "volume_size", "verify", "force",
    "series", "shard",
]);

#[rustfmt::skip]
const WALK: (&str, &[&str]) = ("Which files", &[
    "directory", "files_from", "null", "exclude", "exclude_from", "exclude_caches",
    "one_file_system", "dereference", "reread", "numeric_owner",
]);

#[rustfmt::skip]
fn groups(command: &str) -> Groups {
    match command {
        "create" | "add" => &[
            COMPRESSION,
            ARCHIVE,
            WALK,
            ("Other input", &["stdin_name", "stdin_command", "read_special", "from_tar"]),
        ],
        "extract" => &[
            ("Where to", &["directory", "strip_components", "to_tar", "max_output"]),
            ("Files that are already there", &["force", "skip_existing", "update"]),
            ("Metadata", &["no_metadata", "numeric_owner"]),
            SNAPSHOT,
            MEMBERS,
        ],
        "list" | "test" | "cat" => &[SNAPSHOT, MEMBERS],
        "diff" => &[SNAPSHOT, WALK],
        "prune" => &[
            ("Which snapshots stay", &[
                "keep_last", "keep_daily", "keep_weekly", "keep_monthly", "keep_yearly",
                "keep_within", "series",
            ]),
            ("What else goes", &["exclude", "exclude_from", "max_unused"]),
        ],
        "repack" => &[COMPRESSION, ARCHIVE],
        _ => &[],
    }
}

/// `arg` as `command` tells of it.
fn reword(command: &str, arg: Arg) -> Arg {
    let text = match (command, arg.get_id().as_str()) {
        // They are accepted for the sake of older scripts, and to say what to do instead.
        ("create", "reread") | ("add", "shard") => return arg.hide(true),
        ("add", "archive") => {
            "The archive: a file, its first volume, a folder/ or s3://BUCKET/PREFIX"
        }
        ("add", "force") => "Drop unreadable bytes at the end of the archive",
        ("add", "verify") => "Decode and check the new data before the snapshot counts",
        ("add", "recovery") => "Add PERCENT of recovery data [default: as the last snapshot has]",
        ("repack", "recovery") => "Add PERCENT of recovery data [default: as each snapshot has]",
        ("repack", "volume_size") => "Write NEW.001, NEW.002 and so on, each of SIZE",
        ("repack", "force") => "Replace NEW if it exists",
        ("diff", "directory") => "Compare with the files in DIR",
        ("prune", "exclude") => "Take paths that match PATTERN out of every snapshot",
        ("prune", "exclude_from") => "The same for the patterns in FILE",
        _ => return arg,
    };
    arg.help(text)
}

pub fn arrange(command: Command) -> Command {
    let name = command.get_name().to_owned();
    let mut command = command.mut_args(|arg| reword(&name, arg));
    for &(heading, options) in groups(&name) {
        for (place, &id) in options.iter().enumerate() {
            // An option that is altered moves to the end, and headings come as their options do.
            if command.get_arguments().any(|arg| arg.get_id() == id) {
                command = command.mut_arg(id, |arg| arg.help_heading(heading).display_order(place));
            }
        }
    }
    command
}
