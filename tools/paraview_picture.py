"""Sets up a first picture of a run in ParaView: a field, the mesh and the interface.

Usage: pvbatch tools/paraview_picture.py results/rising-bubble bubble.png
With a name that ends in .pvsm it writes a state instead, to open in ParaView and go on from.
"""

import argparse
import re
from pathlib import Path
from typing import Any

from paraview import simple  # type: ignore[import-not-found]

# ParaView makes its classes at run time, so they have no types.
Proxy = Any

SIZE = [1400, 1000]
INK = [0.1, 0.1, 0.1]
# How much of the surroundings is shown, in the interface's own sizes.
MARGIN = 0.8


def case_text(folder: Path) -> str:
    """The case as it was run."""
    as_run = folder / "case-as-run.ron"
    return (as_run if as_run.is_file() else folder / "case.ron").read_text(encoding="utf-8")


def mirror_planes(folder: Path) -> list[str]:
    """The axis of revolution and the Symmetry sides, as ParaView's Reflect filter names them."""
    case = re.sub(r"//.*", "", case_text(folder))
    sides = re.findall(r"\b([xyz])_(min|max)\s*:\s*(?:Some\(\s*)?Symmetry\b", case)
    if re.search(r"\bgeometry\s*:\s*Axisymmetric\b", case):
        sides.append(("y", "min"))
    return [f"{axis.upper()} {end.title()}" for axis, end in dict(sides).items()]


def mirrored(source: Proxy, planes: list[str], box: list[float]) -> Proxy:
    for plane in planes:
        axis = plane[0]
        place = box[2 * "XYZ".index(axis) + plane.endswith("Max")]
        source = simple.Reflect(Input=source, Plane=axis, Center=place)
    return source


def bounds(source: Proxy, time: float) -> list[float]:
    source.UpdatePipeline(time)
    return list(source.GetDataInformation().GetBounds())


def default_field(cells: Proxy, is_bubble: bool) -> str:
    """The first that varies of: a species about the body, the temperature, the velocity."""
    around = "c_liquid_" if is_bubble else "c_gas_"
    names = [name for name in cells.CellData.keys() if name.startswith(around)]  # noqa: SIM118
    for name in [*names, "T", "velocity"]:
        if (array := cells.CellData.GetArray(name)) is not None:
            low, high = array.GetRange(-1 if name == "velocity" else 0)
            if high > low:
                return str(name)
    return "f"


def show_field(section: Proxy, view: Proxy, field: str) -> None:
    display = simple.Show(section, view)
    display.Representation = "Surface With Edges"
    display.EdgeColor = [0.45, 0.45, 0.5]
    display.Ambient, display.Diffuse = 1.0, 0.0
    simple.ColorBy(display, ("CELLS", field))
    colours = simple.GetColorTransferFunction(field)
    colours.ApplyPreset("Viridis (matplotlib)", True)
    display.RescaleTransferFunctionToDataRange(False, True)
    display.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(colours, view)
    bar.TitleColor = bar.LabelColor = INK
    bar.TitleFontSize = bar.LabelFontSize = 20
    bar.DrawBackground, bar.BackgroundColor = 1, [1.0, 1.0, 1.0, 0.85]


def show_interface(facets: Proxy, view: Proxy, is_solid: bool) -> None:
    display = simple.Show(facets, view)
    display.ColorArrayName = ["CELLS", ""]
    display.AmbientColor = display.DiffuseColor = [0.9, 0.9, 0.95] if is_solid else [0.9, 0.1, 0.1]
    display.Ambient, display.Diffuse = (0.15, 0.85) if is_solid else (1.0, 0.0)
    display.LineWidth = 3.0


def show_vortices(cells: Proxy, view: Proxy, level: float, time: float) -> None:
    """The surface on which Q has this level."""
    cells.UpdatePipeline(time)
    if cells.CellData.GetArray("q_criterion") is None:
        raise LookupError("no field q_criterion; only runs in 3D have it")
    at_points = simple.CellDatatoPointData(Input=simple.CleantoGrid(Input=cells))
    shells = simple.Contour(Input=at_points, ContourBy=["POINTS", "q_criterion"])
    shells.Isosurfaces = [level]
    display = simple.Show(shells, view)
    display.ColorArrayName = ["POINTS", ""]
    display.DiffuseColor, display.Opacity = [0.95, 0.55, 0.2], 0.45


def aim(view: Proxy, box: list[float], body: list[float], is_solid: bool) -> None:
    """Frames the body with its surroundings, with x to the right and y up."""
    reach = MARGIN * max(high - low for low, high in zip(body[::2], body[1::2], strict=True))
    low = [max(body[2 * axis] - reach, box[2 * axis]) for axis in range(3)]
    high = [min(body[2 * axis + 1] + reach, box[2 * axis + 1]) for axis in range(3)]
    half = 0.5 * max(high[1] - low[1], (high[0] - low[0]) * SIZE[1] / SIZE[0])
    centre = [0.5 * (first + last) for first, last in zip(low, high, strict=True)]
    towards = [0.5, 0.35, 1.0] if is_solid else [0.0, 0.0, 1.0]
    view.CameraParallelProjection, view.CameraParallelScale = 1, 1.05 * half
    view.CameraFocalPoint = view.CenterOfRotation = centre
    view.CameraPosition = [at + 6 * half * step for at, step in zip(centre, towards, strict=True)]
    view.CameraViewUp = [0.0, 1.0, 0.0]
    view.InteractionMode = "3D" if is_solid else "2D"


def set_up(
    folder: Path, field: str | None, wanted_time: float | None, vortices: float | None
) -> Proxy:
    cells = simple.PVDReader(FileName=str(folder / "fields.pvd"), registrationName="fields")
    facets = simple.PVDReader(FileName=str(folder / "interface.pvd"), registrationName="interface")
    times = cells.GetProperty("TimestepValues")[:]
    time = times[-1] if wanted_time is None else min(times, key=lambda at: abs(at - wanted_time))
    view = simple.GetActiveViewOrCreate("RenderView")
    view.ViewSize, view.UseColorPaletteForBackground, view.Background = SIZE, 0, [1.0, 1.0, 1.0]
    view.OrientationAxesLabelColor = [0.65, 0.65, 0.65]
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.AnimationTime = view.ViewTime = time

    box, planes = bounds(cells, time), mirror_planes(folder)
    is_bubble = "drops" not in re.findall(r"(\w+)\s*:", case_text(folder))
    field = field or default_field(cells, is_bubble)
    if cells.CellData.GetArray(field) is None:
        raise LookupError(f"no field {field}; there are {', '.join(cells.CellData.keys())}")
    is_solid = box[5] > box[4]
    section, facets = mirrored(cells, planes, box), mirrored(facets, planes, box)
    # The smooth surface comes with its mirror images. Earlier versions wrote none.
    if (smooth := folder / "surface.pvd").is_file():
        facets = simple.PVDReader(FileName=str(smooth), registrationName="surface")
    if vortices is not None:
        show_vortices(section, view, vortices, time)
    box, body = bounds(section, time), bounds(facets, time)
    body = body if body[1] >= body[0] else box
    if is_solid:
        section = simple.Slice(Input=section, Triangulatetheslice=0)
        section.SliceType.Normal = [0.0, 0.0, 1.0]
        # Just off the middle, where the plane would often lie on the faces of cells.
        section.SliceType.Origin = [0.0, 0.0, body[4] + 0.5001 * (body[5] - body[4])]
    show_field(section, view, field)
    show_interface(facets, view, is_solid)
    clock = simple.Show(simple.AnnotateTimeFilter(Input=cells, Format="t = {time:.4g}"), view)
    clock.Color, clock.FontSize, clock.BackgroundColor = INK, 24, [1.0, 1.0, 1.0, 0.85]
    clock.ShowBorder = "Always"
    # The first rendering resets the camera.
    simple.Render(view)
    aim(view, box, body, is_solid)
    return view


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the results of a run")
    parser.add_argument("picture", type=Path, help="the PNG file or the .pvsm state to write")
    parser.add_argument("--field", help="default: a species about the body, or T, or the velocity")
    parser.add_argument("--time", type=float, help="the nearest is taken (default: the last)")
    parser.add_argument("--vortices", type=float, metavar="Q", help="in 3D, draw this level of Q")
    arguments = parser.parse_args()
    if not (arguments.folder / "interface.pvd").is_file():
        parser.error(f"{arguments.folder} holds no frame of a run")
    try:
        view = set_up(
            arguments.folder.resolve(), arguments.field, arguments.time, arguments.vortices
        )
    except (OSError, LookupError) as error:
        parser.error(str(error))
    if arguments.picture.suffix == ".pvsm":
        simple.SaveState(str(arguments.picture))
    else:
        simple.SaveScreenshot(str(arguments.picture), view, ImageResolution=SIZE)


if __name__ == "__main__":
    main()
