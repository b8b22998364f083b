"""Calculations as plain text, which keeps its columns when pasted into a file."""

import textwrap
from collections.abc import Iterator
from typing import Any

from polewatch.assessment import units
from polewatch.assessment.calculation import Calculation, Grid, Step
from polewatch.assessment.methods import Comparison
from polewatch.assessment.units import System

WIDTH = 110


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=rest or first, break_on_hyphens=False
    )


def grid_lines(grid: Grid, indent: str = "  ") -> Iterator[str]:
    rows = [
        [" ".join("".join(c if c.isprintable() else " " for c in cell).split()) for cell in row]
        for row in [grid.headings, *grid.rows]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in [rows[0], ["-" * width for width in widths], *rows[1:]]:
        yield (
            indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        ).rstrip()


def calculation_lines(work: Calculation) -> Iterator[str]:
    yield f"{work.site}: {work.method}"
    yield _wrapped(f"Sections in brackets are of {work.source}.")
    for part in work.parts:
        yield f"\n{part.title} [{part.section}]"
        steps = [line for line in part.lines if isinstance(line, Step)]
        names = max((len(step.name) for step in steps), default=0)
        formulas = max((len(step.formula) for step in steps), default=0)
        for line in part.lines:
            if isinstance(line, Step):
                yield f"  {line.name:<{names}}  {line.formula:<{formulas}} = {line.result}"
            elif isinstance(line, Grid):
                yield from grid_lines(line, "    ")
            else:
                yield _wrapped(line, "  ")
    yield from _assumption_lines(work.assumptions)
    yield "\n" + _wrapped(work.verdict)


def _assumption_lines(assumptions: list[str]) -> Iterator[str]:
    if assumptions:
        yield "\nAssumptions"
        yield from (_wrapped(each, "  - ", "    ") for each in assumptions)


def outcome_headings(system: System) -> list[str]:
    return [f"Stress range ({units.STRESS.unit(system).name})", "Range / threshold", "Life (years)"]


def outcome_cells(results: dict[str, Any], system: System) -> list[str]:
    """A dash stands for what a method does not give."""
    stress = results.get("stress_range_mpa")
    in_units = stress and stress * 1e6 / units.STRESS.unit(system).size
    return [optional(value) for value in (in_units, results.get("stress_ratio"), results.get("life_years"))]


def optional(value: float | None) -> str:
    return "-" if value is None else units.figure(value, 3)


def side_by_side(comparison: Comparison, system: System) -> Grid:
    rows = [
        [name, *outcome_cells(work.results, system)]
        for name, work in comparison.calculations.items()
        if name != "wind-power"
    ]
    return Grid(["Method", *outcome_headings(system)], rows)


def assumptions_of(comparison: Comparison) -> list[str]:
    """Each once, with the methods that make it."""
    methods: dict[str, list[str]] = {}
    for name, work in comparison.calculations.items():
        for sentence in work.assumptions:
            methods.setdefault(sentence, []).append(name)
    return [f"{', '.join(names)}: {sentence}" for sentence, names in methods.items()]


def comparison_lines(comparison: Comparison, system: System) -> Iterator[str]:
    yield f"{comparison.site}: the methods that apply\n"
    yield from grid_lines(side_by_side(comparison, system))
    yield "\nFindings"
    for name, work in comparison.calculations.items():
        yield _wrapped(f"{name}: {work.verdict}", "  - ", "    ")
    if comparison.skipped:
        yield "\nLeft out"
        yield from (
            _wrapped(f"{name}: {reason}", "  - ", "    ") for name, reason in comparison.skipped.items()
        )
    yield from _assumption_lines(assumptions_of(comparison))
    yield "\nRun one method by its name to see its steps."
