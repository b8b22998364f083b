import pytest

from polewatch.curves import parse_detail, user_curve
from polewatch_node.analysis.curve import Curve
from polewatch_node.errors import UserError


# The categories as they are usually tabled in SI: A in 10¹¹ MPa³, and the threshold in MPa.
@pytest.mark.parametrize(
    ("category", "constant", "threshold"),
    [
        ("A", 82.0, 165.0),
        ("B", 39.3, 110.0),
        ("B'", 20.0, 82.7),
        ("C", 14.4, 69.0),
        ("C'", 14.4, 82.7),
        ("D", 7.21, 48.3),
        ("E", 3.61, 31.0),
        ("E'", 1.28, 17.9),
    ],
)
def test_aashto_curves_count_every_cycle_on_the_sloping_line(category, constant, threshold):
    curve = Curve(parse_detail(f"aashto-steel:{category}"))
    assert curve.threshold_mpa == pytest.approx(threshold, rel=0.004)
    assert 1 / curve.damage(1.0) == pytest.approx(constant * 1e11, rel=0.004)


def test_the_eurocode_curve_has_its_knee_and_cut_off():
    curve = Curve(parse_detail("en1993:71"))
    assert 1 / curve.damage(71) == pytest.approx(2e6)
    assert 1 / curve.damage(0.737 * 71) == pytest.approx(5e6, rel=0.002)
    assert 1 / curve.damage(0.405 * 71) == pytest.approx(1e8, rel=0.005)
    assert curve.damage(0.404 * 71) == 0


def test_a_users_curve_passes_through_its_point():
    curve = Curve(user_curve(19, 2e6, 4, 13))
    assert (1 / curve.damage(19), 1 / curve.damage(9.5), curve.threshold_mpa) == pytest.approx(
        (2e6, 32e6, 13)
    )


def test_case_and_a_typographic_prime_do_not_matter():
    assert parse_detail("AASHTO-Steel: e′") == parse_detail("aashto-steel:E'")


@pytest.mark.parametrize("text", ["", "E", "aashto-steel:F", "aashto-aluminum:E", "en1993:0", "en1993:nan"])
def test_an_unknown_detail_is_refused_with_the_choices(text):
    with pytest.raises(UserError, match=r"not a known detail.*en1993:71"):
        parse_detail(text)
