"""The poles of an inventory in order of risk."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polewatch.assessment.calculation import Calculation, Grid, json_ready
from polewatch.assessment.inventory import Entry
from polewatch.assessment.methods import ALL, calculate, compare, describe
from polewatch.assessment.printing import grid_lines, optional, outcome_cells, outcome_headings
from polewatch.assessment.sheets import Cell
from polewatch.assessment.units import System
from polewatch_node.errors import UserError

_RESULTS = (
    "stress_range_mpa",
    "threshold_mpa",
    "stress_ratio",
    "life_years",
    "remaining_life_years",
    "scaled_life_years",
    "power_class",
)
_FURTHER = ("remaining_life_years", "scaled_life_years", "risk_criteria_met", "power_class")
_COLUMNS = (
    "rank",
    "id",
    "row",
    "asset_number",
    "location",
    "method",
    *_RESULTS,
    "risk_criteria_met",
    "verdict",
)
_ORDERS = {
    ALL: "the largest stress range over its threshold, of the methods that apply",
    "high-mast": "remaining life, then risk criteria met, then stress range over threshold",
    "mast-arm": "life, with the stresses of the Malta arm scaled to each",
    "csa-vortex": "life, then stress range over threshold",
    "wind-power": "wind power density",
}


@dataclass
class Ranking:
    method: str
    poles: list[dict[str, Any]] = field(default_factory=list)
    bad_rows: list[dict[str, Any]] = field(default_factory=list)

    @property
    def order(self) -> str:
        return _ORDERS.get(self.method, "stress range over threshold")

    def as_json(self) -> dict[str, Any]:
        return json_ready(
            {"method": self.method, "ranked_by": self.order, "poles": self.poles, "bad_rows": self.bad_rows}
        )

    def as_sheet(self) -> list[list[Cell]]:
        """Bad rows come last, with no rank, so that no pole is missing from the file."""
        rows = [*self.poles, *({**row, "verdict": f"Not assessed: {row['error']}"} for row in self.bad_rows)]
        return [list(_COLUMNS), *([_cell(row.get(key)) for key in _COLUMNS] for row in rows)]

    def lines(self, system: System) -> Iterator[str]:
        yield f"Highest risk first, by {self.order}\n"
        headings = [
            "Rank",
            "Pole",
            "Method",
            *outcome_headings(system),
            "Years left",
            "Scaled life",
            "Risk criteria",
            "Wind class",
        ]
        rows = [
            [
                *(str(pole[key]) for key in ("rank", "id", "method")),
                *outcome_cells(pole, system),
                *(optional(pole.get(key)) for key in _FURTHER),
            ]
            for pole in self.poles
        ]
        used = [index for index in range(len(headings)) if any(row[index] != "-" for row in rows)]
        yield from grid_lines(Grid([headings[i] for i in used], [[row[i] for i in used] for row in rows]))
        yield f"\n{len(self.poles)} ranked, {len(self.bad_rows)} not assessed. --json has the assumptions."


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return "infinite" if math.isinf(value) else float(f"{value:.4g}")
    return value


def rank(
    method: str,
    entries: list[Entry],
    system: System = "si",
    overrides: dict[str, Any] | None = None,
    wind_speeds: np.ndarray | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Ranking:
    ranking = Ranking(method)
    for done, entry in enumerate(entries, start=1):
        row = {"id": entry.name, "row": entry.number}
        try:
            site = entry.site()
            pole = describe(site, overrides, wind_speeds)
            if method == ALL:
                comparison = compare(pole, system)
                outcome = _worst(list(comparison.calculations.values())) | {"skipped": comparison.skipped}
            else:
                outcome = _outcome(calculate(method, pole, system))
            texts = {column.key: text for column, text in entry.cells.items()}
            asset = {key: texts.get(key, getattr(site, key)) for key in ("asset_number", "location")}
            ranking.poles.append(row | asset | outcome)
        except UserError as error:
            ranking.bad_rows.append(row | {"error": entry.explain(error)})
        progress(done / len(entries))
    ranking.poles.sort(key=(lambda pole: (*_by_stress(pole), _life(pole))) if method == ALL else _by_life)
    ranking.poles = [{"rank": number, **pole} for number, pole in enumerate(ranking.poles, start=1)]
    return ranking


def _outcome(work: Calculation) -> dict[str, Any]:
    outcome = {
        "method": work.method,
        **work.results,
        "verdict": work.verdict,
        "assumptions": work.assumptions,
    }
    if "risk_criteria" in outcome:
        outcome["risk_criteria_met"] = sum(map(bool, outcome["risk_criteria"].values()))
    return outcome


def _worst(calculations: list[Calculation]) -> dict[str, Any]:
    """The method with the highest stress ratio, and what only the others give."""
    outcomes = sorted(map(_outcome, calculations), key=_by_stress)
    others = {key: outcome[key] for outcome in outcomes for key in _FURTHER if key in outcome}
    ratios = {outcome["method"]: outcome["stress_ratio"] for outcome in outcomes if "stress_ratio" in outcome}
    return outcomes[0] | others | {"stress_ratios": ratios}


def _life(pole: dict[str, Any]) -> float:
    keys = ("scaled_life_years", "remaining_life_years", "life_years")
    return next((pole[key] for key in keys if key in pole), math.inf)


def _by_stress(pole: dict[str, Any]) -> tuple[float, ...]:
    return tuple(-(pole.get(key) or 0) for key in ("stress_ratio", "stress_range_mpa", "power_density_w_m2"))


def _by_life(pole: dict[str, Any]) -> tuple[float, ...]:
    return (_life(pole), -pole.get("risk_criteria_met", 0), *_by_stress(pole))
