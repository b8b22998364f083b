from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from polewatch.commands._reading import SERIES, reading_options
from polewatch.console import (
    RECORDINGS,
    JsonOption,
    PlotOption,
    progress_bar,
    show_json,
    show_table,
    show_warning,
)
from polewatch.read_options import ReadOptions
from polewatch_node.errors import UserError

PANEL = RECORDINGS
_MOST_ROWS = 20


@reading_options(SERIES)
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Stress or strain. A bare column is MPa.")],
    detail: Annotated[
        str | None, typer.Option(metavar="D", help="The S-N curve, such as aashto-steel:E or en1993:71.")
    ] = None,
    site: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="Take the curve and material from a site file."),
    ] = None,
    youngs_modulus: Annotated[
        str | None, typer.Option(metavar="E", help="Turns strain into stress, such as '200 GPa'.")
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
    *,
    reading: ReadOptions,
) -> None:
    """Count the cycles of a stress history by ASTM E1049, and sum their damage."""
    from polewatch.counting import count
    from polewatch.curves import parse_detail
    from polewatch.readers import read_series
    from polewatch_node.analysis.curve import Curve

    curve = parse_detail(detail) if detail is not None else None
    series = read_series(file, reading)
    modulus_pa = _modulus_pa(youngs_modulus) if youngs_modulus else None
    if site:
        from polewatch.site import load_site

        described = load_site(site)
        curve = curve or described.curve
        if series.unit == "strain":
            modulus_pa = modulus_pa or described.material.youngs_modulus
    unit, scale = "MPa", 1.0
    if series.unit == "strain":
        if curve and not modulus_pa:
            raise UserError(
                f"{file}: it holds strain, and damage needs stress. Give --youngs-modulus '200 GPa'."
            )
        unit, scale = ("MPa", modulus_pa / 1e6) if modulus_pa else ("microstrain", 1e6)

    picture = None
    if plot:
        from polewatch.plots.rainflow import RainflowPicture

        picture = RainflowPicture(plot, file.name, unit)

    def chunks() -> Iterator[Any]:
        with progress_bar("Counting") as advance:
            for chunk in series.chunks():
                advance(series.progress)
                if picture:
                    picture.trace.add(chunk * scale)
                yield chunk * scale

    sn_curve = Curve(curve) if curve else None
    result = {"unit": unit, **count(chunks(), sn_curve), "warnings": series.warnings}
    if result["flags"]:
        result["warnings"].append(f"{file}: some values are missing. The count runs on across them.")
    if picture:
        picture.draw(result, sn_curve)
    for warning in result["warnings"]:
        show_warning(warning)
    if as_json:
        show_json(result)
    else:
        _show(result)


def _modulus_pa(text: str) -> float:
    from polewatch.site.units import parse_quantity

    try:
        modulus = parse_quantity(text, "Pa", "a stress", "200 GPa")
    except ValueError as error:
        raise UserError(f"--youngs-modulus: {error}") from None
    if not 1e8 <= modulus <= 2e12:
        raise UserError(f"--youngs-modulus: no metal has {text}. Steel has 200 GPa, aluminium 69 GPa.")
    return modulus


def _show(result: dict[str, Any]) -> None:
    import numpy as np

    unit, cycles = result["unit"], result["cycles"]
    print(
        f"{result['cycle_count']:,.10g} cycles in {result['samples']:,} values, with the residue as halves."
    )
    if len(cycles) > _MOST_ROWS:
        ranges, counts = np.transpose(cycles)
        totals, edges = np.histogram(ranges, _MOST_ROWS, (0, ranges[-1]), weights=counts)
        rows = [[f"{edges[i]:.4g} to {edges[i + 1]:.4g}", f"{n:,.10g}"] for i, n in enumerate(totals) if n]
        show_table("In bins; --json gives every range", [f"Range, {unit}", "Cycles"], rows)
    elif cycles:
        show_table(
            "Every range", [f"Range, {unit}", "Cycles"], [[f"{r:.6g}", f"{n:,.10g}"] for r, n in cycles]
        )
    if "damage" in result:
        print(f"\nDamage on {result['detail']}: {result['damage']:.4g}")
        if result["threshold_mpa"] is not None:
            above, threshold = result["cycles_above_threshold"], result["threshold_mpa"]
            print(f"Cycles above the {threshold:.3g} MPa threshold: {above:,.10g}")
