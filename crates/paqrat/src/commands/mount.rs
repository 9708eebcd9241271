//! `mount`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use paqrat_archive::Error;

use super::{Outcome, Run};
use crate::args::Mount;
use crate::failure::{Failure, Status};
use crate::mount::{self, Tree};
use crate::report::describe;
use crate::{render, signals, sys};

static HAS_FAILED: AtomicBool = AtomicBool::new(false);

impl Run<'static> {
    pub(super) fn mount(&self, args: &Mount) -> Outcome {
        let failed = |cause| Failure::io("mount", &args.directory, cause);
        let folder = args.directory.canonicalize().map_err(failed)?;
        let home = std::path::absolute(&args.archive).ok();
        if !folder.is_dir() {
            return Err(failed(std::io::ErrorKind::NotADirectory.into()));
        } else if home
            .and_then(|it| it.parent()?.canonicalize().ok())
            .is_some_and(|it| it.starts_with(&folder))
        {
            return Err(Failure::at(
                &args.directory,
                "it holds the archive; mount on another folder",
            ));
        }
        let (console, command) = (self.console, &self.cli.command);
        let report = move |error: &Error| {
            HAS_FAILED.store(true, Relaxed);
            let each = if error.problems().is_empty() {
                std::slice::from_ref(error)
            } else {
                error.problems()
            };
            each.iter().for_each(|problem| console.error(&describe(problem, command)));
        };
        // Frames come and go for as long as it runs, and what is freed must not pile up.
        sys::keep_heap_small();
        let tree = Tree::new(self.open(&args.archive)?.with_read_ahead(), report)?;
        let snapshots = render::count(tree.tops.len() as u64 - 1, "snapshot");
        let ready = || {
            console.tell(&format!(
                "Mounted {snapshots} at {}; Ctrl-C unmounts",
                render::name(&args.directory)
            ))
        };
        mount::serve(tree, &folder, args.allow_other, ready, Box::new(report)).map_err(failed)?;
        // A signal is how a mount is meant to end.
        signals::forgive();
        Ok(if HAS_FAILED.load(Relaxed) { Status::Failed } else { Status::Done })
    }
}
