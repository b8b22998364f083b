"""A scenario's results: each check's expected value, measured value and tolerance."""

from dataclasses import dataclass, field
from typing import NamedTuple

from polewatch_node.hints import Json

from .control import Run

PASSED, FAILED, NOT_RUN = "passed", "failed", "not run"


class Check(NamedTuple):
    name: str
    expected: str
    measured: str
    tolerance: str
    holds: bool

    def __str__(self) -> str:
        return f"{self.name}: measured {self.measured}, expected {self.expected} {self.tolerance}".strip()


@dataclass
class Sheet:
    """A failed check does not end its scenario, so the certificate shows the rest too. None never passes."""

    title: str
    purpose: str
    checks: list[Check] = field(default_factory=list)
    outcome: str = NOT_RUN
    reason: str = "it was left out or interrupted"
    runs: list[Run] = field(default_factory=list)
    summaries: list[Json] = field(default_factory=list)

    def near(self, name: str, measured: float | None, expected: float, share: float, unit: str = "") -> None:
        holds = measured is not None and abs(measured - expected) <= share * abs(expected)
        off = f" ({measured / expected - 1:+.2%})" if measured is not None else ""
        self._add(name, _shown(expected, unit), _shown(measured, unit) + off, f"± {100 * share:.2g} %", holds)

    def between(
        self, name: str, measured: float | None, lowest: float, highest: float, unit: str = ""
    ) -> None:
        holds = measured is not None and lowest <= measured <= highest
        self._add(name, f"{lowest:.4g} to {_shown(highest, unit)}", _shown(measured, unit), "", holds)

    def same(self, name: str, measured: object, expected: object) -> None:
        self._add(name, _word(expected), _word(measured), "", measured == expected)

    def failures(self) -> list[str]:
        return (
            [str(check) for check in self.checks if not check.holds]
            if self.checks
            else ["nothing was checked"]
        )

    def _add(self, name: str, expected: str, measured: str, tolerance: str, holds: bool) -> None:
        self.checks.append(Check(name, expected, measured, tolerance, bool(holds)))


def _shown(value: float | None, unit: str) -> str:
    return "nothing" if value is None else f"{value:.4g} {unit}".strip()


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return "unknown" if value is None else str(value)
