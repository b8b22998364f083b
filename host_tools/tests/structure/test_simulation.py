import itertools
import math

import numpy as np
import pytest
from scipy.signal import hilbert, welch

from polewatch.simulation import LockIn, Pluck, SensorErrors, Spell, simulate
from polewatch.structure.gusts import Turbulence
from polewatch.structure.model import build_model

PERFECT = SensorErrors(0, (0, 0), (0, 0, 0), 0)
STEADY = Turbulence(intensity=0, shear_exponent=0)


def record(model, spells, **options):
    steps = list(simulate(model, spells, **options))
    columns = [step.block.motion | step.block.weather for step in steps]
    joined = {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}
    return joined, np.hstack([step.stresses[model.sections[0]] for step in steps])


def peak_hz(values, rate_hz=23):
    frequencies, power = welch(values, rate_hz, nperseg=len(values), nfft=16 * len(values))
    return frequencies[power.argmax()]


def test_a_steady_wind_bends_and_tilts_a_tube_as_statics_says(site, uniform):
    tables = uniform(6, x_bearing="0 deg") | {"accelerometers": [{"at": "6 m"}]}
    columns, stress = record(build_model(site(tables)), [Spell(30, 20, 180, STEADY)], errors=PERFECT)
    load, inertia = 0.5 * 1.225 * 20**2 * 0.2, math.pi / 64 * (0.2**4 - 0.19**4)
    # A south wind leans the post towards x, which here is north; a sensor that leans that way reads less.
    assert stress.mean(axis=1) == pytest.approx(
        [load * 6**2 / 2 * 0.1 / inertia / 1e6, 0], rel=0.01, abs=1e-6
    )
    assert columns["x"].mean() == pytest.approx(-load * 6**3 / (6 * 200e9 * inertia), rel=0.01)
    assert columns["z"].mean() == pytest.approx(1)


def test_the_wind_has_the_speed_direction_and_turbulence_asked_for(pole, site):
    pole["anemometer"]["height"] = "10 m"
    columns, _ = record(build_model(site(pole)), [Spell(1800, 10, 250, Turbulence(0.15))])
    assert columns["wind_speed_mps"].mean() == pytest.approx(10, rel=0.04)
    assert columns["wind_speed_mps"].std() == pytest.approx(1.5, rel=0.12)
    assert columns["wind_dir_deg"].mean() == pytest.approx(250, abs=1.5)


def test_a_pluck_rings_down_at_the_damping_and_the_cracked_frequency(pole, site):
    model = build_model(site(pole))
    spell = Spell(120, 0, pluck=Pluck("y", 20), frequency_drop=0.04)
    columns, stress = record(model, [spell], damping=[0.005, 0.05], errors=PERFECT)
    frequency = 0.96 * model.modes[0].frequency_hz
    assert peak_hz(columns["y"][20 * 23 :]) == pytest.approx(frequency, rel=0.002)
    envelope = np.abs(hilbert(columns["y"][20 * 23 :]))[20 * 23 : 80 * 23]
    decay = -np.polyfit(np.arange(len(envelope)) / 23, np.log(envelope), 1)[0]
    assert decay / (2 * math.pi * frequency) == pytest.approx(0.005, rel=0.03)
    assert stress[1, 11 * 92] == pytest.approx(20, rel=0.05)
    assert not stress[0].any()


@pytest.mark.parametrize(("shape", "axis"), [("pole", "x"), ("arm", "z")])
def test_lock_in_reaches_its_stress_range_across_the_wind(request, site, shape, axis):
    model = build_model(site(request.getfixturevalue(shape)))
    columns, stress = record(model, [Spell(120, 4, 180, STEADY, LockIn(2, 30))])
    second = [mode for mode in model.modes if mode.axis == axis][1]
    assert peak_hz(columns[axis], model.site.sampling.rate) == pytest.approx(second.frequency_hz, rel=0.002)
    assert np.ptp(stress[0, -1000:]) == pytest.approx(30, rel=0.03)


def test_a_mode_above_the_band_stresses_the_pole_but_leaves_no_alias(pole, site):
    columns, stress = record(build_model(site(pole)), [Spell(90, 0, lock_in=LockIn(4, 30))], errors=PERFECT)
    assert np.ptp(stress[0]) > 29
    assert columns["x"][-500:].std() < 0.001


def test_a_sensor_clips_at_its_range(pole, site):
    pole["accelerometers"][0]["range"] = "2 g"
    columns, _ = record(build_model(site(pole)), [Spell(60, 0, lock_in=LockIn(3, 80))])
    assert (columns["x"].min(), columns["x"].max()) == (-2, 2)


def test_an_endless_schedule_streams_and_follows_its_seed(pole, site):
    model = build_model(site(pole))

    def third_block(seed):
        return next(itertools.islice(simulate(model, itertools.repeat(Spell(30, 10)), seed), 2, None)).block

    assert third_block(1).second == 60
    assert (third_block(1).motion["y"] == third_block(1).motion["y"]).all()
    assert (third_block(1).motion["y"] != third_block(2).motion["y"]).any()
