"""The planar rising bubbles of Hysing et al., Int. J. Numer. Meth. Fluids 60 (2009)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from results import Columns
from validation.drawing import draw_outline, panels, read_outline
from validation.references import read_published
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, resolutions

RUNS = [
    Run(case, cells, case, level, tier)
    for case in ("hysing-1", "hysing-2")
    for cells, level, tier in ((64, 6, Tier.QUICK), (128, 7, Tier.FULL))
]
END = 3
MEASURES = ("centroid at t = 3", "speed at t = 3", "peak speed", "least circularity")
# Those measures of the benchmark's MooNMD results.
QUOTED = {
    "hysing-1": (1.0817, 0.1938, 0.2417, 0.9013),
    "hysing-2": (1.1377, 0.2132, 0.2502, 0.5144),
}
CURVES = {"centroid_x": "centroid", "velocity_x": "speed", "circularity": "circularity"}


def curves(result: Result) -> Columns:
    series = result.series
    return series | {"circularity": 2 * np.pi * series["radius"] / series["area"]}


def row(result: Result) -> list[str]:
    series = curves(result)
    values = [series["centroid_x"][-1], series["velocity_x"][-1]]
    values += [series["velocity_x"].max(), series["circularity"].min()]
    pairs = zip(values, QUOTED[result.run.problem], strict=True)
    entries = [f"{value:.4f} ({value / quoted - 1:+.2%})" for value, quoted in pairs]
    return [
        f"`{result.run.problem}`",
        result.label,
        *entries,
        number(result.worst_balance("mass"), ".0e"),
    ]


def report(results: Sequence[Result], published: Path | None) -> Report:
    figure, all_axes = panels(2, 4, 4.8)
    rows: list[list[str]] = []
    for (shape, *histories), (case, quoted) in zip(
        (all_axes[:4], all_axes[4:]), QUOTED.items(), strict=True
    ):
        rows.append([f"`{case}`", "MooNMD", *(f"{value:.4f}" for value in quoted), ""])
        for index, result in enumerate(resolutions(results, case)):
            if result.is_done:
                rows.append(row(result))
                draw_outline(shape, read_outline(result.folder, END), f"C{index}")
            for axes, column in zip(histories, CURVES, strict=True):
                axes.plot(result.series["time"], curves(result)[column], label=result.label)
        if (whole := read_published(published, f"{case}.txt")) is not None:
            time, _, circularity, centroid, speed = whole[:, whole[0] <= END]
            for axes, values in zip(histories, (centroid, speed, circularity), strict=True):
                axes.plot(time, values, "k:", label="MooNMD")
        if (outline := read_published(published, f"{case}-shape.txt")) is not None:
            shape.plot(outline[0, ::24] - 0.5, outline[1, ::24], "k.", ms=2)
        shape.set(title=f"{case} at t = {END}")
        for axes, title in zip(histories, CURVES.values(), strict=True):
            axes.set(xlabel="t", title=title)
        if histories[0].lines:
            histories[0].legend()
    yield Table("hysing", ["case", "", *MEASURES, "mass balance"], rows)
    yield Picture("hysing", figure)


SECTION = Section("hysing", "the benchmark of Hysing et al.", RUNS, report)
