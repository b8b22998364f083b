"""`python -m hil_tests.soak`, which `make soak` runs."""

import argparse
import json
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from hil_tests.bench import RigError
from polewatch.console import progress_bar

from .trial import Trial, leaks, problems

parser = argparse.ArgumentParser(prog="python -m hil_tests.soak", description="Soak a node and a gateway.")
parser.add_argument("--days", type=int, default=30, choices=range(1, 367), metavar="N", help="by default 30")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--results", type=Path, default=Path("build/soak"), help="for the archive and the logs")
options = parser.parse_args()
options.results.mkdir(parents=True, exist_ok=True)
folder = Path(tempfile.mkdtemp(prefix="run-", dir=options.results)).resolve()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the broker and the gateway end too
try:
    with ExitStack() as stack, progress_bar("Soaking") as advance:
        figures = Trial(folder, 1440 * options.days, options.seed, stack).run(advance)
except KeyboardInterrupt:
    sys.exit("The soak was interrupted.")
except RigError as error:
    sys.exit(f"The soak failed: {error}")
(folder / "figures.json").write_text(json.dumps(figures))
print(json.dumps(figures, indent=2))
if failures := problems(figures) + leaks(figures):
    sys.exit(f"The soak failed: {'; '.join(failures)}. The archive and the logs are in {folder}.")
print("The soak passed: no summary was lost or doubled, and the memory is flat.")
