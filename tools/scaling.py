"""Measures Stilla on MPI ranks, and models a run far larger than this machine, as Markdown.

    cargo build --release --features mpi
    python tools/scaling.py target/release/stilla --launcher "mpirun --oversubscribe"

rows:
  speed    two ranks against one process, one thread each, in wall time
  load     the heaviest of 8 ranks on 2 million leaves, against the mean and against one process
  traffic  what a rank sends in a step on 2 to 16 ranks, and the model that follows from it
"""

import argparse
import json
import math
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from benchmark import RunError, heading, line, time_command

Summary = dict[str, Any]
ROWS = ["speed", "load", "traffic"]


def bubble(level: int, end: float, radius: float = 1.0) -> list[str]:
    """Off the box's middle, where the curve would cut it into equal parts by luck."""
    sphere = f"initial.bubbles=[Sphere(centre: [4.3, 0.4, -0.7], radius: {radius})]"
    return [f"mesh.max_level={level}", f"time.end={end}", sphere]


SPEED_CASES = {
    "rising-bubble-3d to t = 0.5": ["time.end=0.5"],
    "the same on level 9, to t = 0.03": ["mesh.max_level=9", "time.end=0.03"],
    "on level 10, off the box's middle, to t = 0.002": bubble(10, 0.002),
}
LOAD_CASE = bubble(12, 1.2e-6, 0.54)
# Two runs of one case: what the longer one sends beyond the shorter is its steps' alone.
TRAFFIC_CASES = [bubble(10, end) for end in (2e-5, 1e-3)]
TRAFFIC_RANKS = (2, 4, 8, 16)

MODEL_LEAVES, MODEL_RANKS = 1e9, (512, 2048, 8192, 32768)
# A cluster's network, as assumed: seconds for a message to arrive, seconds that a rank spends on
# each, and bytes a second for each rank.
LATENCY, OVERHEAD, BANDWIDTH = 2e-6, 5e-7, 1e9
MOST_NEIGHBOURS = 26


@dataclass(frozen=True)
class Machine:
    stilla: Path
    launcher: list[str]

    def run(self, ranks: int, settings: Sequence[str]) -> Summary:
        """The summary, with the wall time of the whole command as `elapsed`."""
        with tempfile.TemporaryDirectory() as folder:
            command = [*self.launcher, "-n", str(ranks)] if ranks > 1 else []
            command += [str(self.stilla), "run", "rising-bubble-3d", "--threads=1", "--out", folder]
            command += [f"--set={setting}" for setting in settings]
            elapsed = time_command(command).wall
            summary: Summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
        return summary | {"elapsed": elapsed}


def mean_leaves(summary: Summary) -> float:
    return float(summary["cell_steps"] / summary["steps"])


def by_rank(summary: Summary, key: str) -> list[float]:
    return [rank[key] for rank in summary["by_rank"]]


def speed_table(machine: Machine, repeat: int) -> Iterator[str]:
    yield heading("case", "mean leaves", "one process, wall s", "two ranks", "times faster")
    for name, settings in SPEED_CASES.items():
        rounds = [[machine.run(ranks, settings) for ranks in (1, 2)] for _ in range(repeat)]
        one, two = (min(run["elapsed"] for run in runs) for runs in zip(*rounds, strict=True))
        leaves = f"{mean_leaves(rounds[0][0]):,.0f}"
        yield line(name, leaves, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def load_table(machine: Machine) -> Iterator[str]:
    alone, shared = (machine.run(ranks, LOAD_CASE) for ranks in (1, 8))
    yield heading("leaves", "heaviest load over the mean", "its MB", "one process's MB", "share")
    loads, peaks = by_rank(shared, "load"), [run["peak_memory_bytes"] for run in (shared, alone)]
    yield line(
        f"{mean_leaves(alone):,.0f}",
        f"{max(loads) * len(loads) / sum(loads) - 1:.1%}",
        *(f"{peak / 1e6:,.0f}" for peak in peaks),
        f"{peaks[0] / peaks[1]:.1%}",
    )


@dataclass(frozen=True)
class Traffic:
    """Of a step. Each figure is the mean over the ranks."""

    ranks: int
    leaves: float
    copies: float
    exchanges: float
    broadcasts: float
    reductions: float
    messages: float
    bytes_sent: float


def measure_traffic(machine: Machine, ranks: int) -> Traffic:
    short, long = (machine.run(ranks, settings) for settings in TRAFFIC_CASES)

    def mean(summary: Summary, key: str) -> float:
        return sum(by_rank(summary, key)) / ranks

    steps = long["steps"] - short["steps"]
    sent = ("exchanges", "broadcasts", "reductions", "messages", "bytes_sent")
    counts = ((mean(long, key) - mean(short, key)) / steps for key in sent)
    return Traffic(ranks, mean(long, "leaves"), mean(long, "copied_leaves"), *counts)


def model_line(measured: Traffic, leaf_seconds: float, ranks: int) -> str:
    """The mesh is a shell, so a rank's copies and bytes grow as the root of its leaves."""
    leaves = MODEL_LEAVES / ranks
    growth = math.sqrt(leaves / measured.leaves)
    # Each fourfold of a shell's leaves adds a level to the ten measured.
    levels = 1 + math.log(MODEL_LEAVES / (measured.leaves * measured.ranks), 4) / 10
    parts = [
        leaves * leaf_seconds,
        measured.copies * growth * leaf_seconds,
        measured.bytes_sent * growth / BANDWIDTH,
        measured.exchanges * levels * (LATENCY + MOST_NEIGHBOURS * OVERHEAD),
        measured.reductions * 2 * math.log2(ranks) * LATENCY,
        measured.broadcasts * ranks * OVERHEAD,
    ]
    seconds = (f"{part:.3f}" for part in parts)
    return line(f"{ranks:,}", *seconds, f"{sum(parts):.2f}", f"{parts[0] / sum(parts):.0%}")


def traffic_tables(machine: Machine) -> Iterator[str]:
    sent = ("exchanges", "broadcasts", "reductions", "messages", "MB sent")
    yield heading("ranks", "own leaves", "copies", *sent)
    rows = [measure_traffic(machine, ranks) for ranks in TRAFFIC_RANKS]
    for row in rows:
        *counts, bytes_sent = astuple(row)
        yield line(*(f"{count:,.0f}" for count in counts), f"{bytes_sent / 1e6:.1f}")
    alone = machine.run(1, TRAFFIC_CASES[-1])
    leaf_seconds = sum(alone["stage_seconds"].values()) / alone["cell_steps"]
    yield f"\nA model of {MODEL_LEAVES:.0e} leaves, at {leaf_seconds * 1e6:.2f} µs a leaf and step:"
    parts = ("own leaves", "copies", "bytes", "exchanges", "reductions", "broadcasts")
    yield heading("ranks", *parts, "s a step", "efficiency")
    yield from (model_line(rows[-1], leaf_seconds, ranks) for ranks in MODEL_RANKS)


def report(arguments: argparse.Namespace) -> Iterator[str]:
    machine = Machine(arguments.stilla.absolute(), shlex.split(arguments.launcher))
    if "speed" in arguments.rows:
        yield from speed_table(machine, arguments.repeat)
    if "load" in arguments.rows:
        yield from load_table(machine)
    if "traffic" in arguments.rows:
        yield from traffic_tables(machine)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("stilla", type=Path, help="the stilla program, built with MPI")
    add("--rows", nargs="+", choices=ROWS, default=ROWS, metavar="ROW", help="default: all")
    add("--repeat", type=int, default=1, metavar="N", help="report the fastest of N runs")
    add("--launcher", default="mpirun", metavar="COMMAND", help="takes -n N; default: mpirun")
    arguments = parser.parse_args()
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    try:
        for text in report(arguments):
            print(text, flush=True)
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
