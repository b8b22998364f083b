"""The forecast that the gateway's dashboard shows."""

from collections.abc import Callable
from pathlib import Path

from polewatch_gateway.archive import reading
from polewatch_gateway.archive.database import Archive
from polewatch_node.hints import Json


def dashboard_forecaster(archive: Archive, data: Path) -> Callable[[str], Json]:
    """It uses the climate saved for the pole, or else the pole's own record."""

    def forecaster(node: str) -> Json:
        # A gateway whose forecasts nobody opens need not load numpy.
        from polewatch.forecasting import archived, climate, life

        with archive.read() as connection:
            pole = reading.pole(connection, node)
            damper = archived.damper_date(connection, pole)
            record = archived.rolled_up_record(connection, pole, damper)
        terms = life.Terms(damper=damper, detail=(pole.about or {}).get("detail"))
        return life.forecast(record, climate.load_climate(data, node), terms)

    return forecaster
