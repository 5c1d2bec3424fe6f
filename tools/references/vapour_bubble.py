"""A bubble of pure vapour at its boiling point, in a uniform liquid that has no inertia.

The liquid's temperature θ is 1 on the bubble and 0 far away. With a the thermal diffusivity,

    dθ/dt + u dθ/dr = a (d²θ/dr² + (2/r) dθ/dr),    u = (1 - density ratio) (dR/dt) R²/r²,
    dR/dt = Ja a dθ/dr  at r = R.

The grid follows the interface, and its spacing grows geometrically from there.
"""

import importlib
from dataclasses import dataclass

import numpy as np

from references import Array

integrate = importlib.import_module("scipy.integrate")

# The distances of the first and the last node from the interface, in initial radii.
NEAREST, FARTHEST = 1e-5, 2000.0


@dataclass(frozen=True)
class VapourBubble:
    """The Jakob number is positive in a subcooled liquid, and negative in a superheated one."""

    radius: float
    diffusivity: float
    jakob: float
    density_ratio: float

    def rate(self, _time: float, unknowns: Array, depths: Array) -> Array:
        """Of the inner nodes' temperatures, and of the radius over its initial value."""
        radius, theta = unknowns[-1] * self.radius, np.concatenate([[1], unknowns[:-1], [0]])
        gradient = np.gradient(theta, depths, edge_order=2)
        growth = self.jakob * self.diffusivity * gradient[0]
        faces = radius + (depths[1:] + depths[:-1]) / 2
        conduction = np.diff(faces**2 * np.diff(theta) / np.diff(depths)) / (np.diff(faces**3) / 3)
        drift = growth * (1 - (1 - self.density_ratio) * (radius / (radius + depths[1:-1])) ** 2)
        warming = self.diffusivity * conduction + drift * gradient[1:-1]
        return np.append(warming, growth / self.radius)

    def radii(self, times: Array, nodes: int) -> Array:
        depths = self.radius * np.append(0, np.geomspace(NEAREST, FARTHEST, nodes))
        start = np.append(np.zeros(nodes - 1), 1)
        solution = integrate.solve_ivp(
            self.rate, (0, times[-1]), start, "BDF", times, rtol=1e-7, atol=1e-9, args=(depths,)
        )
        if not solution.success:
            raise ArithmeticError(solution.message)
        return np.asarray(self.radius * solution.y[-1])
