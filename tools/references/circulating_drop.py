"""Diffusion within Hill's vortex, under a given flux through the sphere's surface.

    python tools/references/circulating_drop.py

It prints the factor χ by which the circulation lowers the fall from the mean to the surface,
beside the fit that `flow: QuasiSteady` uses. The radius and the diffusivity are one.
"""

import importlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

sparse = importlib.import_module("scipy.sparse")
linalg = importlib.import_module("scipy.sparse.linalg")

# A stream at a Reynolds number of some tens gives a sphere a flux of about 1 + (2/3) cos θ.
FRONT_SHARE = 2 / 3
STEPS_PER_TURN = 40

RADII = np.sin(np.linspace(0, 1.46, 81)) / np.sin(1.46)
ANGLES = np.linspace(0, np.pi, 61)
CENTRES = 0.5 * (RADII[1:] + RADII[:-1])
AREAS = -np.diff(np.cos(ANGLES))
VOLUMES = np.outer(np.diff(RADII**3) / 3, AREAS).ravel()
FLUX = 1 + FRONT_SHARE * np.cos(0.5 * (ANGLES[1:] + ANGLES[:-1]))


def outflow(peclet: float) -> Any:
    """By central finite volumes. The surface flows from the front, θ = 0, to the rear."""
    stream = 0.25 * peclet * np.outer(RADII**2 * (1 - RADII**2), np.sin(ANGLES) ** 2)
    cells = np.arange(VOLUMES.size).reshape(CENTRES.size, AREAS.size)
    radial = np.outer(RADII[1:-1] ** 2 / np.diff(CENTRES), AREAS)
    polar = np.outer(np.diff(RADII), np.sin(ANGLES[1:-1]) / ANGLES[1])
    matrix = sparse.csc_matrix((VOLUMES.size, VOLUMES.size))
    for faces in (
        (cells[:-1], cells[1:], radial, np.diff(stream[1:-1], axis=1)),
        (cells[:, :-1], cells[:, 1:], polar, -np.diff(stream[:, 1:-1], axis=0)),
    ):
        low, high, conductance, flow = (part.ravel() for part in faces)
        of_low, of_high = 0.5 * flow + conductance, 0.5 * flow - conductance
        places = (np.r_[low, low, high, high], np.r_[low, high, low, high])
        entries = np.r_[of_low, of_high, -of_low, -of_high]
        matrix += sparse.csc_matrix((entries, places), shape=matrix.shape)
    return matrix


def fall(peclet: float, time: float, steps: int, conductivity: float = 1) -> float:
    """From a uniform start, by backward Euler steps."""
    inflow = np.r_[np.zeros(VOLUMES.size - AREAS.size), FLUX * AREAS]
    stored = VOLUMES * steps / time
    solve = linalg.factorized((conductivity * outflow(peclet) + sparse.diags(stored)).tocsc())
    values: NDArray[np.float64] = np.zeros(VOLUMES.size)
    for _ in range(steps):
        values = solve(inflow + stored * values)
    surface = values[-AREAS.size :] + FLUX * (1 - CENTRES[-1]) / conductivity
    return float(surface @ AREAS / AREAS.sum() - values @ VOLUMES / VOLUMES.sum())


def factor(peclet: float, turns: float) -> float:
    """The conductivity that gives a sphere at rest the same fall, after so many turns."""
    time, steps = 4 * turns / peclet, min(int(STEPS_PER_TURN * turns), 200)
    trials = np.linspace(0.8, 3, 12)
    falls = [-fall(0, time, steps, trial) for trial in trials]
    return float(np.interp(-fall(peclet, time, steps), falls, trials))


def fit(peclet: float, turns: float) -> float:
    return float((1 + 1.45 / (1 + (90 / peclet) ** 1.5)) ** -np.expm1(-0.5 * turns**2))


def main() -> None:
    steady = [(peclet, 1000.0) for peclet in (10, 30, 100, 300, 1000, 4000)]
    starting = [(2000, turns) for turns in (0.5, 1, 2, 4, 8)]
    print("    Pe  turns      χ    fit")
    for peclet, turns in steady + starting:
        print(f"{peclet:6} {turns:6} {factor(peclet, turns):6.2f} {fit(peclet, turns):6.2f}")


if __name__ == "__main__":
    main()
