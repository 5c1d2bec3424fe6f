"""Drops and a film that dry: under gravity, with hysteresis, and as mixtures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from validation.drawing import circles, panels
from validation.references import computed
from validation.report import Picture, Report, Section, Table
from validation.runs import Result, Run, Tier, resolutions

SHORT_STEPS = ("time.end=5", "time.max_step=0.006", "output.series_every=0.5")
RUNS = [
    Run("sagging", 64, "sagging-drop", 8, Tier.QUICK),
    Run("hanging", 64, "sagging-drop", 8, Tier.QUICK, ("gravity=[9.81, 0]",)),
    Run("stick-slide", 64, "stick-slide", 8, Tier.QUICK),
    Run("water", 62, "drying-water", 8, Tier.FULL, ("output.series_every=2.5",)),
    Run("water-short-steps", 62, "drying-water", 8, Tier.FULL, SHORT_STEPS),
    *(Run("glycerol", 2 ** (level - 1), "drying-drop", level, Tier.QUICK) for level in (5, 6, 7)),
    Run("film", 16, "drying-film", 4, Tier.QUICK),
]
Rows = list[list[str]]


def row(result: Result, figure: str, error: str) -> list[str]:
    return [f"`{result.run.name}`", figure, error]


def under_gravity(results: Sequence[Result], axes: Axes) -> Rows:
    table, rows = computed("sagging-drop"), []
    for problem in ("sagging", "hanging"):
        axes.plot(1e9 * table["liquid_volume"][::4], table[problem][::4], **circles())
        for result in resolutions(results, problem):
            volume, angle = result.series["liquid_volume"], result.series["contact_angle"]
            error = np.abs(angle - np.interp(volume, table["liquid_volume"], table[problem])).max()
            axes.plot(1e9 * volume, angle, label=problem)
            rows.append(row(result, "Contact angle, against Young-Laplace", f"{error:.2f}°"))
    axes.set(title="sagging-drop", xlabel="volume (µL)", ylabel="contact angle (°)")
    return rows


def with_hysteresis(results: Sequence[Result], axes: Axes) -> Rows:
    table, rows = computed("stick-slide"), []
    for column in ("liquid_volume", "contact_radius"):
        name = column.replace("_", " ").capitalize()
        axes.plot(table["time"], table[column] / table[column][0], **circles())
        for result in resolutions(results, "stick-slide"):
            axes.plot(result.series["time"], result.series[column] / table[column][0], label=name)
            error = result.error(table, column) / table[column][0]
            rows.append(row(result, f"{name}, over its first value", f"{error:.2%}"))
    axes.set(title="stick-slide", xlabel="t (s)", ylabel="over the first value")
    return rows


def in_long_steps(results: Sequence[Result], axes: Axes) -> Rows:
    rows, rate = [], "transfer_rate_water"
    for result in resolutions(results, "water"):
        time = result.series["time"][1:]
        axes.semilogx(time, 1e9 * result.series[rate][1:], label="long steps")
        for short in resolutions(results, "water-short-steps"):
            axes.plot(short.series["time"][1:], 1e9 * short.series[rate][1:], **circles())
            error = np.nanmax(np.abs(result.series[rate][1:] / short.at(time, rate) - 1))
            rows.append(row(result, "Rate to 5 s, against steps of 6 ms", f"{error:.2%}"))
    axes.set(title="drying-water", xlabel="t (s)", ylabel="evaporation (µg/s)")
    return rows


def as_mixtures(results: Sequence[Result], axes: Axes) -> Rows:
    rows = []
    for result in [*resolutions(results, "glycerol"), *resolutions(results, "film")]:
        series, is_film = result.series, result.run.problem == "film"
        smooth = series["area"][0] if is_film else 4 * np.pi * series["radius"] ** 2
        error = series["area"] / smooth - 1
        axes.plot(series["time"] / result.end, 100 * error, label=result.run.name)
        figure = f"Area, against a {'plane' if is_film else 'sphere'}'s"
        rows.append(row(result, figure, f"{np.abs(error).max():.2%}"))
    axes.set(title="drying-drop, drying-film", xlabel="t / end", ylabel="excess area (%)")
    return rows


def report(results: Sequence[Result], _: Path | None) -> Report:
    parts = (under_gravity, with_hysteresis, in_long_steps, as_mixtures)
    figure, all_axes = panels(2, 2, 5.6)
    rows = []
    for part, axes in zip(parts, all_axes, strict=True):
        if found := part(results, axes):
            rows += found
            axes.legend(fontsize=7)
    yield Table("drying", ["run", "figure", "error"], rows)
    yield Picture("drying", figure)


SECTION = Section("drying", "drying drops", RUNS, report)
