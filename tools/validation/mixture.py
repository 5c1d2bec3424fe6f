"""Section 5.5: drops of ethanol and isooctane evaporate on either side of their azeotrope."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from results import Array, field, read_frame, read_index
from validation import equilibrium
from validation.drawing import circles, draw_balances, panels, read_window
from validation.references import computed
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, finest

DROPS = ("y90", "y35", "y10")
# The interface's composition is only in the frames.
OFTEN = ("output.series_every=0.01", "output.fields_every=0.01")
RUNS = [
    Run(drop, cells, f"ethanol-isooctane-{drop}", level, tier, OFTEN)
    for drop in DROPS
    for cells, level, tier in ((26, 7, Tier.QUICK), (102, 9, Tier.FULL))
]
RADIUS, MICRON, INITIAL_TEMPERATURE = 1.5e-4, 1e-6, 331
FIELD_TIMES = (0.2, 0.6, 1.0)
SPECIES = ("ethanol", "isooctane")
CONCENTRATIONS = [f"c_liquid_{name}" for name in SPECIES]


def row(result: Result) -> list[str]:
    reference = computed(result.run.case)
    return [
        result.run.problem.upper(),
        str(result.run.cells),
        number(result.at(1.0, "radius").item() / RADIUS, ".4f"),
        number(result.error(reference, "radius") / RADIUS, ".3%"),
        number(result.error(reference, "interface_temperature"), ".3f", " K"),
        number(result.error(reference, "liquid_fraction_ethanol"), ".1e"),
        number(result.worst_balance("mass"), ".0e"),
        number(result.worst_balance(*SPECIES, "energy"), ".0e"),
    ]


def histories(results: Sequence[Result]) -> Picture:
    figure, (radius, ethanol, mass, energy) = panels(2, 2, 5)
    for axes, column, unit in ((radius, "radius", RADIUS), (ethanol, "liquid_fraction_ethanol", 1)):
        for result in results:
            reference = computed(result.run.case)
            label = f"{result.run.problem.upper()}, {result.label}"
            axes.plot(result.series["time"], result.series[column] / unit, label=label)
            axes.plot(reference["time"], reference[column] / unit, **circles())
    radius.plot([], label="finite differences", **circles())
    radius.set(xlabel="t (s)", ylabel="R/R0")
    ethanol.set(xlabel="t (s)", ylabel="mean mass fraction of ethanol")
    radius.legend()
    draw_balances({"mass": mass, "energy": energy}, results, 1, "t (s)")
    return Picture("mixture-drops", figure)


def ethanol_fields(results: Sequence[Result]) -> Picture:
    figure, all_axes = panels(len(results), len(FIELD_TIMES), 2.3 * len(results))
    places = iter(all_axes)
    for result in results:
        for time in FIELD_TIMES:
            axes, reach = next(places), RADIUS / MICRON
            window = read_window(result.folder, time, CONCENTRATIONS, (0, reach, reach), MICRON)
            ethanol, isooctane = (window.within("liquid", window.values[c]) for c in CONCENTRATIONS)
            figure.colorbar(window.paint(axes, ethanol / (ethanol + isooctane), "viridis"))
            axes.set(aspect="equal", title=f"{result.run.problem.upper()} at {time} s")
    figure.supxlabel("mass fraction of ethanol; lengths in µm", size=9)
    return Picture("mixture-fields", figure)


def mole_fraction(masses: list[Array]) -> float:
    """The mean for ethanol, from the amounts of both species in some places."""
    moles = np.array(masses) / equilibrium.MOLAR_MASSES[:, None]
    return float(np.mean(moles[0] / moles.sum(axis=0)))


def trajectory(result: Result) -> Array:
    """The interface's ethanol mole fraction and temperature at each frame.

    It starts from the initial liquid. The facets at t = 0 hold only the mesh's answer to the
    initial jump in temperature and vapour.
    """
    initial = [result.series[f"liquid_mass_{name}"][:1] for name in SPECIES]
    states = [[mole_fraction(initial), INITIAL_TEMPERATURE]]
    for facets in map(read_frame, read_index(result.folder / "interface.pvd")[1:]):
        ethanol = mole_fraction([field(facets, name) for name in CONCENTRATIONS])
        states.append([ethanol, field(facets, "T").mean()])
    return np.transpose(states)


def phase_diagram(results: Sequence[Result]) -> Report:
    figure, (axes, close) = panels(1, 2, 4.4)
    # Closer at the ends, where the curves are steep.
    liquids = np.sin(np.linspace(1e-3, np.pi / 2 - 1e-3, 120)) ** 2
    models = (("UNIFAC", equilibrium.unifac, "k-"), ("ideal", equilibrium.ideal, "C7--"))
    for label, activity, style in models:
        boiling, vapours = np.transpose([equilibrium.bubble_point(activity, x) for x in liquids])
        axes.plot(liquids, boiling, style, label=f"boiling and dew, {label}")
        axes.plot(vapours, boiling, style)
    temperature, ethanol = equilibrium.azeotrope()
    axes.plot(
        ethanol, temperature, "k*", ms=9, label=f"azeotrope: {ethanol:.3f}, {temperature:.2f} K"
    )
    locus = np.linspace(298, temperature, 30)
    for each in (axes, close):
        each.plot([equilibrium.neutral_liquid(t) for t in locus], locus, "k:", label="α = 1")

    rows = []
    for index, result in enumerate(results):
        fractions, temperatures = trajectory(result)
        factors = np.vectorize(equilibrium.separation_factor)(temperatures, fractions)
        drop = result.run.problem.upper()
        states = (
            f"{fractions[k]:.3f}, {temperatures[k]:.1f} K, {factors[k]:.3f}" for k in (0, 1, -1)
        )
        rows.append([drop, *states])
        for each in (axes, close) if drop == "Y35" else (axes,):
            each.plot(fractions, temperatures, f"C{index}.-", ms=4, label=drop)
            each.plot(fractions[0], temperatures[0], f"C{index}o")
    yield Table(
        "5.5-interface",
        ["drop", "x, T and α of the initial liquid", "of the interface at 0.01 s", "at 1 s"],
        rows,
    )
    for each in (axes, close):
        each.set(xlabel="mole fraction of ethanol", ylabel="T (K)")
    axes.set(xlim=(0, 1), ylim=(298, 392))
    axes.legend(ncols=2, loc="upper center", columnspacing=1)
    close.set(title="Y35, from the large dot in steps of 0.01 s")
    yield Picture("mixture-phases", figure)


def report(results: Sequence[Result], _: Path | None) -> Report:
    header = ["drop", "cells", "R/R0 at 1 s", "radius", "interface temperature", "ethanol fraction"]
    header += ["mass balance", "species and energy"]
    yield Table("5.5", header, [row(result) for result in results])
    if best := finest(results, *DROPS):
        yield histories(best)
        yield ethanol_fields(best)
        yield from phase_diagram(best)


SECTION = Section("5.5", "the ethanol-isooctane drops", RUNS, report)
