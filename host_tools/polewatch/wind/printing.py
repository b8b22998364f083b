"""The result of `wind`, for a person to read."""

from polewatch.console import show_table
from polewatch.wind.minutes import Result


def show(source: str, result: Result) -> None:
    print(f"{source} ({result['format']})")
    for label, text in _headlines(result):
        print(f"  {label:<15}{text}")
    rows = [
        [
            f"{sector['direction_deg']:g}°",
            f"{sector['fraction']:.1%}",
            *(_figure(sector[key]) for key in ("mean_speed_mps", "weibull_c_mps", "weibull_k")),
            sector["best_fit"] or "-",
        ]
        for sector in result["sectors"]
        if sector["samples"]
    ]
    if rows:
        show_table("By sector", ["From", "Share", "Mean, m/s", "Weibull c, m/s", "k", "Best fit"], rows)
    if (response := result["response"]) and response["by_speed"]:
        axes = list(response["by_speed"][0]["mean_rms_g"])
        show_table(
            f"Mean RMS acceleration against {response['against']}",
            ["m/s", "Minutes", *(f"{axis}, g" for axis in axes)],
            (
                [
                    f"{row['speed_mps']:g}",
                    f"{row['minutes']:,}",
                    *(_figure(row["mean_rms_g"][a], 4) for a in axes),
                ]
                for row in response["by_speed"]
            ),
        )


def _headlines(r: Result) -> list[tuple[str, str]]:
    when = ", a typical year" if r["typical_year"] else f", {r['start']} to {r['end']}" if r["start"] else ""
    height = f" at {r['height_m']:.3g} m" if r["height_m"] else ""
    gust = f", gust {r['max_gust_mps']:.1f} m/s" if r["max_gust_mps"] else ""
    lines = [
        ("Samples", f"{r['samples']:,} valid, {r['missing_samples']:,} missing{when}"),
        ("Mean speed", f"{r['mean_speed_mps']:.2f} m/s{height}, calm {r['calm_fraction']:.1%} of the time"),
        *(
            (
                f"  at {at['height_m']:.3g} m",
                f"{at['mean_speed_mps']:.2f} m/s (exponent {r['height_exponent']:.3f})",
            )
            for at in r["at_heights"]
            if at["height_m"] != r["height_m"]
        ),
        ("Highest", f"{r['max_speed_mps']:.1f} m/s{gust}"),
    ]
    if r["prevailing_direction_deg"] is not None:
        mean = f"{r['vector_mean_speed_mps']:.2f} m/s from {_figure(r['mean_direction_deg'], 0)}°"
        lines.append(("Direction", f"most often {r['prevailing_direction_deg']:g}°; vector mean {mean}"))
    if r["weibull_k"]:
        lines.append(
            ("Weibull", f"c {r['weibull_c_mps']:.2f} m/s, k {r['weibull_k']:.2f}, without the calms")
        )
    lines.append(("Turbulence", _turbulence(r)))
    lines.append(("Power class", f"{r['power_class']} ({r['power_density_w_m2']:.0f} W/m² at 10 m)"))
    return lines


def _turbulence(result: Result) -> str:
    parts = []
    if periods := result["turbulence"]:
        parts.append(f"{periods['mean_intensity']:.3f}, the mean of {periods['periods']:,} periods")
        if exposure := periods.get("nearest_exposure"):
            parts.append(f"nearest to ASCE 7 exposure {exposure}")
    if result["turbulence_intensity"] is not None:
        parts.append(f"{result['turbulence_intensity']:.3f} over the whole record")
    return "; ".join(parts) or "not known: it needs a sample every 5 s, or a column of deviations"


def _figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"
