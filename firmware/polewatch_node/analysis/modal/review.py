"""What one channel's spectrum cannot know of its modes."""

import math

from ...hints import Json

_CROSS_TALK = 0.05  # of the amplitude; a sensor set 3° askew picks up this much from another axis
_DECAY_SHARE = 0.2  # of a mode's energy, from which a free decay gives its damping


def reviewed(modes: list[Json], events: list[Json], duration_s: float) -> list[Json]:
    """Drop faint copies on other axes, and mend the damping where the motion was not ambient."""
    kept = [mode for mode in modes if not any(_is_copy(mode, other) for other in modes)]
    for mode in kept:
        frequency = mode["frequency_hz"]
        for event in events:
            if abs(event["frequency_hz"] - frequency) > 0.02 * frequency:
                continue
            if event["kind"] == "lock-in":
                # The wind feeds the mode, so the width of its peak says nothing of its damping.
                mode["damping_ratio"] = mode["damping_sd"] = None
                break
            energy = event["amplitude_g"] ** 2 / (8 * math.pi * frequency * event["damping_ratio"])
            if event["axis"] == mode["axis"] and energy > _DECAY_SHARE * mode["rms_g"] ** 2 * duration_s:
                mode["damping_ratio"], mode["damping_sd"] = event["damping_ratio"], event["damping_sd"]
                mode["frequency_hz"] = event["frequency_hz"]
    # One decay's peak, cut short by the window, may have been fitted as two.
    places = [(mode["axis"], mode["frequency_hz"]) for mode in kept]
    return [mode for i, mode in enumerate(kept) if places.index(places[i]) == i]


def _is_copy(mode: Json, other: Json) -> bool:
    """Beside a forced line, which has no damping, the other axis's own mode is faint too, and stays."""
    return (
        other["damping_ratio"] is not None
        and mode["rms_g"] < _CROSS_TALK * other["rms_g"]
        and abs(mode["frequency_hz"] - other["frequency_hz"]) < 3 * mode["frequency_sd_hz"]
    )
