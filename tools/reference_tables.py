"""Computes the tests' reference tables, and compares them with those in the repository.

    python tools/reference_tables.py                         # checks them all
    python tools/reference_tables.py heptane-drop --write    # replaces one

tests/data/README.md describes the tables. The exit status is 1 if one differs.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from references import Array
from references.equilibrium import activity, binary_activity, henry, raoult
from references.fixed_bubble import concentration
from references.microbubble import Microbubble
from references.reacting_sphere import ReactingSphere
from references.resting_drop import pinned_angles, stick_slide
from references.sphere import Phase, Sphere, solve
from references.vapour_bubble import VapourBubble

PROJECT = Path(__file__).resolve().parents[1]
# Of a column's largest value. It is ten times the time integrator's relative tolerance.
TOLERANCE = 1e-6
FUEL = ("ethanol", "isooctane")
# The built-in one, at 20 C.
WATER_DENSITY = 998.0416


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Array
    folder: str = "tests/data"
    digits: int = 8


def static_bubble(solubility: float) -> Table:
    rows = [
        [time, *(concentration(r, time, 1, 0.1, solubility) for r in (0.5, 1.5))]
        for time in np.linspace(0.25, 5, 20)
    ]
    return Table(["time", "inside_c_A", "outside_c_A"], np.array(rows))


def history(sphere: Sphere, end: float, phase: str, names: Sequence[str]) -> Table:
    """Richardson's extrapolation from two grids."""
    times = np.linspace(0, end, 21)[1:]
    coarse, fine = (solve(sphere, times, intervals) for intervals in (60, 120))
    rows = np.column_stack([times, fine + (fine - coarse) / 3])
    fractions = [f"{phase}_fraction_{name}" for name in names]
    if sphere.latent_heats:
        return Table(["time", "radius", "interface_temperature", *fractions], rows)
    return Table(["time", "radius", *fractions], np.delete(rows, 2, axis=1))


def heptane_drop() -> Table:
    liquid = Phase(626.7, [1e-8], [1], heat_capacity=2505, conductivity=0.1121, temperature=363)
    gas = Phase(17.51, [6.77e-7], [0], heat_capacity=1053, conductivity=0.04428, temperature=563)
    sphere = Sphere(2.5e-6, 1e-5, liquid, gas, raoult(["heptane"], 28.6e5), [3.23e5])
    return history(sphere, 1.5e-4, "liquid", ["heptane"])


def fuel_drop(
    ethanol: float, density: float, heat_capacity: float, conductivity: float, diffusivity: float
) -> Table:
    fractions = [ethanol, 1 - ethanol]
    liquid = Phase(density, [diffusivity] * 2, fractions, heat_capacity, conductivity, 331)
    gas = Phase(1, [1e-5] * 2, [0, 0], heat_capacity=1010, conductivity=0.03, temperature=372)
    law = raoult(FUEL, 1e5, binary_activity(FUEL))
    return history(Sphere(150e-6, 1.5e-3, liquid, gas, law, [8.5e5, 3e5]), 1, "liquid", FUEL)


def co2_bubble() -> Table:
    gas = Phase(1.8, [1.7e-5] * 3, [1, 0, 0])
    liquid = Phase(1000, [2e-8] * 3, [0, 1.428e-5, 8.64e-6])
    law = henry([0.827, 0.016, 0.031], gas.density, liquid.density)
    return history(Sphere(5e-4, 5e-3, gas, liquid, law), 5, "gas", ["CO2", "N2", "O2"])


def steam_bubble() -> Table:
    jakob = 958.4 * 4216 * 10 / (0.585 * 2.26e6)
    bubble = VapourBubble(5e-5, 0.67135 / (958.4 * 4216), jakob, density_ratio=0.585 / 958.4)
    times = np.linspace(0, 5e-6, 11)
    coarse, fine = (bubble.radii(times, nodes) for nodes in (200, 400))
    return Table(["time", "radius"], np.column_stack([times, fine + (fine - coarse) / 3]))


def microbubble() -> Table:
    bubble = Microbubble(5e-6, 2e-9, solubility=0.0165, tension=0.0728, pressure=101325)
    times = np.linspace(0, 0.8, 11)
    coarse, fine = (bubble.radii(times, nodes) for nodes in (200, 400))
    return Table(["time", "radius"], np.column_stack([times, fine + (fine - coarse) / 3]))


def caustic_bubble() -> Table:
    times, hydroxides = np.linspace(0, 0.02, 11)[1:], (1000, 200)
    columns = [times]
    for hydroxide in hydroxides:
        sphere = ReactingSphere(2e-4, (1.9e-9, 5.3e-9), (34, hydroxide), 8.5, stoichiometry=2)
        coarse, fine = (sphere.sherwoods(times, cells) for cells in (100, 200))
        columns.append(fine + (fine - coarse) / 3)
    return Table(["time", *(f"sherwood_{one}" for one in hydroxides)], np.column_stack(columns))


def sagging_drop() -> Table:
    base, volumes = 2e-3, np.linspace(0.25e-9, 16e-9, 64)
    bond = (WATER_DENSITY - 1.2) * 9.81 * base**2 / 0.07273096
    angles = [pinned_angles(volumes / base**3, sign * bond) for sign in (1, -1)]
    return Table(["liquid_volume", "sagging", "hanging"], np.column_stack([volumes, *angles]))


def stick_slide_drop() -> Table:
    """The vapour diffuses through still air, with the Stefan flow's logarithm."""
    saturated = 10 ** (5.174927 - 1720.02 / (293.15 - 40.4)) / 1.01325
    vapour = 101325 * 0.01801528 / (8.314462618 * 293.15)
    drying = 2.4308136e-5 * vapour * np.log((1 - saturated / 2) / (1 - saturated)) / WATER_DENSITY
    times = np.linspace(0, 1200, 21)
    rows = np.column_stack([times, stick_slide(times, 1e-3, (70, 40), drying)])
    return Table(["time", "liquid_volume", "contact_radius", "contact_angle"], rows)


def activities(
    names: Sequence[str], temperatures: Sequence[float], compositions: Array, listed: int
) -> Table:
    """The table has the first `listed` mole fractions of each composition."""
    law = activity(names)
    header = ["T_K", *(f"x_{name}" for name in names[:listed]), *(f"gamma_{n}" for n in names)]
    rows = [[t, *moles[:listed], *law(moles, t)] for t in temperatures for moles in compositions]
    return Table(header, np.array(rows), "solvers/tests/data", digits=10)


def binary_activities() -> Table:
    ethanol = np.array([0, 1, 2, *range(5, 100, 5), 98, 99, 100]) / 100
    return activities(FUEL, (298.15, 331, 343.86), np.column_stack([ethanol, 1 - ethanol]), 1)


def ternary_activities() -> Table:
    tenths = [(a, b, 10 - a - b) for a in range(11) for b in range(11 - a)]
    return activities(("water", "ethanol", "glycerol"), (298.15, 323.15), np.array(tenths) / 10, 3)


TABLES: dict[str, Callable[[], Table]] = {
    "static-bubble": partial(static_bubble, 0.001),
    "static-bubble-soluble": partial(static_bubble, 5),
    "heptane-drop": heptane_drop,
    "ethanol-isooctane-y90": partial(fuel_drop, 0.9, 730, 2800, 0.155, 2.5e-9),
    "ethanol-isooctane-y35": partial(fuel_drop, 0.35, 700, 2500, 0.11, 2e-9),
    "ethanol-isooctane-y10": partial(fuel_drop, 0.1, 670, 2250, 0.095, 2.9e-9),
    "co2-bubble-at-rest": co2_bubble,
    "steam-bubble": steam_bubble,
    "microbubble": microbubble,
    "caustic-bubble": caustic_bubble,
    "sagging-drop": sagging_drop,
    "stick-slide": stick_slide_drop,
    "unifac-ethanol-isooctane": binary_activities,
    "unifac-water-ethanol-glycerol": ternary_activities,
}


def difference(table: Table, path: Path) -> float:
    """The largest, as a share of its column's largest value. Infinite for another layout."""
    header, *lines = path.read_text(encoding="utf-8").splitlines()
    stored = np.loadtxt(lines, delimiter=",")
    if header.split(",") != list(table.header) or stored.shape != table.rows.shape:
        return np.inf
    return float((np.abs(table.rows - stored) / np.abs(stored).max(axis=0)).max())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(TABLES)}")
    parser.add_argument("--write", action="store_true", help="replace the tables")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in TABLES]:
        parser.error(f"no program computes {', '.join(unknown)}; --help lists the tables")
    differing = []
    for name in arguments.names or TABLES:
        table = TABLES[name]()
        path = PROJECT / table.folder / f"{name}.csv"
        if arguments.write:
            header = ",".join(table.header)
            np.savetxt(path, table.rows, f"%.{table.digits}g", ",", header=header, comments="")
        largest = difference(table, path)
        print(f"{name:32}differs by {largest:.0e}", flush=True)
        if not largest <= TOLERANCE:
            differing.append(name)
    if differing:
        sys.exit(f"error: these differ by more than {TOLERANCE:.0e}: {', '.join(differing)}")


if __name__ == "__main__":
    main()
