"""Motion of one mode whose frequency and damping are known exactly, and the node's tracker run over it."""

import numpy as np
from scipy.signal import lfilter

from polewatch_node.analysis.modal.tracker import ModalTracker
from polewatch_node.profile import Profile, motion_only

RATE_HZ = 23


def seconds(duration_s, rate_hz=RATE_HZ):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def statistical_limits(frequency_hz, damping, duration_s):
    """The least relative scatter in frequency and in damping of any estimate from ambient motion."""
    cycles = frequency_hz * duration_s
    return np.sqrt(damping / (2 * np.pi * cycles)), 1 / np.sqrt(2 * np.pi * damping * cycles)


def response(force, frequency_hz, damping):
    """The acceleration of an oscillator, by a recursion that has exactly its poles."""
    pole = np.exp(2 * np.pi * frequency_hz / RATE_HZ * complex(-damping, np.sqrt(1 - damping**2)))
    return lfilter([1, -2, 1], [1, -2 * pole.real, abs(pole) ** 2], force)


def buffeting(random, frequency_hz, damping, duration_s, rms_g=0.02, gustiness=0.0):
    """Under a force whose power falls with frequency. `gustiness` is the spread of its log strength."""
    count = round(duration_s * RATE_HZ)
    total = count + round(RATE_HZ / (damping * frequency_hz))  # six time constants to settle
    force = lfilter([1], [1, -np.exp(-0.3 / RATE_HZ)], random.standard_normal(total))
    unit_rms = response(force, frequency_hz, damping).std()
    force *= np.exp(gustiness * _wander(random, total, 200))
    return response(force, frequency_hz, damping)[-count:] * rms_g / unit_rms


def lock_in(random, frequency_hz, damping, duration_s, during_s, amplitude_g=0.1, wobble=0.0):
    """Under a sine that sets in and lets go over 30 s. `wobble` is how far its strength wanders."""
    times = seconds(duration_s)
    strength = np.clip((times - during_s[0]) / 30, 0, 1) * np.clip((during_s[1] - times) / 30, 0, 1)
    strength *= 1 + wobble * _wander(random, len(times), 40)
    motion = response(strength * np.sin(2 * np.pi * frequency_hz * times), frequency_hz, damping)
    return motion * amplitude_g / np.abs(motion).max()


def decay(times, frequency_hz, damping, amplitude_g=0.2, release_s=0.0, phase=0.0):
    turned = 2 * np.pi * frequency_hz * np.maximum(0, times - release_s)
    ringing = np.exp(-damping * turned) * np.cos(np.sqrt(1 - damping**2) * turned + phase)
    return amplitude_g * ringing * (times >= release_s)


def noisy(random, motion, rms_g=3e-4):
    return motion + rms_g * random.standard_normal(len(motion))


def _wander(random, count, memory_s):
    kept = np.exp(-1 / (RATE_HZ * memory_s))
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count))


def tracked(motion, rate_hz=RATE_HZ, wind=None, cut=None):
    """Each minute's modal results. `wind(start_s)` gives its wind; `cut` is the size of a push."""
    tracker = ModalTracker(Profile(motion_only("pole", rate_hz)))
    count, minute = len(next(iter(motion.values()))), 60 * rate_hz
    summaries = []
    for first in range(0, count, minute):
        stop, start_s = min(count, first + minute), first // rate_hz
        for at in range(first, stop, cut or minute):
            tracker.push(
                {name: values[at : min(stop, at + (cut or minute))] for name, values in motion.items()}
            )
        result = tracker.close_minute(
            start_s, (stop - first) / rate_hz, wind and wind(start_s), stop == count
        )
        summaries.append({"start": start_s, **result})
    return summaries


def events_in(summaries, kind):
    """Each event once, as it was last reported."""
    latest = {
        event["start"]: event for each in summaries for event in each["events"] if event["kind"] == kind
    }
    return list(latest.values())
