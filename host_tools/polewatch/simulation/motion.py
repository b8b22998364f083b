"""How the modes answer their forces."""

import numpy as np
from scipy.signal import lfilter

from polewatch.structure.filters import Array

# A mode above this share of the rate just follows its force.
HIGHEST_RESONANT = 0.4


class Oscillators:
    """Modes of unit mass, whose frequency and damping may change from one step to the next."""

    def __init__(self, count: int, rate: int) -> None:
        self._rate = rate
        self._states = np.zeros(count, dtype=complex)

    def step(self, forces: Array, omegas: Array, dampings: Array) -> Array:
        """The displacement of each mode, by the exact response to each sample's impulse."""
        displacements = forces / omegas[:, None] ** 2
        for index in np.flatnonzero(omegas < 2 * np.pi * HIGHEST_RESONANT * self._rate):
            omega, damping = omegas[index], dampings[index]
            ringing = omega * np.sqrt(1 - damping**2)
            pole = np.exp(complex(-damping * omega, ringing) / self._rate)
            gain = 1 / (self._rate * ringing)
            states, _ = lfilter([gain], [1, -pole], forces[index], zi=[pole * self._states[index]])
            self._states[index] = states[-1]
            # Impulses miss a little of the answer to a steady force; this restores it.
            missed = 1 / omega**2 - (gain / (1 - pole)).imag
            displacements[index] = states.imag + missed * forces[index]
        return displacements
