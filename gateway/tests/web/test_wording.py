import pytest

from polewatch_gateway.web import wording

US = wording.SYSTEMS["us"]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (US.stress(31.0), "4.5 ksi"),  # category E's threshold, as AASHTO gives it in both units
        (US.speed(44.704), "100 mph"),
        (US.length(30.48), "100 ft"),
        (US.temperature(-40), "-40 °F"),
        (US.stress(None), "unknown"),
        (
            US.restate("A range of 68.9 MPa in 4.47 m/s at 1.5 Hz."),
            "A range of 9.99 ksi in 10 mph at 1.5 Hz.",
        ),
        (wording.number(0), "0"),
        (wording.number(3.2e-7), "3.2e-7"),
        (wording.number(12345.6), "12,346"),
        (wording.percent(0.999), ">99 %"),
        (wording.percent(1.0), "100 %"),
        (wording.years(0), "used up"),
        (wording.years(4000), "over 100 years"),
        (wording.prose("Run `a <b>`."), "Run <code>a &lt;b&gt;</code>."),
    ],
)
def test_wording(shown, expected):
    assert shown.replace("\xa0", " ") == expected
