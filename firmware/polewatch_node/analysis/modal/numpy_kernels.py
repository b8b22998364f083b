"""The modal analysis's inner loops on numpy. plain_kernels.py is the same without it."""

import numpy as np

from ...hints import Any, Vector
from .resonance import expected, prepare


def hann(length: int) -> Vector:
    """A Hann window, scaled so that the squared magnitudes of a real FFT add up to the variance."""
    return (1 - np.cos(np.arange(length) * (2 * np.pi / length))) * (2 / 3**0.5 / length)


class Segments:
    """The latest samples of each channel, and the sums of their periodograms."""

    def __init__(self, channels: int, length: int, bins: int) -> None:
        self.samples = np.full((channels, length), np.nan)
        self._sums = np.zeros((channels, bins))
        # A memoryview gives Python floats, which are much quicker one at a time than numpy's.
        self.sums: list[Vector] = [row.data for row in self._sums]
        self._window = hann(length)

    def store(self, row: int, at: int, source: Vector | None, start: int, count: int) -> None:
        self.samples[row, at : at + count] = np.nan if source is None else source[start : start + count]

    def periodograms(self, most_missing: int, lowest: int) -> Any:
        """Add each usable row's periodogram to its sum; yield the row, power, tallest bin and total power."""
        windowed = self.samples * self._window
        usable = [True] * len(windowed)
        if not np.isfinite(windowed.sum()):
            missing = ~np.isfinite(windowed)
            unusable = missing.sum(axis=1) > most_missing
            windowed[missing] = windowed[unusable] = 0
            usable = (~unusable).tolist()
        spectra = np.fft.rfft(windowed)[:, : self._sums.shape[1]]
        powers = spectra.real**2 + spectra.imag**2
        self._sums += powers
        band = powers[:, lowest:]
        for row, (tallest, total) in enumerate(zip(band.argmax(axis=1).tolist(), band.sum(axis=1).tolist())):
            if usable[row]:
                yield row, powers[row].data, lowest + tallest, total

    def drop_older_half(self) -> None:
        half = self.samples.shape[1] // 2
        self.samples[:, :half] = self.samples[:, half:]

    def clear_sums(self) -> None:
        self._sums[:] = 0


def phasors(samples: Vector, first: int, block: int, step: float) -> list[complex]:
    """The complex amplitude at `step` radians a sample in half-overlapping Hann blocks from `first` on."""
    turning = np.exp(np.arange(block) * (-1j * step)) * (hann(block) * 3**0.5)
    halves = np.where(np.isfinite(samples), samples, 0)[first:].reshape(-1, block // 2)
    return (halves[:-1] @ turning[: block // 2] + halves[1:] @ turning[block // 2 :]).tolist()


def score(power: Vector, first: int, model: list[float]) -> Any:
    """Compare `power`, which begins at bin `first`, with a model, by Whittle's likelihood.

    Gives the misfit, each bin's power over the model's, and the normal equations of a step towards the best
    model as rows that end in their right-hand side; or None where the model is not positive.
    """
    mean, slopes = expected(np.arange(first, first + len(power), dtype=float), prepare(model), model[-1])
    if not mean.min() > 0:
        return None
    table = np.empty((len(model) + 1, len(power)))
    table[:-2] = slopes
    table[-2] = 1
    ratios = power / mean
    table[:-1] /= mean
    table[-1] = ratios - 1
    return float((table[-1] - np.log(ratios)).sum()), ratios.data, table[:-1] @ table.T


def solve(equations: Any) -> tuple[list[float], list[float], float] | None:
    """The solution of normal equations, the diagonal of their inverse, and the promised fall in misfit."""
    try:
        inverse = np.linalg.inv(equations[:, :-1])
    except np.linalg.LinAlgError:
        return None
    step = inverse @ equations[:, -1]
    return step.tolist(), inverse.diagonal().tolist(), float(step @ equations[:, -1]) / 2


def scaled(power: Vector, first: int, stop: int, factor: float, floor: float) -> Vector:
    return np.asarray(power[first:stop]) * factor + floor
