"""Rainflow on a stream of blocks, against pyLife, typhoon-rainflow and rfcnt."""

import time
from collections.abc import Callable

import numpy as np
import rfcnt
import typhoon
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy import signal

from polewatch.counting import CycleCounter, Floats

SAMPLES = 2_000_000
ROUNDS = 3


def with_polewatch(blocks: list[Floats]) -> float:
    counter = CycleCounter()
    return sum(len(counter.push(block)) for block in blocks) + len(counter.finish()[0])


def with_pylife(blocks: list[Floats]) -> float:
    detector = FourPointDetector(recorder=LoopValueRecorder())
    for block in blocks:
        detector.process(block)
    return len(detector.recorder.values_from)


def with_typhoon(blocks: list[Floats]) -> float:
    """It counts in bins, here of a hundredth of the standard deviation."""
    context = typhoon.RainflowContext(bin_size=0.01)
    for block in blocks:
        context.process(block.astype(np.float32))
    return sum(context.to_counter().values())


def with_rfcnt(blocks: list[Floats]) -> float:
    """It counts in classes, here its most."""
    counter = rfcnt.RFC(class_width=0.012, class_count=1024, class_offset=-6.144, hysteresis=0.0)
    for block in blocks:
        counter.feed(block)
    return float(counter.rp[:, 1].sum())


def stress() -> Floats:
    """Three lightly damped modes and a slow gust response at 23 Hz, with a standard deviation of 1."""
    random = np.random.default_rng(0)
    total = 0.1 * signal.lfilter([1], [1, -0.995], random.normal(size=SAMPLES))
    for hz, size in (0.5, 1.0), (2.8, 0.3), (6.8, 0.1):
        mode = signal.lfilter(*signal.iirpeak(hz, 30, 23), random.normal(size=SAMPLES))
        total += size * mode / mode.std()
    return total / total.std()


def rate_of(count: Callable[[list[Floats]], float], blocks: list[Floats]) -> tuple[float, float]:
    seconds = []
    for _ in range(ROUNDS):
        began = time.process_time()
        cycles = count(blocks)
        seconds.append(time.process_time() - began)
    return SAMPLES / min(seconds) / 1e6, cycles


if __name__ == "__main__":
    values = stress()
    for size in 1380, 65536:
        pieces = [values[start : start + size] for start in range(0, SAMPLES, size)]
        counts = with_polewatch, with_pylife, with_typhoon, with_rfcnt
        rates = {count.__name__.removeprefix("with_"): rate_of(count, pieces) for count in counts}
        print(f"Blocks of {size} samples")
        for name, (rate, cycles) in rates.items():
            print(f"  {name:10} {rate:6.1f} million samples a second, {cycles:,.0f} cycles")
        ours = rates.pop("polewatch")[0]
        print(f"  polewatch runs at {ours / max(rate for rate, _ in rates.values()):.2f} x the fastest peer")
