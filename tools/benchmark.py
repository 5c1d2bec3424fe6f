"""Times Stilla on the benchmark rows, beside a peer code if given its commands, as Markdown.

    cargo build --release --bins --examples
    python tools/benchmark.py target/release/stilla --peer B=./their-rising-bubble

rows:
  A        hysing-1
  B        rising-bubble
  C        rising-bubble-3d to t = 0.05
  D        a Poisson solve at a density ratio of 1000, on 1.1 million leaves
  E        the start of a flattened bubble in a large box, at 17 cells per diameter
  mixture  ethanol-isooctane-y35
  sessile  sessile-water-glycerol
  accuracy the coarsest mesh on which row B's Sherwood number is within 2% of the converged one
  threads  two threads against one, in wall time, on row B and the start of zigzag-bubble
  species  what a second species adds to a step of rows B and C
  scale    a 3D bubble's time and memory for each leaf, on 0.5 and 5 million (needs 3 GB)

A peer's command solves the row's problem on one thread. It runs in a temporary folder, without
a shell, and is timed as a whole process. It may print steps=N (or iterations=N) and leaves=N
for the table, and in row D seconds=S for the solve without its mesh. Stilla times that solve by
the wall clock, so it needs an idle machine. For `accuracy`, the command solves row B on the
peer's own coarsest mesh that is good enough.
"""

import argparse
import csv
import json
import os
import re
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

CASES = {
    "A": ("hysing-1",),
    "B": ("rising-bubble",),
    "C": ("rising-bubble-3d", "time.end=0.05"),
    "E": (
        "zigzag-bubble",
        "domain=(geometry: ThreeD, min: [-60, 0, -60], max: [60, 120, 60])",
        "boundaries=()",
        "mesh=(max_level: 11, min_level: 5)",
        "model.frame=Fixed",
        "gravity=[0, -1, 0]",
        "liquid.viscosity=0.0099750623",
        "gas.viscosity=0.000099750623",
        "surface_tension=0.1",
        "initial.bubbles.0.centre=[0, 3.5, 0]",
        "time.end=2",
        "output.series_every=0.25",
    ),
    "mixture": ("ethanol-isooctane-y35",),
    "sessile": ("sessile-water-glycerol",),
}
PEER_ROWS = [*CASES, "D", "accuracy"]
ROWS = [*PEER_ROWS, "threads", "species", "scale"]

# Long enough that start-up and output, which threads and species hardly change, count for little.
LONG_CASES = {"B": CASES["B"], "C to t = 0.5": ("rising-bubble-3d", "time.end=0.5")}
THREAD_CASES = {"B": CASES["B"], "zigzag-bubble to t = 1.5": ("zigzag-bubble", "time.end=1.5")}
SECOND_SPECIES = (
    'species.1=(name: "B", diffusivity: (liquid: 0.4, gas: 40), equilibrium: Henry(0.05))',
    "initial.gas.concentrations.B=1",
)
# Only the bubble's radius differs, so the cells and the steps are of one size.
SCALE_CASES = [
    (
        "rising-bubble-3d",
        "mesh.max_level=12",
        "time.end=1.2e-6",
        f"initial.bubbles=[Sphere(centre: [4, 0, 0], radius: {radius})]",
    )
    for radius in (0.26, 0.84)
]
# The last serves as converged: it is within 0.1% of the one before.
ACCURACY_LEVELS = (6, 7, 8, 9, 10)


class RunError(Exception):
    """A timed command could not start, or failed."""


@dataclass(frozen=True)
class Timing:
    """One run. What its program did not report is None."""

    cpu: float
    wall: float
    steps: float | None
    leaves: float | None
    solve_seconds: float | None = None
    step_seconds: float | None = None
    peak_bytes: float | None = None
    sherwood: float | None = None


Job = Callable[[], Timing]


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_command(command: Sequence[str]) -> Timing:
    """Runs a command in a temporary folder, and reads the figures that it prints."""
    print(shlex.join(command), file=sys.stderr)
    program = shutil.which(command[0])
    if program is None:
        raise RunError(f"{command[0]} is not a program")
    with tempfile.TemporaryDirectory() as folder:
        cpu, wall = children_cpu(), time.perf_counter()
        done = subprocess.run(
            [os.path.abspath(program), *command[1:]],
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        cpu, wall = children_cpu() - cpu, time.perf_counter() - wall
    if done.returncode:
        raise RunError(f"{command[0]} ended with status {done.returncode}\n{done.stderr[-2000:]}")
    pairs = re.findall(r"(\w+)=(\d+\.?\d*(?:[eE][-+]?\d+)?)", done.stdout)
    figures = {name: float(value) for name, value in pairs}
    steps = figures.get("steps", figures.get("iterations"))
    return Timing(cpu, wall, steps, figures.get("leaves"), figures.get("seconds"))


def time_case(stilla: Path, case: Sequence[str], threads: int = 1) -> Timing:
    """`case` is a built-in case's name, then its overrides."""
    name, *overrides = case
    with tempfile.TemporaryDirectory() as folder:
        command = [str(stilla), "run", name, "--threads", str(threads), "--out", folder]
        timing = time_command(command + [word for text in overrides for word in ("--set", text)])
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
        with Path(folder, "series.csv").open(encoding="utf-8") as series:
            *_, last = csv.DictReader(series)
    return replace(
        timing,
        steps=summary["steps"],
        leaves=summary["cell_steps"] / summary["steps"],
        step_seconds=sum(summary["stage_seconds"].values()),
        peak_bytes=summary["peak_memory_bytes"],
        sherwood=float(last["sherwood_A"]) if "sherwood_A" in last else None,
    )


def fastest(jobs: Sequence[Job], repeat: int) -> list[Timing]:
    """Each job's fastest run. The jobs take turns, so that a drifting load falls on all alike."""
    rounds = [[job() for job in jobs] for _ in range(repeat)]
    return [min(runs, key=lambda run: run.wall) for runs in zip(*rounds, strict=True)]


def line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def heading(*cells: str) -> str:
    return f"\n{line(*cells)}\n|{'---|' * len(cells)}"


def columns(timing: Timing | None, seconds: float | None) -> list[str]:
    """Seconds, steps and mean leaves."""
    if timing is None or seconds is None:
        return ["", "", ""]
    counts = (timing.steps, timing.leaves)
    return [f"{seconds:.2f}", *("" if count is None else f"{count:,.0f}" for count in counts)]


def ratio(theirs: float | None, ours: float) -> str:
    return "" if theirs is None else f"{theirs / ours:.1f}"


def peer_table(jobs: dict[str, Job], peers: dict[str, list[str]], repeat: int) -> Iterator[str]:
    measures = ("CPU s", "steps", "mean leaves")
    yield heading("row", *measures, *(f"peer's {name}" for name in measures), "times faster")
    for row, job in jobs.items():
        peer_jobs = [partial(time_command, peers[row])] if row in peers else []
        ours, *others = fastest([job, *peer_jobs], repeat)
        peer = others[0] if others else None
        theirs = peer.cpu if peer else None
        yield line(row, *columns(ours, ours.cpu), *columns(peer, theirs), ratio(theirs, ours.cpu))
        if solve := ours.solve_seconds:
            theirs = peer.solve_seconds if peer else None
            cells = [*columns(ours, solve), *columns(peer, theirs), ratio(theirs, solve)]
            yield line(f"{row}, solve alone, self-timed", *cells)


def accuracy_table(stilla: Path, peer: list[str] | None, repeat: int) -> Iterator[str]:
    yield heading("row B's max_level", "Sh", "error", "CPU s", "peer's CPU s", "times faster")
    cases = [(*CASES["B"], f"mesh.max_level={level}") for level in ACCURACY_LEVELS]
    runs = fastest([partial(time_case, stilla, case) for case in cases], repeat)
    theirs = time_command(peer).cpu if peer else None
    numbers = [run.sherwood or float("nan") for run in runs]
    errors = [abs(number / numbers[-1] - 1) for number in numbers]
    for index, (level, run) in enumerate(zip(ACCURACY_LEVELS, runs, strict=True)):
        cells = [str(level), f"{numbers[index]:.3f}", f"{errors[index]:.2%}", f"{run.cpu:.2f}"]
        # A mesh that is right by luck does not count.
        if theirs and max(errors[index:]) <= 0.02:
            yield line(*cells, f"{theirs:.2f}", ratio(theirs, run.cpu))
            theirs = None
        else:
            yield line(*cells, "", "")


def threads_table(stilla: Path, repeat: int) -> Iterator[str]:
    yield heading("row", "one thread, wall s", "two threads, wall s", "times faster")
    for row, case in THREAD_CASES.items():
        one, two = fastest([partial(time_case, stilla, case, count) for count in (1, 2)], repeat)
        yield line(row, f"{one.wall:.2f}", f"{two.wall:.2f}", f"{one.wall / two.wall:.2f}")


def leaf_step_nanoseconds(timing: Timing) -> float:
    assert timing.steps and timing.leaves, "Stilla reports both"
    return 1e9 * timing.cpu / (timing.steps * timing.leaves)


def species_table(stilla: Path, repeat: int) -> Iterator[str]:
    """Costs are per leaf and step, since a further species may change the mesh and the steps."""
    yield heading("row", "one species, ns a leaf and step", "two species", "added")
    for row, case in LONG_CASES.items():
        jobs = [partial(time_case, stilla, each) for each in (case, case + SECOND_SPECIES)]
        one, two = map(leaf_step_nanoseconds, fastest(jobs, repeat))
        yield line(row, f"{one:,.0f}", f"{two:,.0f}", f"{two / one - 1:.0%}")


def scale_table(stilla: Path, repeat: int) -> Iterator[str]:
    """The time is of the steps alone. The memory is the whole run's peak, output included."""
    yield heading("leaves", "steps", "ns a leaf and step", "bytes a leaf")
    for run in fastest([partial(time_case, stilla, case) for case in SCALE_CASES], repeat):
        assert run.leaves and run.step_seconds, "Stilla reports both"
        nanoseconds = leaf_step_nanoseconds(replace(run, cpu=run.step_seconds))
        memory = f"{run.peak_bytes / run.leaves:,.0f}" if run.peak_bytes else ""
        yield line(f"{run.leaves:,.0f}", f"{run.steps}", f"{nanoseconds:,.0f}", memory)


def peer_argument(text: str) -> tuple[str, list[str]]:
    row, _, command = text.partition("=")
    words = shlex.split(command)
    if row not in PEER_ROWS or not words:
        raise argparse.ArgumentTypeError(f"expected ROW=COMMAND, ROW in {', '.join(PEER_ROWS)}")
    return row, words


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("stilla", type=Path, help="the stilla program")
    add("--rows", nargs="+", choices=ROWS, default=ROWS, metavar="ROW", help="default: all")
    add("--repeat", type=int, default=1, metavar="N", help="report the fastest of N runs")
    add("--peer", type=peer_argument, action="append", default=[], metavar="ROW=COMMAND")
    add("--row-d", type=Path, metavar="PROGRAM", help="default: examples/row-d beside stilla")
    arguments = parser.parse_args()
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    arguments.stilla = arguments.stilla.absolute()
    arguments.row_d = (arguments.row_d or arguments.stilla.parent / "examples/row-d").absolute()
    # Checked now, so that a wrong path does not cost minutes of timing.
    programs = [arguments.stilla, *(words[0] for _, words in arguments.peer)]
    for program in programs + ([arguments.row_d] if "D" in arguments.rows else []):
        if shutil.which(program) is None:
            parser.error(f"{program} is not a program; --help shows how to build Stilla's")
    return arguments


def report(arguments: argparse.Namespace) -> Iterator[str]:
    stilla, rows, repeat = arguments.stilla, arguments.rows, arguments.repeat
    jobs: dict[str, Job] = {row: partial(time_case, stilla, case) for row, case in CASES.items()}
    jobs["D"] = partial(time_command, [str(arguments.row_d)])
    if chosen := {row: job for row, job in jobs.items() if row in rows}:
        yield from peer_table(chosen, dict(arguments.peer), repeat)
    if "accuracy" in rows:
        yield from accuracy_table(stilla, dict(arguments.peer).get("accuracy"), repeat)
    if "threads" in rows:
        yield from threads_table(stilla, repeat)
    if "species" in rows:
        yield from species_table(stilla, repeat)
    if "scale" in rows:
        yield from scale_table(stilla, repeat)


def main() -> int:
    arguments = parse_arguments()
    tables = ""
    try:
        for text in report(arguments):
            tables += f"{text}\n"
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    finally:
        # Last, so that the progress lines do not break the tables; a failure keeps earlier rows.
        print(tables.strip())
    return 0


if __name__ == "__main__":
    sys.exit(main())
