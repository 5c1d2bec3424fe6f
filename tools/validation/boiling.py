"""Water and its own vapour: three similarity solutions, and a condensing bubble."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from results import Array
from validation.drawing import circles, panels
from validation.references import computed
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, resolutions

NAVIER_STOKES = ("model.flow=NavierStokes",)
RUNS = [
    Run("stefan", 25, "stefan-problem", 3, Tier.QUICK),
    Run("sucking", 141, "sucking-interface", 3, Tier.QUICK),
    Run("boiling", 26, "boiling-bubble", 6, Tier.QUICK),
    Run("boiling", 51, "boiling-bubble", 7, Tier.QUICK),
    Run("boiling-flow", 51, "boiling-bubble", 7, Tier.FULL, NAVIER_STOKES),
    *(Run("steam", 2 ** (level - 1), "steam-bubble", level, Tier.QUICK) for level in (6, 7, 8)),
]
# For each case that grows as sqrt(1 + t/age): the column that does so, and that age.
SIMILAR = {
    "stefan-problem": ("gas_volume", 0.1),
    "sucking-interface": ("gas_volume", 0.1),
    "boiling-bubble": ("radius", 3.283064e-4),
}
CASES = [*SIMILAR, "steam-bubble"]


def sizes(result: Result) -> tuple[Array, Array, Array]:
    """The reference's size and the run's, both over the first, and the error."""
    time = result.series["time"]
    if result.run.case in SIMILAR:
        column, age = SIMILAR[result.run.case]
        exact, size = np.sqrt(1 + time / age), result.series[column] / result.series[column][0]
        return exact, size, size / exact - 1
    table = computed(result.run.case)
    exact = np.interp(time, table["time"], table["radius"]) / table["radius"][0]
    size = result.series["radius"] / table["radius"][0]
    return exact, size, size - exact


def report(results: Sequence[Result], _: Path | None) -> Report:
    figure, all_axes = panels(2, len(CASES), 4.8)
    rows = []
    for problem in dict.fromkeys(run.problem for run in RUNS):
        for result in resolutions(results, problem):
            run, time = result.run, result.series["time"]
            history, errors = all_axes[CASES.index(run.case) :: len(CASES)]
            exact, size, error = sizes(result)
            flow = "NavierStokes" if run.overrides else "Stefan"
            if not history.lines:
                history.plot(time, exact, label="reference", **circles())
            history.plot(time, size, label=f"{result.label}, {flow}")
            history.set(title=run.case, ylabel="size / initial size")
            history.legend(fontsize=7)
            errors.plot(time, 100 * error)
            errors.set(xlabel="t (s)", ylabel="error (%)")
            errors.ticklabel_format(axis="x", scilimits=(-2, 2))
            history.ticklabel_format(axis="x", scilimits=(-2, 2))
            worst = f"{error[np.abs(error).argmax()]:+.2%}"
            balances = (number(result.worst_balance(name), ".0e") for name in ("mass", "energy"))
            rows.append([f"`{run.case}`", f"`{flow}`", str(run.cells), worst, *balances])
    header = ["case", "flow", "cells", "error", "mass balance", "energy balance"]
    yield Table("boiling", header, rows)
    yield Picture("boiling", figure)


SECTION = Section("boiling", "boiling and condensation", RUNS, report)
