"""The picture for `rainflow`: the history and its histogram."""

from pathlib import Path
from typing import Any

import numpy as np

from polewatch.plots import check_format, drawing
from polewatch.plots.cycles import draw_histogram
from polewatch.plots.envelope import Envelope
from polewatch_node.analysis.curve import Curve


class RainflowPicture:
    def __init__(self, path: Path, name: str, unit: str) -> None:
        check_format(path)
        self._path, self._name, self._unit = path, name, unit
        self.trace = Envelope()

    def draw(self, result: dict[str, Any], curve: Curve | None) -> None:
        title = f"{self._name}: {result['cycle_count']:,.10g} cycles"
        if curve:
            title += f", damage {result['damage']:.3g} on {curve.name}"
        ranges, counts = np.reshape(result["cycles"], (-1, 2)).T
        totals, edges = np.histogram(ranges, 40, (0, result["max_range"] or 1), weights=counts)
        with drawing(self._path, title, height=6.5) as figure:
            history, histogram = figure.subplots(2)
            self.trace.draw(history, 1, "", "C0")
            history.set(title="History", xlabel="Sample", ylabel=self._unit)
            histogram.set_title("Rainflow histogram")
            draw_histogram(histogram, edges, totals, self._unit, curve)
