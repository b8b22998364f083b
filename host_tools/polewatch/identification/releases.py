"""Where in a trace the structure was let go."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from polewatch.identification.traces import SHORTEST, Trace, power_spectrum
from polewatch_node.hints import Vector

_SLOWEST_HZ = 0.1
_SHORTEST_BLOCK = 8
_MEMORY = 6  # blocks; long enough that the rise after the null of a beat is no onset
_JUMP = 1.5
_CHANNEL_JUMP = 4  # a pluck on one axis, while another still rings
_OUTSTANDING = 20
_AMPLE = 3000
_LONGEST = 50_000  # samples of one decay


class Release(NamedTuple):
    """The stretch from a release to the next disturbance."""

    trace: Trace
    rms_g: float  # at its start
    outstanding: bool  # whether it dwarfs the quiet part of the recording, as no gust does


def find_releases(trace: Trace) -> list[Release]:
    size = max(_SHORTEST_BLOCK, math.ceil(trace.rate_hz / _slowest_strong_hz(trace)))
    size = min(size, len(trace.times) // 2)
    by_channel, blanked = _about_block_means(trace, size)
    motion = by_channel.sum(axis=0)
    envelope = np.sqrt(motion.mean(axis=1))
    rises = _rises(envelope)
    for channel_envelope in np.sqrt(by_channel.mean(axis=2)):
        rises |= _rises(channel_envelope, _CHANNEL_JUMP) & (channel_envelope > envelope / 3)
    onsets = np.flatnonzero(rises)
    edges = [0, *onsets[np.diff(onsets, prepend=-1) > 1].tolist(), len(envelope)]
    quiet = sliding_window_view(envelope, min(_MEMORY, len(envelope))).max(axis=1).min()
    releases = []
    for first, stop in pairwise(edges):
        if stop - first < 2 or not envelope[first:stop].any():
            continue
        top = first + _top(envelope[first:stop], blanked[first:stop])
        start = top * size + int(np.argmax(motion[top] >= 0.7 * motion[top].max())) + 2
        end = len(trace.times) if stop == len(envelope) else (stop - 1) * size
        end = min(end, start + _useful_samples(envelope[top:stop], size))
        if end - start >= SHORTEST:
            rms_g = float(envelope[top])
            releases.append(Release(trace.between(start, end), rms_g, rms_g > _OUTSTANDING * quiet))
    return releases


def _rises(envelope: Vector, jump: float = _JUMP) -> Vector:
    """An onset late in one block shows only in the next, so each is held against those two and more back."""
    earlier = np.r_[np.full(_MEMORY + 1, envelope[0]), envelope[:-2]]
    return envelope > jump * sliding_window_view(earlier, _MEMORY).max(axis=1)


def _slowest_strong_hz(trace: Trace) -> float:
    frequencies, power = power_spectrum(trace)
    # The weight puts down the slow step of a pull, whose power falls with the square of frequency.
    power = np.where(frequencies > _SLOWEST_HZ, power * frequencies, 0)
    return max(_SLOWEST_HZ, float(frequencies[np.argmax(power >= 0.1 * power.max())]))


def _about_block_means(trace: Trace, size: int) -> tuple[Vector, Vector]:
    """The squared motion by channel and block, less gravity and a pull's lean; and blocks with holes."""
    count = len(trace.times) // size
    squares, blanked = np.zeros((len(trace.channels), count, size)), np.zeros(count, bool)
    for row, values in enumerate(trace.channels.values()):
        known = np.isfinite(values)
        if known.any():
            # A line across a clipped peak is low, but not so low as leaving the peak out.
            blocks = np.interp(trace.times, trace.times[known], values[known])[: count * size].reshape(
                count, size
            )
            squares[row] = (blocks - blocks.mean(axis=1, keepdims=True)) ** 2
            blanked |= ~known[: count * size].reshape(count, size).all(axis=1)
    return squares, blanked


def _top(envelope: Vector, blanked: Vector) -> int:
    """The block where the decay starts: past any plateau from rocking by hand, or from clipping."""
    high = np.flatnonzero(envelope >= 0.95 * envelope.max())
    top = int(high[0])
    if len(high) > 1 and envelope[high[-1] :].min() < 0.7 * envelope.max():
        top = int(high[-1]) + 1
    while top < len(envelope) // 3 and blanked[top] and envelope[top + 1] > 0.5 * envelope.max():
        top += 1
    return top


def _useful_samples(envelope: Vector, size: int) -> int:
    """Leaves out a very long quiet tail. It is generous, since a weak mode may ring on under the noise."""
    above = np.flatnonzero(envelope > max(3 * np.quantile(envelope, 0.1), 0.003 * envelope[0]))
    return min(_LONGEST, max(_AMPLE, 8 * size * int(above[-1]))) if len(above) else _LONGEST
