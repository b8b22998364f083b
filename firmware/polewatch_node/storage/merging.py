"""Summaries give up their detail to keep their totals."""

from ..analysis.rounding import significant
from ..hints import Json

_OF_THE_LAST = "v node stream seq profile damage_total prior_damage monitored_s covered_s"


def merge(earlier: Json, later: Json) -> Json:
    """One summary that stands for two in a row, either of which may be merged already."""
    both = (earlier, later)
    merged = {key: later[key] for key in _OF_THE_LAST.split()}
    merged["first_seq"] = earlier.get("first_seq", earlier["seq"])
    merged["start"] = earlier["start"]
    merged["duration_s"] = duration_s = earlier["duration_s"] + later["duration_s"]
    covered_s = sum(each["coverage"] * each["duration_s"] for each in both)
    merged["coverage"] = significant(covered_s / duration_s) if duration_s else 0
    for key in ("damage", "cycles_above_threshold"):
        known = _known(both, key)
        merged[key] = sum(known) if known else None
    known = _known(both, "max_stress_range_mpa")
    merged["max_stress_range_mpa"] = max(known) if known else None
    sections = later.get("sections")
    merged["sections"] = sections and {
        name: {"damage_by_direction": sections[name]["damage_by_direction"]} for name in sections
    }
    merged["flags"] = sorted(set(earlier["flags"] + later["flags"]))
    return merged


def follows(earlier: Json, later: Json) -> bool:
    return later.get("first_seq", later["seq"]) == earlier["seq"] + 1


def _known(summaries: tuple[Json, Json], key: str) -> list[float]:
    return [each[key] for each in summaries if each.get(key) is not None]
