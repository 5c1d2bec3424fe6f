"""The laws of Henry and Raoult. Activity coefficients come from the `thermo` package."""

import importlib
from collections.abc import Callable, Sequence

import numpy as np

from references import Array

interpolate = importlib.import_module("scipy.interpolate")
unifac = importlib.import_module("thermo.unifac")

# A function of a composition and a temperature, with one value for each species.
Law = Callable[[Array, float], Array]

AIR_MOLAR_MASS = 0.029
MOLAR_MASS = {"heptane": 0.1002, "ethanol": 0.04607, "isooctane": 0.11423}
# log10(p / bar) = a - b / (T + c), from the appendix of Zhao, Zhang & Ni.
ANTOINE = {
    "heptane": (4.02832, 1268.636, -56.199),
    "ethanol": (5.33675, 1648.22, 230.918 - 273.15),
    "isooctane": (3.93646, 1257.85, 220.767 - 273.15),
}
# Counts of UNIFAC subgroups, by their numbers: CH3 1, CH2 2, CH 3, C 4, OH 14, H2O 16.
GROUPS = {
    "ethanol": {1: 1, 2: 1, 14: 1},
    "isooctane": {1: 5, 2: 1, 3: 1, 4: 1},
    "water": {16: 1},
    "glycerol": {2: 2, 3: 1, 14: 3},
}


def saturation_pressure(name: str, temperature: float) -> float:
    a, b, c = ANTOINE[name]
    return float(1e5 * 10 ** (a - b / (temperature + c)))


def activity(names: Sequence[str]) -> Law:
    """The activity coefficients of original UNIFAC, from mole fractions."""
    model = unifac.UNIFAC.from_subgroups(
        T=300,
        xs=[1 / len(names)] * len(names),
        chemgroups=[GROUPS[name] for name in names],
        version=0,
    )
    return lambda moles, temperature: np.array(model.to_T_xs(temperature, moles.tolist()).gammas())


def binary_activity(names: Sequence[str]) -> Law:
    """`activity` for two liquids from 260 to 400 K, as splines, which are faster to evaluate."""
    exact = activity(names)
    moles = (1 - np.cos(np.linspace(0, np.pi, 161))) / 2
    temperatures = np.linspace(260, 400, 15)
    compositions = [np.array([x, 1 - x]) for x in np.clip(moles, 1e-12, 1 - 1e-12)]
    table = np.log([[exact(x, float(t)) for t in temperatures] for x in compositions])
    fits = [interpolate.RectBivariateSpline(moles, temperatures, table[:, :, k]) for k in (0, 1)]
    return lambda x, temperature: np.exp([fit(x[0], temperature)[0, 0] for fit in fits])


def raoult(names: Sequence[str], pressure: float, coefficients: Law | None = None) -> Law:
    """From a liquid's mass fractions to those of its vapours in air, with X = p / `pressure`."""
    masses = np.array([MOLAR_MASS[name] for name in names])

    def law(fractions: Array, temperature: float) -> Array:
        liquid = fractions / masses / (fractions / masses).sum()
        partial = liquid * np.array([saturation_pressure(name, temperature) for name in names])
        if coefficients:
            partial *= coefficients(liquid, temperature)
        gas = partial / pressure
        return np.asarray(gas * masses / (gas @ masses + (1 - gas.sum()) * AIR_MOLAR_MASS))

    return law


def henry(constants: Sequence[float], gas_density: float, liquid_density: float) -> Law:
    """From a gas's mass fractions to the liquid's, with c_liquid = H c_gas."""
    return lambda fractions, _: np.array(constants) * fractions * gas_density / liquid_density
