"""A bubble of pure vapour at its boiling point, in a uniform liquid that has no inertia.

The liquid's temperature θ is 1 on the bubble and 0 far away. With a the thermal diffusivity,

    dθ/dt + u dθ/dr = a (d²θ/dr² + (2/r) dθ/dr),    u = (1 - density ratio) (dR/dt) R²/r²,
    dR/dt = Ja a dθ/dr  at r = R.
"""

from dataclasses import dataclass

import numpy as np

from references import Array
from references.bubble import Bubble, laplacian


@dataclass(frozen=True)
class VapourBubble(Bubble):
    """The Jakob number is positive in a subcooled liquid, and negative in a superheated one."""

    jakob: float
    density_ratio: float

    def rate(self, _time: float, unknowns: Array, depths: Array) -> Array:
        """Of the inner nodes' temperatures, and of the radius over its initial value."""
        radius, theta = unknowns[-1] * self.radius, np.concatenate([[1], unknowns[:-1], [0]])
        gradient = np.gradient(theta, depths, edge_order=2)
        growth = self.jakob * self.diffusivity * gradient[0]
        drift = growth * (1 - (1 - self.density_ratio) * (radius / (radius + depths[1:-1])) ** 2)
        warming = self.diffusivity * laplacian(theta, radius, depths) + drift * gradient[1:-1]
        return np.append(warming, growth / self.radius)
