//! How much memory there is, as Linux tells it, and how large a mesh that holds.

use std::fs;
use std::path::Path;

use stilla_solvers::setup::{FlowModel, Setup};

use crate::results::largest_piece;

/// What the program takes before it has a mesh.
const PROGRAM_BYTES: u64 = 16 << 20;

/// For each cell of the piece of a VTK file that is being encoded, or that a step can go back to.
const PIECE_BYTES: u64 = 1100;

/// The most memory that the process has held.
pub fn peak() -> Option<u64> {
    number_after("/proc/self/status", "VmHWM:").map(|kibibytes| 1024 * kibibytes)
}

/// The least of the machine's free memory and the limits on this process and its control groups.
pub fn available() -> Option<u64> {
    let free = number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| 1024 * kibibytes);
    let limits = ["Max address space", "Max data size"];
    // These also count addresses that are reserved and never used.
    let limits =
        limits.map(|limit| number_after("/proc/self/limits", limit).map(|bytes| bytes / 4 * 3));
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = groups.lines().flat_map(|line| group_limits(line, Path::new("/sys/fs/cgroup")));
    limits.into_iter().chain([free]).flatten().chain(of_groups).min()
}

/// The limits of a control group, of either version, and of those that hold it.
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

/// The leaves that one of some `ranks` can hold in so many bytes, with room to adapt and to write its files.
pub fn most_leaves(setup: &Setup, bytes: u64, ranks: usize) -> usize {
    let (bytes, per_leaf) = (bytes.saturating_sub(PROGRAM_BYTES), bytes_per_leaf(setup));
    let in_several_pieces =
        bytes.saturating_sub(largest_piece(ranks) as u64 * PIECE_BYTES) / per_leaf;
    in_several_pieces.max(bytes / (per_leaf + PIECE_BYTES)) as usize
}

/// The reverse of [`most_leaves`], for one process.
pub fn bytes_for(setup: &Setup, leaves: f64) -> f64 {
    let piece = leaves.min(largest_piece(1) as f64) * PIECE_BYTES as f64;
    PROGRAM_BYTES as f64 + piece + leaves * bytes_per_leaf(setup) as f64
}

/// With its share of parents, ghosts and cut cells: a little above the measured peaks.
fn bytes_per_leaf(setup: &Setup) -> u64 {
    let expands = setup.density_changes_volume();
    let moves_mass = expands || (setup.model.volume_change && !setup.species.is_empty());
    let others = [setup.model.heat, expands, moves_mass].map(usize::from);
    let scalars = (setup.species.len() + others.iter().sum::<usize>()) as u64;
    let flows = u64::from(setup.model.flow == FlowModel::NavierStokes);
    let lasting = 190 + 120 * flows + scalars * if moves_mass { 110 } else { 55 };
    // The flow and the scalars use the same working memory in turn.
    lasting + (270 * flows).max(scalars * if moves_mass { 420 } else { 240 })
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
