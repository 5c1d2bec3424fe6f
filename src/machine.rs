//! How much memory the process holds and how much it may take, as Linux reports them.

use std::fs;
use std::path::Path;

const STATUS: &str = "/proc/self/status";

/// The most memory that the process has held.
pub fn peak_memory() -> Option<u64> {
    number_after(STATUS, "VmHWM:").map(|kibibytes| 1024 * kibibytes)
}

/// What this process may still take, if so many `processes` share the machine. They share its free
/// memory and the room in their control groups, but each has a `ulimit` of its own.
pub fn available_memory(processes: usize) -> Option<u64> {
    let free = number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| 1024 * kibibytes);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups =
        groups.lines().flat_map(|line| room_in_groups(line, Path::new("/sys/fs/cgroup")));
    let shared = of_groups.chain(free).map(|bytes| bytes / processes as u64);
    // These limits also count addresses that are reserved and never used. A quarter is left for
    // those, as a chosen margin.
    let own = ["Max address space", "Max data size"]
        .map(|limit| number_after("/proc/self/limits", limit).map(|bytes| bytes / 4 * 3));
    shared.chain(own.into_iter().flatten()).min()
}

/// What a control group and each of its ancestors has left under its limits, in cgroup v1 or v2.
/// Cached files do not count as used, since the system drops them when the room is needed.
fn room_in_groups(line: &str, root: &Path) -> Vec<u64> {
    let (root, group, limits, usage, prefix) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => (root.to_owned(), group, &["max", "high"][..], "current", ""),
        [_, "memory", group] => {
            (root.join("memory"), group, &["limit_in_bytes"][..], "usage_in_bytes", "total_")
        }
        _ => return Vec::new(),
    };
    let room = |group: &Path| {
        let number = |file: &str, label: &str| {
            number_after(root.join(group).join(format!("memory.{file}")), label)
        };
        let limit = limits.iter().filter_map(|file| number(file, "")).min()?;
        let cached = ["active_file ", "inactive_file "]
            .map(|kind| number("stat", &format!("{prefix}{kind}")));
        let used =
            number(usage, "").unwrap_or(0).saturating_sub(cached.into_iter().flatten().sum());
        Some(limit.saturating_sub(used))
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).collect()
}

/// None where the system does not tell.
#[cfg(unix)]
pub fn ignores_signal(signal: i32) -> Option<bool> {
    let mask = u64::from_str_radix(&word_after(STATUS, "SigIgn:")?, 16).ok()?;
    Some(mask >> (signal - 1) & 1 == 1)
}

/// The first word after a label at the start of a line.
fn word_after(file: impl AsRef<Path>, label: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    Some(text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.into())
}

fn number_after(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    word_after(file, label)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_s_room_is_found_above_its_step() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        let write = |name: &str, text: &str| fs::write(root.path().join(name), text).unwrap();
        write("job/memory.max", "4096\n");
        write("job/step/memory.max", "max\n");
        assert_eq!(room_in_groups("0::/job/step", root.path()), [4096]);
        assert!(room_in_groups("3:cpu:/job/step", root.path()).is_empty());

        write("job/memory.high", "3000\n");
        write("job/memory.current", "1500\n");
        write("job/memory.stat", "anon 1000\ninactive_file 300\nactive_file 200\n");
        assert_eq!(room_in_groups("0::/job/step", root.path()), [2000]);
    }
}
