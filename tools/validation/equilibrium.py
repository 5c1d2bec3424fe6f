"""Vapour-liquid equilibrium of ethanol and isooctane at 1 bar, independent of the solver.

The activity coefficients are original UNIFAC's, from the `thermo` package.
"""

import importlib
from collections.abc import Callable

import numpy as np

from results import Array

# Ethanol, then isooctane, as in the case files. The vapour pressures are in bar.
MOLAR_MASSES = np.array([0.04607, 0.11423])
ANTOINE = np.array([[5.33675, 1648.22, -42.232], [3.93646, 1257.85, -52.383]])
# By UNIFAC's numbers: CH3, CH2, CH and C are 1 to 4, and OH is 14.
GROUPS = [{1: 1, 2: 1, 14: 1}, {1: 5, 2: 1, 3: 1, 4: 1}]

Activity = Callable[[float, float], Array]


def unifac(temperature: float, ethanol: float) -> Array:
    # Imported by name, as the package has no types.
    gammas = importlib.import_module("thermo.unifac").UNIFAC_gammas
    return np.array(gammas(temperature, [ethanol, 1 - ethanol], GROUPS))


def ideal(_temperature: float, _ethanol: float) -> Array:
    return np.ones(2)


def ratios(activity: Activity, temperature: float, ethanol: float) -> Array:
    """Each species' mole fraction in the vapour over that in the liquid."""
    a, b, c = ANTOINE.T
    return np.asarray(activity(temperature, ethanol) * 10 ** (a - b / (temperature + c)))


def separation_factor(temperature: float, ethanol: float) -> float:
    """Over 1 where ethanol is the more volatile."""
    of_ethanol, of_isooctane = ratios(unifac, temperature, ethanol)
    return float(of_ethanol / of_isooctane)


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function changes its sign."""
    is_rising = function(low) < 0
    if (function(high) < 0) == is_rising:
        raise ValueError(f"no root between {low} and {high}")
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < 0) == is_rising else (low, middle)
    return (low + high) / 2


def bubble_point(activity: Activity, ethanol: float) -> tuple[float, float]:
    """The temperature at which a liquid boils, and the ethanol in its vapour."""
    liquid = np.array([ethanol, 1 - ethanol])
    temperature = root(lambda trial: ratios(activity, trial, ethanol) @ liquid - 1, 300, 400)
    return temperature, ratios(activity, temperature, ethanol)[0] * ethanol


def neutral_liquid(temperature: float) -> float:
    """The ethanol mole fraction at which the separation factor is 1."""
    return root(lambda ethanol: separation_factor(temperature, ethanol) - 1, 0.01, 0.99)


def azeotrope() -> tuple[float, float]:
    """Its temperature and its ethanol mole fraction."""
    temperature = root(
        lambda trial: bubble_point(unifac, neutral_liquid(trial))[0] - trial, 320, 360
    )
    return temperature, neutral_liquid(temperature)
