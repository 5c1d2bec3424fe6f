"""Section 5.1: a tracer diffuses out of a fixed bubble, against the exact solution."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from validation.drawing import circles, panels
from validation.references import computed
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier

RUNS = [
    Run("static", cells, "static-bubble", level, Tier.QUICK)
    for cells, level in ((13, 6), (26, 7), (51, 8), (102, 9))
]
PROBES = {"inside_c_A": "inside, r = R/2", "outside_c_A": "outside, r = 3R/2"}


def report(results: Sequence[Result], _: Path | None) -> Report:
    exact = computed("static-bubble")
    errors = {
        probe: np.array([result.error(exact, probe) for result in results]) / np.ptp(exact[probe])
        for probe in PROBES
    }
    levels = np.array([result.run.level for result in results])
    columns = [[str(result.run.cells) for result in results]]
    for probe, error in errors.items():
        end, final = exact["time"][-1], exact[probe][-1]
        orders = [np.nan, *(-np.diff(np.log2(error)) / np.diff(levels))]
        columns.append([f"{value:.2%}" for value in error])
        columns.append([number(order, ".2f") for order in orders])
        columns.append([number(abs(r.at(end, probe).item() / final - 1), ".1e") for r in results])
    columns.append([number(result.worst_balance("A"), ".0e") for result in results])
    header = ["cells", "inside", "order", "at the end", "outside", "order", "at the end", "balance"]
    yield Table("5.1", header, list(zip(*columns, strict=True)))

    figure, (*histories, convergence, balance) = panels(2, 2, 5)
    cells = np.array([result.run.cells for result in results])
    for axes, (probe, title) in zip(histories, PROBES.items(), strict=True):
        for result in results:
            axes.plot(result.series["time"], result.series[probe], label=result.label)
        axes.plot(exact["time"], exact[probe], label="exact", **circles())
        axes.set(xlabel="t", ylabel=f"c {title}")
        marker = "s" if probe.startswith("inside") else "^"
        convergence.loglog(cells, errors[probe], f"k{marker}-", label=title)
    slope = 2 * max(error[0] for error in errors.values()) * 4.0 ** (levels[0] - levels)
    convergence.loglog(cells, slope, "k:", label="second order")
    convergence.set(xlabel="cells per diameter", ylabel="largest error / range")
    convergence.set_xticks(cells, map(str, cells))
    convergence.set_xticks([], minor=True)
    for result in results:
        balance.plot(result.series["time"], np.abs(result.series["balance_A"]))
    balance.set(xlabel="t", ylabel="relative error in mass")
    histories[0].legend()
    convergence.legend()
    yield Picture("static-bubble", figure)


SECTION = Section("5.1", "the static bubble", RUNS, report)
