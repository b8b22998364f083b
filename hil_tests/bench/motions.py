"""Motions to play: acceleration in g, which starts and ends at rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[np.float64]

RATE_HZ = 250
RAMP_S = 2.0
GRAVITY = 9.80665


@dataclass(frozen=True, eq=False)
class Motion:
    name: str
    samples_g: Array

    @property
    def seconds(self) -> float:
        return len(self.samples_g) / RATE_HZ


def times(seconds: float) -> Array:
    return np.arange(round(seconds * RATE_HZ)) / RATE_HZ


def ramp(seconds: float, ramp_s: float = RAMP_S) -> Array:
    """From 0 up to 1 and down again, so smoothly that the table is left with no drift."""
    time = times(seconds)
    share = np.clip(np.minimum(time, time[::-1]) / ramp_s, 0, 1)
    return share - np.sin(2 * np.pi * share) / (2 * np.pi)


def modulated(name: str, frequency_hz: float, envelope_g: Array) -> Motion:
    """A sine under an envelope. It is shaped as a displacement, so that the table comes back."""
    omega = 2 * np.pi * frequency_hz / RATE_HZ
    displacement = np.pad(envelope_g * np.sin(omega * np.arange(len(envelope_g))), 1)
    return Motion(name, np.diff(displacement, 2) / (2 * np.cos(omega) - 2))


def tone(frequency_hz: float, amplitude_g: float, seconds: float) -> Motion:
    envelope = amplitude_g * ramp(seconds, max(RAMP_S, 4 / frequency_hz))
    return modulated(f"{amplitude_g:g} g at {frequency_hz:g} Hz", frequency_hz, envelope)


def blocks(frequency_hz: float, levels: Sequence[tuple[float, float]]) -> Motion:
    """One (amplitude in g, seconds) after another, each with its ramps."""
    envelope = np.concatenate([amplitude_g * ramp(seconds) for amplitude_g, seconds in levels])
    return modulated(f"{len(levels)} block(s) at {frequency_hz:g} Hz", frequency_hz, envelope)


def ring_down(frequency_hz: float, damping_ratio: float, amplitude_g: float, seconds: float) -> Motion:
    decay = np.exp(-2 * np.pi * frequency_hz * damping_ratio * np.maximum(times(seconds) - RAMP_S, 0))
    name = f"a ring-down at {frequency_hz:g} Hz and {damping_ratio:.1%} damping"
    return modulated(name, frequency_hz, amplitude_g * decay * ramp(seconds))


def band_limited(name: str, samples_g: Array, band_hz: tuple[float, float]) -> Motion:
    """Ramp any samples, and keep the band. Its edges are rounded over 0.3 Hz, inside it."""
    padded = np.pad(samples_g * ramp(len(samples_g) / RATE_HZ), round(3 * RAMP_S * RATE_HZ))
    frequencies = np.fft.rfftfreq(len(padded), 1 / RATE_HZ)
    inside = np.clip(np.minimum(frequencies - band_hz[0], band_hz[1] - frequencies) / 0.3, 0, 1)
    kept = np.fft.irfft(np.fft.rfft(padded) * np.sin(np.pi / 2 * inside) ** 2, len(padded))
    return Motion(name, kept * ramp(len(kept) / RATE_HZ))


def scaled(motion: Motion, peak_g: float) -> Motion:
    return Motion(motion.name, motion.samples_g * peak_g / np.abs(motion.samples_g).max())


def random(band_hz: tuple[float, float], peak_g: float, seconds: float) -> Motion:
    noise = np.random.default_rng(1).standard_normal(len(times(seconds)))
    return scaled(band_limited(f"random, {band_hz[0]:g} to {band_hz[1]:g} Hz", noise, band_hz), peak_g)


def buffeting(frequency_hz: float, damping_ratio: float, peak_g: float, seconds: float) -> Motion:
    """One mode's response to white noise."""
    omega = 2 * np.pi * frequency_hz
    pole = np.exp(omega * (-damping_ratio + 1j * np.sqrt(1 - damping_ratio**2)) / RATE_HZ)
    noise = np.random.default_rng(1).standard_normal(len(times(seconds)))
    response = signal.lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], noise)
    name = f"buffeting of a mode at {frequency_hz:g} Hz"
    return scaled(band_limited(name, response, (frequency_hz / 4, frequency_hz * 2.2)), peak_g)


def opposite_jolts(band_hz: tuple[float, float], peak_g: float, apart_s: float) -> Motion:
    """A push and, much later, a pull: their largest range lies between them."""
    impulses = np.zeros(len(times(apart_s + 4 * RAMP_S)))
    impulses[round(2 * RAMP_S * RATE_HZ)], impulses[-round(2 * RAMP_S * RATE_HZ)] = 1, -1
    return scaled(band_limited(f"two opposite jolts {apart_s:g} s apart", impulses, band_hz), peak_g)
