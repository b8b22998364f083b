"""Errors in frequency and damping over their statistical limits, and how lock-in is told from buffeting.

    python -m benchmarks.accuracy_modes [--hours 40]

All of it is simulation. pyOMA2's SSI runs on the same data where it is installed (`pip install pyOMA-2`).
The exit status is 1 where the whole-recording estimate is over 1.5 times a limit.
"""

import argparse
import importlib.util
import os
import sys

import numpy as np
from scipy.signal import resample_poly

from benchmarks.accuracy_damage import print_table
from benchmarks.motions import RATE_HZ, buffeting, events_in, lock_in, noisy, statistical_limits, tracked
from polewatch.identification.ambient import RecordModes
from polewatch.identification.tracks import follow

HOUR_S = 3600
TARGET = 1.5
MODES = [(0.52, 0.003), (0.35, 0.025), (1.5, 0.005), (4.2, 0.001), (5.2, 0.01)]
LOCK_IN_MODES = [(0.35, 0.002), (0.52, 0.01), (1.5, 0.004), (5.2, 0.006)]
LIGHTEST_MODES = [(0.35, 0.001), (0.52, 0.003), (1.5, 0.001), (4.2, 0.001)]
SSI_ORDER = 6


def whole_recording(motion, frequency_hz):
    record = RecordModes(RATE_HZ)
    record.push({"x": motion})
    return [(mode["frequency_hz"], mode["damping_ratio"]) for mode in record.modes()]


def node_windows(motion, frequency_hz):
    return [(track["frequency_hz"], track["damping_ratio"]) for track in follow(tracked({"x": motion}))]


def ssi(motion, frequency_hz):
    """Covariance-driven SSI at a fixed order. It is told roughly where the mode is, to choose its rate."""
    os.environ.setdefault("TQDM_DISABLE", "1")
    os.environ.setdefault("PYOMA_LOG_LEVEL", "ERROR")
    from pyoma2.algorithms import SSI
    from pyoma2.setup import SingleSetup

    factor = max(1, int(RATE_HZ / (5 * frequency_hz)))
    setup = SingleSetup(resample_poly(motion, 1, factor)[:, None], fs=RATE_HZ / factor)
    # One channel has no mode shape to check.
    criteria = {"xi_max": 0.2, "mpc_lim": None, "mpd_lim": None, "CoV_max": None}
    algorithm = SSI(name="ssi", method="cov", br=20, ordmax=SSI_ORDER, hc=criteria)
    setup.add_algorithms(algorithm)
    setup.run_all()
    poles = zip(algorithm.result.Fn_poles[:, -1], algorithm.result.Xi_poles[:, -1], strict=True)
    return [pole for pole in poles if np.isfinite(pole[0])]


def error_ratios(estimator, frequency_hz, damping, hours):
    """The RMS errors over the limits, and the number of hours that gave no estimate."""
    errors = []
    for hour in range(hours):
        random = np.random.default_rng([hour, round(100 * frequency_hz)])
        found = estimator(noisy(random, buffeting(random, frequency_hz, damping, HOUR_S)), frequency_hz)
        nearest = min(found, key=lambda mode: abs(mode[0] - frequency_hz), default=(None, None))
        if nearest[1] is not None:
            errors.append([nearest[0] / frequency_hz - 1, nearest[1] / damping - 1])
    rms = np.sqrt(np.mean(np.square(errors), axis=0))
    return rms / statistical_limits(frequency_hz, damping, HOUR_S), hours - len(errors)


def report_errors(hours):
    estimators = {"Whole recording": whole_recording, "Node's windows": node_windows}
    if importlib.util.find_spec("pyoma2"):
        estimators["pyOMA2 SSI"] = ssi
    else:
        print("pyOMA2 is not installed, so its SSI is left out.")
    rows, passed = [], True
    for frequency_hz, damping in MODES:
        limits = statistical_limits(frequency_hz, damping, HOUR_S)
        row = [f"{frequency_hz} Hz, {damping:.1%}", f"{limits[0]:.3%}, {limits[1]:.0%}"]
        for estimator in estimators.values():
            ratios, missed = error_ratios(estimator, frequency_hz, damping, hours)
            row.append(f"{ratios[0]:.2f}, {ratios[1]:.2f}" + (f" ({missed} missed)" if missed else ""))
            passed &= estimator is not whole_recording or (max(ratios) <= TARGET and not missed)
        rows.append(row)
    print_table(["Mode", "Limits: frequency, damping", *estimators], rows)
    return passed


def report_lock_in(hours):
    random, ratios, rows = np.random.default_rng(0), (30, 15, 8), []
    for mode in LOCK_IN_MODES:
        row = [f"{mode[0]} Hz, {mode[1]:.1%}"]
        for ratio in ratios:
            found = 0
            for _ in range(hours):
                motion = lock_in(random, *mode, 600, (150, 450)) + buffeting(random, *mode, 600, 0.1 / ratio)
                found += bool(events_in(tracked({"x": noisy(random, motion)}), "lock-in"))
            row.append(f"{found} of {hours}")
        rows.append(row)
    print_table(["Mode", *(f"Amplitude {ratio} × the buffeting's RMS" for ratio in ratios)], rows)

    false = {"lock-in": 0, "free-decay": 0}
    for mode in LIGHTEST_MODES:
        for hour in range(hours):
            summaries = tracked(
                {"x": noisy(random, buffeting(random, *mode, HOUR_S, 0.05, 0.6 * (hour % 2)))}
            )
            for kind in false:
                false[kind] += len(events_in(summaries, kind))
    print(f"\nFalse events in {hours * len(LIGHTEST_MODES)} hours of buffeting at 0.1 to 0.3 %: {false}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=40, help="of each mode")
    hours = parser.parse_args().hours
    passed = report_errors(hours)
    report_lock_in(hours)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
