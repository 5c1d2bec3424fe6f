"""The Sherwood number that boundary-layer theory gives for an axisymmetric run's own flow.

Over a mobile surface, a thin layer passes 4 Δc sqrt(π D ∫ u r² ds), with u the liquid's speed
along the surface from the nose. For a sphere in potential flow that is Sh = 2 sqrt(Pe/π). No
concentration enters, so this checks the solver's flux apart from its flow.
"""

import numpy as np

from render import nearest_frame
from results import field, read_frame
from validation.drawing import read_outline, read_window
from validation.runs import Result


def thin_layer_sherwood(result: Result, time: float, diffusivity: float) -> float:
    """At the frame of that time, for a bubble that rises along x; NaN if there is no such frame."""
    frame = nearest_frame(result.folder / "interface.pvd", time)
    if not np.isclose(frame.time, time):
        return np.nan
    outline = read_outline(result.folder, time)
    x, r = outline.mean(axis=1).T
    lengths = np.linalg.norm(outline[:, 1] - outline[:, 0], axis=1)
    margin = 2 * lengths.max()
    view = (x.min() - margin, x.max() + margin, r.max() + margin)
    window = read_window(result.folder, time, ["velocity"], view)
    rows, columns = (abs(p[:, None] - q).argmin(axis=1) for p, q in ((x, window.x), (r, window.y)))
    velocity = window.values["velocity"][rows, columns]
    up, out = velocity[:, 0] - result.at(time, "velocity_x"), velocity[:, 1]
    into_gas = field(read_frame(frame), "normal")
    speed = up * into_gas[:, 1] - out * into_gas[:, 0]
    # Where the flow has separated, the layer has left the surface.
    integral = np.sum(speed.clip(0) * r**2 * lengths)
    scale = 2 * result.at(time, "radius") / result.at(time, "area")
    return float(4 * np.sqrt(np.pi * integral / diffusivity) * scale)
