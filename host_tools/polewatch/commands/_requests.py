"""Following a request to a node."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from polewatch.console import show_json
from polewatch_node.errors import UserError

if TYPE_CHECKING:
    from polewatch_gateway.archive.database import Archive

WaitOption = Annotated[
    float, typer.Option("--wait", min=0, metavar="SECONDS", help="Wait this long for the node's answer.")
]


def follow(archive: "Archive", request_id: int, wait_s: float, as_json: bool) -> None:
    from polewatch_gateway.archive import tables

    deadline = time.monotonic() + wait_s
    while True:
        with archive.read() as connection:
            request = connection.execute(tables.requests.select().filter_by(id=request_id)).one()
        if request.answered is not None or time.monotonic() >= deadline:
            break
        time.sleep(0.2)
    if as_json:
        show_json({"request": request_id, "node": request.node, "ok": request.ok, "reason": request.reason})
    elif request.ok:
        print(f"{request.node} has {'taken the profile' if request.profile else 'recorded the waveform'}.")
    elif request.ok is None:
        print(f"Request {request_id} waits for {request.node}. The gateway sends it until the node answers.")
        print("`polewatch pole` and the pole's page show the outcome.")
    if request.ok is False:
        raise UserError(f"{request.node} refused the {request.kind}: {request.reason}")
    if request.ok is None and wait_s:
        raise UserError(f"No answer within {wait_s:g} s. Check that the gateway and the node are running.")
