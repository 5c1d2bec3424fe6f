"""Checks Stilla's VTK files with the VTK library, on short runs in each geometry.

Usage: python tools/check_vtk.py target/debug/stilla [--launcher "mpirun -n 5"]
"""

import argparse
import shlex
import subprocess
import sys
import tempfile
import traceback
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_less, assert_equal
from vtkmodules.vtkCommonDataModel import vtkPointSet
from vtkmodules.vtkFiltersCore import vtkFeatureEdges, vtkMassProperties
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

from results import (
    Array,
    UnreadableError,
    field,
    field_names,
    points,
    read_frame,
    read_index,
    read_series,
    vertices,
)

CASE = """Case(
    version: 1,
    domain: (geometry: {run.geometry}, min: {run.lowest}, max: {run.highest}),
    boundaries: ({sides}),
    mesh: ({run.mesh}),
    model: (volume_change: false),
    gravity: {gravity},
    liquid: (density: 1, viscosity: 0.5),
    gas: (density: 0.01, viscosity: 0.025),
    surface_tension: 10,
    species: [(name: "A", diffusivity: (liquid: 0.5, gas: 5), equilibrium: Henry(0.2))],
    initial: (
        bubbles: [{bubbles}],
        gas: (concentrations: {{"A": 1}}),
        liquid: (concentrations: {{"A": 0.05}}),
    ),
    time: (end: 0.02),
    output: (series_every: 0.01, fields_every: 0.01, compression: {run.compression}),
)
"""
# No side mirrors, and the box, the bubble's place, the velocity and the slope differ on each axis.
LOPSIDED_CASE = """Case(
    version: 1,
    domain: (geometry: {geometry}, min: {lowest}, max: {highest}),
    boundaries: ({sides}),
    mesh: (min_level: 2, max_level: 4),
    model: (volume_change: false),
    liquid: (density: 1, viscosity: 0.5),
    gas: (density: 0.1, viscosity: 0.05),
    surface_tension: 0,
    species: [(name: "A", diffusivity: (liquid: 0.5, gas: 5), equilibrium: Henry(0.2))],
    initial: (
        bubbles: [Sphere(centre: {centre}, radius: 1.5)],
        velocity: {velocity},
        liquid: (concentrations: {{"A": "{slope}"}}),
    ),
    time: (end: 0.1),
    output: (series_every: 0.1),
)
"""
TIMES = [0.0, 0.01, 0.02]
FIELDS = {"f", "level", "velocity", "pressure", "vorticity", "c_liquid_A", "c_gas_A", "c_A"}
RADIUS = 1.0


@dataclass(frozen=True)
class Run:
    """A short run. No two axes are alike, so that a swap would show."""

    name: str
    geometry: str
    lowest: list[float]
    highest: list[float]
    bubble_centre: list[float] | None
    symmetry_sides: tuple[str, ...] = ()
    mesh: str = "max_level: 6"
    compression: str = "Lz4"

    @property
    def dimension(self) -> int:
        return len(self.lowest)

    def case(self) -> str:
        bubble = f"Sphere(centre: {self.bubble_centre}, radius: {RADIUS})"
        return CASE.format(
            run=self,
            sides=", ".join(f"{side}: Symmetry" for side in self.symmetry_sides),
            gravity=[-8, 0, 0][: self.dimension],
            bubbles=bubble if self.bubble_centre else "",
        )


RUNS = [
    Run("planar", "Planar", [-3, 1], [13, 9], [0.1, 1], ("y_min",)),
    Run("axisymmetric", "Axisymmetric", [-3, 0], [5, 8], [0.1, 0]),
    Run("3d", "ThreeD", [-3, 1, -9], [5, 9, -1], [0.1, 4.2, -9], ("z_min",), "max_level: 5"),
    # Its arrays fill a whole number of compressed blocks, a special case of the format.
    Run("uniform", "Planar", [0, 0], [8, 8], [3, 4.2], mesh="min_level: 6, max_level: 6"),
    Run("zlib", "Planar", [0, 0], [8, 8], [3, 4.2], (), "min_level: 6, max_level: 6", "Zlib"),
    Run("no-interface", "Planar", [0, 0], [8, 8], None),
    # Of more than four ranks, some have no cell.
    Run("four-groups", "Planar", [0, 0], [8, 8], None, mesh="min_level: 2, max_level: 2"),
]


def measures(data: vtkPointSet, name: str) -> Array:
    """Each cell's Length, Area or Volume as VTK finds it, which a wrong vertex order spoils."""
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(data)
    sizes.Update()
    return field(sizes.GetOutput(), name)


def whole_measures(run: Run, data: vtkPointSet, dimension: int) -> Array:
    """The measures of cells of that dimension, revolved and mirrored as totals are."""
    measure = measures(data, ["Length", "Area", "Volume"][dimension - 1])
    if run.geometry == "Axisymmetric":
        measure *= [2 * np.pi * cell[:, 1].mean() for cell in vertices(data)]
    return measure * 2.0 ** len(run.symmetry_sides)


def check_cells(run: Run, cells: vtkPointSet, row: dict[str, float], is_in_pieces: bool) -> None:
    assert_equal(FIELDS - set(field_names(cells)), set(), "missing fields")
    assert_equal(cells.GetNumberOfCells(), row["cells"])
    nodes = points(cells)[:, : run.dimension]
    if not is_in_pieces:
        assert_equal(len(np.unique(nodes, axis=0)), len(nodes), "points are not shared")
    assert_allclose([nodes.min(axis=0), nodes.max(axis=0)], [run.lowest, run.highest])

    sides = np.subtract(run.highest, run.lowest)
    plain = measures(cells, "Volume" if run.dimension == 3 else "Area")
    assert_allclose(plain.sum(), sides.prod(), rtol=1e-12)
    assert_allclose(plain, (sides.min() / 2 ** field(cells, "level")) ** run.dimension, rtol=1e-12)

    volume = whole_measures(run, cells, run.dimension)
    for phase, share in [("liquid", field(cells, "f")), ("gas", 1 - field(cells, "f"))]:
        mass = np.sum(share * field(cells, f"c_{phase}_A") * volume)
        assert_allclose(mass, row[f"{phase}_mass_A"], rtol=1e-11, err_msg=f"mass in the {phase}")


def check_facets(run: Run, facets: vtkPointSet, row: dict[str, float]) -> None:
    if run.bubble_centre is None:
        assert_equal(facets.GetNumberOfCells(), 0)
        return
    assert_equal(len(field(facets, "curvature")), facets.GetNumberOfCells())
    distance = np.linalg.norm(points(facets)[:, : run.dimension] - run.bubble_centre, axis=1)
    assert_array_less(abs(distance - RADIUS), 0.05 * RADIUS, "facets are off the bubble")
    area = whole_measures(run, facets, run.dimension - 1).sum()
    # The series counts the gaps between facets too, widest where a bubble grazes a cell face.
    assert_allclose(area, row["area"], rtol=0.05, err_msg="area")


def check_surface(surface: vtkPointSet, volume: float) -> None:
    """These bubbles are only 6 to 8 cells across, so flat triangles cut a little off them."""
    edges = vtkFeatureEdges()
    edges.SetInputData(surface)
    edges.ExtractAllEdgeTypesOff()
    edges.BoundaryEdgesOn()
    edges.NonManifoldEdgesOn()
    edges.Update()
    assert_equal(edges.GetOutput().GetNumberOfCells(), 0, "open edges")
    solid = vtkMassProperties()
    solid.SetInputData(surface)
    assert_allclose(solid.GetVolume(), volume, rtol=0.03)
    assert_equal(len(field(surface, "mass_flux_A")), surface.GetNumberOfCells())


def check_run(stilla: list[str], run: Run, scratch: Path) -> None:
    case, folder = scratch / f"{run.name}.ron", scratch / run.name
    case.write_text(run.case(), encoding="utf-8")
    subprocess.run([*stilla, "run", case, "--out", folder], check=True)
    series = read_series(folder)
    assert_equal([row["time"] for row in series], TIMES)
    indices = [read_index(folder / index) for index in ("fields.pvd", "interface.pvd")]
    assert_equal([[frame.time for frame in frames] for frames in indices], [TIMES, TIMES])
    for cells, facets, row in zip(*indices, series, strict=True):
        check_cells(run, read_frame(cells), row, is_in_pieces=cells.path.suffix == ".pvtu")
        check_facets(run, read_frame(facets), row)
    if run.dimension == 3:
        for frame, row in zip(read_index(folder / "surface.pvd"), series, strict=True):
            check_surface(read_frame(frame), row["gas_volume"])


def centres(data: vtkPointSet, dimension: int) -> Array:
    return np.array([cell.mean(axis=0)[:dimension] for cell in vertices(data)])


def check_axes(stilla: list[str], dimension: int, scratch: Path) -> None:
    """Places, scalars, velocities and normals must agree with the case on which axis is which."""
    lowest, highest = [1, 20, 300][:dimension], [17, 28, 324][:dimension]
    centre, velocity = [5.2, 23.1, 317.3][:dimension], [1, -2, 3][:dimension]
    slopes = dict(zip("xyz", [1, 10, 100][:dimension], strict=False))
    case, folder = scratch / f"lopsided-{dimension}.ron", scratch / f"lopsided-{dimension}"
    text = LOPSIDED_CASE.format(
        geometry="ThreeD" if dimension == 3 else "Planar",
        lowest=lowest,
        highest=highest,
        sides=", ".join(f"{axis}_{end}: Periodic" for axis in slopes for end in ("min", "max")),
        centre=centre,
        velocity=velocity,
        slope=" + ".join(f"{slope} * {axis}" for axis, slope in slopes.items()),
    )
    case.write_text(text, encoding="utf-8")
    subprocess.run([*stilla, "run", case, "--out", folder], check=True)

    cells = read_frame(read_index(folder / "fields.pvd")[0])
    nodes, is_liquid = points(cells)[:, :dimension], field(cells, "f") == 1
    assert_allclose([nodes.min(axis=0), nodes.max(axis=0)], [lowest, highest])
    expected = centres(cells, dimension) @ list(slopes.values())
    assert_allclose(field(cells, "c_liquid_A")[is_liquid], expected[is_liquid], rtol=1e-12)
    assert_array_less(abs(field(cells, "velocity")[:, :dimension] - velocity), 1e-9)
    for frame in read_index(folder / "interface.pvd"):
        facets = read_frame(frame)
        inward = np.add(centre, np.multiply(frame.time, velocity)) - centres(facets, dimension)
        assert_allclose(np.linalg.norm(inward, axis=1), 1.5, rtol=0.06, err_msg="facets' places")
        normals = field(facets, "normal")[:, :dimension]
        assert_array_less(0.9 * 1.5, np.sum(normals * inward, axis=1), "facets' normals")
    if dimension == 3:
        check_surface(read_frame(read_index(folder / "surface.pvd")[-1]), 4 / 3 * np.pi * 1.5**3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stilla", type=Path, help="the program to check")
    parser.add_argument("--launcher", default="", metavar="COMMAND", help="starts it on MPI ranks")
    arguments = parser.parse_args()
    stilla = [*shlex.split(arguments.launcher), str(arguments.stilla)]
    failed = 0
    checks = {run.name: partial(check_run, stilla, run) for run in RUNS}
    checks |= {f"axes in {size}D": partial(check_axes, stilla, size) for size in (2, 3)}
    with tempfile.TemporaryDirectory() as scratch:
        for name, check in checks.items():
            try:
                check(Path(scratch))
            except (AssertionError, LookupError, UnreadableError, subprocess.CalledProcessError):
                failed += 1
                print(f"{name}: FAILED\n{traceback.format_exc()}", flush=True)
    print(f"{len(checks) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
