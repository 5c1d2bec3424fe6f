"""One drop or bubble in spherical symmetry, with a moving interface and Stefan flow.

Each phase has constant properties, and its mass fractions and temperature q obey

    dq/dt + u dq/dr = D (d²q/dr² + (2/r) dq/dr),

with u = 0 inside the body. Second-order finite differences are taken on grids that follow the
interface and cluster on it, and a stiff BDF method integrates them in time.
"""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from references import Array
from references.equilibrium import Law

integrate = importlib.import_module("scipy.integrate")
sparse = importlib.import_module("scipy.sparse")

# The logarithm of the ratio of a grid's widest spacing to that at the interface.
INNER_STRETCH, OUTER_STRETCH = 5.0, 6.0
# The interface's own store of mass and heat, as a share of that of the nearest interval.
INTERFACE_CAPACITY = 1e-3
# The Jacobian's increments are this share of each unknown's scale: one, or 100 K.
INCREMENT, TEMPERATURE_SCALE = 1e-7, 100.0


@dataclass(frozen=True)
class Phase:
    """Its properties, and its uniform initial state."""

    density: float
    diffusivities: Sequence[float]
    fractions: Sequence[float]
    heat_capacity: float = 1.0
    conductivity: float = 1.0
    temperature: float = 300.0

    @property
    def state(self) -> Array:
        return np.append(self.fractions, self.temperature)


@dataclass(frozen=True)
class Sphere:
    """The outer phase keeps its initial state at `outer_radius`.

    `equilibrium` gives the outer mass fractions at the interface from the inner ones. Without
    `latent_heats` the problem is isothermal.
    """

    radius: float
    outer_radius: float
    inner: Phase
    outer: Phase
    equilibrium: Law
    latent_heats: Sequence[float] | None = None


class Grid:
    """Nodes from 0 to 1, with three-point weights of both derivatives at the inner ones."""

    def __init__(self, nodes: Array) -> None:
        a, b = nodes[1:-1] - nodes[:-2], nodes[2:] - nodes[1:-1]
        self.nodes = nodes
        self.first = np.array([-b / (a * (a + b)), (b - a) / (a * b), a / (b * (a + b))])
        self.second = np.array([2 / (a * (a + b)), -2 / (a * b), 2 / (b * (a + b))])

    def rate(self, q: Array, length: float, r: Array, drift: Array, diffusivity: Array) -> Array:
        """dq/dt at inner nodes, which lie at `r` and move through the fluid at `drift`."""
        first, second = (
            weights[0] * q[:, :-2] + weights[1] * q[:, 1:-1] + weights[2] * q[:, 2:]
            for weights in (self.first, self.second)
        )
        first, second = first / length, second / length**2
        return np.asarray(diffusivity[:, None] * (second + 2 * first / r) + drift * first)


def end_slope(nodes: Array, q: Array) -> Array:
    """The one-sided derivative at the first of three nodes."""
    a, b = nodes[1] - nodes[0], nodes[2] - nodes[0]
    weights = -(a + b) / (a * b), b / (a * (b - a)), -a / (b * (b - a))
    return np.asarray(weights[0] * q[:, 0] + weights[1] * q[:, 1] + weights[2] * q[:, 2])


class System:
    """The ordinary differential equations on grids of so many `intervals`.

    The unknowns are the inner fields, the outer fields, the inner side's values on the interface,
    and the radius over its initial value. The fields are the mass fractions, then the temperature.
    """

    def __init__(self, sphere: Sphere, intervals: int) -> None:
        even = np.linspace(0, 1, intervals + 1)
        self.sphere = sphere
        self.inner = Grid(1 - np.expm1(INNER_STRETCH * (1 - even)) / np.expm1(INNER_STRETCH))
        self.outer = Grid(np.expm1(OUTER_STRETCH * even) / np.expm1(OUTER_STRETCH))
        self.fields, self.nodes = len(sphere.inner.state), intervals - 1
        # The interface relaxes to its balances through a vanishing capacity, which picks the
        # physical root where a non-ideal mixture has several.
        mass = (1 - self.inner.nodes[-2]) * sphere.radius * sphere.inner.density
        per_mass = np.append(np.ones(self.fields - 1), sphere.inner.heat_capacity)
        self.capacity = INTERFACE_CAPACITY * mass * per_mass

    def uniform(self, inner: Array, outer: Array) -> Array:
        """The unknowns of two uniform phases, at the initial radius."""
        return np.concatenate([inner.repeat(self.nodes), outer.repeat(self.nodes), inner, [1.0]])

    def diffusivities(self, phase: Phase) -> Array:
        thermal = phase.conductivity / (phase.density * phase.heat_capacity)
        return np.append(phase.diffusivities, thermal if self.sphere.latent_heats else 0.0)

    def profiles(self, unknowns: Array) -> tuple[Array, Array, float]:
        """Both phases' fields at all nodes, and the radius."""
        sphere, x = self.sphere, self.inner.nodes
        inner, outer = unknowns[: -self.fields - 1].reshape(2, self.fields, self.nodes)
        side = unknowns[-self.fields - 1 : -1]
        centre = (x[2] ** 2 * inner[:, 0] - x[1] ** 2 * inner[:, 1]) / (x[2] ** 2 - x[1] ** 2)
        other_side = np.append(sphere.equilibrium(side[:-1], side[-1]), side[-1])
        return (
            np.column_stack([centre, inner, side]),
            np.column_stack([other_side, outer, sphere.outer.state]),
            unknowns[-1] * sphere.radius,
        )

    def balances(self, inner: Array, outer: Array, radius: float) -> tuple[Array, float]:
        """What the interface gains of each species and of heat, and the outward mass flux."""
        sphere = self.sphere
        inside = end_slope(self.inner.nodes[::-1], inner[:, ::-1]) / radius
        outside = end_slope(self.outer.nodes, outer) / (sphere.outer_radius - radius)
        diffusion = -sphere.outer.density * np.array(sphere.outer.diffusivities) * outside[:-1]
        total = diffusion.sum() / (1 - outer[:-1, 0].sum())
        fluxes = diffusion + outer[:-1, 0] * total
        supply = -sphere.inner.density * np.array(sphere.inner.diffusivities) * inside[:-1]
        heat = 0.0
        if sphere.latent_heats:
            heat = sphere.outer.conductivity * outside[-1] - sphere.inner.conductivity * inside[-1]
            heat -= fluxes @ np.array(sphere.latent_heats)
        return np.append(inner[:-1, -1] * total + supply - fluxes, heat), fluxes.sum()

    def rate(self, _time: float, unknowns: Array) -> Array:
        sphere = self.sphere
        inner, outer, radius = self.profiles(unknowns)
        gains, flux = self.balances(inner, outer, radius)
        growth, gap = -flux / sphere.inner.density, sphere.outer_radius - radius
        x, y = self.inner.nodes[1:-1], self.outer.nodes[1:-1]
        r = radius + gap * y
        stefan = flux * (1 / sphere.outer.density - 1 / sphere.inner.density) * (radius / r) ** 2
        drift = growth * (1 - y) - stefan
        rates = (
            self.inner.rate(
                inner, radius, radius * x, growth * x, self.diffusivities(sphere.inner)
            ),
            self.outer.rate(outer, gap, r, drift, self.diffusivities(sphere.outer)),
            gains / self.capacity,
            growth / sphere.radius,
        )
        return np.concatenate([np.ravel(rate) for rate in rates])

    def jacobian(self, time: float, unknowns: Array) -> object:
        """By differences. It is tridiagonal, except for the columns that the interface reads."""
        size, outer = len(unknowns), self.fields * self.nodes
        beside = (self.nodes - 1, self.nodes - 2, outer, outer + 1)
        dense = [field * self.nodes + at for field in range(self.fields) for at in beside]
        dense += range(2 * outer, size)
        banded = [column for column in range(size) if column not in dense]
        colours = [[column for column in banded if column % 3 == k] for k in range(3)]
        scale = np.append(np.ones(self.fields - 1), TEMPERATURE_SCALE)
        increments = INCREMENT * self.uniform(scale, scale)
        base, matrix = self.rate(time, unknowns), np.zeros((size, size))
        for columns in colours + [[column] for column in dense]:
            moved = unknowns.copy()
            moved[columns] += increments[columns]
            change = self.rate(time, moved) - base
            for column in columns:
                rows = slice(None) if len(columns) == 1 else slice(max(column - 1, 0), column + 2)
                matrix[rows, column] = change[rows] / increments[column]
        return sparse.csc_matrix(matrix)


def solve(sphere: Sphere, times: Array, intervals: int) -> Array:
    """A row for each time: the radius, the interface's temperature, the body's mass fractions."""
    system = System(sphere, intervals)
    start = system.uniform(sphere.inner.state, sphere.outer.state)
    solution = integrate.solve_ivp(
        system.rate, (0, times[-1]), start, "BDF", times, rtol=1e-7, atol=1e-9, jac=system.jacobian
    )
    if not solution.success:
        raise ArithmeticError(solution.message)
    rows = []
    for inner, _, radius in map(system.profiles, solution.y.T):
        means = np.asarray(np.trapezoid(inner[:-1], system.inner.nodes**3, axis=1))
        rows.append([radius, inner[-1, -1], *means])
    return np.array(rows)
