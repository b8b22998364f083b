"""`polewatch record`: raw samples from a node's own sensors."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from polewatch.console import NODE, JsonOption, show_json, show_warning
from polewatch_node.errors import UserError

PANEL = NODE


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The pole's site file.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="A new CSV file; gzipped if it ends in .gz."),
    ],
    seconds: Annotated[
        float, typer.Option(metavar="N", help="How long to record; Ctrl-C ends it sooner.")
    ] = 120,
    as_json: JsonOption = False,
) -> None:
    """Save raw samples, such as of a pluck, whose frequencies then go in the site file.

    Stop the node first: a sensor serves one program at a time.
    """
    import gzip

    from polewatch.site import load_site
    from polewatch.wiring import sensing_profile
    from polewatch_node.ports.linux import LinuxPort
    from polewatch_node.recorder import Recorder, check_request

    check_request(str(output), seconds)
    site = load_site(site_file)
    profile = sensing_profile(site)
    try:
        recorder = Recorder(LinuxPort(), profile)
    except UserError as error:
        raise UserError(f"{site.source}: {error}") from None
    with gzip.open(output, "xt") if output.suffix.lower() == ".gz" else output.open("x") as file:
        print(f"Recording for {seconds:g} s. Ctrl-C stops it and keeps the file.", file=sys.stderr)
        result = recorder.record(file, seconds)
    for part, problem in result["faults"].items():
        show_warning(f"{part}: {problem}")
    if not result["samples"]:
        output.unlink()
        raise UserError(f"{site.source}: no samples were taken. `polewatch doctor` finds the cause.")
    if as_json:
        show_json({"file": str(output), **result})
    else:
        print(f"Saved {result['samples']} samples over {result['duration_s']:.1f} s in {output}.")
        print(f"For its frequencies and damping: polewatch pluck {output}")
