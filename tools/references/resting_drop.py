"""Drops on a wall: the Young-Laplace shape, and Popov's (2005) rate of evaporation."""

import importlib

import numpy as np

from references import Array

integrate = importlib.import_module("scipy.integrate")
optimize = importlib.import_module("scipy.optimize")

NODES = 200


def pinned_angles(volumes: Array, bond: float) -> Array:
    """In degrees, on a base of radius 1. The volumes rise from a small one, and a drop that hangs
    has a negative Bond number.

    The meridian is found by collocation. Its unknowns are r/s, the depth, the slope and the
    volume, along the arc s; the parameters are the apex's curvature and the arc's length.
    """

    def rates(t: Array, state: Array, parameters: Array) -> Array:
        (ratio, depth, slope, _), (curvature, length) = state, parameters
        radius = ratio * length * t
        hoop = np.sin(slope) / radius
        return np.array(
            [
                (np.cos(slope) - ratio) / t,
                length * np.sin(slope),
                length * (curvature + bond * depth - hoop),
                length * np.pi * radius**2 * np.sin(slope),
            ]
        )

    # The first node is just off the axis, where the surface is still a sphere.
    t = np.geomspace(1e-4, 1, NODES)
    slope = 4 * volumes[0] / np.pi
    state = np.array([np.ones(NODES), slope * t**2 / 2, slope * t, volumes[0] * t**4])
    parameters, angles = np.array([2 * slope, 1]), []
    for volume in volumes:

        def misfits(apex: Array, wall: Array, own: Array, volume: float = volume) -> Array:
            start = [1, 0, own[0] * own[1] * t[0] / 2, 0]
            return np.array([*(apex - start), wall[0] * own[1] - 1, wall[3] - volume])

        solution = integrate.solve_bvp(
            rates, misfits, t, state, parameters, tol=1e-7, max_nodes=100_000
        )
        if not solution.success:
            raise ArithmeticError(f"no shape holds a volume of {volume}: {solution.message}")
        state, parameters = solution.sol(t), solution.p
        angles.append(np.degrees(state[2, -1]))
    return np.array(angles)


def cap_volume(angle: float) -> float:
    """On a base of radius 1."""
    half = np.tan(angle / 2)
    return float(np.pi / 6 * half * (3 + half**2))


def popov_factor(angle: float) -> float:
    """A cap's rate of evaporation, over π a D Δc."""

    def integrand(tau: float) -> float:
        ratio = (1 + np.cosh(2 * angle * tau)) / np.sinh(2 * np.pi * tau)
        return float(ratio * np.tanh((np.pi - angle) * tau))

    return float(np.tan(angle / 2) + 4 * integrate.quad(integrand, 0, 40)[0])


def stick_slide(times: Array, base: float, angles: tuple[float, float], drying: float) -> Array:
    """The volume, contact radius and angle of a cap that is pinned from the first angle down to the
    second. `drying` is D Δc over the liquid's density."""
    first, receding = np.radians(angles)

    def shape(volume: float) -> tuple[float, float]:
        if volume <= cap_volume(receding) * base**3:
            return float(np.cbrt(volume / cap_volume(receding))), receding
        return base, optimize.brentq(
            lambda angle: cap_volume(angle) * base**3 - volume, 0, 3, xtol=1e-14
        )

    def rate(_: float, volume: Array) -> list[float]:
        radius, angle = shape(volume[0])
        return [-np.pi * radius * drying * popov_factor(angle)]

    start = cap_volume(first) * base**3
    solution = integrate.solve_ivp(
        rate, (0, times[-1]), [start], t_eval=times, rtol=1e-10, atol=1e-10 * start
    )
    shapes = np.array([shape(volume) for volume in solution.y[0]])
    return np.column_stack([solution.y[0], shapes[:, 0], np.degrees(shapes[:, 1])])
