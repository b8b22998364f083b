"""`polewatch init`: a site file to start from."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from polewatch.console import FIRST_STEPS, JsonOption, show_json
from polewatch_node.errors import UserError
from polewatch_node.topics import name_problem

PANEL = FIRST_STEPS


class Kind(StrEnum):
    POLE = "pole"
    ARM = "arm"


def command(
    file: Annotated[Path, typer.Argument(help="The site file to write.")] = Path("site.toml"),
    kind: Annotated[Kind, typer.Option(help="A light pole or high mast, or a post with an arm.")] = Kind.POLE,
    node: Annotated[
        str | None, typer.Option("--id", help="The pole's name at the gateway. By default the file's name.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Write a commented site file for a pole or an arm, to edit."""
    from polewatch.site.template import site_template

    node = file.stem if node is None else node
    if problem := name_problem(node):
        raise UserError(f"{node!r} cannot name a pole: {problem}. Give --id a name such as pole-17.")
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(site_template(node, arm=kind is Kind.ARM))
    except FileExistsError:
        raise UserError(f"{file}: this exists already, and is left as it is. Give another name.") from None
    if json:
        show_json({"file": str(file), "id": node, "kind": kind.value})
    else:
        print(
            f"Wrote {file}. Put in your own sizes and masses, then check them with `polewatch modes {file}`."
        )
