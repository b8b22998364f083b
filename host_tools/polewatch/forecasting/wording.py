"""A forecast in words, for the terminal and the report alike."""

from polewatch.assessment.units import figure
from polewatch.forecasting.life import LONGEST_LIFE_YEARS
from polewatch_gateway.words import DAY_S, lapse
from polewatch_node.hints import Json

SCOPE = (
    "The interval is for the damage a year in this climate. It leaves out the scatter of the S-N curve, "
    "the error in stress from acceleration, and any error in the climate. It is no substitute for inspection."
)


def years(value: float | None) -> str:
    return f"over {LONGEST_LIFE_YEARS:,}" if value is None else figure(value, 2)


def share(value: float | None) -> str:
    if value and value < 1e-4:
        return "under 0.01 %"
    return "unknown" if value is None else f"{100 * value:.{2 if 0 < value < 0.001 else 1}f} %"


def _with_interval(value: float, interval: list[float]) -> str:
    return f"{figure(value, 2)} (90 % interval {figure(interval[0], 2)} to {figure(interval[1], 2)})"


def headline(result: Json) -> str:
    if result["damage_now"] >= 1:
        return f"The calculated life is used up, at a damage of {result['damage_now']:.3g}. Inspect the pole."
    low, high = map(years, result["remaining_life_interval_years"])
    interval = f" (90 % interval {low} to {high})" if low != high else ""
    caution = "" if result["reliable"] else " This is not yet reliable."
    return f"Remaining life: {years(result['remaining_life_years'])} years{interval}.{caution}"


def facts(result: Json) -> list[tuple[str, str]]:
    parts = (
        ("measured", "damage_measured"),
        ("before monitoring", "damage_before_monitoring"),
        ("allowed for gaps", "damage_in_gaps"),
    )
    rows = [
        (
            "Damage so far",
            f"{figure(result['damage_now'], 3)}: "
            + ", ".join(f"{figure(result[key], 3)} {name}" for name, key in parts),
        ),
        ("Damage a year", _with_interval(result["damage_per_year"], result["damage_per_year_interval"])),
        ("S-N curve", result["detail"] or "that of the node's site file"),
        ("Learnt from", f"{lapse(result['learnt_from_days'] * DAY_S)} of data"),
        ("Coverage", f"{share(result['coverage'])} of the time since monitoring began"),
        ("Wind climate", result["climate"]),
    ]
    if result["unseen_climate_share"] is not None:
        time, damage = share(result["unseen_climate_share"]), share(result["unseen_damage_share"])
        rows.append(("Not yet seen", f"{time} of the climate's time, with {damage} of the damage"))
    if "remaining_life_if_windier_years" in result:
        rows.append(("With 10 % more wind", f"{years(result['remaining_life_if_windier_years'])} years"))
    if damper := result.get("damper"):
        before = damper["before"]
        rows.append(
            (
                f"Before the damper of {damper['date'][:10]}",
                _with_interval(before["damage_per_year"], before["damage_per_year_interval"]) + " a year",
            )
        )
        if damper["damage_ratio"] is not None:
            basis = "in the same climate" if damper["same_climate"] else "each in its own weather"
            rows.append(
                (
                    "After over before",
                    f"{_with_interval(damper['damage_ratio'], damper['damage_ratio_interval'])}, {basis}",
                )
            )
        rows.append(
            ("Had there been no damper", f"{years(damper['remaining_life_without_years'])} years from now")
        )
    return rows


SPEED_HEADINGS = ("Wind (m/s)", "Climate", "Record", "Damage an hour", "Share of damage")


def speed_rows(result: Json) -> list[tuple[str, ...]]:
    total = sum(row["damage_per_year"] for row in result["by_speed"])
    return [
        (
            f"{row['speed_mps'] - 0.5:g} to {row['speed_mps'] + 0.5:g}",
            share(row["climate_share"]),
            share(row["record_share"]) if row["record_share"] else "not seen",
            figure(row["damage_per_hour"] or row["measured_damage_per_hour"] or 0, 2),
            share(row["damage_per_year"] / total if total else 0),
        )
        for row in result["by_speed"]
        if row["record_share"] or row["damage_per_year"] > 0.001 * total
    ]
