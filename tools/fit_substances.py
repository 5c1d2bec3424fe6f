"""Fits the built-in substances' correlations, and prints their errors for docs/substances.md.

    pip install thermo==0.6.1 chemicals==1.5.2
    python tools/fit_substances.py src/case/substances/data.ron

The data are the default correlations of `thermo`: the saturated liquid, and the dilute gas. Where
a gas's default ends below 1000 K, it is continued with the trend of a handbook's correlation.
"""

import argparse
import importlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Range = tuple[int, int]

# Imported by name, so that checking the types of this folder does not need them installed.
thermo = importlib.import_module("thermo")
parameters = importlib.import_module("thermo.interaction_parameters")
air = importlib.import_module("chemicals.air")
viscosity = importlib.import_module("chemicals.viscosity")
conductivity = importlib.import_module("chemicals.thermal_conductivity")

GAS_CONSTANT = 8.314462618
WATER = "7732-18-5"
GLYCOL = "107-21-1"
AIR_MOLAR_MASS = 0.0289586
HENRY_RANGE = (278, 323)
POINTS = 81
# Fuller's diffusion volumes.
ATOM_VOLUMES = {"C": 15.9, "H": 2.31, "O": 6.11}
AROMATIC_RING_VOLUME = -18.3
MOLECULE_VOLUMES = {
    "water": 13.1,
    "air": 19.7,
    "CO2": 26.9,
    "N2": 18.5,
    "O2": 16.3,
    "hydrogen": 6.12,
    "argon": 16.2,
    "helium": 2.67,
}
# Wilke and Chang's association factors.
ASSOCIATION = {"water": 2.6, "methanol": 1.9, "ethanol": 1.5}


@dataclass
class Substance:
    name: str
    cas: str
    liquid: Range | None
    gas: Range | None
    aliases: str
    errors: dict[str, float] = field(default_factory=dict)

    def fit(self, key: str, span: Range, data: Callable[[float], float], degree: int = 2) -> str:
        """A polynomial in T, as a formula."""
        at, values = sample(span, data)
        terms = rounded(np.polyfit(at, values, degree, w=1 / values))
        self.errors[key] = float(np.max(np.abs(np.polyval(terms, at) / values - 1)))
        formula = f"{terms[1]:.7g} + T * {terms[0]:.7g}"
        for term in terms[2:]:
            formula = f"{term:.7g} + T * ({formula})"
        return f'"{formula}"'

    def fit_pole(self, key: str, span: Range, data: Callable[[float], float], n: int) -> Array:
        """a, b, (d,) c of ln(value) = a + b / (T + c) (+ d T), with n terms."""
        at, values = sample(span, data)

        def attempt(shift: float) -> tuple[float, Array]:
            basis = np.stack([np.ones_like(at), 1 / (at + shift), at][:n], axis=1)
            terms = rounded(np.linalg.lstsq(basis, np.log(values))[0])
            error = np.max(np.abs(np.exp(basis @ terms) / values - 1))
            return float(error), np.append(terms, shift)

        attempts = (attempt(tenths / 10) for tenths in range(-1800, 1000))
        self.errors[key], best = min(attempts, key=lambda outcome: outcome[0])
        return best


SUBSTANCES = [
    Substance("water", WATER, (273, 400), (273, 1000), "H2O, steam"),
    Substance("ethanol", "64-17-5", (250, 400), (250, 1000), "ethyl alcohol, EtOH, C2H5OH"),
    Substance("methanol", "67-56-1", (240, 400), (240, 1000), "methyl alcohol, MeOH, CH3OH"),
    Substance(
        "isopropanol",
        "67-63-0",
        (260, 400),
        (260, 1000),
        "2-propanol, propan-2-ol, isopropyl alcohol, IPA",
    ),
    Substance("acetone", "67-64-1", (230, 400), (230, 1000), "propanone, 2-propanone"),
    Substance("hexane", "110-54-3", (240, 400), (240, 1000), "n-hexane, C6H14"),
    Substance("heptane", "142-82-5", (250, 420), (250, 1000), "n-heptane, C7H16"),
    Substance("octane", "111-65-9", (260, 440), (260, 1000), "n-octane"),
    Substance("isooctane", "540-84-1", (250, 420), (250, 1000), "2,2,4-trimethylpentane"),
    Substance("decane", "124-18-5", (270, 490), (270, 1000), "n-decane, C10H22"),
    Substance("dodecane", "112-40-3", (280, 530), (280, 1000), "n-dodecane, C12H26"),
    Substance("hexadecane", "544-76-3", (293, 580), (293, 1000), "n-hexadecane, cetane, C16H34"),
    Substance("toluene", "108-88-3", (250, 430), (250, 1000), "methylbenzene, C7H8"),
    Substance("ethylene-glycol", GLYCOL, (273, 490), (273, 1000), "glycol, ethane-1,2-diol, MEG"),
    Substance("glycerol", "56-81-5", (283, 383), None, "glycerin, glycerine"),
    Substance("air", "", None, (230, 1000), ""),
    Substance("CO2", "124-38-9", None, (230, 1000), "carbon dioxide"),
    Substance("N2", "7727-37-9", None, (230, 1000), "nitrogen"),
    Substance("O2", "7782-44-7", None, (230, 1000), "oxygen"),
    Substance("hydrogen", "1333-74-0", None, (230, 1000), "H2"),
    Substance("methane", "74-82-8", None, (230, 1000), "CH4"),
    Substance("argon", "7440-37-1", None, (230, 1000), "Ar"),
    Substance("helium", "7440-59-7", None, (230, 1000), "He"),
]


def continued(law: Any, *wider: str) -> Callable[[float], float]:
    """A default correlation and, beyond its range, the trend of one that reaches further."""
    low, high = law.T_limits[law.method]
    method = next((name for name in wider if name in law.all_methods), law.method)

    def value(temperature: float) -> float:
        edge = min(max(temperature, low), high)
        trend = law.calculate(temperature, method) / law.calculate(edge, method)
        return float(law.calculate(edge, law.method) * trend)

    return value


def sample(span: Range, data: Callable[[float], float]) -> tuple[Array, Array]:
    at = np.linspace(*span, POINTS, dtype=np.float64)
    return at, np.array([data(float(temperature)) for temperature in at])


def rounded(terms: Any) -> Array:
    return np.array([float(f"{term:.7g}") for term in terms])


def liquid_entries(one: Substance, span: Range, source: Any) -> dict[str, str]:
    mass = source.MW / 1000
    volume = source.VolumeLiquid.T_dependent_property
    a, b, d, c = one.fit_pole("μ", span, source.ViscosityLiquid.T_dependent_property, 3)
    subgroups = thermo.unifac.UFSG
    # Glycol's own group is not among the built-in ones, so it is two CH2 and two OH.
    counts = {2: 2, 14: 2} if one.cas == GLYCOL else source.UNIFAC_groups
    groups = (f'("{subgroups[k].group}", {n})' for k, n in counts.items())
    thermal = source.ThermalConductivityLiquid.T_dependent_property
    return {
        "range": str(span),
        "density": one.fit("ρ", span, lambda t: mass / volume(t), 3),
        "log_viscosity": f'"{a:.7g} + {b:.7g} / (T + {c:.7g}) + T * {d:.7g}"',
        "heat_capacity": one.fit("cp", span, lambda t: source.HeatCapacityLiquid(t) / mass, 3),
        "conductivity": one.fit("λ", span, thermal),
        "surface_tension": one.fit("σ", span, source.SurfaceTension),
        "association": str(ASSOCIATION.get(one.name, 1.0)),
        "groups": f"[{', '.join(groups)}]",
    }


def gas_entries(one: Substance, span: Range, source: Any) -> dict[str, str]:
    def air_heat_capacity(temperature: float) -> float:
        tau = air.lemmon2000_air_T_reducing / temperature
        by_volume = -tau * tau * air.lemmon2000_air_d2A0_dtau2(tau, 1e-6)
        return float((1 + by_volume) * GAS_CONSTANT / AIR_MOLAR_MASS)

    laws: list[Callable[[float], float]] = [
        lambda t: viscosity.mu_air_lemmon(t, 1e-3),
        air_heat_capacity,
        lambda t: conductivity.k_air_lemmon(t, 1e-3),
    ]
    if source:
        per_mole = continued(source.HeatCapacityGas, "TRCIG")
        laws = [
            continued(source.ViscosityGas, "DIPPR_PERRY_8E"),
            lambda t: 1000 * per_mole(t) / source.MW,
            continued(source.ThermalConductivityGas, "VDI_PPDS", "DIPPR_PERRY_8E"),
        ]
    if one.cas == WATER:
        laws[0] = lambda t: viscosity.mu_IAPWS(t, 1e-3)
    volume = MOLECULE_VOLUMES.get(one.name) or sum(
        ATOM_VOLUMES[atom] * count for atom, count in source.atoms.items()
    )
    if one.name == "toluene":
        volume += AROMATIC_RING_VOLUME
    return {
        "range": str(span),
        "viscosity": one.fit("gas μ", span, laws[0], 3),
        "heat_capacity": one.fit("gas cp", span, laws[1], 4),
        "conductivity": one.fit("gas λ", span, laws[2], 4),
        "diffusion_volume": f"{volume:.5g}",
    }


def raoult(one: Substance, span: Range, source: Any) -> str:
    a, b, c = one.fit_pole("p", span, lambda t: source.VaporPressure(t) / 1e5, 2)
    latent = one.fit("L", span, lambda t: 1000 * source.EnthalpyVaporization(t) / source.MW)
    antoine = f"({a / math.log(10):.7g}, {-b / math.log(10):.7g}, {c:.7g})"
    return f"Raoult(antoine: {antoine}, latent_heat: {latent})"


def henry(one: Substance) -> str:
    if one.cas:
        entry = parameters.IPDB.tables["Sander T dep"][f"{one.cas} {WATER}"]
        a, b = entry["A"], entry["B"]
    else:
        at, values = sample(HENRY_RANGE, lambda t: 1 / air.iapws04_Henry_air(t))
        b, a = np.polyfit(1 / at, np.log(values), 1)
        one.errors["p"] = float(np.max(np.abs(np.exp(a + b / at) / values - 1)))
    return f"Henry(range: {HENRY_RANGE}, a: {a:.7g}, b: {-b:.7g})"


def block(entries: dict[str, str], depth: int) -> str:
    lines = (f"{'    ' * (depth + 1)}{key}: {value},\n" for key, value in entries.items())
    return f"(\n{''.join(lines)}{'    ' * depth})"


def describe(one: Substance) -> str:
    source = thermo.Chemical(one.cas) if one.cas else None
    if source and one.name == "glycerol":
        # The default is not smooth.
        source.SurfaceTension.method = "VDI_PPDS"
    if source and one.cas == GLYCOL:
        # The default lies a sixth above the other sources at 500 K.
        source.HeatCapacityGas.method = "TRCIG"
    critical_volume = source.Vc if source else 1 / air.lemmon2000_air_rho_reducing
    entries = {
        "name": f'"{one.name}"',
        "aliases": json.dumps(one.aliases.split(", ") if one.aliases else []),
        "molar_mass": f"{source.MW / 1000 if source else AIR_MOLAR_MASS:.7g}",
        "boiling_volume": f"Some({0.285 * (1e6 * critical_volume) ** 1.048:.4g})",
        "law": "NonVolatile",
    }
    if one.liquid:
        entries["liquid"] = f"Some({block(liquid_entries(one, one.liquid, source), 2)})"
    if one.gas:
        entries["law"] = raoult(one, one.liquid, source) if one.liquid else henry(one)
        entries["gas"] = f"Some({block(gas_entries(one, one.gas, source), 2)})"
    return block(entries, 1).replace("+ -", "- ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the file to write")
    path = parser.parse_args().data
    body = "".join(f"    {describe(one)},\n" for one in SUBSTANCES)
    credit = "// Written by tools/fit_substances.py. docs/substances.md gives the sources."
    path.write_text(f"{credit}\n[\n{body}]\n")

    columns = ["ρ", "μ", "cp", "λ", "σ", "p", "L", "gas μ", "gas cp", "gas λ"]
    print("| substance | liquid, K | gas, K |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 3) + "|")
    for one in SUBSTANCES:
        spans = [f"{span[0]}-{span[1]}" if span else "" for span in (one.liquid, one.gas)]
        errors = [f"{100 * one.errors[key]:.2f}" if key in one.errors else "" for key in columns]
        print(f"| `{one.name}` |", " | ".join(spans + errors), "|")


if __name__ == "__main__":
    main()
