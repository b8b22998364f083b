"""`polewatch bundle`: all that goes on the board."""

import enum
from pathlib import Path
from typing import Annotated

import typer

from polewatch.commands._network import BrokerOption, CaFileOption, PasswordFileOption, UsernameOption
from polewatch.console import NODE, JsonOption, show_json, show_warning

PANEL = NODE


class Board(enum.StrEnum):
    pi = "pi"
    micropython = "micropython"


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The pole's site file.")],
    board: Annotated[Board, typer.Option("--board", case_sensitive=False, help="The kind of board.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the firmware, the pole's profile and the network settings for one board."""
    from polewatch.bundling import make_bundle
    from polewatch.deploying import deployment
    from polewatch.network import network_of

    site, profile = deployment(site_file)
    network = network_of(site, broker, username, password_file, ca_file)
    bundle = make_bundle(board.value, site, profile, network)
    bundle.write(output)
    for warning in bundle.warnings:
        show_warning(warning)
    if as_json:
        facts = {"board": board.value, "node": site.id, "profile": profile["id"], "folder": str(output)}
        show_json(facts | {"files": sorted(bundle.files), "warnings": bundle.warnings})
    else:
        print(f"Wrote the bundle of {site.id}, with profile {profile['id']}, to {output}.")
        print(f"{output / 'README.md'} says how to put it on the board.")
