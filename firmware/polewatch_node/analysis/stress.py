"""Bending stress from motion, through the profile's filters, and finely enough sampled to show its peaks."""

from ..hints import Iterator, Vector
from ..profile import Profile
from . import lowpass
from .kernels import cycles, signals

# At 23 Hz the samples alone would miss two fifths of the damage of a 7.5 Hz mode.
_FINE_STEPS = 3
_FINE_REACH = 8
CONTEXT = _FINE_REACH + 1  # samples on either side of a stretch that `refined` needs
_FINE_TAPS = [
    lowpass.taps([i + 1 - _FINE_REACH - step / _FINE_STEPS for i in range(2 * _FINE_REACH)], 0.5, _FINE_REACH)
    for step in range(1, _FINE_STEPS)
]


def reach_of(profile: Profile) -> int:
    """How many samples the longest filter looks ahead."""
    lengths = [
        len(taps) for section in profile.sections for terms in section.filters for taps in terms.values()
    ]
    return max(lengths) // 2 if lengths else 0


class StressFilter:
    """Convolves by overlap-save FFT, which costs a board a twentieth of the direct sum."""

    def __init__(self, profile: Profile, longest_stretch: int) -> None:
        self._reach = reach = reach_of(profile)
        self._size = 8
        while self._size < longest_stretch + 2 * reach:
            self._size *= 2
        self._spectra = []
        for section in profile.sections:
            for terms in section.filters:
                centred = {
                    name: signals.joined(signals.full(reach - len(taps) // 2, 0.0), taps)
                    for name, taps in terms.items()
                }
                self._spectra.append({name: signals.spectrum(centred[name], self._size) for name in centred})
        self._tails: list[Vector] = [None] * len(self._spectra)

    def stresses(self, motion: dict[str, Vector], start: int, count: int) -> list[Vector]:
        """Two stresses for each section, for `count` samples from `start` and CONTEXT on either side.

        Stretches must follow one another. A channel that is absent counts as still. `motion` is used up.
        """
        first, last = start + CONTEXT - self._reach, start + CONTEXT + count + self._reach
        spectra = {}
        for name in list(motion):
            values = motion.pop(name)
            if any(name in terms for terms in self._spectra):
                spectra[name] = signals.spectrum(values[first:last], self._size)
        stresses = []
        for i, terms in enumerate(self._spectra):
            pairs = [(spectra[name], terms[name]) for name in terms if name in spectra]
            kept = (2 * self._reach, 2 * self._reach + count)
            new = signals.filtered(pairs, kept) if pairs else signals.full(count, 0.0)
            tail = signals.full(2 * CONTEXT, new[0]) if self._tails[i] is None else self._tails[i]
            stresses.append(signals.joined(tail, new))
            self._tails[i] = stresses[-1][-2 * CONTEXT :]
        return stresses


def refined(stress: Vector) -> Vector:
    """A stretch of stress at three times the rate, with one fine step before it and one after it."""
    phases = [stress[_FINE_REACH - 1 : -_FINE_REACH]] + [
        signals.convolved(stress, taps) for taps in _FINE_TAPS
    ]
    return cycles.interleaved(phases)[2 * _FINE_STEPS - 1 : 1 - _FINE_STEPS]


def refined_pairs(stresses: list[Vector]) -> Iterator[tuple[Vector, Vector]]:
    """Each section's two stresses, refined only when their turn comes, to spare a board's heap."""
    while stresses:
        yield refined(stresses.pop(0)), refined(stresses.pop(0))
