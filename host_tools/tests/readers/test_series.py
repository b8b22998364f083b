import numpy as np
import pytest

from polewatch.readers import ReadOptions, read_series
from polewatch_node.errors import UserError


def values_of(series):
    return np.concatenate(list(series.chunks()))


@pytest.mark.parametrize(
    ("text", "options", "unit", "values"),
    [
        ("7", {}, "mpa", [7]),
        ("-2\n1\n-3\n5", {}, "mpa", [-2, 1, -3, 5]),
        ("0\n30\nNaN\n10\n\n20\ninf\n", {}, "mpa", [0, 30, np.nan, 10, 20, np.nan]),
        ("NaN\n1\n2\n", {}, "mpa", [np.nan, 1, 2]),
        ("1,5\n-2,25\n0,5\n", {}, "mpa", [1.5, -2.25, 0.5]),
        ("stress_mpa\n1,5\n2,5\n", {}, "mpa", [1.5, 2.5]),
        ("1,500\n-2,250\n", {"decimal": "comma"}, "mpa", [1.5, -2.25]),
        ("0,5\n1,-3\n2,4\n", {}, "mpa", [5, -3, 4]),
        ("0.0 5\n0.1 -3\n", {}, "mpa", [5, -3]),
        ("time_s,stress_mpa\n0,5\n1,\n2,4\n", {}, "mpa", [5, np.nan, 4]),
        ("Time (s);Gauge 1 [ksi]\n0;1\n1;-2\n", {}, "mpa", [6.894757, -13.789514]),
        ("ksi\n1\n", {}, "mpa", [6.894757]),
        ("stress_pa\n2e6\n", {}, "mpa", [2]),
        ('stress_psi\n"1,450.38"\n"0.0"\n', {}, "mpa", [10.000019, 0]),
        ("1\n2\n", {"unit": "ksi"}, "mpa", [6.894757, 13.789514]),
        ("strain\n1e-4\n", {}, "strain", [1e-4]),
        ("t,SG1 (µm/m)\n0,100\n", {}, "strain", [1e-4]),
        ("time_s,stress_a_mpa,stress_b_mpa\n0,1,2\n", {"column": "stress_b"}, "mpa", [2]),
    ],
)
def test_one_column_in_mpa_or_as_a_strain(text, options, unit, values, write):
    series = read_series(write(text), ReadOptions(**options))
    assert (series.unit, values_of(series)) == (unit, pytest.approx(values, nan_ok=True))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("time_s,stress_a_mpa,stress_b_mpa\n0,1,2\n", "'stress_a_mpa', 'stress_b_mpa' with --column"),
        ("time_s,ax_g\n0,1\n", "not a known unit of stress or strain"),
        ("stress_bananas\n1\n", "'bananas'"),
        ("strain\n150\n", "--unit microstrain"),
        ("1,500\n-2,250\n", "--decimal comma"),
        ("stress_mpa\n", "no rows"),
    ],
)
def test_refusals(text, named, write):
    with pytest.raises(UserError, match=named):
        read_series(write(text))


def test_a_word_among_the_values_is_a_missing_value_with_its_line(write):
    series = read_series(write("".join(f"{i}\n" for i in range(9)) + "oops\n3\n"))
    assert values_of(series)[-3:] == pytest.approx([8, np.nan, 3], nan_ok=True)
    assert "line 10: 'oops'" in series.warnings[0]
