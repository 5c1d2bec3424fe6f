"""Draws a run in ParaView: a field with the mesh and the interface, or in 3D the body's wake.

Usage: pvbatch tools/paraview_picture.py results/rising-bubble bubble.png
A name that ends in .ogv or .avi gives a movie of all the frames. One that ends in .pvsm gives a
state, to open in ParaView and go on from.
"""

import argparse
import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from paraview import servermanager, simple  # type: ignore[import-not-found]

# ParaView makes its classes at run time, so they have no types.
Proxy = Any
# The lowest and the highest x, then y, then z.
Bounds = list[float]

SIZE = [1400, 1000]
INK = [0.1, 0.1, 0.1]
MOVIES = (".ogv", ".avi")
FRAMES_PER_SECOND = 12
# How much of the surroundings is shown, in the interface's own sizes.
MARGIN = 0.8
# How far a wake is followed, in diameters.
WAKE = 5.5
# A wake is sampled on an even grid of at most this many points, so that its contours have no cracks
# where the mesh changes its level.
MOST_SAMPLES = 1e6
# The default level of Q, over (max_speed / diameter)². It is chosen by eye, on a zigzagging bubble.
VORTEX_LEVEL = 0.01
# The colours of a wake leave out this percentage of its values at each end.
OUTLIERS = 0.3


@dataclass(frozen=True)
class Scene:
    """A run's sources, with their mirror images. The bounds are those at `time`."""

    folder: Path
    cells: Proxy
    interface: Proxy
    time: float
    box: Bounds
    # In a movie, of all the places that the body takes in the box.
    body: Bounds

    @property
    def is_solid(self) -> bool:
        return self.box[5] > self.box[4]

    @property
    def is_bubble(self) -> bool:
        return "drops" not in re.findall(r"(\w+)\s*:", case_text(self.folder))

    def row(self) -> dict[str, float]:
        """That of the series which is nearest in time."""
        with (self.folder / "series.csv").open(encoding="utf-8") as file:
            rows = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]
        return min(rows, key=lambda row: abs(row["time"] - self.time), default={})


def case_text(folder: Path) -> str:
    """The case as it was run, without its comments."""
    as_run = folder / "case-as-run.ron"
    text = (as_run if as_run.is_file() else folder / "case.ron").read_text(encoding="utf-8")
    return re.sub(r"//.*", "", text)


def upwards(folder: Path) -> tuple[int, float]:
    """The axis and the sense that gravity opposes. A formula counts by its sign, as 1 or -1."""
    found = re.search(r"\bgravity\s*:\s*\[([^\]]*)\]", case_text(folder))
    gravity = []
    for text in found[1].replace('"', "").split(",")[:3] if found else []:
        try:
            gravity.append(float(text))
        except ValueError:
            gravity.append(-1.0 if text.strip().startswith("-") else 1.0)
    if not any(gravity):
        return 0, 1.0
    axis = int(np.argmax(np.abs(gravity)))
    return axis, -math.copysign(1, gravity[axis])


def mirror_planes(folder: Path) -> list[str]:
    """The axis of revolution and the Symmetry sides, as ParaView's Reflect filter names them."""
    case = case_text(folder)
    sides = re.findall(r"\b([xyz])_(min|max)\s*:\s*(?:Some\(\s*)?Symmetry\b", case)
    if re.search(r"\bgeometry\s*:\s*Axisymmetric\b", case):
        sides.append(("y", "min"))
    return [f"{axis.upper()} {end.title()}" for axis, end in dict(sides).items()]


def mirrored(source: Proxy, planes: list[str], box: Bounds) -> Proxy:
    for plane in planes:
        axis = plane[0]
        place = box[2 * "XYZ".index(axis) + plane.endswith("Max")]
        source = simple.Reflect(Input=source, Plane=axis, Center=place)
    return source


def bounds(source: Proxy, time: float) -> Bounds:
    source.UpdatePipeline(time)
    return list(source.GetDataInformation().GetBounds())


def joined(boxes: list[Bounds]) -> Bounds:
    """The bounds of all of them. ParaView gives an empty source a lowest end above its highest."""
    return [(max if end % 2 else min)(box[end] for box in boxes) for end in range(6)]


def about(body: Bounds, reach: float, box: Bounds) -> Bounds:
    """What is within reach of the body, and inside the box."""
    return [
        min(body[end] + reach, box[end]) if end % 2 else max(body[end] - reach, box[end])
        for end in range(6)
    ]


def held_still(source: Proxy, times: list[float], shifts: list[list[float]]) -> Proxy:
    """Takes out the travel of a box that follows its body, which is `shifts` at these times."""
    moved = simple.Transform(Input=source)
    for axis in range(3):
        track = simple.GetAnimationTrack("Position", index=axis, proxy=moved.Transform)
        track.KeyFrames = [
            simple.CompositeKeyFrame(
                KeyTime=(time - times[0]) / (times[-1] - times[0]), KeyValues=[-shift[axis]]
            )
            for time, shift in zip(times, shifts, strict=True)
        ]
    return moved


def read_scene(folder: Path, wanted_time: float | None, is_movie: bool) -> Scene:
    cells = simple.PVDReader(FileName=str(folder / "fields.pvd"), registrationName="fields")
    times = cells.GetProperty("TimestepValues")[:]
    time = times[-1] if wanted_time is None else min(times, key=lambda at: abs(at - wanted_time))
    if is_movie and len(times) < 2:
        raise LookupError("a movie needs several frames; set output.fields_every")
    box, planes = bounds(cells, time), mirror_planes(folder)
    # The smooth surface comes with its mirror images. Earlier versions wrote none.
    name = "surface" if (folder / "surface.pvd").is_file() else "interface"
    interface = simple.PVDReader(FileName=str(folder / f"{name}.pvd"), registrationName=name)
    interface = mirrored(interface, planes if name == "interface" else [], box)
    cells = mirrored(cells, planes, box)
    box, body = bounds(cells, time), bounds(interface, time)
    animation = simple.GetAnimationScene()
    animation.UpdateAnimationUsingDataTimeSteps()
    if is_movie:
        shifts = [np.subtract(bounds(cells, at), box)[::2].tolist() for at in times]
        places = zip(times, np.repeat(shifts, 2, axis=1), strict=True)
        body = joined([list(bounds(interface, at) - shift) for at, shift in places])
        if np.any(shifts):
            cells, interface = (held_still(own, times, shifts) for own in (cells, interface))
    animation.AnimationTime = time
    cells.UpdatePipeline(time)
    return Scene(folder, cells, interface, time, box, body if body[1] >= body[0] else box)


def new_view(scene: Scene, caption: str) -> Proxy:
    """With the time and the caption in its corner."""
    view = simple.CreateView("RenderView")
    view.UseColorPaletteForBackground, view.Background = 0, [1.0, 1.0, 1.0]
    view.OrientationAxesLabelColor, view.ViewTime = [0.65, 0.65, 0.65], scene.time
    clock = simple.AnnotateTimeFilter(Input=scene.cells, Format="t = {time:.4g}" + caption)
    text = simple.Show(clock, view)
    text.Color, text.FontSize, text.BackgroundColor = INK, 24, [1.0, 1.0, 1.0, 0.85]
    text.ShowBorder = "Always"
    return view


def show_scale(display: Proxy, view: Proxy, title: str) -> None:
    display.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(display.LookupTable, view)
    bar.Title, bar.ComponentTitle, bar.AddRangeLabels = title, "", 0
    bar.TitleColor = bar.LabelColor = INK
    bar.TitleFontSize = bar.LabelFontSize = 20
    bar.DrawBackground, bar.BackgroundColor = 1, [1.0, 1.0, 1.0, 0.85]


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
    show_scale(display, view, field)


def show_interface(facets: Proxy, view: Proxy, is_solid: bool) -> None:
    display = simple.Show(facets, view)
    display.ColorArrayName = ["CELLS", ""]
    display.AmbientColor = display.DiffuseColor = [0.9, 0.9, 0.95] if is_solid else [0.9, 0.1, 0.1]
    display.Ambient, display.Diffuse = (0.15, 0.85) if is_solid else (1.0, 0.0)
    display.LineWidth, display.Specular = 3.0, 0.5 * is_solid


def at_points(cells: Proxy) -> Proxy:
    return simple.CellDatatoPointData(Input=simple.CleantoGrid(Input=cells))


def outside_body(scene: Scene, field: str) -> Proxy:
    """At points. The body's own vortex and the slivers in its cut cells would hide it."""
    share, cells = "f" if scene.is_bubble else "(1 - f)", scene.cells
    if field.startswith("c_liquid_" if scene.is_bubble else "c_gas_"):
        cells = simple.Calculator(Input=cells, AttributeType="Cell Data", ResultArrayName=field)
        cells.Function = f'"{field}" * {share}'
    # Each pass between points and cells widens the body by half a cell.
    wider = simple.PointDatatoCellData(Input=at_points(cells), PassPointData=1, ProcessAllArrays=0)
    wider.PointDataArraytoprocess = ["f"]
    wider = simple.CellDatatoPointData(Input=wider, ProcessAllArrays=0)
    wider.CellDataArraytoprocess = ["f"]
    points = simple.Calculator(Input=wider, ResultArrayName="q_criterion")
    points.AttributeType, points.Function = "Point Data", f"q_criterion * floor({share} + 1e-4)"
    return points


def vortices_of(points: Proxy, level: float) -> Proxy:
    """The surface on which Q has this level."""
    return simple.Contour(Input=points, ContourBy=["POINTS", "q_criterion"], Isosurfaces=[level])


def aim(view: Proxy, seen: Bounds, towards: list[float], up: list[float], aspect: float) -> None:
    """Fits what is `seen` into a view that is `aspect` times as wide as it is high."""
    # The first rendering resets the camera.
    simple.Render(view)
    centre, halves = np.add(seen[1::2], seen[::2]) / 2, np.subtract(seen[1::2], seen[::2]) / 2
    right = np.cross(up, towards)
    width, height = (
        halves @ np.abs(axis) / np.linalg.norm(axis) for axis in (right, np.cross(towards, right))
    )
    half = max(height, width / aspect)
    view.CameraParallelProjection, view.CameraParallelScale = 1, 1.02 * half
    view.CameraFocalPoint = view.CenterOfRotation = list(centre)
    view.CameraPosition, view.CameraViewUp = list(centre + 6 * half * np.array(towards)), up


def section_view(scene: Scene, field: str, vortices: float | None) -> Proxy:
    """The field and the mesh about the body, with x to the right and y up."""
    view, section, body = new_view(scene, ""), scene.cells, scene.body
    if vortices is not None:
        display = simple.Show(vortices_of(at_points(section), vortices), view)
        display.ColorArrayName = ["POINTS", ""]
        display.DiffuseColor, display.Opacity = [0.95, 0.55, 0.2], 0.45
    if scene.is_solid:
        section = simple.Slice(Input=section, Triangulatetheslice=0)
        section.SliceType.Normal = [0.0, 0.0, 1.0]
        # Just off the middle, where the plane would often lie on the faces of cells.
        section.SliceType.Origin = [0.0, 0.0, body[4] + 0.5001 * (body[5] - body[4])]
    show_field(section, view, field)
    show_interface(scene.interface, view, scene.is_solid)
    seen = about(body, MARGIN * max(np.subtract(body[1::2], body[::2])), scene.box)
    towards = [0.5, 0.35, 1.0] if scene.is_solid else [0.0, 0.0, 1.0]
    aim(view, seen, towards, [0.0, 1.0, 0.0], SIZE[0] / SIZE[1])
    view.InteractionMode = "3D" if scene.is_solid else "2D"
    return view


def values_of(source: Proxy, name: str) -> Any:
    return np.asarray(servermanager.Fetch(source).GetPointData().GetArray(name))


def show_spin(shells: Proxy, view: Proxy, axis: int, level: float) -> None:
    """Colours the vortices by their vorticity along an axis, which tells a pair apart."""
    display = simple.Show(shells, view)
    simple.ColorBy(display, ("POINTS", "vorticity", "XYZ"[axis]))
    display.LookupTable.ApplyPreset("Cool to Warm", True)
    # A core that turns as a solid has the vorticity 2 sqrt(Q).
    display.LookupTable.RescaleTransferFunction(-4 * math.sqrt(level), 4 * math.sqrt(level))
    display.Ambient, display.Specular = 0.15, 0.3
    show_scale(display, view, f"vorticity along {'xyz'[axis]}")


def show_cloud(samples: Proxy, view: Proxy, field: str, scene: Scene, diameter: float) -> None:
    """The field as a cloud, which is clear where it has its most usual value."""
    samples.UpdatePipeline(scene.time)
    values = values_of(samples, field)
    values = np.linalg.norm(values, axis=1) if values.ndim > 1 else values
    is_around = abs(values_of(samples, "f") - scene.is_bubble) < 0.01
    values = values[is_around] if is_around.any() else values
    low, usual, high = np.percentile(values, [OUTLIERS, 50, 100 - OUTLIERS])
    reach = max(high - usual, usual - low) or 1.0
    display = simple.Show(samples, view)
    simple.ColorBy(display, ("POINTS", field))
    display.SetRepresentationType("Volume")
    display.LookupTable.ApplyPreset("Viridis (matplotlib)", True)
    display.LookupTable.RescaleTransferFunction(low, max(high, low + reach))
    ramp = [(-1.0, 1.0), (-0.03, 0.0), (0.03, 0.0), (1.0, 1.0)]
    opacities = [part for way, dense in ramp for part in (usual + way * reach, dense, 0.5, 0.0)]
    simple.GetOpacityTransferFunction(field).Points = opacities
    display.ScalarOpacityUnitDistance = 0.15 * diameter
    show_scale(display, view, field)


def wake_views(scene: Scene, field: str, level: float | None) -> list[Proxy]:
    """The body with its vortices, and beside that with the field. Gravity points down."""
    row, (axis, sense) = scene.row(), upwards(scene.folder)
    diameter = 2 * row["radius"] / max(row.get("body_count", 1), 1) ** (1 / 3)
    if not (diameter > 0 and row["max_speed"] > 0):
        raise LookupError("no body moves at that time, so there is no wake; try --view section")
    level = level or VORTEX_LEVEL * (row["max_speed"] / diameter) ** 2
    points = outside_body(scene, field)
    wake = joined([scene.body, bounds(vortices_of(points, level), scene.time)])
    # Just inside the box, where every sample finds a cell.
    inside = about(scene.box, -1e-6 * diameter, scene.box)
    seen = about(wake, 0.3 * diameter, about(scene.body, WAKE * diameter, inside))
    sides = np.subtract(seen[1::2], seen[::2])
    counts = np.ceil(sides / (sides.prod() / MOST_SAMPLES) ** (1 / 3)).astype(int).tolist()
    samples = simple.ResampleToImage(
        Input=points, UseInputBounds=0, SamplingBounds=seen, SamplingDimensions=counts
    )
    views = [new_view(scene, f", Q = {level:.2g}"), new_view(scene, "")]
    show_spin(vortices_of(samples, level), views[0], axis, level)
    show_cloud(samples, views[1], field, scene, diameter)
    up = [sense * (other == axis) for other in range(3)]
    towards = np.roll([0.2 * sense, 0.5, 1.0], axis).tolist()
    for view in views:
        show_interface(scene.interface, view, is_solid=True)
        aim(view, seen, towards, up, SIZE[0] / SIZE[1] / len(views))
    return views


def laid_out(arguments: argparse.Namespace) -> Proxy:
    is_movie = arguments.picture.suffix in MOVIES
    scene = read_scene(arguments.folder.resolve(), arguments.time, is_movie)
    field = arguments.field or default_field(scene.cells, scene.is_bubble)
    has_wake = scene.is_solid and scene.row().get("reynolds", 0) > 1
    is_wake = arguments.view == "wake" if arguments.view else has_wake
    for name in [field] + ["q_criterion"] * (is_wake or arguments.vortices is not None):
        if scene.cells.CellData.GetArray(name) is None:
            raise LookupError(
                f"no field {name}; there are {', '.join(scene.cells.CellData.keys())}"
            )
    layout = simple.CreateLayout("Stilla")
    if is_wake:
        layout.SplitHorizontal(0, 0.5)
        for place, view in enumerate(wake_views(scene, field, arguments.vortices), start=1):
            layout.AssignView(place, view)
    else:
        layout.AssignView(0, section_view(scene, field, arguments.vortices))
    layout.SetSize(*SIZE)
    return layout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the results of a run")
    parser.add_argument("picture", type=Path, help="the picture, movie or state to write")
    parser.add_argument(
        "--view", choices=["section", "wake"], help="default: the wake in 3D above Re = 1"
    )
    parser.add_argument("--field", help="default: a species about the body, or T, or the velocity")
    parser.add_argument("--time", type=float, help="the nearest is taken (default: the last)")
    parser.add_argument("--vortices", type=float, metavar="Q", help="in 3D, draw this level of Q")
    arguments = parser.parse_args()
    if not (arguments.folder / "interface.pvd").is_file():
        parser.error(f"{arguments.folder} holds no frame of a run")
    if arguments.vortices is not None and not arguments.vortices > 0:
        parser.error("--vortices takes a level above zero")
    try:
        layout = laid_out(arguments)
    except (OSError, LookupError) as error:
        parser.error(str(error))
    name, suffix = str(arguments.picture), arguments.picture.suffix
    if suffix == ".pvsm":
        simple.SaveState(name)
    elif suffix in MOVIES:
        simple.SaveAnimation(name, layout, ImageResolution=SIZE, FrameRate=FRAMES_PER_SECOND)
    else:
        simple.SaveScreenshot(name, layout, ImageResolution=SIZE)
    # Views that outlive the script make ParaView warn of leaked textures.
    for view in simple.GetViews():
        simple.Delete(view)


if __name__ == "__main__":
    main()
