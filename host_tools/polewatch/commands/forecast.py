"""`polewatch forecast`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from polewatch import console
from polewatch.commands._forecasting import forecast_options
from polewatch_node.errors import UserError

if TYPE_CHECKING:
    from polewatch.forecasting.study import Request

PANEL = console.GATEWAY


@forecast_options
def command(
    request: "Request",
    save: Annotated[
        bool, typer.Option("--save-climate", help="Keep this climate for the dashboard and later forecasts.")
    ] = False,
    plot: console.PlotOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Forecast a pole's remaining life from its summaries and the long-term wind."""
    from polewatch.forecasting import life, wording
    from polewatch.forecasting.climate import save_climate
    from polewatch.forecasting.sources import open_source
    from polewatch.forecasting.study import Study

    data = request.selection.data
    if save and not (data and (request.wind or request.site)):
        raise UserError(
            "--save-climate keeps a weather file's climate in the gateway's folder. Give --data and --wind."
        )
    if plot:
        from polewatch.plots import check_format

        check_format(plot)
    study = Study(request)
    with (
        console.progress_bar("Reading summaries") as progress,
        open_source(study.selection, progress) as source,
    ):
        record, climate, terms = study.prepare(source, source.summaries)
    for warning in study.warnings:
        console.show_warning(warning)
    if save and data:
        if climate is None:
            raise UserError(f"{request.site}: there is no [wind] mean_speed to save. Add it, or give --wind.")
        save_climate(climate, data, record.node)
    result = life.forecast(record, climate, terms)
    if plot:
        from polewatch.plots.forecast import draw

        draw(plot, result)
    if as_json:
        console.show_json(result | {"warnings": study.warnings})
        return
    print(f"{result['node']}: {wording.headline(result)}\n")
    facts = wording.facts(result)
    for name, value in facts:
        print(f"  {name:<{max(len(each) for each, _ in facts)}}  {value}")
    if result["by_speed"]:
        console.show_table("Damage by wind speed", wording.SPEED_HEADINGS, wording.speed_rows(result))
    print("\nNotes")
    for note in [*result["notes"], wording.SCOPE]:
        print(textwrap.fill(note, 110, initial_indent="  - ", subsequent_indent="    "))
