"""From an averaged spectrum to modes, each with its uncertainty."""

import math

from ...hints import Json, Vector
from ..rounding import significant
from . import kernels
from .fitting import NARROWEST, Fit, balanced_centre, split_starts
from .peaks import Peak, find_peaks, roughness
from .resonance import TERMS

TOP_SHARE = 0.42  # of the rate; above it, the anti-alias filter bends the spectrum
SPECTRUM_SHARE = 0.45  # the spectrum goes a little further, to hold the upper skirt of a mode
_SMALLEST_RMS_G = 1e-7  # under any sensor's noise: what is left is rounding
_DYNAMIC_RANGE = 1e-9  # of power; what lies further under the tallest peak may be its leakage
_MOST_PEAKS = 16
_MOST_TOGETHER = 3
_LEAST_DAMPING = 1e-4  # a sharper peak is a machine's tone, or lock-in
_MOST_DAMPING = 0.12
_MODEL_ERROR = (
    0.01  # the squared share by which a real spectrum departs from the model, however long the record
)
_SPLIT_GAIN = 12  # in log-likelihood
_OVERLAP = 1.056  # half-overlapping Hann segments are this much less than independent
_NEIGHBOURS = 1.94  # a Hann window makes this many bins share their noise


class Spectrum:
    """The sum of `segments` half-overlapping Hann periodograms, whose bins are `bin_hz` apart.

    A fit takes in at most `reach` bins either side of a peak, which bounds its time.
    """

    def __init__(self, power: Vector, segments: int, bin_hz: float, reach: int) -> None:
        self._power, self._segments, self._bin_hz, self._reach = power, segments, bin_hz, reach
        # In gusty wind a few segments outweigh the rest, and the spectrum is rougher than their number says.
        self._variance = max(_OVERLAP / segments, 0.8 * roughness(power))
        self._averages = 1 / (self._variance + _MODEL_ERROR)

    def modes(self, axis: str) -> list[Json]:
        """The modes in rising order of frequency, with the keys of a summary's."""
        floor = max(max(self._power[2:]) * _DYNAMIC_RANGE, _SMALLEST_RMS_G**2 * self._segments)
        peaks = find_peaks(self._power, math.exp(0.2 + 6 / self._averages**0.5 + 3 / self._averages))
        peaks = sorted((peak for peak in peaks if peak.power > floor), key=lambda peak: -peak.power)
        groups: list[list[_Guess]] = []
        for peak in sorted(peaks[:_MOST_PEAKS], key=lambda peak: peak.tallest):
            guess = _Guess(self._power, peak)
            if groups and len(groups[-1]) < _MOST_TOGETHER and groups[-1][-1].overlaps(guess):
                groups[-1].append(guess)
            else:
                groups.append([guess])
        top_hz = len(self._power) * self._bin_hz * TOP_SHARE / SPECTRUM_SHARE
        found: list[Json] = [dict(mode, axis=axis) for group in groups for mode in self._fit_group(group)]
        return sorted((m for m in found if m["frequency_hz"] < top_hz), key=lambda m: m["frequency_hz"])

    def _fit_group(self, group: "list[_Guess]") -> list[Json]:
        if min(guess.width for guess in group) < 2 * NARROWEST:
            return self._tones(group)
        first = max(group[0].peak.first, group[0].peak.tallest - group[0].reach(self._reach))
        stop = min(group[-1].peak.stop, group[-1].peak.tallest + group[-1].reach(self._reach) + 1)
        if stop - first < TERMS * len(group) + 3:
            return self._tones(group)
        # Near 1, the numbers suit single precision.
        unit = max(guess.power for guess in group)
        band = kernels.scaled(self._power, first, stop, 1 / unit, _DYNAMIC_RANGE)
        model = []
        for guess in group:
            model += [guess.peak.centre, math.log(guess.width), math.log(guess.power / unit / math.pi), 0.0]
        fit = Fit(band, first, model + [0.0], self._averages)
        if fit.variances and len(group) < _MOST_TOGETHER:
            fit = self._split(band, first, fit)
        if not fit.variances:
            return self._tones(group)
        if len(fit.model) == TERMS + 1:
            fit.model[0] = balanced_centre(band, first, fit.model)
        return self._read(fit, first, len(band), unit) or self._tones(group)

    def _split(self, band: Vector, first: int, fit: Fit) -> Fit:
        """Try one more resonance, and keep it if it is clearly there."""
        for start in split_starts(fit, band, first, self._averages):
            split = Fit(band, first, start, self._averages)
            if split.variances and (fit.misfit - split.misfit) * self._averages > _SPLIT_GAIN:
                model = split.model
                found = sorted((model[at], math.exp(model[at + 1])) for at in range(0, len(model) - 1, TERMS))
                apart = all(b[0] - a[0] > max(0.6, a[1] + b[1]) for a, b in zip(found, found[1:]))
                if apart and len(self._read(split, first, len(band), 1.0)) == len(found):
                    return split
        return fit

    def _read(self, fit: Fit, first: int, bins: int, unit: float) -> list[Json]:
        """The resonances of a fit that stand clear of all else in it."""
        assert fit.variances
        model, found = fit.model, []
        # A record of n half-overlapping segments tells as much as n / 2 whole ones.
        length = _OVERLAP / self._variance / 2
        misfit = max(1.0, 2 * fit.misfit * self._averages / (bins - len(model)))
        scale = misfit * _NEIGHBOURS * self._variance / _OVERLAP
        for at in range(0, len(model) - 1, TERMS):
            centre, width, height = model[at], math.exp(model[at + 1]), math.exp(model[at + 2])
            # The fit's own variances hold for wide peaks. The statistical limits, and a factor that was
            # calibrated on simulated records, mend them for peaks whose bins rise and fall together.
            fitted = fit.variances[at] * scale * (width + 0.05) / (width + 0.3)
            centre_sd = max(fitted, 1.2 * width / (2 * math.pi * length)) ** 0.5
            width_share = max(fit.variances[at + 1] * scale, 1.2 / (2 * math.pi * width * length)) ** 0.5
            clear = height / (width + 0.5) > 3 * model[-1] and fit.variances[at + 2] * scale < 0.4
            inside = first + 1 <= centre <= first + bins - 2
            if clear and inside and width < _MOST_DAMPING * centre and centre_sd < 0.03 * centre:
                natural = (centre * centre + width * width) ** 0.5
                mode = self._mode(natural, centre_sd, math.pi * height * unit)
                if width_share < 0.75 and width > max(1.5 * NARROWEST, _LEAST_DAMPING * centre):
                    mode["damping_ratio"] = significant(width / natural, 3)
                    mode["damping_sd"] = significant(width / natural * width_share, 2)
                found.append(mode)
        return found

    def _tones(self, group: "list[_Guess]") -> list[Json]:
        """Sharp lines have a frequency even where they have no measurable damping."""
        return [
            self._mode(
                guess.peak.centre, (max(guess.width, NARROWEST) / self._segments) ** 0.5, guess.peak.power
            )
            for guess in group
            if guess.sharp
        ]

    def _mode(self, centre: float, centre_sd: float, power: float) -> Json:
        return {
            "frequency_hz": significant(centre * self._bin_hz, 6),
            "frequency_sd_hz": significant(centre_sd * self._bin_hz, 2),
            "damping_ratio": None,
            "damping_sd": None,
            "rms_g": significant((power / self._segments) ** 0.5, 3),
        }


class _Guess:
    """A peak's half-width and power, near enough for a fit to start from."""

    def __init__(self, power: Vector, peak: Peak) -> None:
        self.peak = peak
        half = power[peak.tallest] / 4
        low = high = peak.tallest
        while low > peak.first and power[low - 1] > half:
            low -= 1
        while high < peak.stop - 1 and power[high + 1] > half:
            high += 1
        near = max(3, high - low)
        self.power = sum(
            power[max(peak.first, peak.tallest - near) : min(peak.stop, peak.tallest + near + 1)]
        )
        self.width = min(peak.skirt(power, near + 1, 2 * near + 2) / self.power, (high - low + 1) / 3)
        self.sharp = high - low < 3 and self.width < 0.12

    def reach(self, most: int) -> int:
        return int(min(max(14, 40 * self.width), max(6, self.peak.centre / 2), most))

    def overlaps(self, upper: "_Guess") -> bool:
        return upper.peak.centre - self.peak.centre < 9 + 8 * (self.width + upper.width)
