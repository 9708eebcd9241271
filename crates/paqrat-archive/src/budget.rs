//! The memory cap: what may be used, and what has been spoken for.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustix::process::{Resource, getrlimit};

use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{KIB, MIB};

/// Code, stacks and small buffers.
const BASELINE: u64 = 12 * MIB;
const SLACK: u64 = 4 * MIB;

/// Memory is charged here before it is allocated.
pub struct Budget {
    limit: u64,
    used: AtomicU64,
}

impl Budget {
    pub fn new(context: &Context) -> Self {
        Self { limit: context.memory.unwrap_or_else(available), used: BASELINE.into() }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn spare(&self) -> u64 {
        self.limit.saturating_sub(self.used())
    }

    /// Refuses, with the limit that would do, unless `bytes` more would fit.
    pub fn check(&self, bytes: u64) -> Result<()> {
        let needed = self.used().saturating_add(bytes);
        if needed <= self.limit {
            return Ok(());
        }
        let (needed, limit) = (needed.div_ceil(MIB), self.limit / MIB);
        let message = format!("this needs {needed} MiB of memory, but the limit is {limit} MiB");
        Err(Error::new(ErrorKind::Memory, message))
    }

    /// Checks that `bytes` could be charged, for a buffer that is soon dropped.
    pub fn allow(&self, bytes: u64) -> Result<()> {
        // The first few records are let in whatever the limit. They fit in the baseline's slack,
        // and the refusal that follows can then name all the memory that the work needs.
        if self.used().saturating_add(bytes) > BASELINE + SLACK {
            self.check(bytes)?;
        }
        Ok(())
    }

    /// Sets `bytes` aside.
    pub fn charge(&self, bytes: u64) -> Result<()> {
        self.allow(bytes)?;
        self.used.fetch_add(bytes, Relaxed);
        Ok(())
    }

    /// Gives back, when the result is dropped, all that is charged from now on.
    pub fn scope(&self) -> Scope<'_> {
        Scope { budget: self, used: self.used() }
    }

    /// How many of `wanted` threads fit, at `each` bytes and `shared` bytes for all of them.
    pub fn threads(&self, wanted: usize, each: u64, shared: u64) -> Result<usize> {
        self.check(each.saturating_add(shared))?;
        let fit = self.spare().saturating_sub(shared) / each.max(1);
        Ok(fit.min(wanted as u64).max(1) as usize)
    }
}

pub struct Scope<'a> {
    budget: &'a Budget,
    used: u64,
}

impl Drop for Scope<'_> {
    fn drop(&mut self) {
        self.budget.used.fetch_min(self.used, Relaxed);
    }
}

/// The least of the machine's free memory, the cgroup's limits and the process's own.
fn available() -> u64 {
    let machine = fs::read_to_string("/proc/meminfo").ok().and_then(|text| {
        let line = text.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? * KIB)
    });
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let process = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
    let limits = process.into_iter().chain([machine, cgroup_limit(&groups, "/sys/fs/cgroup")]);
    limits.flatten().min().unwrap_or(u64::MAX)
}

/// The tightest limit on the groups that `membership` lists, and on those above them.
fn cgroup_limit(membership: &str, mount: impl AsRef<Path>) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (tree, file) = match controllers {
            "" => ("", "memory.max"),
            "memory" => ("memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let read =
            |group: &Path| fs::read_to_string(mount.as_ref().join(tree).join(group).join(file));
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| read(group).ok()?.trim().parse::<u64>().ok()).min()
    };
    membership.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parent_cgroup_limits_its_children() {
        let mount = tempfile::tempdir().unwrap();
        fs::create_dir_all(mount.path().join("jobs/one")).unwrap();
        fs::write(mount.path().join("jobs/memory.max"), "1000\n").unwrap();
        fs::write(mount.path().join("jobs/one/memory.max"), "max\n").unwrap();
        assert_eq!(cgroup_limit("1:cpu:/x\n0::/jobs/one\n", &mount), Some(1000));
        assert_eq!(cgroup_limit("0::/other\n", &mount), None);
    }
}
