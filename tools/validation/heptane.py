"""Section 5.4: a heptane drop evaporates in hot air."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from results import Array, read_columns
from validation.drawing import circles, draw_balances, panels
from validation.references import computed, read_published
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, finest, resolutions

RADIUS, GAS_DENSITY, MICRO = 2.5e-6, 17.51, 1e-6
LINE = "output.lines.radial=(from: [0, 0], to: [6e-6, 8e-6], points: 501)"
PROFILES = (LINE, "output.fields_every=1.5e-5")
RUNS = [
    Run("heptane", 16, "heptane-drop", 5, Tier.QUICK, PROFILES),
    Run("heptane", 32, "heptane-drop", 6, Tier.QUICK, PROFILES),
    Run("heptane", 64, "heptane-drop", 7, Tier.QUICK, PROFILES),
    Run("heptane", 128, "heptane-drop", 8, Tier.FULL, PROFILES),
    Run("heptane-early", 64, "heptane-drop", 7, Tier.QUICK, (LINE, "time.end=3.29e-6")),
]


@dataclass(frozen=True)
class Instant:
    """A time of Pathak & Raessi's profiles, the suffix of its files, and a few of its points.

    Int. J. Heat Mass Transfer 127 (2018), as digitised by E. Cipriano: microns, then the value.
    """

    time: float
    problem: str
    suffix: str
    quoted: dict[str, list[tuple[float, float]]]


INSTANTS = [
    Instant(
        3.29e-6,
        "heptane-early",
        "329e-6",
        {"T": [(1.5, 368.3), (4.068, 487.0)], "Y": [(3.205, 0.104)]},
    ),
    Instant(
        3e-5, "heptane", "3e-5", {"T": [(1.422, 420.7), (4.086, 500.8)], "Y": [(3.167, 0.275)]}
    ),
    Instant(
        1.05e-4, "heptane", "105e-4", {"T": [(1.018, 466.4), (3.486, 523.5)], "Y": [(2.506, 0.431)]}
    ),
    Instant(
        1.5e-4, "heptane", "150e-4", {"T": [(0.628, 469.7), (2.689, 531.0)], "Y": [(2.253, 0.327)]}
    ),
]


def read_profiles(result: Result, time: float) -> dict[str, tuple[Array, Array]]:
    """Microns from the centre, and the temperature or the vapour's mass fraction."""
    line = read_columns(result.folder / "lines" / "radial.csv")
    now = np.isclose(line["time"], time, rtol=1e-6, atol=0)
    in_gas = now & (line["f"] < 0.5)
    return {
        "T": (line["distance"][now] / MICRO, line["T"][now]),
        "Y": (line["distance"][in_gas] / MICRO, line["c_heptane"][in_gas] / GAS_DENSITY),
    }


def profiles(results: Sequence[Result], published: Path | None) -> Report:
    figure, all_axes = panels(1, 2, 3.4)
    rows = []
    for index, instant in enumerate(INSTANTS):
        for result in finest(results, instant.problem):
            label = f"{instant.time / MICRO:g} µs"
            rows.append([label, str(result.run.cells)])
            lines = read_profiles(result, instant.time).items()
            for axes, form, (name, line) in zip(all_axes, (".2f", ".4f"), lines, strict=True):
                whole = read_published(
                    published, f"pathak-heptane-{name}profile-{instant.suffix}.csv"
                )
                microns, values = np.transpose(instant.quoted[name]) if whole is None else whole
                error = np.sqrt(np.mean((np.interp(microns, *line) - values) ** 2))
                rows[-1] += [format(error, form), str(len(values))]
                axes.plot(*line, f"C{index}", label=label)
                axes.plot(microns, values, **circles(f"C{index}"))
    if rows:
        header = ["time", "cells", "temperature, rms K", "points", "vapour fraction, rms", "points"]
        yield Table("5.4-profiles", header, rows)
        all_axes[0].set(xlabel="r (µm)", ylabel="T (K)")
        all_axes[1].set(xlabel="r (µm)", ylabel="mass fraction of vapour")
        all_axes[1].plot([], label="Pathak & Raessi", **circles())
        all_axes[1].legend()
        yield Picture("heptane-profiles", figure)


def histories(results: Sequence[Result], published: Path | None) -> Report:
    reference = computed("heptane-drop")
    rows = [
        [
            str(result.run.cells),
            number(result.error(reference, "radius") / RADIUS, ".2%"),
            number(result.error(reference, "interface_temperature"), ".2f", " K"),
            *(number(result.worst_balance(name), ".0e") for name in ("mass", "heptane", "energy")),
        ]
        for result in results
    ]
    header = ["cells", "radius", "interface temperature", "mass balance", "heptane", "energy"]
    yield Table("5.4", header, rows)

    figure, (radius, error, mass, energy) = panels(2, 2, 5)
    for result in results:
        time = result.series["time"] / MICRO
        radius.plot(time, result.series["radius"] / RADIUS, label=result.label)
        excess = result.at(reference["time"], "radius") - reference["radius"]
        error.plot(reference["time"] / MICRO, 100 * excess / RADIUS)
    time = reference["time"] / MICRO
    radius.plot(time, reference["radius"] / RADIUS, label="finite differences", **circles())
    if (squares := read_published(published, "pathak-heptane-diam.csv")) is not None:
        radius.plot(squares[0] / MICRO, np.sqrt(squares[1]), "k:", label="Pathak & Raessi")
    radius.set(xlabel="t (µs)", ylabel="R/R0")
    error.set(xlabel="t (µs)", ylabel="error in R (% of R0)")
    radius.legend()
    draw_balances({"mass": mass, "energy": energy}, results, MICRO, "t (µs)")
    yield Picture("heptane-drop", figure)


def report(results: Sequence[Result], published: Path | None) -> Report:
    if whole_runs := resolutions(results, "heptane"):
        yield from histories(whole_runs, published)
    yield from profiles(results, published)


SECTION = Section("5.4", "the heptane drop", RUNS, report)
