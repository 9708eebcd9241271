//! How much memory the process may use.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use crate::limits::KIB;

/// The least of the machine's free memory, the cgroup's limits and the process's own.
pub fn available() -> u64 {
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
