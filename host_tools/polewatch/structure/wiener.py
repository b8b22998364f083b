"""Stress filters from the fitted model: the least-squares estimate of stress from the sensors, in gusts."""

import numpy as np
from numpy.typing import NDArray

from polewatch.structure.filters import REACH_S, Array, Terms
from polewatch.structure.frame import sensor_gains, stress_gains
from polewatch.structure.gusts import Patches, Turbulence
from polewatch.structure.model import Model
from polewatch_node.profile import AXES, channel_name

Spectra = NDArray[np.complex128]

_WIND_SPEED_MPS = 12.0
_DAMPING = 0.02
_NOISE_G_PER_ROOT_HZ = 100e-6
_DRIFT_BELOW_HZ = 0.05
# The share of one axis that shows on another, and the error of a channel's own gain.
_MISALIGNMENT = 0.03
_GAIN_ERROR = 0.01
_PERIOD_S = 128
_TAPERED_SHARE = 0.5


def wiener_filters(model: Model) -> dict[str, tuple[Terms, Terms]]:
    rate = int(model.site.sampling.rate)
    frequencies = np.concatenate([np.arange(0, 0.8, 1 / _PERIOD_S), np.geomspace(0.8, rate / 2, 300)])
    names = [channel_name(sensor, axis) for sensor in range(len(model.stations.sensors)) for axis in AXES]
    count = len(names)
    spectra = _gust_spectra(model, frequencies)
    readings = spectra[:, :count, :count]
    readings = readings + _noise(readings, frequencies)[:, :, None] * np.eye(count)
    gains = np.linalg.solve(readings, spectra[:, :count, count:]).conj().T

    terms = [
        {name: _taps(frequencies, gain, rate) for name, gain in zip(names, row, strict=True) if gain.any()}
        for row in gains
    ]
    return {section: (terms[2 * n], terms[2 * n + 1]) for n, section in enumerate(model.sections)}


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


def _taps(frequencies: Array, gains: Spectra, rate: int) -> Array:
    even = np.fft.rfftfreq(_PERIOD_S * rate, 1 / rate)
    # A response that does not end at zero at half the rate would ring through the whole filter.
    response = np.interp(even, frequencies, gains) * _fade((0.5 - even / rate) / 0.04)
    half = REACH_S * rate
    taps = np.roll(np.fft.irfft(response), half)[: 2 * half + 1]
    return taps * _fade((1 - np.abs(np.arange(-half, half + 1)) / (half + 1)) / _TAPERED_SHARE)


def _fade(share: Array) -> Array:
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
