"""`polewatch node`: the monitor."""

import math
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from polewatch.commands._network import BrokerOption, CaFileOption, PasswordFileOption, UsernameOption
from polewatch.commands._reading import MOTION, reading_options
from polewatch.console import NODE, JsonOption, progress_bar, show_json, show_warning
from polewatch.read_options import ReadOptions
from polewatch_node.errors import UserError

PANEL = NODE
_INTERRUPTED = 130


@reading_options(MOTION)
def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The pole's site file.")],
    state: Annotated[Path, typer.Option("--state", metavar="DIR", help="Keeps the totals and the journal.")],
    replay: Annotated[
        list[Path] | None,
        typer.Option("--replay", metavar="FILE", help="A recording to use in place of the sensors."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option("--speed", metavar="N", help="Replay at N times real time; else as fast as possible."),
    ] = None,
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
    *,
    reading: ReadOptions,
) -> None:
    """Monitor a pole, and send its summaries to the gateway.

    A replay ends once every summary has its receipt. Run an interrupted one again, and it resumes.
    """
    from polewatch.deploying import deployment
    from polewatch.network import network_of
    from polewatch_node.ports.linux import LinuxPort, stop_on_signal

    if speed is not None and not (replay and 0 < speed < math.inf):
        raise UserError("--speed needs --replay FILE and a number above 0, such as --speed 60.")
    site, profile = deployment(site_file)
    network = network_of(site, broker, username, password_file, ca_file)
    if not network:
        raise site.error(
            "no broker is named. Add one, or give --broker mqtt://HOST:PORT", "network", "broker"
        )

    if not replay:
        from polewatch_node import live

        print(f"Monitoring {site.id}. Stop it with Ctrl-C.", file=sys.stderr)
        live.run(LinuxPort(), lambda: profile, network, str(state), stop_on_signal())
        if as_json:
            show_json({"node": site.id})
        return

    from polewatch.deploying import Tape

    tape = Tape(replay, reading)
    for warning in tape.recording.warnings:
        show_warning(warning)
    with progress_bar("Replaying") as advance:
        result = tape.play(profile, network, state, speed, advance, stop_on_signal())
    if not result:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED)
    show_json(result) if as_json else _show(result)
    # The replay now counts as finished, so a kill during Python's slow exit would have it sent twice.
    sys.stdout.flush()
    os._exit(0)


def _show(result: dict[str, Any]) -> None:
    print(f"The gateway has all of {result['node']}'s summaries, up to number {result['seq']}.")
    if result["damage_total"] is not None:
        print(f"Its total damage is {result['damage_total']:.4g}.")
