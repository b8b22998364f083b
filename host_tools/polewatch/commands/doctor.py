"""`polewatch doctor`: the installer's check of a node."""

from pathlib import Path
from typing import Annotated

import typer

from polewatch.commands._network import BrokerOption, CaFileOption, PasswordFileOption, UsernameOption
from polewatch.console import NODE, JsonOption, show_error, show_json

PANEL = NODE


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The pole's site file.")],
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordFileOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check the wiring, the sensors, the mounting, the clock and the broker.

    Stop the node first: the sensors and the broker's login each serve one program at a time.
    """
    from polewatch.network import network_of
    from polewatch.site import load_site
    from polewatch.wiring import sensing_profile
    from polewatch_node import checkup
    from polewatch_node.ports.linux import LinuxPort

    site = load_site(site_file)
    profile, network = sensing_profile(site), network_of(site, broker, username, password_file, ca_file)
    if as_json:
        results = list(checkup.checks(LinuxPort(), profile, network))
        failed = checkup.failed_parts(results)
        show_json({"node": site.id, "ok": not failed, "checks": results})
    else:
        failed = checkup.main(LinuxPort(), profile, network)
    if failed:
        show_error(f"{site.source}: not ready ({', '.join(failed)}). Each failed check gives its cure.")
        raise typer.Exit(1)
