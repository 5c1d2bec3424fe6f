"""A bubble's radius, on a grid that follows its interface and widens geometrically from there."""

import importlib
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from references import Array

integrate = importlib.import_module("scipy.integrate")

# The distances of the first and the last node from the interface, in initial radii.
NEAREST, FARTHEST = 1e-5, 2000.0


def laplacian(values: Array, radius: float, depths: Array) -> Array:
    """In spherical symmetry, at the inner nodes."""
    faces = radius + (depths[1:] + depths[:-1]) / 2
    return np.diff(faces**2 * np.diff(values) / np.diff(depths)) / (np.diff(faces**3) / 3)


@dataclass(frozen=True)
class Bubble(ABC):
    """The field about it starts at zero."""

    radius: float
    diffusivity: float

    @abstractmethod
    def rate(self, _time: float, unknowns: Array, depths: Array) -> Array:
        """Of the inner nodes' values, and of the radius over its initial value."""

    def radii(self, times: Array, nodes: int) -> Array:
        depths = self.radius * np.append(0, np.geomspace(NEAREST, FARTHEST, nodes))
        start = np.append(np.zeros(nodes - 1), 1)
        solution = integrate.solve_ivp(
            self.rate, (0, times[-1]), start, "BDF", times, rtol=1e-7, atol=1e-9, args=(depths,)
        )
        if not solution.success:
            raise ArithmeticError(solution.message)
        return np.asarray(self.radius * solution.y[-1])
