"""Section 5.3: a CO2 bubble rises and dissolves, in pure and in aerated water."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from reduced_model import DIFFUSIVITY, GASES, RADIUS, boussinesq, integrate, measured_coefficient
from results import Columns, read_index
from validation.drawing import draw_outline, panels, read_outline
from validation.report import Picture, Report, Section, Table, number
from validation.runs import Result, Run, Tier, resolutions
from validation.thin_layer import thin_layer_sherwood

CO2_GONE = 0.01
UNTIL_GONE = (f'time.stop=Below("gas_mole_fraction_CO2", {CO2_GONE})',)
RUNS = [
    Run("pure-co2", 26, "pure-co2-bubble", 7, Tier.QUICK),
    Run("pure-co2", 51, "pure-co2-bubble", 8, Tier.FULL),
    Run("pure-co2", 102, "pure-co2-bubble", 9, Tier.FULL),
    Run("three-gas", 26, "three-gas-bubble", 7, Tier.FULL),
    Run("three-gas", 51, "three-gas-bubble", 8, Tier.FULL, UNTIL_GONE),
]
MILLIMETRE = 1e-3
SAMPLE_TIMES = (0.05, 0.1, 0.15)
MODEL = "reduced model"


def sample(series: Columns, time: float, column: str) -> float:
    return float(np.interp(time, series["time"], series[column], right=np.nan))


def listed(values: Sequence[float], form: str) -> str:
    return ", ".join(format(value, form) for value in values if np.isfinite(value))


def pure_row(label: str, series: Columns) -> list[str]:
    radii = [sample(series, time, "radius") / RADIUS for time in SAMPLE_TIMES]
    sherwoods = [sample(series, time, "sherwood_CO2") for time in SAMPLE_TIMES]
    return [label, listed(radii, ".3f"), listed(sherwoods, ".1f")]


def pure_bubble(results: Sequence[Result]) -> Report:
    model = integrate(boussinesq, max(result.end for result in results), dissolved=np.zeros(3))
    curves = {result.label: result.series for result in results} | {MODEL: model}
    rows = [pure_row(MODEL, model) + ["", ""]]
    for result in (result for result in results if result.end >= SAMPLE_TIMES[0]):
        layers = [thin_layer_sherwood(result, time, DIFFUSIVITY) for time in SAMPLE_TIMES]
        rows.append(pure_row(result.label, result.series))
        rows[-1] += [listed(layers, ".1f"), number(result.worst_balance("CO2"), ".0e")]
    times = ", ".join(map(str, SAMPLE_TIMES))
    yield Table("5.3-pure", ["", f"R/R0 at {times} s", "Sh", "thin layer", "balance"], rows)

    figure, (shapes, sherwood, radius, speed) = panels(2, 2, 5.6)
    shown = max(results, key=lambda result: (result.is_done, result.run.cells))
    for index, frame in enumerate(read_index(shown.folder / "interface.pvd")):
        outline = read_outline(shown.folder, frame.time) / MILLIMETRE
        outline[:, :, 0] -= (outline[:, :, 0].min() + outline[:, :, 0].max()) / 2
        draw_outline(shapes, outline, f"C{index}", f"{frame.time:.3g} s")
    shapes.set(xlabel=f"r (mm), at {shown.label}", ylabel="height over the middle (mm)")
    shapes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    for label, series in curves.items():
        style = "k--" if label == MODEL else "-"
        sherwood.plot(series["time"][1:], series["sherwood_CO2"][1:], style, label=label)
        radius.plot(series["time"], series["radius"] / MILLIMETRE, style, label=label)
        speed.plot(series["time"], series["velocity_x"], style)
    sherwood.set(xlabel="t (s)", ylabel="Sh")
    radius.set(xlabel="t (s)", ylabel="radius (mm)")
    speed.set(xlabel="t (s)", ylabel="speed (m/s)")
    radius.legend()
    yield Picture("pure-co2-bubble", figure)


def time_gone(series: Columns) -> float:
    """When the CO2 falls through its threshold, between two rows."""
    fraction = series["gas_mole_fraction_CO2"]
    if fraction.min() > CO2_GONE:
        return np.nan
    after = int(np.argmax(fraction <= CO2_GONE))
    rows = [after, after - 1]
    return float(np.interp(CO2_GONE, fraction[rows], series["time"][rows]))


def three_gas_row(label: str, series: Columns, balance: float = np.nan) -> list[str]:
    gone = time_gone(series)
    return [
        label,
        f"{series['sherwood_CO2'][0]:.0f}",
        number(gone, ".3f", " s"),
        number(sample(series, gone, "radius") / MILLIMETRE, ".4f", " mm"),
        f"{series['time'][-1]:.3g} s",
        f"{series['radius'][-1] / MILLIMETRE:.4f} mm",
        ", ".join(f"{abs(series[f'gas_mole_fraction_{gas}'][-1]):.1%}" for gas in GASES),
        number(balance, ".0e"),
    ]


def three_gas_bubble(results: Sequence[Result]) -> Report:
    model = integrate(boussinesq, max(result.end for result in results))
    rows = [three_gas_row(MODEL, model)]
    figure, (fractions, radius, speed, sherwood) = panels(2, 2, 6)

    def draw(series: Columns, style: str, label: str) -> None:
        time = series["time"]
        for gas in GASES:
            fractions.plot(time, series[f"gas_mole_fraction_{gas}"], style)
        radius.plot(time, series["radius"] / MILLIMETRE, style, label=label)
        if not style.endswith(":"):
            speed.plot(series["radius"] / MILLIMETRE, series["velocity_x"], style)
            sherwood.plot(series["radius"] / MILLIMETRE, series["sherwood_CO2"], style)

    draw(model, "k--", MODEL)
    for index, result in enumerate(results):
        informed = integrate(measured_coefficient(result.series), result.end)
        rows.append(three_gas_row(result.label, result.series, result.worst_balance(*GASES)))
        rows.append(three_gas_row("the model with that Sh", informed))
        draw(result.series, f"C{index}-", result.label)
        draw(informed, "k:", "the model with a run's Sh" if result is results[-1] else "")
    header = ["", "Sh at release", "CO2 under 1%", "radius then", "end", "radius", "CO2, N2, O2"]
    yield Table("5.3-three-gas", [*header, "balance"], rows)

    for gas in GASES:
        end = model["time"][-1], model[f"gas_mole_fraction_{gas}"][-1]
        fractions.annotate(gas, end, (0, 6), textcoords="offset points", ha="right")
    fractions.set(xlabel="time after release (s)", ylabel="mole fraction")
    radius.set(xlabel="time after release (s)", ylabel="radius (mm)", ylim=(0, None))
    speed.set(xlabel="radius (mm)", ylabel="speed (m/s)")
    sherwood.set(xlabel="radius (mm)", ylabel="Sh of CO2")
    radius.legend()
    yield Picture("three-gas-bubble", figure)


def report(results: Sequence[Result], _: Path | None) -> Report:
    for problem, part in (("pure-co2", pure_bubble), ("three-gas", three_gas_bubble)):
        if chosen := resolutions(results, problem):
            yield from part(chosen)


SECTION = Section("5.3", "the CO2 bubble", RUNS, report)
