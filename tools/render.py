"""Draws a field of a run, with the mesh and the interface, to a PNG file.

VTK reads and slices, and matplotlib draws, so no display or OpenGL is needed.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from vtkmodules.vtkCommonDataModel import vtkPlane, vtkPointSet
from vtkmodules.vtkFiltersCore import vtkCutter

from results import Frame, field, points, read_frame, read_index, vertices


def nearest_frame(index: Path, time: float | None) -> Frame:
    frames = read_index(index)
    return frames[-1] if time is None else min(frames, key=lambda frame: abs(frame.time - time))


def slice_at(data: vtkPointSet, z: float) -> vtkPointSet:
    plane = vtkPlane()
    plane.SetNormal(0, 0, 1)
    plane.SetOrigin(0, 0, z)
    cutter = vtkCutter()
    cutter.SetCutFunction(plane)
    cutter.GenerateTrianglesOff()
    cutter.SetInputData(data)
    cutter.Update()
    section: vtkPointSet = cutter.GetOutput()
    return section


def read_section(folder: Path, time: float) -> tuple[vtkPointSet, vtkPointSet]:
    """The cells and facets; in 3D, their cut by the x-y plane through the interface's middle."""
    cells = read_frame(nearest_frame(folder / "fields.pvd", time))
    facets = read_frame(nearest_frame(folder / "interface.pvd", time))
    if np.ptp(points(cells)[:, 2]) == 0:
        return cells, facets
    z = points(facets if facets.GetNumberOfCells() else cells)[:, 2]
    # Just off the middle, where the plane would often lie on the faces of cells.
    middle = z.min() + 0.5001 * np.ptp(z)
    return slice_at(cells, middle), slice_at(facets, middle)


def draw(arguments: argparse.Namespace) -> Figure:
    frame = nearest_frame(arguments.folder / "fields.pvd", arguments.time)
    cells, facets = read_section(arguments.folder, frame.time)
    squares, segments = ([cell[:, :2] for cell in vertices(data)] for data in (cells, facets))
    values = field(cells, arguments.field)
    if values.ndim > 1:
        values = np.linalg.norm(values, axis=1)
    if arguments.mirror:
        shift = [0, 2 * points(cells)[:, 1].min()]
        for shapes in (squares, segments):
            shapes.extend([shape * [1, -1] + shift for shape in shapes])
        values = np.tile(values, 2)

    figure = Figure(figsize=(9, 7), dpi=150, layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="x", ylabel="y", title=f"t = {frame.time:g}")
    mesh = PolyCollection(squares, array=values, edgecolors=(1, 1, 1, 0.3), linewidths=0.2)
    axes.add_collection(mesh)
    axes.add_collection(LineCollection(segments, colors="red", linewidths=1))
    figure.colorbar(mesh, label=arguments.field)
    lowest, highest = np.concatenate(squares).min(axis=0), np.concatenate(squares).max(axis=0)
    axes.axis(arguments.view or (lowest[0], highest[0], lowest[1], highest[1]))
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the results of a run")
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    parser.add_argument("--field", default="f", help="a vector is shown by its length")
    parser.add_argument("--time", type=float, help="the nearest is taken (default: the last)")
    parser.add_argument("--mirror", action="store_true", help="reflect in the axis, or lowest y")
    parser.add_argument("--view", type=float, nargs=4, metavar=("X0", "X1", "Y0", "Y1"))
    arguments = parser.parse_args()
    try:
        draw(arguments).savefig(arguments.picture)
    except (OSError, LookupError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
