"""A bubble of one gas in a liquid that is saturated at the ambient pressure, and has no inertia.

With e = 2 sigma / (R p), the liquid's excess c over saturation is e on the bubble and 0 far away:

    dc/dt + u dc/dr = D (d²c/dr² + (2/r) dc/dr),    u = (dR/dt) R²/r²,
    (1 + 2 e / 3) dR/dt = H D dc/dr  at r = R.
"""

from dataclasses import dataclass

import numpy as np

from references import Array
from references.bubble import Bubble, laplacian


@dataclass(frozen=True)
class Microbubble(Bubble):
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
        drift = growth * (1 - (radius / (radius + depths[1:-1])) ** 2)
        change = self.diffusivity * laplacian(excess, radius, depths) + drift * gradient[1:-1]
        return np.append(change, growth / self.radius)
