//! Patterns that leave entries out, and remarks on those that cannot do what they seem to.
//!
//! Patterns are matched against stored paths. One that spells a path on disk instead is pointed
//! out, and never reinterpreted: a wrong guess would silently leave files out of a backup.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use globset::{Candidate, Glob, GlobSet};

use super::pattern::{Anchor, Pattern, path_glob};
use super::walk::Walk;
use crate::context::Context;
use crate::entry::StoredPath;
use crate::error::{Error, Result};
use crate::escape::escape;
use crate::sys::as_bytes;

struct Rule {
    line: String,
    pattern: Pattern,
    /// It starts with `#`, and is matched only to tell of a name that it may have meant.
    is_comment: bool,
    has_matched: AtomicBool,
    /// An entry that it seems to be meant for, and does not apply to.
    near_miss: OnceLock<StoredPath>,
}

/// Lines in gitignore syntax, of which the last that matches decides.
pub struct Excludes {
    rules: Vec<Rule>,
    /// A glob for each rule.
    stored: GlobSet,
    /// What some of the rules would mean as paths on disk, and the rule of each glob.
    on_disk: (GlobSet, Vec<usize>),
}

impl Excludes {
    /// For the entries of an archive.
    pub fn new(lines: &[String]) -> Result<Self> {
        Self::build(lines, &HashSet::new())
    }

    /// For a walk of the disk.
    pub fn for_walk(walk: &Walk) -> Result<Self> {
        let climbs = |path: &&PathBuf| path.components().any(|part| part == Component::ParentDir);
        let climbing = walk.paths.iter().filter(climbs);
        let climbing = climbing.map(|path| path.strip_prefix(".").unwrap_or(path)).collect();
        let mut excludes = Self::build(&walk.exclude, &climbing)?;
        let (mut globs, mut owners) = (Vec::new(), Vec::new());
        for (index, rule) in excludes.rules.iter().enumerate().filter(|(_, it)| !it.is_comment) {
            globs.extend(on_disk(&rule.pattern, walk.directory.as_deref()));
            owners.resize(globs.len(), index);
        }
        excludes.on_disk = (GlobSet::new(globs).map_err(invalid)?, owners);
        Ok(excludes)
    }

    /// `climbing` are given paths with a `..`. A pattern that starts with one of them loses the
    /// same leading parts as the path does when it is stored.
    fn build(lines: &[String], climbing: &HashSet<&Path>) -> Result<Self> {
        let (mut rules, mut globs) = (Vec::new(), Vec::new());
        for line in lines {
            let Some(mut pattern) = Pattern::parse(line) else { continue };
            if pattern.anchor == Anchor::Relative
                && Path::new(&pattern.glob).ancestors().any(|start| climbing.contains(start))
                && let (Some(stored), _) = StoredPath::from_given(pattern.glob.as_bytes())
            {
                pattern.glob = String::from_utf8_lossy(stored.as_bytes()).into();
            }
            let is_comment = line.starts_with('#');
            match pattern.compile() {
                Ok(glob) => globs.push(glob),
                Err(_) if is_comment => continue,
                Err(cause) => return Err(invalid(cause)),
            }
            let (has_matched, near_miss) = Default::default();
            rules.push(Rule { line: line.clone(), pattern, is_comment, has_matched, near_miss });
        }
        let stored = GlobSet::new(globs).map_err(invalid)?;
        Ok(Self { rules, stored, on_disk: Default::default() })
    }

    /// Whether `path` itself is left out. A walk that does not enter such folders needs no more.
    pub fn matches(&self, path: &[u8], is_folder: bool) -> bool {
        let matched = self.stored.matches_candidate(&Candidate::from_bytes(path));
        let matched = matched.into_iter().map(|index| &self.rules[index]);
        let (comments, rules): (Vec<&Rule>, Vec<&Rule>) =
            matched.filter(|rule| rule.suits(is_folder)).partition(|rule| rule.is_comment);
        rules.iter().for_each(|rule| rule.has_matched.store(true, Relaxed));
        let is_excluded = rules.last().is_some_and(|rule| !rule.pattern.is_negated);
        for comment in comments.iter().filter(|_| !is_excluded) {
            StoredPath::new(path).into_iter().for_each(|path| _ = comment.near_miss.set(path));
        }
        is_excluded
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Whether `path` or a folder above it is left out.
    pub fn covers(&self, path: &StoredPath, is_folder: bool) -> bool {
        !self.is_empty()
            && (self.matches(path.as_bytes(), is_folder)
                || path.ancestors().any(|it| self.matches(it, true)))
    }

    /// Whether [`Self::compare_on_disk`] has anything to do.
    pub fn may_spell_disk_paths(&self) -> bool {
        !self.on_disk.1.is_empty()
    }

    /// Notes the rules that match the absolute path of the entry that is stored as `stored`.
    pub fn compare_on_disk(&self, absolute: &Path, stored: &StoredPath, is_folder: bool) {
        let (globs, owners) = &self.on_disk;
        for rule in globs.matches(absolute).into_iter().map(|index| &self.rules[owners[index]]) {
            if rule.suits(is_folder) {
                rule.near_miss.get_or_init(|| stored.clone());
            }
        }
    }

    /// Warns of the rules that missed an entry which they seem to be meant for.
    pub fn report_near_misses(&self, context: &Context) {
        for rule in self.rules.iter().filter(|rule| !rule.has_matched.load(Relaxed)) {
            let Some(path) = rule.near_miss.get() else { continue };
            let (line, stored) = (escape(rule.line.as_bytes()), escape(path.as_bytes()));
            let message = match rule.is_comment {
                true => {
                    format!("the exclude line {line} is a comment; as a pattern, write \\{line}")
                }
                false => format!(
                    "the exclude pattern {line} matches nothing, since patterns are for stored \
                     paths; write /{stored} for this one"
                ),
            };
            context.warn(Some(path.as_ref()), message);
        }
    }

    /// The same for an archive, where the paths on disk are not known: this also tells of rules
    /// that look like such a path and matched nothing.
    pub fn report_unused(&self, context: &Context) {
        self.report_near_misses(context);
        let looks_like_path = |pattern: &Pattern| {
            let is_rooted = pattern.anchor == Anchor::Absolute || pattern.glob.starts_with('~');
            pattern.climbs()
                || pattern.glob.contains('/') && (is_rooted || !pattern.has_wildcards())
        };
        let mut unused = self.rules.iter().filter(|rule| {
            !rule.is_comment && !rule.has_matched.load(Relaxed) && looks_like_path(&rule.pattern)
        });
        let Some(first) = unused.next().map(|rule| escape(rule.line.as_bytes())) else { return };
        let others = match unused.count() {
            0 => String::new(),
            more => format!(" (the same for {more} more)"),
        };
        context.notice(None, format!("the exclude pattern {first} matches no stored path{others}"));
    }
}

impl Rule {
    fn suits(&self, is_folder: bool) -> bool {
        is_folder || !self.pattern.only_folders
    }
}

fn invalid(cause: globset::Error) -> Error {
    Error::usage(format!("invalid exclude pattern: {}", escape(cause.to_string().as_bytes())))
}

/// The globs of absolute paths that someone who thinks of the disk may mean by `pattern`.
fn on_disk(pattern: &Pattern, directory: Option<&Path>) -> Vec<Glob> {
    let absolute = |folder: &Path| std::path::absolute(folder).ok();
    let (bases, rest) = match (pattern.anchor, pattern.glob.strip_prefix("~/")) {
        (Anchor::None, _) => return Vec::new(),
        (Anchor::Absolute, _) => ([Some("/".into()), None], &*pattern.glob),
        (Anchor::Relative, Some(rest)) => ([std::env::home_dir(), None], rest),
        (Anchor::Relative, None) if pattern.glob.starts_with("**") => return Vec::new(),
        (Anchor::Relative, None) => {
            ([absolute(Path::new(".")), directory.and_then(absolute)], &*pattern.glob)
        }
    };
    let glob = |base: PathBuf| {
        let base = PathBuf::from(globset::escape(base.to_str()?));
        path_glob(str::from_utf8(&as_bytes(&without_dots(&base.join(rest)))).ok()?).ok()
    };
    bases.into_iter().flatten().filter_map(glob).collect()
}

/// `path` with each `..` taken at its word, without a look at the disk.
pub fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = plain.pop(),
            part => plain.push(part),
        }
    }
    plain
}
