//! How much memory this process can still get.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use crate::sys::unix::usable_address_space;

const KIB: u64 = 1 << 10;

/// The files in which one version of cgroups keeps its figures.
struct Layout {
    tree: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The keys in `memory.stat` for the part of the usage that the kernel frees on demand.
    reclaimable: &'static [&'static str],
}

const VERSION_1: Layout = Layout {
    tree: "memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    reclaimable: &["total_active_file", "total_inactive_file"],
};

const VERSION_2: Layout = Layout {
    tree: "",
    // Past `memory.high` nothing is killed, but without swap the process nearly stops.
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
};

/// The least of what the machine, the cgroups and the process's own limits leave, in bytes.
pub fn available() -> u64 {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let machine = field(&read("/proc/meminfo"), "MemAvailable:").map(|kib| kib * KIB);
    let groups = left_in_cgroups(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
    let own = [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")].map(|(resource, key)| {
        let limit = getrlimit(resource).current?;
        let mapped = field(&read("/proc/self/status"), key).unwrap_or(0) * KIB;
        Some(usable_address_space(limit.saturating_sub(mapped)))
    });
    own.into_iter().chain([machine, groups]).flatten().min().unwrap_or(u64::MAX)
}

/// The least that is left in the groups that `membership` lists, and in those above them.
fn left_in_cgroups(membership: &str, mount: &Path) -> Option<u64> {
    let left_for = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let layout = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|name| name == "memory") => VERSION_1,
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| layout.left_in(&mount.join(layout.tree).join(group))).min()
    };
    membership.lines().filter_map(left_for).min()
}

impl Layout {
    fn left_in(&self, group: &Path) -> Option<u64> {
        let read = |name: &str| fs::read_to_string(group.join(name)).unwrap_or_default();
        let number = |name: &str| read(name).trim().parse::<u64>().ok();
        let limit = self.limits.iter().filter_map(|name| number(name)).min()?;
        let stat = read("memory.stat");
        let reclaimable: u64 = self.reclaimable.iter().filter_map(|key| field(&stat, key)).sum();
        Some(limit.saturating_sub(number(self.usage).unwrap_or(0).saturating_sub(reclaimable)))
    }
}

/// The number on the line of `text` whose first word is `key`.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|&word| word == key).and(words.next()?.parse().ok())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left(membership: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        left_in_cgroups(membership, mount.path())
    }

    #[test]
    fn the_tightest_limit_of_a_group_and_its_parents_counts() {
        let files = [
            ("jobs/memory.max", "1000\n"),
            ("jobs/one/memory.max", "max\n"),
            ("jobs/two/memory.high", "600\n"),
        ];
        assert_eq!(left("1:cpu:/x\n0::/jobs/one\n", &files), Some(1000));
        assert_eq!(left("0::/jobs/two\n", &files), Some(600));
        assert_eq!(left("0::/other\n", &files), None);
    }

    #[test]
    fn what_a_group_uses_counts_but_its_page_cache_does_not() {
        let files = [
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "990\n"),
            (
                "job/memory.stat",
                "anon 300\nfile 690\nshmem 90\ninactive_file 500\nactive_file 100\n",
            ),
            ("memory/job/memory.limit_in_bytes", "500\n"),
            ("memory/job/memory.usage_in_bytes", "500\n"),
            ("memory/job/memory.stat", "inactive_file 1\ntotal_inactive_file 200\n"),
        ];
        assert_eq!(left("0::/job\n", &files), Some(610));
        assert_eq!(left("4:cpu,memory:/job\n", &files), Some(200));
    }
}
