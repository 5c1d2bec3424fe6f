"""Reads the project's reference tables, and other people's files where the user has them."""

from pathlib import Path

import numpy as np

from results import Array, Columns, read_columns
from validation.runs import PROJECT


def computed(name: str) -> Columns:
    return read_columns(PROJECT / "tests" / "data" / f"{name}.csv")


def read_published(folder: Path | None, name: str) -> Array | None:
    """The columns of a file of numbers set apart by spaces, if the folder has it."""
    if folder is None or not (folder / name).exists():
        return None
    try:
        return np.loadtxt(folder / name, unpack=True, ndmin=2)
    except ValueError as error:
        raise ValueError(f"{folder / name}: {error}") from error
