"""Saves raw samples as a plain recording, for `polewatch record`. It runs on a board too."""

import math
import os

from .acquisition.assembly import Assembly
from .acquisition.sampler import Sampler
from .analysis.block import Block
from .drivers import SensorError, hardware_of
from .errors import UserError
from .health import Health
from .hints import Any, Json

MAX_SECONDS = 86400
_GIVE_UP_MS = 10000


def main(port: Any, profile: Any, path: str, seconds: float = 120) -> None:
    """Record to a new file, and print what came of it."""
    check_request(path, seconds)
    recorder = Recorder(port, profile)
    with open(path, "w") as file:
        print("Recording for %g s. Ctrl-C stops it and keeps the file." % seconds)
        result = recorder.record(file, seconds)
    for part, problem in result["faults"].items():
        print("Warning: %s: %s" % (part, problem))
    print("Saved %d samples over %.1f s in %s." % (result["samples"], result["duration_s"], path))


def check_request(path: str, seconds: float) -> None:
    if not 0 < seconds <= MAX_SECONDS:
        raise UserError("The seconds must be above 0 and at most %d. For longer, run the node." % MAX_SECONDS)
    try:
        os.stat(path)
    except OSError:
        return
    raise UserError("%s exists, and a recording cannot be made again. Choose another name." % path)


class Recorder:
    """Making one opens the sensors, so that no file is begun for a chip that is not there.

    The samples are at the chip's own rate, on measured times, and in the wiring's axes with no levelling.
    """

    def __init__(self, port: Any, profile: Any) -> None:
        self._port = port
        self._health = Health(lambda text: None)
        hardware = hardware_of(profile)
        self._sampler = Sampler(port, hardware, self._health)
        self._channels: list[str] = profile.channels
        self._weather = ["wind_speed_mps", "wind_dir_deg"] if hardware["anemometer"] else []
        self._weather.append("temperature_c")
        self._origin: tuple[int, float] | None = None
        self._rows = 0
        self._duration_s = 0.0
        self._sampler.tick()
        for part, problem in self._health.lasting.items():
            if part != "anemometer":  # a pluck needs no wind
                self._sampler.close()
                raise SensorError(problem)

    def record(self, file: Any, seconds: float) -> Json:
        """Write CSV to an open text file for that long, or until Ctrl-C. Close the sensors."""
        port, sampler = self._port, self._sampler
        assembly = Assembly(sampler.nominal_rates_hz)
        stop_background, sampled_ms, rates_hz = None, sampler.now_ms, sampler.rates_hz()
        try:
            headings = ["time_s"] + ["a%s_g" % channel for channel in self._channels] + self._weather
            file.write(",".join(headings) + "\n")
            stop_background = port.background(sampler.tick, sampler.period_ms)
            while self._duration_s < seconds and sampler.now_ms - sampled_ms < _GIVE_UP_MS:
                port.sleep_ms(sampler.period_ms)
                if not stop_background:
                    sampler.tick()
                while self._duration_s < seconds and (taken := sampler.take()):
                    blocks = list(assembly.blocks(taken))
                    for block in blocks:
                        if "x" in block.motion:
                            self._write(file, block, blocks[-1], seconds)
                            sampled_ms, rates_hz = sampler.now_ms, sampler.rates_hz()
        except KeyboardInterrupt:
            pass
        finally:
            if stop_background:
                stop_background()
            sampler.close()
        return {
            "samples": self._rows,
            "duration_s": round(self._duration_s, 3),
            "rate_hz": rates_hz[0],
            "faults": self._health.report().get("faults", {}),
        }

    def _write(self, file: Any, block: Block, weather: Block, seconds: float) -> None:
        self._origin = self._origin or (block.second, block.times[0])
        columns = [block.motion.get(channel) for channel in self._channels]
        reading = 0
        for row, time in enumerate(block.times):
            if self._duration_s >= seconds:
                break
            while reading + 1 < len(weather.times) and weather.times[reading] < time:
                reading += 1
            self._duration_s = float(block.second - self._origin[0] + (time - self._origin[1]))
            cells = ["" if values is None else _cell(values[row], 6) for values in columns]
            cells += [_cell(weather.weather[key][reading], 2) for key in self._weather]
            file.write("%.5f,%s\n" % (self._duration_s, ",".join(cells)))
            self._rows += 1


def _cell(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else "%.*f" % (decimals, value)
