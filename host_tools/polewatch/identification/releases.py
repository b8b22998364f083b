"""Where in a trace the structure was let go."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from polewatch.identification.traces import SHORTEST, Trace, power_spectrum
from polewatch_node.hints import Vector

_SLOWEST_HZ = 0.1
_SHORTEST_BLOCK = 8
_MEMORY = 6  # blocks; long enough that the rise after the null of a beat is no onset
_JUMP = 1.5
_LONGEST = 50_000  # samples of one decay


def find_releases(trace: Trace) -> list[tuple[float, Trace]]:
    """Each stretch from a release to the next disturbance, with the RMS that it starts at."""
    size = max(_SHORTEST_BLOCK, math.ceil(trace.rate_hz / _slowest_strong_hz(trace)))
    size = min(size, len(trace.times) // 2)
    motion = _about_block_means(trace, size)
    envelope = np.sqrt(motion.mean(axis=1))
    before = sliding_window_view(np.r_[np.full(_MEMORY, envelope[0]), envelope[:-1]], _MEMORY).max(axis=1)
    # An onset late in one block shows only in the next, so each is held against those two and more back.
    onsets = np.flatnonzero(envelope[1:] > _JUMP * before[:-1]) + 1
    edges = [0, *onsets[np.diff(onsets, prepend=-1) > 1].tolist(), len(envelope)]
    releases = []
    for first, stop in zip(edges, edges[1:], strict=False):
        if stop - first < 2 or not envelope[first:stop].any():
            continue
        top = first + _top(envelope[first:stop])
        start = top * size + int(motion[top].argmax()) + 2
        end = len(trace.times) if stop == len(envelope) else (stop - 1) * size
        end = min(end, start + _LONGEST, start + size * _useful_blocks(envelope[top:stop]))
        if end - start >= SHORTEST:
            releases.append((float(envelope[top]), trace.between(start, end)))
    return releases


def _slowest_strong_hz(trace: Trace) -> float:
    frequencies, power = power_spectrum(trace)
    # The weight puts down the slow step of a pull, whose power falls with the square of frequency.
    power = np.where(frequencies > _SLOWEST_HZ, power * frequencies, 0)
    return max(_SLOWEST_HZ, float(frequencies[np.argmax(power >= 0.1 * power.max())]))


def _about_block_means(trace: Trace, size: int) -> Vector:
    """The squared motion in rows of one block, so that gravity and the lean under a pull drop out."""
    squares = np.zeros((len(trace.times) // size, size))
    for values in trace.channels.values():
        blocks = values[: squares.size].reshape(squares.shape)
        known = np.isfinite(blocks)
        means = np.nansum(blocks, axis=1, keepdims=True) / np.maximum(1, known.sum(axis=1, keepdims=True))
        squares += np.where(known, blocks - means, 0) ** 2
    return squares


def _top(envelope: Vector) -> int:
    """The block where the decay starts: the end of any plateau, as when a pole is rocked by hand."""
    high = np.flatnonzero(envelope >= 0.95 * envelope.max())
    return int(high[-1] if envelope[high[-1] :].min() < 0.7 * envelope.max() else high[0])


def _useful_blocks(envelope: Vector) -> int:
    """Twice as many as stand above the noise, since a weak mode may ring on under it."""
    above = np.flatnonzero(envelope > max(3 * np.quantile(envelope, 0.1), 0.003 * envelope[0]))
    return 2 * int(above[-1]) + _MEMORY if len(above) else len(envelope)
