"""`polewatch request-waveform`."""

from polewatch.commands._archive import DatabaseOption, DataOption, NodeArgument
from polewatch.commands._requests import WaitOption, follow
from polewatch.console import GATEWAY, JsonOption

PANEL = GATEWAY


def command(
    node: NodeArgument,
    data: DataOption,
    wait: WaitOption = 0,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Ask a node for a minute of its motion. It then shows on the pole's page."""
    from polewatch_gateway.archive.database import open_archive
    from polewatch_gateway.changes import request_waveform

    with open_archive(data, database) as archive:
        follow(archive, request_waveform(archive, node), wait, as_json)
