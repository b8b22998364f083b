import numpy as np
import pytest

from polewatch_node.acquisition.rate_fit import RateFit

TEN_YEARS_MS = 3650 * 86_400_000


class SinglePrecision(RateFit):
    """numpy keeps a float32 a float32 through arithmetic with Python's numbers, as a board does."""

    def __setattr__(self, name, value):
        super().__setattr__(name, np.float32(value) if isinstance(value, float) else value)


@pytest.mark.parametrize("kind", [RateFit, SinglePrecision])
@pytest.mark.parametrize("true_hz", [96.0, 100.02, 103.7])
def test_the_fit_finds_the_rate_and_the_phase_from_readings_at_uneven_times(kind, true_hz):
    fit, random, taken = kind(100), np.random.default_rng(1), 0
    assert fit.rate_hz() is None
    for now_ms in np.cumsum(random.integers(60, 120, 10_000)).tolist():
        is_prompt = random.random() > 0.01
        count = int((now_ms + (0 if is_prompt else 50)) * true_hz / 1000)
        fit.add(count - taken, TEN_YEARS_MS + now_ms, is_prompt)
        taken = count
    assert fit.rate_hz() == pytest.approx(true_hz, rel=3e-5)
    assert float(fit.newest_s()) == pytest.approx(taken / true_hz - now_ms / 1000, abs=0.001)


def test_a_gap_keeps_the_rate():
    fit = RateFit(100)
    for step in range(1, 300):
        fit.add(103, 1000 * step, True)
    fit.restart()
    fit.add(20, 5_000_000, True)
    assert fit.rate_hz() == pytest.approx(103, rel=1e-5)
    assert fit.newest_s() == pytest.approx(-0.5 / 103)
