"""Section 5.6: a pinned water-glycerol drop dries on a wall."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from validation.drawing import circles, draw_outline, panels, read_outline, read_window
from validation.references import computed
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, finest

# Each problem's reference table. Its case has the problem's name.
TABLES = {
    "sessile-thermal": "sessile-thermal",
    "sessile-water-glycerol": "sessile-isothermal",
    "sessile-constant-density": "sessile-constant-density",
}
RUNS = [
    Run(case, cells, case, level, tier, ("output.fields_every=1",))
    for case in TABLES
    for cells, level, tier in ((26, 7, Tier.QUICK), (103, 9, Tier.FULL), (206, 10, Tier.FINEST))
]
NANOLITRE, MILLIMETRE = 1e-12, 1e-3
HEAT_TIMES, FLOW_TIMES = (1, 40, 55), (1, 50)
SPEED = "surface_speed_at_0.9_arc"


def setting(result: Result) -> str:
    return TABLES[result.run.problem].removeprefix("sessile-").replace("-", " ")


def row(result: Result) -> list[str]:
    reference = computed(TABLES[result.run.problem])
    speeds = result.at(reference["time"], SPEED) / reference[SPEED] - 1
    return [
        setting(result),
        str(result.run.cells),
        f"{result.end:.3g} s",
        number(result.error(reference, "liquid_volume") / result.series["liquid_volume"][0], ".2%"),
        number(result.error(reference, "contact_angle"), ".2f", "°"),
        number(result.error(reference, "liquid_fraction_water"), ".4f"),
        *(number(np.interp(t, reference["time"], speeds), "+.0%") for t in (1, 10, 50)),
        number(result.worst_balance("water", "glycerol"), ".0e"),
    ]


def histories(results: Sequence[Result]) -> Picture:
    figure, all_axes = panels(2, 2, 5.6)
    columns = {
        "liquid_volume": (NANOLITRE, "volume (nL)"),
        "contact_angle": (1, "contact angle (degrees)"),
        "liquid_fraction_water": (1, "mean mass fraction of water"),
        SPEED: (MILLIMETRE, "surface speed near the wall (mm/s)"),
    }
    for axes, (column, (unit, title)) in zip(all_axes, columns.items(), strict=True):
        for index, result in enumerate(results):
            reference = computed(TABLES[result.run.problem])
            label = f"{setting(result)}, {result.label}"
            axes.plot(result.series["time"], result.series[column] / unit, label=label)
            style = circles(f"C{index}")
            axes.plot(reference["time"], reference[column] / unit, markevery=3, **style)
        axes.set(xlabel="t (s)", ylabel=title)
    all_axes[0].plot([], label="finite elements", **circles())
    all_axes[0].legend()
    return Picture("sessile-drop", figure)


def frame(axes: Axes, result: Result, time: float, reach: float) -> None:
    """Draws the drop's outline, in a view that reaches a height in millimetres."""
    draw_outline(axes, read_outline(result.folder, time) / MILLIMETRE)
    axes.set(xlim=(-0.75 * reach, 0.75 * reach), ylim=(0, reach), title=f"{time} s")


def heat_and_vapour(result: Result) -> Picture:
    figure, all_axes = panels(2, len(HEAT_TIMES), 4.3)
    rows = all_axes[: len(HEAT_TIMES)], all_axes[len(HEAT_TIMES) :]
    for axes, time in zip(all_axes, 2 * HEAT_TIMES, strict=True):
        frame(axes, result, time, 0.6)
    names, view = ["T", "c_gas_water"], (0, 0.6, 0.6)
    windows = [read_window(result.folder, time, names, view, MILLIMETRE) for time in HEAT_TIMES]
    temperatures = [window.values["T"] - 273.15 for window in windows]
    vapours = [window.within("gas", 1e3 * window.values["c_gas_water"]) for window in windows]
    fields = (temperatures, "coolwarm", "T (°C)"), (vapours, "viridis", "water vapour (g/m³)")
    for row, (values, colours, label) in zip(rows, fields, strict=True):
        for axes, window, value in zip(row, windows, values, strict=True):
            for side in (-1, 1):
                mesh = window.paint(axes, value, colours, side)
                mesh.set(clim=(np.nanmin(values), np.nanmax(values)), zorder=0)
        figure.colorbar(mesh, ax=row, label=label)
    figure.supxlabel(f"{setting(result)}, {result.label}; lengths in mm", size=9)
    return Picture("sessile-heat", figure)


def circulation(results: Sequence[Result]) -> Picture:
    figure, all_axes = panels(len(results), len(FLOW_TIMES), 2.6 * len(results))
    places = iter(all_axes)
    names = ["c_liquid_water", "c_liquid_glycerol", "velocity"]
    for result in results:
        for time in FLOW_TIMES:
            axes = next(places)
            frame(axes, result, time, 0.38)
            window = read_window(result.folder, time, names, (0, 0.38, 0.38), MILLIMETRE)
            water, glycerol = (window.within("liquid", window.values[name]) for name in names[:2])
            mesh = window.paint(axes, water / (water + glycerol), "viridis", -1)
            mesh.set_zorder(0)
            figure.colorbar(mesh, label="mass fraction of water").ax.ticklabel_format(
                useOffset=False
            )
            # A cut cell's velocity takes in the vapour's, which is far larger.
            is_full = window.values["f"] > 1 - 1e-9
            up, out = np.where(is_full, np.moveaxis(window.values["velocity"], 2, 0)[:2], np.nan)
            axes.streamplot(window.y, window.x, out, up, density=0.9, color="C0", linewidth=0.7)
            fastest = np.nanmax(np.hypot(up, out)) / MILLIMETRE
            axes.set_title(f"{setting(result)}, {time} s: up to {fastest:.2g} mm/s")
    return Picture("sessile-flow", figure)


def report(results: Sequence[Result], _: Path | None) -> Report:
    header = ["setting", "cells", "to", "volume", "angle", "water fraction"]
    header += ["surface speed at 1 s", "10 s", "50 s", "balance"]
    yield Table("5.6", header, [row(result) for result in results])
    if best := finest(results, *TABLES):
        yield histories(best)
    for result in finest(results, "sessile-thermal"):
        yield heat_and_vapour(result)
    if shown := finest(results, "sessile-thermal", "sessile-water-glycerol"):
        yield circulation(shown)


SECTION = Section("5.6", "the sessile drop", RUNS, report)
