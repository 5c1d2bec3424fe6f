"""What a validation run is, and what its folder says about it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from results import Array, Columns, read_columns

PROJECT = Path(__file__).resolve().parents[2]
# The tool's own files in a run's folder.
CPU_FILE, REQUEST_FILE, LOG_FILE = "cpu-seconds.txt", "request.txt", "log.txt"


class Tier(IntEnum):
    """The smallest set that holds a run. Each set holds those before it."""

    QUICK = 0
    FULL = 1
    FINEST = 2


@dataclass(frozen=True)
class Run:
    """A case at one resolution. Runs of the same problem differ only in that."""

    problem: str
    cells: int
    case: str
    level: int
    tier: Tier
    overrides: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.problem}-{self.cells}"

    @property
    def case_file(self) -> Path:
        return PROJECT / "cases" / f"{self.case}.ron"

    @property
    def settings(self) -> tuple[str, ...]:
        return (f"mesh.max_level={self.level}", *self.overrides)

    def request(self) -> str:
        """All that defines the run, to tell whether a folder's results are still its own."""
        return "\n".join([self.case_file.read_text(encoding="utf-8"), *self.settings, ""])


@dataclass(frozen=True)
class Result:
    """A run's folder, at any stage."""

    run: Run
    folder: Path

    @cached_property
    def summary(self) -> dict[str, Any]:
        path = self.folder / "summary.json"
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else {}

    @cached_property
    def series(self) -> Columns:
        path = self.folder / "series.csv"
        return read_columns(path) if path.exists() else {}

    @property
    def is_current(self) -> bool:
        path = self.folder / REQUEST_FILE
        return path.exists() and path.read_text(encoding="utf-8") == self.run.request()

    @property
    def is_done(self) -> bool:
        return self.is_current and self.summary.get("status") == "done"

    @property
    def has_history(self) -> bool:
        return self.is_current and len(self.series.get("time", ())) > 1

    @property
    def cpu_seconds(self) -> float:
        """The sum over the legs that have ended."""
        path = self.folder / CPU_FILE
        return sum(map(float, path.read_text(encoding="utf-8").split())) if path.exists() else 0

    @property
    def end(self) -> float:
        return float(self.series["time"][-1])

    @property
    def label(self) -> str:
        return f"{self.run.cells} cells"

    def at(self, time: float | Array, column: str) -> Array:
        """A column at given times, and NaN beyond the run's end."""
        return np.asarray(np.interp(time, self.series["time"], self.series[column], right=np.nan))

    def error(self, reference: Columns, column: str) -> float:
        """The largest distance from a reference's column, over the times that the run reached."""
        distances = np.abs(self.at(reference["time"], column) - reference[column])
        reached = distances[reference["time"] <= self.end]
        return float(reached.max()) if reached.size else np.nan

    def worst_balance(self, *names: str) -> float:
        return max(float(np.abs(self.series[f"balance_{name}"]).max()) for name in names)


def resolutions(results: Iterable[Result], problem: str) -> list[Result]:
    """One problem's results, from coarse to fine."""
    chosen = (result for result in results if result.run.problem == problem)
    return sorted(chosen, key=lambda result: result.run.cells)


def finest(results: Iterable[Result], *problems: str) -> list[Result]:
    """The finest finished result of each problem that has one."""
    done = [result for result in results if result.is_done]
    return [result for problem in problems for result in resolutions(done, problem)[-1:]]
