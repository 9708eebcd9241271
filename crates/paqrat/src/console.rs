//! All that the user sees: results on standard output, and progress and messages on standard error.

use std::collections::HashSet;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use paqrat_archive::{Entry, Method, Monitor, Notice, Password, Stage};
use serde_json::Value;

use crate::args::{Command, Common};
use crate::failure::Failure;
use crate::render::{self, Style};
use crate::{advice, password, signals};

/// Work that is over sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

/// Packing has found its pace after so long.
const ADVICE_DELAY: Duration = Duration::from_secs(4);

/// What to do with each entry that the library reports.
#[derive(Clone, Copy)]
enum Entries {
    Ignore,
    /// Name it on standard error, as progress.
    Tell,
    /// Print it as a result.
    Print(Style),
}

struct Results {
    out: BufWriter<Stdout>,
    /// The first failure to print a reported entry.
    failure: Option<io::Error>,
}

/// Whether to tell of a quicker method.
struct Advice {
    /// The one in use, until that has been told.
    method: Option<Method>,
    is_packing: bool,
}

pub struct Console {
    pub json: bool,
    pub verbose: bool,
    quiet: bool,
    entries: Entries,
    results: Mutex<Results>,
    /// `None` where no bar may be drawn.
    bar: Option<ProgressBar>,
    pub started: Instant,
    advice: Mutex<Advice>,
    /// The notices so far. A repack would repeat some for every snapshot.
    told: Mutex<HashSet<String>>,
    command: &'static Command,
    prompted: OnceLock<Option<Password>>,
}

impl Console {
    pub fn new(common: &Common, command: &'static Command) -> Self {
        let (dry_run, null) = match command {
            Command::Create(args) | Command::Add(args) => (args.dry_run, args.null),
            Command::Extract(args) => (args.dry_run, args.members.null),
            Command::Prune(args) => (args.dry_run, false),
            _ => (false, false),
        };
        let method = match command {
            Command::Create(args) | Command::Add(args) => Some(args.method),
            Command::Repack(args) => args.method,
            _ => None,
        };
        let entries = match (dry_run, common.verbose) {
            (true, _) | (_, true) if common.json => Entries::Print(Style::Json),
            (true, _) => Entries::Print(Style::path(null)),
            (_, true) => Entries::Tell,
            _ => Entries::Ignore,
        };
        // A bar would be torn by results that go to the same terminal.
        let prints =
            dry_run || common.json || matches!(command, Command::Cat(_) | Command::Diff(_));
        // A mount has no end that a bar could show.
        let wants_bar = !common.quiet && !matches!(command, Command::Mount(_));
        let draws =
            io::stderr().is_terminal() && wants_bar && !(prints && io::stdout().is_terminal());
        Self {
            json: common.json,
            verbose: common.verbose,
            quiet: common.quiet,
            entries,
            results: Results {
                out: BufWriter::with_capacity(1 << 16, io::stdout()),
                failure: None,
            }
            .into(),
            bar: draws.then(ProgressBar::hidden),
            started: Instant::now(),
            advice: Advice { method, is_packing: false }.into(),
            told: Mutex::default(),
            command,
            prompted: OnceLock::new(),
        }
    }

    fn results(&self) -> MutexGuard<'_, Results> {
        self.results.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn print(&self, bytes: &[u8]) -> io::Result<()> {
        self.results().out.write_all(bytes)
    }

    /// Prints one result, as `object` with `--json` and otherwise as `line`.
    pub fn result(&self, object: Value, line: &str) -> Result<(), Failure> {
        self.clear_bar();
        let text = if self.json { render::json(&object) } else { format!("{line}\n") };
        self.print(text.as_bytes()).map_err(Failure::printing)
    }

    /// Ends the results.
    pub fn flush(&self) -> Result<(), Failure> {
        self.clear_bar();
        let mut results = self.results();
        results.failure.take().map_or_else(|| results.out.flush(), Err).map_err(Failure::printing)
    }

    /// Ends a run that went well with one line, unless it is to be quiet.
    pub fn conclude(&self, summary: &str) -> Result<(), Failure> {
        self.flush().map(|()| self.tell(summary))
    }

    pub fn tell(&self, line: &str) {
        if !self.quiet {
            self.say(line);
        }
    }

    pub fn error(&self, message: &str) {
        _ = self.flush();
        self.say(&format!("paqrat: {message}"));
    }

    /// If standard error is closed there is nobody to tell, and the exit status must do.
    fn say(&self, line: &str) {
        self.without_bar(|| _ = io::stderr().write_all(format!("{line}\n").as_bytes()));
    }

    fn without_bar<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    fn advice(&self) -> MutexGuard<'_, Advice> {
        self.advice.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Says once what a quicker method would take, if the pace so far makes this a long job.
    fn advise(&self, bar: &ProgressBar) {
        let mut advice = self.advice();
        let Some(method) =
            advice.method.filter(|_| advice.is_packing && bar.elapsed() > ADVICE_DELAY)
        else {
            return;
        };
        let share_done = bar.position() as f64 / bar.length().unwrap_or(0) as f64;
        let total = Duration::try_from_secs_f64(bar.elapsed().as_secs_f64() / share_done);
        if let Some(line) = total.ok().and_then(|total| advice::quicker_way(method, total)) {
            advice.method = None;
            self.say(&format!("paqrat: {line}"));
        }
    }

    fn clear_bar(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Monitor for Console {
    fn stage(&self, stage: Stage, total: Option<u64>) {
        let Some(bar) = &self.bar else { return };
        let template = match total {
            Some(_) => {
                "{msg} [{wide_bar}] {percent:>3}% {bytes}/{total_bytes} {binary_bytes_per_sec}, {eta} left"
            }
            None => "{msg} {spinner} {bytes} {binary_bytes_per_sec}",
        };
        bar.set_style(
            ProgressStyle::with_template(template)
                .expect("the templates are valid")
                .progress_chars("=> "),
        );
        bar.set_message(match stage {
            Stage::Scanning => "Scanning",
            Stage::Packing => "Packing",
            Stage::Unpacking => "Unpacking",
            Stage::Recovery => "Recovery data",
            _ => "Working",
        });
        bar.set_length(total.unwrap_or(0));
        bar.reset();
        self.advice().is_packing = stage == Stage::Packing;
    }

    fn advance(&self, bytes: u64) {
        let Some(bar) = &self.bar else { return };
        if bar.is_hidden() && self.started.elapsed() > BAR_DELAY {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.inc(bytes);
        self.advise(bar);
    }

    fn entry(&self, entry: &Entry) {
        match self.entries {
            Entries::Ignore => {}
            Entries::Tell => {
                let remark = entry.recompressed().map(|format| format!(" (recompressed {format})"));
                self.say(&(render::name(entry.path()) + &remark.unwrap_or_default()));
            }
            Entries::Print(style) => {
                if let Err(failure) = self.print(&style.entry(entry)) {
                    self.results().failure.get_or_insert(failure);
                }
            }
        }
    }

    fn notice(&self, notice: &Notice) {
        if notice.is_warning() || !self.quiet {
            let remedy = notice.option().map(|name| format!("; use --{}", name.replace('_', "-")));
            let line = format!("paqrat: {notice}{}", remedy.unwrap_or_default());
            if self.told.lock().unwrap_or_else(PoisonError::into_inner).insert(line.clone()) {
                self.say(&line);
            }
        }
    }

    fn password(&self) -> Option<Password> {
        let prompt = || password::prompt(self.command.makes_archive());
        self.prompted.get_or_init(|| self.without_bar(prompt)).clone()
    }

    fn is_cancelled(&self) -> bool {
        signals::is_caught()
    }
}
