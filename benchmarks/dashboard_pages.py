"""The dashboard's pages with ten times the history, against themselves. The target is at most twice the time.

Both archives are SQLite, filled with simulated summaries by the gateway's own path, and served on loopback.
A time is the least CPU time of a whole request, with the two archives asked in turn.
"""

import argparse
import logging
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from benchmarks.simulated_fleet import add_lively_pole, add_quiet_poles
from polewatch.forecasting.dashboard import dashboard_forecaster
from polewatch_gateway.archive.database import open_archive
from polewatch_gateway.security.logins import Logins
from polewatch_gateway.vitals import Vitals
from polewatch_gateway.web.server import WebServer
from polewatch_gateway.web.views.history import PERIODS

TARGET = 2.0
REPEATS = 15
PAGES = {
    "fleet": "/",
    "fleet, searched": "/?q=km+77",
    "pole": "/poles/mast",
    **{f"pole, {period}": f"/poles/mast?period={period}" for period in PERIODS},
    "forecast panel": "/poles/mast/forecast",
}


def serve(stack: ExitStack, poles: int, days: float, times: int) -> str:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    archive = stack.enter_context(open_archive(folder, create=True))
    add_quiet_poles(archive, poles - 1, times)
    add_lively_pole(archive, "mast", days * times)
    forecast = dashboard_forecaster(archive, folder)
    server = WebServer(archive, Vitals(subscribed=True), "127.0.0.1:0", Logins(folder), forecast=forecast)
    stack.callback(server.stop)
    server.start()
    return server.url


def cpu_ms(url: str) -> float:
    opener = build_opener(ProxyHandler({}))
    began = time.process_time()
    with opener.open(url) as answer:
        answer.read()
    return 1000 * (time.process_time() - began)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--poles", type=int, default=2000, help="the others have 1 summary each, then 10")
    parser.add_argument("--days", type=float, default=3, help="the shown pole's shorter history")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    worst = 0.0
    with ExitStack() as stack:
        servers = [serve(stack, options.poles, options.days, times) for times in (1, 10)]
        print(f"{options.poles} poles; {options.days:g} days against {10 * options.days:g}")
        print(f"{'page':18}{'short, ms':>10}{'long, ms':>10}{'ratio':>7}")
        for name, path in PAGES.items():
            turns = [[cpu_ms(server + path) for server in servers] for _ in range(REPEATS)]
            short, long = map(min, zip(*turns, strict=True))
            print(f"{name:18}{short:10.1f}{long:10.1f}{long / short:7.2f}")
            worst = max(worst, long / short)
    print(f"Worst ratio {worst:.2f}: the target of {TARGET:g} is {'met' if worst <= TARGET else 'missed'}.")
    return worst > TARGET


if __name__ == "__main__":
    sys.exit(main())
