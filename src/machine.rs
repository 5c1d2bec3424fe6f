//! How much memory the process holds and how much it may take, as Linux reports them.

use std::fs;
use std::path::Path;

/// The most memory that the process has held.
pub fn peak_memory() -> Option<u64> {
    number_after("/proc/self/status", "VmHWM:").map(|kibibytes| 1024 * kibibytes)
}

/// The least of the machine's free memory and the limits on this process and its control groups.
pub fn available_memory() -> Option<u64> {
    let free = number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| 1024 * kibibytes);
    let limits = ["Max address space", "Max data size"];
    // These limits also count addresses that are reserved and never used. A quarter is left for
    // those, as a chosen margin.
    let limits =
        limits.map(|limit| number_after("/proc/self/limits", limit).map(|bytes| bytes / 4 * 3));
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = groups.lines().flat_map(|line| group_limits(line, Path::new("/sys/fs/cgroup")));
    limits.into_iter().chain([free]).flatten().chain(of_groups).min()
}

/// The memory limits of a control group and of its ancestors, in cgroup v1 or v2.
fn group_limits(line: &str, root: &Path) -> Vec<u64> {
    let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => (root.to_owned(), "memory.max", group),
        [_, "memory", group] => (root.join("memory"), "memory.limit_in_bytes", group),
        _ => return Vec::new(),
    };
    let groups = Path::new(group.trim_start_matches('/')).ancestors();
    groups.filter_map(|group| number_after(root.join(group).join(file), "")).collect()
}

/// The first word after a label at the start of a line, if it is a number.
fn number_after(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_s_limit_is_found_above_its_step() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        fs::write(root.path().join("job/memory.max"), "4096\n").unwrap();
        fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(group_limits("0::/job/step", root.path()), [4096]);
        assert!(group_limits("3:cpu:/job/step", root.path()).is_empty());
    }
}
