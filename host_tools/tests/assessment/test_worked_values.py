"""Every number here is printed in one of the reports, or recomputed from it where the comment says so."""

import numpy as np
import pytest

from polewatch.assessment import gusts
from polewatch.assessment.high_mast import cycles_per_day
from polewatch.assessment.methods import assess
from polewatch.assessment.self_limiting import mass_damping
from polewatch.site import site_from_dict

KSI, FOOT, INCH, PSF, MPH, KIP_INCH = 6.894757, 0.3048, 0.0254, 47.88026, 0.44704, 112.9848


def of_modes(result, key):
    return [mode.get(key) for mode in result["modes"]]


class TestKansasTower:
    def test_stresses_and_life(self, example):
        result = assess("high-mast", example("kansas-high-mast"))
        assert result["limit_stress_range_mpa"] / KSI == pytest.approx(8.92, abs=0.015)
        assert result["effective_stress_range_mpa"] / KSI == pytest.approx(2.00, abs=0.005)
        assert result["cycles_to_failure"] == pytest.approx(1.38e8, rel=0.01)
        assert result["life_years"] == pytest.approx(16.3, abs=0.05)  # the report rounds its way to 16.5

    def test_a_damper_after_nine_years_leaves_24(self, example):
        site = example("kansas-high-mast")
        bare = assess("high-mast", site, age="9 years")
        assert bare["remaining_life_years"] == pytest.approx(7.3, abs=0.05)
        assert bare["remaining_life_with_damper_years"] == pytest.approx(24, abs=0.2)
        damped = assess("high-mast", site, age="13 years", age_at_damper="9 years")
        assert (damped["life_years"], damped["remaining_life_years"]) == pytest.approx((33, 20), abs=0.2)

    def test_the_geometry_gives_the_centre_of_pressure(self, example):
        result = assess("high-mast", example("kansas-high-mast", "assess"))
        assert result["centre_of_pressure_m"] / FOOT == pytest.approx(41.2, abs=0.05)

    @pytest.mark.parametrize(
        ("mph", "cycles"), [(3, 9500), (9, 9500), (9.1, 15000), (11, 15000), (11.1, 23000)]
    )
    def test_table_d2(self, mph, cycles):
        assert cycles_per_day(mph * MPH) == cycles

    def test_the_six_risk_criteria(self, example):
        site = example("kansas-high-mast")
        unknown = assess("high-mast", site)["risk_criteria"]
        assert list(unknown.values()) == [None, None, None, None, True, None]
        flags = ("socket_connection", "loose_nuts", "corrosion")
        poor = assess(
            "high-mast", site, baseplate_thickness="2.9 in", anchor_rods=5, **dict.fromkeys(flags, True)
        )
        good = assess(
            "high-mast", site, baseplate_thickness="3 in", anchor_rods=6, **dict.fromkeys(flags, False)
        )
        assert all(poor["risk_criteria"].values())
        assert [key for key, met in good["risk_criteria"].items() if met] == ["thin_wall"]

    def test_steps_are_in_the_units_asked_for(self, example):
        steps = assess("high-mast", example("kansas-high-mast"), units="us")["steps"]
        moments = [
            (step["value"], step["unit"]) for step in steps if step.get("name") == "Moment at the base"
        ]
        assert moments == [
            (pytest.approx(36700, rel=0.005), "lb·ft"),
            (pytest.approx(8190, rel=0.001), "lb·ft"),
        ]


class TestNewJerseyPole:
    def test_appendix_a(self, example):
        result = assess("luminaire", example("new-jersey-luminaire"))
        assert of_modes(result, "critical_speed_mps") == pytest.approx([0.84, 5.2, 15.0, 29.5], rel=0.005)
        assert of_modes(result, "excited") == [False, True, True, False]
        assert of_modes(result, "pressure_pa")[1:3] == pytest.approx([912, 7586], rel=0.01)
        assert of_modes(result, "moment_nm")[1:3] == pytest.approx([9340, 21660], rel=0.006)
        assert result["natural_gust"]["moment_nm"] == pytest.approx(4790, rel=0.006)
        assert (result["stress_range_mpa"], result["threshold_mpa"]) == pytest.approx((115, 13), abs=0.5)

    def test_the_model_s_own_modes_are_near_and_a_near_miss_is_told(self, example):
        result = assess("luminaire", example("new-jersey-luminaire", "frequencies", "still_points"))
        assert of_modes(result, "frequency_hz")[:3] == pytest.approx([0.83, 5.52, 16.1], rel=0.025)
        assert of_modes(result, "frequency_hz") == pytest.approx([0.85, 5.24, 15.2, 29.9], rel=0.09)
        assert "Mode 3 is only just outside" in result["verdict"]

    def test_the_spectral_response(self, example):
        spectral = assess("luminaire", example("new-jersey-luminaire"))["spectral_gust"]
        assert spectral["speed_mps"] == pytest.approx(17, abs=0.2)
        assert 170 < spectral["pressure_pa"] < 300
        frequencies = np.geomspace(1e-6, 1e6, 4000)
        variance = np.sum(gusts.davenport_spectrum(frequencies, 17) * np.gradient(frequencies))
        assert variance == pytest.approx(6 * 0.005 * 17**2, rel=0.001)

    def test_truck_gusts_and_galloping(self, example):
        assert [gusts.truck_pressure(height) for height in (2, 6, 8.05, 10.1, 12)] == pytest.approx(
            [1760, 1760, 880, 0, 0]
        )
        result = assess("luminaire", example("malta-mast-arm"))
        assert result["galloping"]["pressure_pa"] == 1000
        assert result["galloping"]["moment_nm"] == pytest.approx(
            1000 * 0.5 * (2.5 + 4.5 + 7 + 8 + 11.5 + 13 + 17)
        )
        # The last 3.7 m are 298.7 mm thick on average, and nothing hangs from them.
        assert result["truck_gust"]["moment_nm"] == pytest.approx(
            1760 * 1.1 * 0.2987 * 3.7 * 23.15, rel=0.002
        )

    def test_the_example_s_curve_is_below_every_crack_of_table_3_1(self, example):
        _, slope, constant = example("new-jersey-luminaire").curve["segments"][0]
        cracks = [(69, 55), (51.7, 861), (48.2, 197), (69, 553), (64, 109), (51.7, 515), (84, 36)]
        assert all(constant / stress**slope < 1000 * thousands for stress, thousands in cracks)


class TestMaltaArm:
    @pytest.fixture
    def result(self, example):
        return assess("mast-arm", example("malta-mast-arm"))

    def test_tip_motion_to_stress(self, result):
        uniform, point = result["tip_per_uniform_load_m_per_n_per_m"], result["tip_per_point_load_m_per_n"]
        assert (uniform, point) == pytest.approx((1.840e-3, 2.096e-4), rel=3e-4)  # recomputed
        assert (uniform, point) == pytest.approx((1.824e-3, 2.078e-4), rel=0.01)
        assert result["tip_per_stress_range_m_per_pa"] == pytest.approx(2.15e-9, abs=0.005e-9)

    def test_52_years_beside_the_recomputed_lives(self, result):
        assert (result["lognormal_lambda"], result["lognormal_xi"]) == (-0.91, 0.83)
        assert result["chart_life_years"] == pytest.approx(52, abs=0.5)
        # Recomputed with 2.15e-9, which is 2.154e-9 here.
        assert (result["three_step_life_years"], result["life_years"]) == pytest.approx((124, 53.5), rel=0.01)
        assert result["scaled_life_years"] == pytest.approx(result["life_years"], rel=0.003)

    def test_frequencies(self, result):
        estimates = result["frequency_estimates_hz"]
        assert result["frequency_hz"] == 0.52
        assert estimates["stopwatch"] == 0.5
        assert estimates["rayleigh"] == pytest.approx(0.71, abs=0.005)  # the report has 0.55
        assert estimates["eigenvalue_vertical"] == pytest.approx(0.57, rel=0.03)  # its section 6.2
        assert 0.49 < estimates["eigenvalue_horizontal"] < 0.68  # between measured and that section's
        assert result["damping_ratio"] == pytest.approx(0.0026, abs=5e-5)
        assert result["critical_speed_mps"] == pytest.approx(0.94, abs=0.005)  # the report has 5.9

    def test_240_cycles_take_eight_minutes(self, example):
        result = assess("mast-arm", example("malta-mast-arm", "assess"), frequencies="0.5 Hz", damping=0.002)
        assert result["resonance_build_up_s"] == pytest.approx(240 / 0.5, rel=0.01)


class TestLaramieMast:
    @pytest.mark.parametrize(
        ("mph", "density", "rank"),
        [
            (5, 13, 1),
            (9.9, 100, 2),
            (11.5, 150, 3),
            (12.5, 200, 4),
            (13.4, 250, 5),
            (14.3, 300, 6),
            (15.7, 400, 7),
        ],
    )
    def test_wind_power_classes(self, mph, density, rank):
        result = assess("wind-power", site_from_dict({"wind": {"mean_speed": f"{mph} mph"}}, "site"))
        assert (result["power_density_w_m2"], result["power_class"]) == (
            pytest.approx(density, rel=0.06),
            rank,
        )

    def test_csa_table_3_5(self, example):
        result = assess("csa-vortex", example("laramie-high-mast"))
        assert of_modes(result, "frequency_hz") == [0.34, 1.5, 3.9]
        assert np.divide(of_modes(result, "critical_height_m"), FOOT) == pytest.approx(
            [120, 73.8, 97.6], rel=0.03
        )
        assert of_modes(result, "model") == ["band-limited", "band-limited", "sinusoidal"]
        first, second, third = np.divide(of_modes(result, "amplitude_m"), INCH)
        assert (first, second) == pytest.approx((0.06, 0.18), abs=0.01)
        assert np.floor(np.divide(of_modes(result, "critical_speed_mps")[:2], MPH)).tolist() == [1, 7]
        # The report's 5.46 in does not follow from its equations. An independent recomputation gave 3.78.
        assert third == pytest.approx(3.78, rel=0.1)
        assert result["life_years"] < 0.02

    def test_csa_table_3_6(self, example):
        result = assess("csa-vortex", example("laramie-high-mast"), damping=0.005)
        _, second, third = np.divide(of_modes(result, "amplitude_m"), INCH)
        assert second == pytest.approx(0.14, abs=0.005)
        assert third == pytest.approx(0.76, rel=0.1)  # recomputed; the report has 1.09
        assert assess("csa-vortex", example("laramie-high-mast"), damping=0.007)["life_years"] is None

    def test_nchrp_469(self, example):
        result = assess("nchrp-469", example("laramie-high-mast"))
        assert result["pressure_pa"] / PSF == pytest.approx(47.4, abs=0.1)
        assert result["moment_nm"] / KIP_INCH == pytest.approx(722.6, rel=0.002)
        assert result["stress_range_as_in_report_mpa"] / KSI == pytest.approx(2.27, abs=0.01)
        assert result["stress_range_mpa"] / KSI == pytest.approx(5.20, abs=0.015)  # with the base's radius
        assert result["stress_ratio"] > 1

    def test_nchrp_469_finds_the_span_by_itself(self, example):
        result = assess("nchrp-469", example("laramie-high-mast", "shedding_span"))
        assert result["moment_nm"] / KIP_INCH == pytest.approx(722.6, rel=0.04)

    def test_self_limiting(self, example):
        result = assess("self-limiting", example("laramie-high-mast"))
        assert (result["mass_ratio"], result["scruton_number"], result["skop_griffin"]) == pytest.approx(
            (762, 7.5, 1.53), rel=0.006
        )
        expected = {"griffin": 0.237, "williamson": 0.245, "blevins": 0.195, "csa": 0.228}
        assert result["amplitude_over_diameter"] == pytest.approx(expected, abs=0.001)
        assert mass_damping(557, 0.007, 0.18) == pytest.approx(
            (38.49, 7.84), rel=0.001
        )  # Oklahoma, Table 4.8
