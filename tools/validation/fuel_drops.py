"""Fuel drops in hot nitrogen, against the experiments of Nomura et al. and Murakami et al."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from results import Array
from validation.drawing import circles, panels
from validation.references import read_published
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier

EMISSIVITY = 0.93
# The shares of the first d² between which its slope is fitted.
FITTED = (0.3, 0.7)


@dataclass(frozen=True)
class Drop:
    """`file` holds the measured t/d0² in s/mm², and (d/d0)²."""

    name: str
    title: str
    file: str
    furnace: float
    overrides: tuple[str, ...] = ()

    def run(self, radiates: bool) -> Run:
        radiation = f"radiation=(temperature: {self.furnace}, emissivity: {EMISSIVITY})"
        settings = (f"initial.gas.temperature={self.furnace}", *self.overrides)
        settings += (radiation,) if radiates else ()
        name = self.name + ("-radiant" if radiates else "")
        return Run(name, 32, "nomura-heptane", 9, Tier.FULL, settings)


def nomura(furnace: int, atmospheres: int = 1) -> Drop:
    title = f"Heptane, {furnace} K, {atmospheres} atm"
    file = f"nomura-heptane-{atmospheres}atm-{furnace}K.csv"
    return Drop(f"nomura-{furnace}", title, file, furnace, (f"pressure={101325 * atmospheres}",))


DECANE = (
    "pressure=1e5",
    'species=[(substance: "decane")]',
    'initial.liquid=(temperature: 328, mass_fractions: {"decane": 1})',
    "initial.drops=[Sphere(centre: [0, 0], radius: 2e-4)]",
    "domain.max=[6.4e-3, 6.4e-3]",
    "far_field.radius=6.4e-3",
    'time.stop=Below("radius", 8e-5)',
    "output.series_every=0.015",
)
DROPS = [
    *(nomura(furnace) for furnace in (471, 555, 648, 741)),
    nomura(669, 10),
    Drop("murakami-773", "Decane, 773 K, 1 bar", "murakami-decane-773K.csv", 773, DECANE),
]
RUNS = [drop.run(radiates) for drop in DROPS for radiates in (False, True)]


def scaled(result: Result) -> Array:
    """In the experiments' variables."""
    squares = (2e3 * result.series["radius"]) ** 2
    return np.asarray(np.array([result.series["time"], squares]) / squares[0])


def constant(curve: Array | None) -> float:
    """The slope of d², in mm²/s."""
    if curve is None:
        return np.nan
    within = curve[:, (curve[1] > FITTED[0]) & (curve[1] < FITTED[1])]
    return float(-np.polyfit(within[0], within[1], 1)[0]) if within.shape[1] > 1 else np.nan


def report(results: Sequence[Result], published: Path | None) -> Report:
    figure, all_axes = panels(2, 3, 5.2)
    curves = {result.run: scaled(result) for result in results}
    rows = []
    for drop, axes in zip(DROPS, all_axes, strict=True):
        measured = read_published(published, drop.file)
        own = [curves.get(drop.run(radiates)) for radiates in (False, True)]
        if measured is not None:
            axes.plot(*measured, label="measured", **circles())
        for curve, label in zip(own, ("conduction alone", "with radiation"), strict=True):
            if curve is not None:
                axes.plot(*curve, label=label)
        axes.set(title=drop.title, xlabel="t / d0² (s/mm²)", ylabel="(d / d0)²")
        constants = [constant(curve) for curve in (*own, measured)]
        error = number(constants[1] / constants[2] - 1, "+.0%")
        rows.append([drop.title, *(number(value, ".3f") for value in constants), error])
    all_axes[0].legend()
    header = ["drop", "conduction alone", "with radiation", "measured", "error with radiation"]
    yield Table("fuel-drops", header, rows)
    yield Picture("fuel-drops", figure)


SECTION = Section("fuel-drops", "fuel drops in a furnace", RUNS, report)
