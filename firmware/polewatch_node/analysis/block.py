"""The form in which every source hands samples to the analysis."""

from ..hints import Vector


class Block:
    """Any number of samples, in rising order of time.

    Sample `i` was taken `second + times[i]` seconds after the source began. The whole seconds are kept
    apart so that a board's single-precision floats stay exact for years: keep `times` under a minute there.

    `motion` maps a channel ("x", "y", "z"; "x2" and so on for a second sensor) to acceleration in g.
    `weather` maps "wind_speed_mps", "wind_dir_deg" and "temperature_c" to their values.
    Each vector is as long as `times`, and NaN stands for a value that is not there.
    """

    def __init__(
        self, second: int, times: Vector, motion: dict[str, Vector], weather: dict[str, Vector] | None = None
    ) -> None:
        self.second = second
        self.times = times
        self.motion = motion
        self.weather = weather or {}
