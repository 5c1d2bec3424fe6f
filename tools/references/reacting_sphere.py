"""A gas A dissolves from a fixed sphere, and reacts in the liquid with B, which cannot leave it.

    dA/dt = D_A (d²A/dr² + (2/r) dA/dr) - k A B,    A is saturated at r = R,
    dB/dt = D_B (d²B/dr² + (2/r) dB/dr) - ν k A B,  dB/dr = 0 there.

The finite volumes grow geometrically from the surface.
"""

import importlib
from dataclasses import dataclass

import numpy as np

from references import Array

integrate = importlib.import_module("scipy.integrate")
sparse = importlib.import_module("scipy.sparse")

# The depth of the grid in radii, and the logarithm of its last spacing over its first.
DEPTH, STRETCH = 0.5, 8.0


@dataclass(frozen=True)
class ReactingSphere:
    """Pairs are of A and B. The first amount is A's saturation, the second B's at the start."""

    radius: float
    diffusivities: tuple[float, float]
    amounts: tuple[float, float]
    rate_constant: float
    stoichiometry: float

    def sherwoods(self, times: Array, cells: int) -> Array:
        spread = np.expm1(np.linspace(0, STRETCH, cells + 1)) / np.expm1(STRETCH)
        faces = self.radius * (1 + DEPTH * spread)
        centres, volumes = (faces[1:] + faces[:-1]) / 2, np.diff(faces**3) / 3
        saturation, gap = self.amounts[0], centres[0] - self.radius

        def rate(_time: float, unknowns: Array) -> Array:
            both, gradients = unknowns.reshape(2, cells), np.zeros((2, cells + 1))
            gradients[:, 1:-1] = np.diff(both) / np.diff(centres)
            gradients[0, 0] = (both[0, 0] - saturation) / gap
            diffusion = np.c_[list(self.diffusivities)] * np.diff(faces**2 * gradients) / volumes
            reaction = np.c_[[1, self.stoichiometry]] * self.rate_constant * both[0] * both[1]
            return np.ravel(diffusion - reaction)

        band = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], (cells, cells))
        options = {"rtol": 1e-8, "atol": 1e-8, "jac_sparsity": sparse.kron(np.ones((2, 2)), band)}
        start = np.repeat([0, self.amounts[1]], cells)
        solution = integrate.solve_ivp(rate, (0, times[-1]), start, "BDF", times, **options)
        if not solution.success:
            raise ArithmeticError(solution.message)
        return np.asarray(2 * self.radius * (1 - solution.y[0] / saturation) / gap)
