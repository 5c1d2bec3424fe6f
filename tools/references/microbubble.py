"""A bubble of one gas in a liquid that is saturated at the ambient pressure, and has no inertia.

With e = 2 sigma / (R p), the liquid's excess c over saturation is e on the bubble and 0 far away:

    dc/dt + u dc/dr = D (d²c/dr² + (2/r) dc/dr),    u = (dR/dt) R²/r²,
    (1 + 2 e / 3) dR/dt = H D dc/dr  at r = R.

The grid follows the interface, and its spacing grows geometrically from there.
"""

import importlib
from dataclasses import dataclass

import numpy as np

from references import Array
from references.vapour_bubble import FARTHEST, NEAREST

integrate = importlib.import_module("scipy.integrate")


@dataclass(frozen=True)
class Microbubble:
    radius: float
    diffusivity: float
    solubility: float
    tension: float
    pressure: float

    def rate(self, _time: float, unknowns: Array, depths: Array) -> Array:
        """Of the inner nodes' excesses, and of the radius over its initial value."""
        radius = unknowns[-1] * self.radius
        laplace = 2 * self.tension / (radius * self.pressure)
        excess = np.concatenate([[laplace], unknowns[:-1], [0]])
        gradient = np.gradient(excess, depths, edge_order=2)
        growth = self.solubility * self.diffusivity * gradient[0] / (1 + 2 * laplace / 3)
        faces = radius + (depths[1:] + depths[:-1]) / 2
        diffusion = np.diff(faces**2 * np.diff(excess) / np.diff(depths)) / (np.diff(faces**3) / 3)
        drift = growth * (1 - (radius / (radius + depths[1:-1])) ** 2)
        change = self.diffusivity * diffusion + drift * gradient[1:-1]
        return np.append(change, growth / self.radius)

    def radii(self, times: Array, nodes: int) -> Array:
        depths = self.radius * np.append(0, np.geomspace(NEAREST, FARTHEST, nodes))
        start = np.append(np.zeros(nodes - 1), 1)
        solution = integrate.solve_ivp(
            self.rate, (0, times[-1]), start, "BDF", times, rtol=1e-7, atol=1e-9, args=(depths,)
        )
        if not solution.success:
            raise ArithmeticError(solution.message)
        return np.asarray(self.radius * solution.y[-1])
