"""A calculation that keeps its steps, so that an engineer can check each against the report."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from polewatch.assessment import units
from polewatch.assessment.units import Kind, System, figure


@dataclass(frozen=True)
class Step:
    name: str
    formula: str
    value: float  # in `unit`
    unit: str

    @property
    def result(self) -> str:
        return f"{figure(self.value)} {self.unit}".strip()


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Part:
    title: str
    section: str  # where the report has it
    lines: list[Step | Grid | str] = field(default_factory=list)


@dataclass
class Calculation:
    method: str
    site: str
    source: str
    system: System = "si"
    parts: list[Part] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)  # always SI
    verdict: str = ""

    def part(self, title: str, section: str) -> None:
        self.parts.append(Part(title, section))

    def step(self, name: str, formula: str, value: float, kind: Kind = units.NUMBER) -> float:
        """Write down a value in SI, and hand it back."""
        unit = kind.unit(self.system)
        self.parts[-1].lines.append(Step(name, formula, float(value) / unit.size, unit.name))
        return float(value)

    def say(self, sentence: str) -> None:
        self.parts[-1].lines.append(sentence)

    def table(self, columns: dict[str, Kind], rows: Iterable[Sequence[float | str]]) -> None:
        shown = [kind.unit(self.system) for kind in columns.values()]
        headings = [
            f"{name} ({unit.name})" if unit.name else name for name, unit in zip(columns, shown, strict=True)
        ]
        cells = [
            [
                cell if isinstance(cell, str) else figure(cell / unit.size)
                for cell, unit in zip(row, shown, strict=True)
            ]
            for row in rows
        ]
        self.parts[-1].lines.append(Grid(headings, cells))

    def show(self, value: float, kind: Kind, digits: int = 3) -> str:
        unit = kind.unit(self.system)
        return f"{figure(value / unit.size, digits)} {unit.name}".strip()

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def judge(self, cause: str, stress: float, threshold: float | None) -> None:
        """Set the governing stress range against the detail's threshold."""
        self.results |= {
            "stress_range_mpa": stress / 1e6,
            "threshold_mpa": threshold and threshold / 1e6,
            "stress_ratio": threshold and stress / threshold,
        }
        self.verdict = f"{cause} gives {self.show(stress, units.STRESS)}"
        if threshold is None:
            self.verdict += ". The detail has no threshold to compare it with."
        else:
            side = "under" if stress < threshold else "over"
            self.verdict += f", {side} the threshold of {self.show(threshold, units.STRESS)}."

    def as_json(self) -> dict[str, Any]:
        """The results in SI, and the steps in the chosen units. An infinite life is null."""
        return json_ready(
            {
                "method": self.method,
                "site": self.site,
                **self.results,
                "verdict": self.verdict,
                "assumptions": self.assumptions,
                "source": self.source,
                "steps": [
                    {"part": part.title, "section": part.section}
                    | ({"note": line} if isinstance(line, str) else vars(line))
                    for part in self.parts
                    for line in part.lines
                ],
            }
        )


def json_ready(value: Any) -> Any:
    """With null for every infinite number."""
    if isinstance(value, dict):
        return {key: json_ready(each) for key, each in value.items()}
    if isinstance(value, list):
        return [json_ready(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
