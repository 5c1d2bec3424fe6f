"""The panels, curves and fields that the sections' pictures share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.figure import Figure

from render import nearest_frame
from results import Array, field, read_frame, vertices
from validation.runs import Result

matplotlib.rcParams.update({"font.size": 9, "legend.frameon": False, "lines.linewidth": 1.2})

WIDTH = 9
# Few enough shades for a picture's palette to keep.
SHADES = 16


def circles(colour: str = "k") -> dict[str, Any]:
    """The style of a reference's points."""
    return {"color": colour, "ls": "", "marker": "o", "ms": 4, "mfc": "none"}


def panels(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def draw_balances(
    places: dict[str, Axes], results: Sequence[Result], time_unit: float, time_label: str
) -> None:
    for name, axes in places.items():
        for result in results:
            axes.plot(result.series["time"] / time_unit, np.abs(result.series[f"balance_{name}"]))
        axes.set(xlabel=time_label, ylabel=f"relative error in {name}")


def read_outline(folder: Path, time: float) -> Array:
    """The two ends of each facet of a 2D run, as (x, y)."""
    facets = read_frame(nearest_frame(folder / "interface.pvd", time))
    return np.array(vertices(facets)).reshape(-1, 2, 3)[:, :, :2]


def draw_outline(axes: Axes, outline: Array, colour: str = "k", label: str = "") -> None:
    """Draws the facets and their mirror image, with x upright."""
    upright = outline[:, :, ::-1]
    both = [*upright, *(upright * [-1, 1])]
    axes.add_collection(LineCollection(both, colors=colour, capstyle="round", label=label))
    axes.set_aspect("equal")
    axes.autoscale_view()


@dataclass(frozen=True)
class Window:
    """A part of a 2D frame, in pixels of the finest cell: rows along x, columns along y."""

    x: Array
    y: Array
    values: dict[str, Array]

    def within(self, phase: str, values: Array) -> Array:
        """The values where a phase fills most of the cell, and NaN elsewhere."""
        is_liquid = self.values["f"] > 0.5
        return np.where(is_liquid if phase == "liquid" else ~is_liquid, values, np.nan)

    def paint(self, axes: Axes, values: Array, colours: str, side: int = 1) -> QuadMesh:
        """Paints one side of the upright axis: 1 is the right, -1 the left."""
        shades = matplotlib.colormaps[colours].resampled(SHADES)
        return axes.pcolormesh(side * self.y, self.x, values, cmap=shades)


def read_window(
    folder: Path, time: float, names: list[str], view: tuple[float, float, float], unit: float = 1
) -> Window:
    """`view` is the lowest x, the highest x and the highest y; it and the pixels are in `unit`."""
    cells = read_frame(nearest_frame(folder / "fields.pvd", time))
    corners = np.array(vertices(cells))[:, :, :2] / unit
    lowest, highest = corners.min(axis=1), corners.max(axis=1)
    pixel, origin = (highest - lowest).min(), lowest.min(axis=0)
    start = np.floor((np.array([view[0], 0]) - origin) / pixel).clip(0).astype(int)
    reach = np.minimum(view[1:], highest.max(axis=0))
    shape = np.round((reach - origin) / pixel).astype(int) - start
    first, last = (
        (np.round((corner - origin) / pixel).astype(int) - start).clip(0, shape)
        for corner in (lowest, highest)
    )
    owner = np.zeros(shape, dtype=int)
    for cell in np.flatnonzero((last > first).all(axis=1)):
        owner[first[cell, 0] : last[cell, 0], first[cell, 1] : last[cell, 1]] = cell
    x, y = (origin[k] + (start[k] + 0.5 + np.arange(shape[k])) * pixel for k in range(2))
    return Window(x, y, {name: field(cells, name)[owner] for name in ["f", *names]})
