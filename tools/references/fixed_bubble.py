"""The exact concentration about a fixed bubble (Farsoiya, Popinet & Deike 2021).

A bubble of unit radius starts at unit concentration, in an unbounded liquid that starts at zero.
The solution is known as a Laplace transform, which Talbot's method inverts.
"""

import importlib
from typing import Any

mpmath = importlib.import_module("mpmath")


def concentration(r: float, time: float, d_gas: float, d_liquid: float, henry: float) -> float:
    """At the distance `r` from the centre, with c_liquid = `henry` c_gas on the interface."""

    def transform(s: Any) -> Any:
        gas, liquid = mpmath.sqrt(s / d_gas), mpmath.sqrt(s / d_liquid)
        conductance = d_gas * (gas / mpmath.tanh(gas) - 1)
        gas_side = conductance / (s * (conductance + henry * d_liquid * (1 + liquid)))
        if r < 1:
            return 1 / s + (gas_side - 1 / s) * mpmath.sinh(gas * r) / (r * mpmath.sinh(gas))
        return henry * gas_side * mpmath.exp(-liquid * (r - 1)) / r

    return float(mpmath.invertlaplace(transform, time, method="talbot"))
