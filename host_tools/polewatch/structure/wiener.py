"""Stress filters from the fitted model: the least-squares estimate of stress from the sensors, in gusts."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from polewatch.structure.filters import HIGHEST_USABLE, REACH_S, Array, Terms
from polewatch.structure.frame import PLANES, Mode, sensor_gains, stress_gains
from polewatch.structure.gusts import Patches, Turbulence
from polewatch.structure.model import Model
from polewatch_node.profile import AXES, channel_name

Spectra = NDArray[np.complex128]

_WIND_SPEED_MPS = 12.0
_DAMPING = 0.02
_NOISE_G_PER_ROOT_HZ = 80e-6
_DRIFT_BELOW_HZ = 0.015
# The share of one axis that shows on another, and the error of a channel's own gain.
_MISALIGNMENT = 0.03
_GAIN_ERROR = 0.01
_PERIOD_S = 128
_TAPERED_SHARE = 0.5
_LEAST_SHARE_MADE_UP = 0.8
_CORRECTION_CYCLES = 10
_SPLINE_STEP_S = 0.75
_NODE_SHARE = 0.015


def wiener_filters(model: Model) -> dict[str, tuple[Terms, Terms]]:
    rate = int(model.site.sampling.rate)
    frequencies = np.concatenate([np.arange(0, 0.8, 1 / _PERIOD_S), np.geomspace(0.8, rate / 2, 300)])
    names = [channel_name(sensor, axis) for sensor in range(len(model.stations.sensors)) for axis in AXES]
    count = len(names)
    spectra = _gust_spectra(model, frequencies)
    readings = spectra[:, :count, :count]
    readings = readings + _noise(readings, frequencies)[:, :, None] * np.eye(count)
    gains = np.linalg.solve(readings, spectra[:, :count, count:]).conj().T
    gains *= _makeup(gains, spectra)[:, None]

    stresses = []
    for (section, plane), row in zip(product(model.sections, PLANES), gains, strict=True):
        taps = np.array([_taps(frequencies, gain, rate) for gain in row])
        used = row.any(axis=1)
        taps[used] += _slow_correction(
            taps[used], row[used], readings[:, used][:, :, used], frequencies, rate
        )
        for mode in model.modes:
            if mode.plane == plane and mode.frequency_hz <= HIGHEST_USABLE * rate:
                taps += _correction(taps, model, mode, section)
        stresses.append({name: each for name, each in zip(names, taps, strict=True) if each.any()})
    return {section: (stresses[2 * n], stresses[2 * n + 1]) for n, section in enumerate(model.sections)}


def _gust_spectra(model: Model, frequencies: Array) -> Spectra:
    """At each frequency, the cross-spectra of the sensors' channels and then of the sections' stresses."""
    modes = model.modes
    per_displacement, per_acceleration = sensor_gains(modes, model.stations.sensors)
    readings = per_displacement - per_acceleration * (2 * np.pi * frequencies[:, None, None]) ** 2
    stresses = np.vstack([stress_gains(modes, section) for section in model.sections])
    outputs = np.concatenate(
        [readings, np.broadcast_to(stresses, (len(frequencies), *stresses.shape))], axis=1
    )
    natural = np.array([mode.frequency_hz for mode in modes])
    ratios = frequencies[:, None, None] / natural
    responses = outputs / ((2 * np.pi * natural) ** 2 * (1 - ratios**2 + 2j * _DAMPING * ratios))

    turbulence = Turbulence()
    patches = Patches(model.stations, modes, turbulence)
    coherence = turbulence.coherence(frequencies, _WIND_SPEED_MPS, patches.distances)
    along, _, upwards = turbulence.spectra(frequencies, _WIND_SPEED_MPS).T * _WIND_SPEED_MPS**2
    total = np.zeros((len(frequencies), outputs.shape[1], outputs.shape[1]), dtype=complex)
    # The wind may come from anywhere, so x and y each take its full force.
    for forces, load in zip(patches.forces, (4 * along, 4 * along, upwards), strict=True):
        by_patch = responses @ forces
        total += load[:, None, None] * (by_patch @ coherence @ by_patch.conj().transpose(0, 2, 1))
    return total


def _noise(readings: Spectra, frequencies: Array) -> Array:
    """For each channel, the power that tells nothing of stress."""
    own = np.einsum("fii->fi", readings).real
    others = np.repeat(own.reshape(len(own), -1, 3).sum(axis=2), 3, axis=1) - own
    drift = (_DRIFT_BELOW_HZ / np.maximum(frequencies, 0.5 / _PERIOD_S)) ** 2
    return _NOISE_G_PER_ROOT_HZ**2 * (1 + drift[:, None]) + _MISALIGNMENT**2 * others + _GAIN_ERROR**2 * own


def _makeup(gains: Spectra, spectra: Spectra) -> Array:
    """A least-squares estimate is smaller than the truth, but the part that it misses does damage too."""
    count = gains.shape[1]
    explained = np.einsum("scf,fcs->sf", gains, spectra[:, :count, count:]).real
    share = explained / np.einsum("fss->sf", spectra[:, count:, count:]).real
    return np.maximum(share, _LEAST_SHARE_MADE_UP) ** -0.5


def _slow_correction(taps: Array, gains: Spectra, readings: Spectra, frequencies: Array, rate: int) -> Array:
    """The smooth addition that best undoes the ripple from cutting the filter short, by least squares."""
    time = (np.arange(taps.shape[1]) - REACH_S * rate) / rate
    centres = np.arange(-REACH_S + 2 * _SPLINE_STEP_S, REACH_S - _SPLINE_STEP_S, _SPLINE_STEP_S)
    distance = np.abs(time - centres[:, None]) / _SPLINE_STEP_S
    splines = np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3
    delays = np.exp(-2j * np.pi * np.outer(time, frequencies))
    basis, missing = splines @ delays, gains - taps @ delays
    weights = readings * np.gradient(frequencies)[:, None, None]
    normal = (np.einsum("kf,fab->akbf", basis, weights) @ basis.conj().T).real.reshape(
        len(taps) * len(basis), -1
    )
    wanted = (np.einsum("af,fab->bf", missing, weights) @ basis.conj().T).real
    return np.linalg.solve(normal, wanted.ravel()).reshape(len(taps), -1) @ splines


def _correction(taps: Array, model: Model, mode: Mode, section: str) -> Array:
    """A narrow band that makes the filter exact for one mode moving alone, as in lock-in or a pluck."""
    time = np.arange(-(half := taps.shape[1] // 2), half + 1) / model.site.sampling.rate
    wave = np.exp(2j * np.pi * mode.frequency_hz * time)
    window = _fade(1 - np.abs(time) / min(REACH_S, _CORRECTION_CYCLES / mode.frequency_hz))
    everywhere = mode.reading()
    reading = everywhere[model.stations.sensors].ravel()
    missing = mode.stresses[section] - reading @ taps @ wave.conj()
    # At a node no gain would be enough, and a large one would only magnify the other modes.
    weights = reading / (reading @ reading + (_NODE_SHARE * np.abs(everywhere).max()) ** 2)
    return np.outer(weights, 2 * (missing * wave).real * window / window.sum())


def _taps(frequencies: Array, gains: Spectra, rate: int) -> Array:
    even = np.fft.rfftfreq(_PERIOD_S * rate, 1 / rate)
    # A response that does not end at zero at half the rate would ring through the whole filter.
    response = np.interp(even, frequencies, gains) * _fade((0.5 - even / rate) / 0.04)
    half = REACH_S * rate
    taps = np.roll(np.fft.irfft(response), half)[: 2 * half + 1]
    return taps * _fade((1 - np.abs(np.arange(-half, half + 1)) / (half + 1)) / _TAPERED_SHARE)


def _fade(share: Array) -> Array:
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
