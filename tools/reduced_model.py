"""Draws a run of co2-bubble-rising beside the reduced model of Zhao, Zhang & Ni, section 5.3.

    python tools/reduced_model.py results/co2-bubble-rising picture.png

The model is a sphere at its terminal speed, with Boussinesq's mass-transfer coefficient. It is
integrated twice: as it stands, and with the coefficient that the run measured at each radius.
"""

import argparse
import csv
import math
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

GASES = ("CO2", "N2", "O2")
MOLAR_MASSES = np.array([0.044, 0.028, 0.032])
HENRY = np.array([0.827, 0.016, 0.031])
DISSOLVED = np.array([0.0, 0.01428, 0.00864])
LIQUID_DENSITY, GAS_DENSITY = 1000.0, 1.8
VISCOSITY, TENSION, DIFFUSIVITY, GRAVITY = 1e-3, 0.07, 2e-8, 9.81
RADIUS = 5e-4

Array = NDArray[np.float64]
Series = dict[str, Array]


def terminal_speed(diameter: float) -> float:
    weight = (LIQUID_DENSITY - GAS_DENSITY) * GRAVITY
    eotvos = weight * diameter**2 / TENSION
    speed = 0.1
    for _ in range(40):
        reynolds = LIQUID_DENSITY * speed * diameter / VISCOSITY
        viscous = min(16 * (1 + 0.15 * reynolds**0.687), 48) / reynolds
        drag = max(viscous, 8 / 3 * eotvos / (eotvos + 4))
        speed = math.sqrt(4 * weight * diameter / (3 * drag * LIQUID_DENSITY))
    return speed


def boussinesq(radius: float) -> float:
    return 2 * math.sqrt(terminal_speed(2 * radius) * DIFFUSIVITY / (2 * math.pi * radius))


def measured_coefficient(run: Series) -> Callable[[float], float]:
    """The mass-transfer coefficient that a run had at each radius."""
    radii = run["radius"]
    measured = run["sherwood_CO2"] * DIFFUSIVITY / (2 * radii)
    order = np.argsort(radii)
    return lambda radius: float(np.interp(radius, radii[order], measured[order]))


def integrate(
    coefficient: Callable[[float], float], end: float, dissolved: Array = DISSOLVED
) -> Series:
    """The bubble's history for a mass-transfer coefficient that depends on its radius.

    It ends early if the bubble vanishes.
    """
    step = 2e-4
    masses = np.array([GAS_DENSITY * 4 / 3 * math.pi * RADIUS**3, 0.0, 0.0])
    series: dict[str, list[float]] = {}
    for count in range(round(end / step) + 1):
        radius = float(3 * masses.sum() / (4 * math.pi * GAS_DENSITY)) ** (1 / 3)
        moles = masses / MOLAR_MASSES
        row = {f"gas_mole_fraction_{gas}": moles[k] / moles.sum() for k, gas in enumerate(GASES)}
        row |= {"time": count * step, "radius": radius, "velocity_x": terminal_speed(2 * radius)}
        row["sherwood_CO2"] = coefficient(radius) * 2 * radius / DIFFUSIVITY
        for name, value in row.items():
            series.setdefault(name, []).append(float(value))
        excess = HENRY * GAS_DENSITY * masses / masses.sum() - dissolved
        masses = masses - step * 4 * math.pi * radius**2 * coefficient(radius) * excess
        if masses.sum() <= 0:
            break
    return {name: np.array(values) for name, values in series.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the results of the run")
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    arguments = parser.parse_args()
    with (arguments.folder / "series.csv").open() as file:
        rows = list(csv.DictReader(file))
    run = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    end = run["time"][-1]
    curves = [
        ("Stilla", "-", run),
        ("reduced model", "--", integrate(boussinesq, end)),
        ("model with Stilla's Sh", ":", integrate(measured_coefficient(run), end)),
    ]
    panels = {
        "mole fractions: CO2, N2, O2": [f"gas_mole_fraction_{gas}" for gas in GASES],
        "radius (m)": ["radius"],
        "speed (m/s)": ["velocity_x"],
        "Sherwood number": ["sherwood_CO2"],
    }
    figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
    for panel, (title, columns) in zip(axes.flat, panels.items(), strict=True):
        panel.set_title(title)
        for label, style, series in curves:
            for colour, column in enumerate(columns):
                panel.plot(series["time"], series[column], f"C{colour}{style}", label=label)
    axes[0, 1].legend()
    figure.supxlabel("time after release (s)")
    figure.savefig(arguments.picture, dpi=80)


if __name__ == "__main__":
    main()
