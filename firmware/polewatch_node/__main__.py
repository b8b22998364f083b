"""`polewatch-node`, the command of a Raspberry Pi's bundle."""

import argparse
import os
import sys

from . import __version__
from .errors import UserError


def main() -> None:
    parser = argparse.ArgumentParser("polewatch-node", description="Monitor a pole until stopped.")
    parser.add_argument("--version", action="version", version=f"polewatch {__version__}")
    parser.add_argument(
        "--config", metavar="DIR", default="/etc/polewatch", help="holds profile.json and network.json"
    )
    parser.add_argument("--state", metavar="DIR", default="/var/lib/polewatch", help="keeps the journal")
    arguments = parser.parse_args()

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads of numpy's spin
    from . import installed
    from .ports.linux import LinuxPort, stop_on_signal

    try:
        installed.run(LinuxPort(), arguments.config, arguments.state, stop_on_signal())
    except (UserError, OSError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
