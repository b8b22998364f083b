"""The checks behind `polewatch doctor`. They need only a port, so they run on a board too."""

import math

from .acquisition.rate_fit import RateFit
from .analysis.orientation import angle_deg, is_gravity
from .drivers import SamplesLost, SensorError, hardware_of, open_accelerometer, open_anemometer
from .hints import Any, Iterator, Json
from .profile import channel_name
from .timing import Uptime
from .uplink import try_broker

PASS, WARN, FAIL, NOT_RUN = "pass", "warn", "fail", "not-run"
_WATCH_MS = 3000
_LISTEN_MS = 7000  # a Young 81000 starts 4 s after its power, and still cups take 5 s to count as calm
_RATE_TOLERANCE = 0.08  # twice the worst clock error seen, and far from the next rate's code
_MOST_TILT_DEG = 10
_SWAYING_G = 0.05


def checks(port: Any, profile: Any, network: Json | None) -> Iterator[Json]:
    """Each check's `part`, `check`, `status` and `detail`. The detail of a failure holds its cure."""
    hardware = hardware_of(profile)
    for number, wiring in enumerate(hardware["accelerometers"]):
        part = channel_name(number, "accelerometer")
        for check, status, detail in _accelerometer(port, wiring):
            yield _result(part, check, status, detail)
    yield _result("anemometer", "reading", *_anemometer(port, hardware["anemometer"]))
    yield _result("clock", "time", *_clock(port))
    yield _result("broker", "connection", *_broker(port, network, profile.node))


def main(port: Any, profile: Any, network: Json | None) -> list[str]:
    """Print each check as it ends, and give the parts that failed."""
    results = []
    for result in checks(port, profile, network):
        print(
            "%-7s %s, %s: %s" % (result["status"].upper(), result["part"], result["check"], result["detail"])
        )
        results.append(result)
    return failed_parts(results)


def failed_parts(results: list[Json]) -> list[str]:
    return sorted({result["part"] for result in results if result["status"] == FAIL})


def _result(part: str, check: str, status: str, detail: str) -> Json:
    return {"part": part, "check": check, "status": status, "detail": detail}


def _accelerometer(port: Any, wiring: Json) -> list[tuple[str, str, str]]:
    findings, sensor = [], None
    names = ("wiring", "sampling", "self-test", "mounting")
    try:
        sensor = open_accelerometer(port, wiring)
        findings.append((PASS, "%s answers, and keeps its settings." % sensor.where))
        watch = _Watch(port, sensor)
        findings.append(_sampling(watch, sensor))
        findings.append(_self_test(watch, sensor))
        findings.append(_mounting(watch, wiring))
    except SensorError as error:
        findings.append((FAIL, str(error)))
    except SamplesLost:
        cure = "Stop other programs, raise the I2C `speed` or use SPI, and check the cable."
        findings.append((FAIL, "Samples were lost before they could be read. " + cure))
    finally:
        if sensor:
            sensor.close()
    findings += [(NOT_RUN, "Mend the failure above first.")] * (len(names) - len(findings))
    return [(name, status, detail) for name, (status, detail) in zip(names, findings)]


class _Watch:
    """A few seconds of a sensor: its rate, and the mean and the extremes of each axis."""

    def __init__(self, port: Any, sensor: Any) -> None:
        uptime, fit = Uptime(port), RateFit(sensor.rate_hz)
        sums, total = [0.0] * 3, 0
        self.lowest, self.highest = [math.inf] * 3, [-math.inf] * 3
        while uptime.ms() < _WATCH_MS:
            port.sleep_ms(20)
            at_ms, count = uptime.ms(), sensor.read()
            if count:
                total += count
                fit.add(count, at_ms, True)
                for axis, samples in enumerate(sensor.samples):
                    fresh = samples[:count]
                    sums[axis] += sum(fresh)
                    self.lowest[axis] = min(self.lowest[axis], min(fresh))
                    self.highest[axis] = max(self.highest[axis], max(fresh))
        if not total:
            raise SensorError("%s: no samples arrive. Replace the chip." % sensor.where)
        self.rate_hz = 1 / fit.period_s
        self.mean_g = [each / total for each in sums]
        self.swings_g = [high - low for low, high in zip(self.lowest, self.highest)]


def _sampling(watch: _Watch, sensor: Any) -> tuple[str, str]:
    error = watch.rate_hz / sensor.rate_hz - 1
    found = "%.1f Hz, %+.1f %% from the nominal %d Hz" % (watch.rate_hz, 100 * error, sensor.rate_hz)
    if abs(error) > _RATE_TOLERANCE:
        return FAIL, "%s. Check that no other program reads the chip, or replace it." % found
    if not all(watch.swings_g):
        return FAIL, "An axis never changes, though every chip has noise. Replace the chip."
    if max(max(watch.highest), -min(watch.lowest)) > 0.98 * sensor.range_g:
        return FAIL, "Samples reach the end of the ±%d g range. Choose a wider `range`." % sensor.range_g
    return PASS, "%s. The node corrects for that." % found


def _self_test(watch: _Watch, sensor: Any) -> tuple[str, str]:
    problems = "; ".join(sensor.self_test())
    if not problems:
        return PASS, "All three axes respond."
    if max(watch.swings_g) > 2 * _SWAYING_G:
        return WARN, "%s. The pole's own motion may be the cause: try again when it is still." % problems
    return FAIL, "%s. Check the supply voltage, and then replace the chip." % problems


def _mounting(watch: _Watch, wiring: Json) -> tuple[str, str]:
    gravity = watch.mean_g
    size = math.sqrt(sum(part * part for part in gravity))
    if not is_gravity(gravity):
        cure = (
            "Check `chip` (an ADXL357 has the id of an ADXL355 and reads 0.2 g), and then replace the chip."
        )
        return FAIL, "Gravity reads %.2f g, expected 1 g. %s" % (size, cure)
    tilt = angle_deg(gravity, (0.0, 0.0, 1.0))
    found = "Gravity reads %.2f g, and z is %.1f° from the vertical" % (size, tilt)
    if tilt <= _MOST_TILT_DEG:
        return PASS, found + ". Gravity cannot show the heading: check that with a compass."
    sizes = [abs(part) for part in gravity]
    nearest = sizes.index(max(sizes))
    if nearest == 2 and gravity[2] > 0:
        return WARN, found + ". The node levels it, but check that the clamp is square and tight."
    own = wiring["axes"][nearest]
    up = ("-" if (gravity[nearest] < 0) != (own[0] == "-") else "") + own[-1]
    return WARN, '%s. The chip\'s "%s" points up: make that the last of `axes` in the wiring.' % (found, up)


def _anemometer(port: Any, wiring: Json | None) -> tuple[str, str]:
    if not wiring:
        return NOT_RUN, "None is wired. Add [anemometer.wiring] if there is one."
    uptime, wind = Uptime(port), None
    try:
        wind = open_anemometer(port, wiring)
        while uptime.ms() < _LISTEN_MS and math.isnan(wind.speed_mps + wind.direction_deg):
            port.sleep_ms(100)
            wind.poll()
    except SensorError as error:
        return FAIL, str(error)
    finally:
        if wind:
            wind.close()
    if "serial" in wiring:
        if math.isnan(wind.speed_mps):
            return FAIL, wind.diagnosis()
    elif wind.problem:
        return FAIL, wind.problem
    elif not wind.speed_mps > 0:
        return WARN, "%s: no pulses. Spin the cups and try again; then check the cable." % wind.where
    direction = "" if math.isnan(wind.direction_deg) else " from %d°" % round(wind.direction_deg)
    return PASS, "%s reads %.1f m/s%s." % (wind.where, wind.speed_mps, direction)


def _clock(port: Any) -> tuple[str, str]:
    if port.clock_is_set():
        return PASS, "The clock is set."
    cure = "Give it a time server (`timedatectl set-ntp true` on a Pi, `ntp_host` on a board)."
    return WARN, "The clock is not set. Damage is still counted, but under wrong dates. " + cure


def _broker(port: Any, network: Json | None, node: str) -> tuple[str, str]:
    if not network:
        return NOT_RUN, "No broker is named. Add `broker` to [network], or give --broker."
    problem = try_broker(port, network, node)
    if problem:
        return FAIL, problem
    return PASS, "%s:%d lets this node in." % (network["host"], network["port"])
