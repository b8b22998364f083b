"""A trace of any length, in bounded memory."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

_MOST_POINTS = 6000


class Envelope:
    """Keeps the least and greatest of each group of samples, and doubles the groups as they fill up."""

    def __init__(self) -> None:
        self._group = 1
        self._bounds = np.empty((2, 0))
        self._waiting = np.empty(0)

    def add(self, values: NDArray[np.float64]) -> None:
        values = np.concatenate([self._waiting, values])
        whole = len(values) // self._group * self._group
        groups, self._waiting = values[:whole].reshape(-1, self._group), values[whole:]
        self._bounds = np.hstack([self._bounds, [np.fmin.reduce(groups, 1), np.fmax.reduce(groups, 1)]])
        while (count := self._bounds.shape[1]) > _MOST_POINTS:
            if count % 2:
                self._waiting = np.concatenate([np.resize(self._bounds[:, -1], self._group), self._waiting])
            pairs = self._bounds[:, : count // 2 * 2].reshape(2, -1, 2)
            self._bounds = np.array([np.fmin.reduce(pairs[0], 1), np.fmax.reduce(pairs[1], 1)])
            self._group *= 2

    def draw(self, axes: Axes, step: float, label: str, color: str) -> None:
        """`step` is the distance between samples along the plot."""
        places = np.arange(self._bounds.shape[1]) * self._group * step
        low, high = self._bounds
        if self._group == 1:
            axes.plot(places, low, label=label, color=color)
        else:
            axes.fill_between(places, low, high, label=label, color=color, alpha=0.6, linewidth=0.5)
