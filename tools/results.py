"""Reads a results folder: the series, and the fields and facets through the VTK library."""

import csv
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonDataModel import vtkPointSet
from vtkmodules.vtkIOXML import (
    vtkXMLPolyDataReader,
    vtkXMLPPolyDataReader,
    vtkXMLPUnstructuredGridReader,
    vtkXMLUnstructuredGridReader,
)

Array = NDArray[np.float64]
Columns = dict[str, Array]
READERS = {
    ".vtu": vtkXMLUnstructuredGridReader,
    ".vtp": vtkXMLPolyDataReader,
    ".pvtu": vtkXMLPUnstructuredGridReader,
    ".pvtp": vtkXMLPPolyDataReader,
}


class UnreadableError(Exception):
    """VTK complained about a file."""


@dataclass(frozen=True)
class Frame:
    """One file of a time series."""

    time: float
    path: Path


def read_series(folder: Path) -> list[dict[str, float]]:
    """The rows of series.csv."""
    return _read_rows(folder / "series.csv")


def read_columns(path: Path) -> Columns:
    """A CSV file of numbers, by column. One with no rows has no columns."""
    rows = _read_rows(path)
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def read_index(index: Path) -> list[Frame]:
    """The frames that a .pvd file lists."""
    return [
        Frame(float(entry.attrib["timestep"]), index.parent / entry.attrib["file"])
        for entry in ElementTree.parse(index).findall("Collection/DataSet")
    ]


def read_frame(frame: Frame) -> vtkPointSet:
    """With all its pieces. VTK only logs its errors, so anything it logs is raised."""
    log = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(log)
    reader = READERS[frame.path.suffix]()
    reader.SetFileName(str(frame.path))
    reader.Update()
    if log.GetOutput():
        raise UnreadableError(f"{frame.path}: {log.GetOutput()}")
    data: vtkPointSet = reader.GetOutputDataObject(0)
    return data


def field_names(data: vtkPointSet) -> list[str]:
    cell_data = data.GetCellData()
    return [cell_data.GetArrayName(index) for index in range(cell_data.GetNumberOfArrays())]


def field(data: vtkPointSet, name: str) -> Array:
    """One value, or one vector, for each cell."""
    if name not in field_names(data):
        raise LookupError(f"no field {name}; there are {', '.join(field_names(data))}")
    return _to_array(data.GetCellData().GetArray(name))


def points(data: vtkPointSet) -> Array:
    return _to_array(data.GetPoints().GetData()) if data.GetNumberOfPoints() else np.empty((0, 3))


def vertices(data: vtkPointSet) -> list[Array]:
    """The points of each cell."""
    cells = range(data.GetNumberOfCells())
    return [_to_array(data.GetCell(cell).GetPoints().GetData()) for cell in cells]


def _read_rows(path: Path) -> list[dict[str, float]]:
    with path.open(newline="", encoding="utf-8") as file:
        return [{name: float(text) for name, text in row.items()} for row in csv.DictReader(file)]


def _to_array(array: object) -> Array:
    values: Array = vtk_to_numpy(array).astype(np.float64)  # type: ignore[no-untyped-call]
    return values
