"""`polewatch-node`, the command of a Raspberry Pi's bundle."""

import argparse
import os
import sys

from . import __version__
from .errors import UserError


def main() -> None:
    arguments = _parser().parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads of numpy's spin
    from . import installed, tools
    from .ports.linux import LinuxPort, stop_on_signal

    try:
        if arguments.task == "doctor":
            sys.exit(bool(tools.doctor(LinuxPort(), arguments.config)))
        elif arguments.task == "record":
            tools.record(LinuxPort(), arguments.output, arguments.seconds, arguments.config)
        else:
            installed.run(LinuxPort(), arguments.config, arguments.state, stop_on_signal())
    except (UserError, OSError) as error:
        sys.exit(f"Error: {error}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "polewatch-node", description="The part of polewatch that runs on the pole."
    )
    add = parser.add_argument
    add("task", nargs="?", choices=["monitor", "doctor", "record"], help="monitor, unless another is named")
    add("--version", action="version", version=f"polewatch {__version__}")
    add("--config", metavar="DIR", default="/etc/polewatch", help="holds profile.json and network.json")
    add("--state", metavar="DIR", default="/var/lib/polewatch", help="keeps the totals and the journal")
    add("-o", "--output", metavar="FILE", default="recording.csv", help="what `record` writes")
    add("--seconds", metavar="N", type=float, default=120, help="how long `record` runs")
    return parser


if __name__ == "__main__":
    main()
