//! Every version that some paths have had, from one pass over the catalogs.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::archive::Archive;
use super::snapshot::Snapshot;
use crate::budget::Reservation;
use crate::container::{Changes, Container};
use crate::disk::excludes::Excludes;
use crate::disk::selection::{Member, Selection, not_found};
use crate::entry::{Entry, Kind, StoredPath, Timestamp};
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;

/// What a path held in some snapshots. Versions differ in kind, size, CRC-32, target or device; a
/// change of other metadata makes no new one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Version {
    /// As the first of those snapshots has it.
    pub entry: Entry,
    /// The snapshots that have it, in order. There are several runs if it came back.
    pub snapshots: Vec<RangeInclusive<u32>>,
    /// When the first of them was made.
    pub time: Timestamp,
    /// This was the path's last version, and the latest snapshot does not have the path.
    pub is_deleted: bool,
}

impl Version {
    /// The last snapshot that has it.
    pub fn last_snapshot(&self) -> u32 {
        self.snapshots.last().map_or(0, |run| *run.end())
    }
}

impl Archive<'_> {
    /// When each snapshot was made, by number. Only their heads are read, and one whose head is
    /// lost is left out.
    pub fn snapshot_times(&self) -> Result<Vec<(NonZeroU32, Timestamp)>, Error> {
        let (archive, mut times) = (&self.container, Vec::new());
        for (index, section) in archive.sections()[..archive.committed()].iter().enumerate() {
            let head = Problems::default().salvage(archive.head(index))?;
            times.extend(NonZeroU32::new(section.number.0).zip(head.map(|head| head.time)));
        }
        Ok(times)
    }

    /// Calls `each` for every version of the selected paths in any snapshot: path by path, oldest
    /// first. A folder counts only if nothing was ever in it. No block is decoded.
    pub fn history(
        &self,
        selection: &Selection,
        mut each: impl FnMut(Version),
    ) -> Result<(), Error> {
        let excludes = Excludes::new(&selection.exclude)?;
        Problems::collect(|problems| {
            self.container.check_whole(problems)?;
            let everything = [PathBuf::from(".")];
            let members =
                if selection.members.is_empty() { &everything } else { &selection.members[..] };
            let history = History::trace(&self.container, members, problems)?;
            let mut chosen = vec![false; history.paths.len()];
            for member in members {
                let named = history.named_by(member);
                if named.is_empty() && member.as_os_str() != "." {
                    problems.note(not_found(member));
                }
                named.into_iter().for_each(|index| chosen[index] = true);
            }
            let mut paths = history.paths.into_iter().zip(chosen).peekable();
            while let Some(((path, versions), is_chosen)) = paths.next() {
                let has_contents =
                    paths.peek().is_some_and(|((it, _), _)| it.is_within(path.as_bytes()));
                let is_shown = |version: &Version| {
                    let is_folder = version.entry.kind == Kind::Directory;
                    is_chosen && !(is_folder && has_contents) && !excludes.covers(&path, is_folder)
                };
                versions.into_iter().filter(is_shown).for_each(&mut each);
            }
            Ok(())
        })
    }
}

impl Snapshot<'_> {
    /// The errors for `members` that it lacks. Each names the last snapshot that has the member.
    pub(super) fn lacking(&self, members: &[PathBuf]) -> Vec<Error> {
        let has_others = !members.is_empty() && self.archive.committed() > 1;
        let trace = || History::trace(&self.archive, members, &mut Problems::default()).ok();
        let history = has_others.then(trace).flatten();
        let lack = |member: &PathBuf| {
            let last = history.as_ref().and_then(|history| {
                let versions =
                    history.named_by(member).into_iter().flat_map(|it| &history.paths[it].1);
                versions.map(Version::last_snapshot).max()
            });
            let Some(last) = last else { return not_found(member) };
            let number = self.number();
            let message = format!(
                "not in the archive's snapshot {number}; the last that has it is snapshot {last}"
            );
            Error::new(ErrorKind::NotFound, message).found_in(last)
        };
        members.iter().map(|member| lack(member).at(member)).collect()
    }

    pub(super) fn not_found(&self, path: &Path) -> Error {
        self.lacking(&[path.into()]).swap_remove(0)
    }
}

/// The versions of each path that some members may name, in tree order.
struct History {
    paths: Vec<(StoredPath, Vec<Version>)>,
    _memory: Reservation,
}

impl History {
    fn trace(archive: &Container, members: &[PathBuf], problems: &mut Problems) -> Result<Self> {
        let members: Vec<Member> = members.iter().map(|member| Member::new(member)).collect();
        let mut tracer = Tracer {
            memory: archive.budget.reservation(),
            paths: BTreeMap::new(),
            open: HashMap::new(),
        };
        // The snapshot that the tracer stands at, unless its catalog or an earlier one is lost.
        let mut last: Option<u32> = None;
        for index in 0..archive.committed() {
            let (number, memory) =
                (archive.sections()[index].number.0, archive.budget.reservation());
            let read = archive.head(index).and_then(|head| {
                if head.incremental && last.is_none_or(|last| last + 1 != number) {
                    return Err(Error::damaged(format_args!(
                        "snapshot {number} builds on one that is lost"
                    )));
                }
                Ok((Changes::read(archive, index, &head, &memory, problems)?, head))
            });
            let read = problems.salvage(read)?;
            if read.as_ref().is_none_or(|(_, head)| !head.incremental) {
                tracer.close_all(last);
            }
            let Some((changes, head)) = read else {
                last = None;
                continue;
            };
            changes.removed.iter().for_each(|path| tracer.close(path, number.saturating_sub(1)));
            let mut named: Vec<usize> =
                members.iter().flat_map(|it| it.candidates(&changes.listed)).collect();
            named.sort_unstable();
            named.dedup();
            for entry in named.into_iter().map(|index| &changes.listed[index]) {
                tracer.see(entry, number, head.time)?;
            }
            last = Some(number);
        }
        tracer.close_all(last);
        for versions in tracer.paths.values_mut() {
            if let Some(newest) = versions.iter_mut().max_by_key(|it| it.last_snapshot()) {
                newest.is_deleted = last.is_some_and(|last| newest.last_snapshot() < last);
            }
        }
        Ok(Self { paths: tracer.paths.into_iter().collect(), _memory: tracer.memory })
    }

    /// The places of the paths that `member` names.
    fn named_by(&self, member: &Path) -> Vec<usize> {
        Member::new(member).named(&self.paths, |(path, _)| path)
    }
}

struct Tracer {
    paths: BTreeMap<StoredPath, Vec<Version>>,
    /// For each path in the current tree, its version. The end of that one's last run is not set.
    open: HashMap<StoredPath, usize>,
    memory: Reservation,
}

impl Tracer {
    /// Notes that snapshot `number` lists `entry`.
    fn see(&mut self, entry: &Entry, number: u32, time: Timestamp) -> Result<()> {
        self.close(&entry.path, number.saturating_sub(1));
        let versions = self.paths.entry(entry.path.clone()).or_default();
        let contents = |it: &Entry| (it.kind, it.size, it.crc32(), it.device());
        let is_same = |it: &Version| {
            contents(&it.entry) == contents(entry) && it.entry.target() == entry.target()
        };
        let index = versions.iter().rposition(is_same).unwrap_or(versions.len());
        if index == versions.len() {
            let extents = entry.placement.as_ref().map_or(0, |it| size_of_val(&*it.extents));
            self.memory.charge(3 * (Entry::MEMORY + entry.weight()) + extents as u64)?;
            versions.push(Version {
                entry: entry.clone(),
                snapshots: Vec::new(),
                time,
                is_deleted: false,
            });
        }
        let runs = &mut versions[index].snapshots;
        if runs.last().is_none_or(|run| run.end() + 1 < number) {
            runs.push(number..=number);
        }
        self.open.insert(entry.path.clone(), index);
        Ok(())
    }

    /// Ends the current version of `path`, which snapshot `last` still had.
    fn close(&mut self, path: &StoredPath, last: u32) {
        if let Some(index) = self.open.remove(path) {
            self.end_run(path, index, last);
        }
    }

    fn close_all(&mut self, last: Option<u32>) {
        for (path, index) in std::mem::take(&mut self.open) {
            self.end_run(&path, index, last.unwrap_or_default());
        }
    }

    fn end_run(&mut self, path: &StoredPath, index: usize, last: u32) {
        if let Some(run) = self.paths.get_mut(path).and_then(|it| it[index].snapshots.last_mut()) {
            *run = *run.start()..=last;
        }
    }
}
