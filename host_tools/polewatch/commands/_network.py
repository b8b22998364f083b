"""The options that override a site file's `[network]` table."""

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Reaching the broker"

BrokerOption = Annotated[
    str | None,
    typer.Option(
        "--broker", metavar="URL", help="mqtt://HOST:PORT, or mqtts:// for TLS.", rich_help_panel=_PANEL
    ),
]
UsernameOption = Annotated[
    str | None,
    typer.Option("--username", metavar="NAME", help="By default the site's id.", rich_help_panel=_PANEL),
]
PasswordFileOption = Annotated[
    Path | None,
    typer.Option("--password-file", metavar="FILE", help="Holds the password.", rich_help_panel=_PANEL),
]
CaFileOption = Annotated[
    Path | None,
    typer.Option(
        "--ca-file", metavar="FILE", help="The authority of the broker's certificate.", rich_help_panel=_PANEL
    ),
]
