"""The picture of `polewatch modes`: each shape, with the sensors on it."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from polewatch.plots import drawing
from polewatch.structure.advice import advise, critical_speed
from polewatch.structure.description import listed_modes
from polewatch.structure.filters import Array
from polewatch.structure.frame import PLANES, Mode
from polewatch.structure.model import Model

_COLUMNS = 4
# The largest displacement is drawn as this share of the structure's size.
_EXAGGERATION = 0.12


def draw_modes(model: Model, path: Path) -> None:
    modes = sorted(listed_modes(model), key=lambda mode: PLANES.index(mode.plane))
    rows = math.ceil(len(modes) / _COLUMNS)
    advice = advise(model)
    advised = model.stations.index(advice.sensor_at_m)
    height = 1 + rows * (2.0 if model.stations.arm else 3.4)
    with drawing(path, f"Mode shapes of {model.site.id}, from its model", height) as figure:
        for number, mode in enumerate(modes, start=1):
            _draw_mode(figure.add_subplot(rows, _COLUMNS, number), model, mode, advised)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_mode(axes: Axes, model: Model, mode: Mode, advised: int) -> None:
    stations = model.stations
    from_above = bool(stations.arm) and mode.plane == "y"
    view = "xy" if from_above else mode.plane + "z"
    rest = np.column_stack([stations.offset, 0 * stations.offset, stations.height])
    moved = rest + mode.displacement * _EXAGGERATION * rest.max() / np.abs(mode.displacement).max()

    def project(points: Array) -> list[Array]:
        return [points[..., "xyz".index(axis)] for axis in view]

    for member, name in ((~stations.on_arm, ""), (stations.on_arm, "_")):
        axes.plot(*project(rest[member]), color="0.7", label=name + "At rest")
        axes.plot(*project(moved[member]), color="C0", linewidth=1.8, label=name + "Shape, exaggerated")
    if stations.sensors:
        axes.plot(*project(moved[stations.sensors]), "o", color="C3", label="Sensor")
    axes.plot(
        *project(moved[advised]), "o", color="C2", fillstyle="none", markersize=11, label="Advised place"
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(f"{view[0]} (m)")
    axes.set_ylabel(f"{view[1]} (m)" + (", from above" if from_above else ""))
    axes.set_title(f"{mode.axis}: {mode.frequency_hz:.3g} Hz, {critical_speed(model, mode):.1f} m/s")
