"""Section 5.2: a tracer leaves a rising bubble of constant volume."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from results import Array
from validation.drawing import draw_outline, panels, read_outline, read_window
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, finest, resolutions
from validation.thin_layer import thin_layer_sherwood

RUNS = [
    Run("case-1", 26, "rising-case-1", 8, Tier.FULL),
    Run("case-1", 51, "rising-case-1", 9, Tier.FULL),
    Run("case-2", 26, "rising-bubble", 8, Tier.QUICK),
    Run("case-2", 51, "rising-bubble", 9, Tier.FULL),
    Run("case-3", 26, "rising-case-3", 8, Tier.QUICK),
    Run("case-3", 51, "rising-case-3", 9, Tier.QUICK),
    Run("case-3-3d", 26, "rising-case-3-3d", 7, Tier.FULL),
    Run("case-4", 26, "rising-case-4", 8, Tier.QUICK),
    Run("case-4", 51, "rising-case-4", 9, Tier.FULL),
    Run("case-5", 26, "rising-case-5", 8, Tier.QUICK),
    Run("case-5", 51, "rising-case-5", 9, Tier.FULL),
    Run("case-5", 102, "rising-case-5", 10, Tier.FULL),
]
DIAMETER, HENRY = 2, 1 / 30
STEADY_SPAN = 0.2
# Below this the layer is not thin beside the bubble.
THIN_LAYER_PECLET = 500


@dataclass(frozen=True)
class Liquid:
    """As in the case files, whose liquid has unit density."""

    viscosity: float
    schmidt: float


LIQUIDS = {
    "case-1": Liquid(0.4472, 1),
    "case-2": Liquid(0.5029, 1),
    "case-3": Liquid(0.08944, 1),
    "case-3-3d": Liquid(0.08944, 1),
    "case-4": Liquid(0.08944, 10),
    "case-5": Liquid(0.08944, 100),
}


def steady(result: Result, column: str) -> float:
    """The mean over the run's last stretch."""
    is_late = result.series["time"] >= result.end - STEADY_SPAN * (1 + 1e-9)
    return float(result.series[column][is_late].mean())


def reynolds(result: Result) -> float:
    return steady(result, "velocity_x") * DIAMETER / LIQUIDS[result.run.problem].viscosity


def peclet(result: Result) -> float:
    return reynolds(result) * LIQUIDS[result.run.problem].schmidt


def potential_flow_sherwood(peclet: float | Array) -> Array:
    return np.asarray(2 * np.sqrt(peclet / np.pi))


def case_label(result: Result) -> str:
    return result.run.problem.removeprefix("case-").replace("-3d", " in 3D")


def row(result: Result) -> list[str]:
    sherwood, theory = steady(result, "sherwood_A"), potential_flow_sherwood(peclet(result)).item()
    liquid, layer = LIQUIDS[result.run.problem], np.nan
    if peclet(result) > THIN_LAYER_PECLET:
        layer = thin_layer_sherwood(result, result.end, liquid.viscosity / liquid.schmidt)
    return [
        case_label(result),
        str(result.run.cells),
        f"{reynolds(result):.2f}",
        f"{peclet(result):,.1f}",
        f"{result.run.cells / sherwood:.1f}",
        f"{sherwood:#.4g}",
        f"{theory:#.4g}",
        f"{sherwood / theory - 1:+.1%}",
        number(layer, "#.4g"),
        number(result.worst_balance("A"), ".0e"),
    ]


def draw_steady(axes: Axes, results: Sequence[Result]) -> None:
    span = np.array([3, 2e4])
    axes.loglog(span, potential_flow_sherwood(span), "k", label="2 sqrt(Pe/π)")
    for result in finest(results, *LIQUIDS):
        style = "k+" if result.run.problem.endswith("3d") else "o"
        point = peclet(result), steady(result, "sherwood_A")
        axes.loglog(*point, style, label=f"{case_label(result)}, {result.label}")
    axes.set(xlabel="Pe", ylabel="steady Sh")
    axes.legend(title="case", alignment="left")


def draw_history(axes: Axes, results: Sequence[Result]) -> None:
    inset = axes.inset_axes((0.5, 0.55, 0.47, 0.42), xlim=(3, 4))
    for result in [*resolutions(results, "case-3"), *resolutions(results, "case-3-3d")]:
        is_3d = result.run.problem.endswith("3d")
        travel = result.series["time"][1:] * steady(result, "velocity_x") / DIAMETER
        sherwood = result.series["sherwood_A"][1:]
        for each, shown in ((axes, travel > 0), (inset, abs(travel - 3.5) < 0.6)):
            label = result.label + ", 3D" * is_3d
            style = "ko" if is_3d else "-"
            each.plot(travel[shown], sherwood[shown], style, markevery=3, mfc="none", label=label)
    axes.set(xlabel="t U/d", ylabel="Sh of case 3", ylim=(5, 20))
    axes.legend(loc="lower right", ncols=2)


def contours(low: Result, high: Result) -> Picture:
    figure, (axes,) = panels(1, 1, 5)
    figure.set_figwidth(4.6)
    for side, result in ((-1, low), (1, high)):
        height = result.series["centroid_x"][-1]
        view = (height - 4.5, height + 2, 2.4)
        window = read_window(result.folder, result.end, ["c_liquid_A"], view)
        saturated = HENRY * result.series["gas_mass_A"][-1] / result.series["gas_volume"][-1]
        values = window.within("liquid", window.values["c_liquid_A"] / saturated).clip(0, 1)
        levels = np.linspace(0, 1, 11)
        bands = axes.contourf(side * window.y, window.x - height, values, levels, cmap="Blues")
        axes.contour(bands, levels=levels[1:-1], colors="k", linewidths=0.3)
        if side == 1:
            draw_outline(axes, read_outline(result.folder, result.end) - [height, 0])
        title = f"Sc = {LIQUIDS[result.run.problem].schmidt:g}, {result.label}"
        axes.set_title(title, loc="left" if side < 0 else "right", size=9)
    axes.set(xlabel="r/R", ylabel="height over the centroid / R")
    figure.colorbar(bands, label="c / (H mean c in the bubble)")
    return Picture("rising-contours", figure)


def report(results: Sequence[Result], _: Path | None) -> Report:
    done = [result for result in results if result.is_done]
    header = ["case", "cells", "Re", "Pe", "cells / Sh", "Sh", "2 sqrt(Pe/π)", "Sh off it"]
    header += ["thin layer", "balance"]
    yield Table("5.2", header, [row(result) for result in done])
    if done:
        figure, (left, right) = panels(1, 2, 3.8)
        draw_steady(left, done)
        draw_history(right, done)
        yield Picture("rising-sherwood", figure)
    if len(pair := finest(done, "case-3", "case-4")) == 2:
        yield contours(*pair)


SECTION = Section("5.2", "the rising bubble", RUNS, report)
