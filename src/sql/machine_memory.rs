//! Finds how much memory this process can have: the machine's, or less if a cgroup limits it.

use std::fs;
use std::path::Path;

/// Where Linux mounts the cgroups.
const CGROUP_ROOT: &str = "/sys/fs/cgroup";

/// The memory in bytes, or `None` on a system that does not report it as Linux does.
pub fn machine_memory() -> Option<usize> {
    let meminfo = fs::read_to_string("/proc/meminfo").ok()?;
    let mut words = meminfo.strip_prefix("MemTotal:")?.split_whitespace();
    let kilobytes: usize = words.next()?.parse().ok()?;
    let physical = kilobytes.saturating_mul(1024);
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = cgroup_limit(&memberships, Path::new(CGROUP_ROOT));
    Some(physical.min(limit.unwrap_or(usize::MAX)))
}

/// The lowest limit of the process's cgroup and of those above it.
///
/// `memberships` has lines such as `0::/jobs/7` for version 2, and `4:memory:/jobs/7` for
/// version 1. A container may see only its own group, mounted at the root, so missing folders are
/// skipped.
fn cgroup_limit(memberships: &str, root: &Path) -> Option<usize> {
    let mut files = Vec::new();
    for line in memberships.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else {
            continue;
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            if controllers.is_empty() {
                files.push(root.join(group).join("memory.max"));
                // Past this limit a process is not killed, but it is slowed to a crawl.
                files.push(root.join(group).join("memory.high"));
            } else if controllers.split(',').any(|name| name == "memory") {
                files.push(
                    root.join("memory")
                        .join(group)
                        .join("memory.limit_in_bytes"),
                );
            }
        }
    }
    // A file without a limit holds `max`, or a huge number.
    let read_limit = |file| fs::read_to_string(file).ok()?.trim().parse().ok();
    files.into_iter().filter_map(read_limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_process_counts_in_either_version() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("jobs/memory.max", "500\n"),
            ("jobs/7/memory.max", "max\n"),
            ("jobs/8/memory.high", "400\n"),
            ("memory/memory.limit_in_bytes", "900\n"),
            ("memory/jobs/memory.limit_in_bytes", "300\n"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        for (memberships, limit) in [
            ("0::/jobs/7\n", Some(500)),
            ("0::/jobs/8\n", Some(400)),
            ("0::/\n", None),
            ("5:cpu:/jobs\n4:memory:/jobs/7\n0::/\n", Some(300)),
            ("4:memory:/docker/unseen\n", Some(900)),
        ] {
            assert_eq!(cgroup_limit(memberships, root.path()), limit);
        }
    }
}
