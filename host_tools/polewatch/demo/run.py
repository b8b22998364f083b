"""Starts the parts, and tells what passes between them."""

import logging
import os
import queue
import tempfile
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import func, select

from polewatch.compiling import compile_profile
from polewatch.demo import pole
from polewatch.demo.inbox import inbox
from polewatch.forecasting.dashboard import dashboard_forecaster
from polewatch.network import parse_broker
from polewatch_gateway.archive import reading, tables
from polewatch_gateway.exporting import alert_as_json
from polewatch_gateway.service import Gateway, Options
from polewatch_node.errors import UserError
from polewatch_node.hints import Json
from polewatch_node.playback import play
from polewatch_node.ports.linux import LinuxPort

_PATIENCE_S = 20
_MINUTES_A_ROW = 10
_BAR_DAMAGE = 0.002  # for each character


class _QuietPort(LinuxPort):
    def log(self, text: str) -> None:
        pass


class Demo:
    def __init__(self, gateway: Gateway, folder: Path, notices: queue.Queue[str], say: Callable[[str], None]):
        self.gateway = gateway
        self._folder = folder
        self._notices = notices
        self._say = say

    def run(self, seconds: float) -> Json:
        self._say(
            f"The pole and its wind are SIMULATED. The node, broker and gateway are real.\n\n{pole.STORY}\n"
        )
        self._say(f"Broker {self.gateway.broker_url}, dashboard {self.gateway.web_url}\n")
        self._say(f"{'Time':>5} {'Wind':>9} {'RMS':>8} {'Stress range':>13}  Damage")
        site = pole.site()
        last = play(
            _QuietPort(),
            compile_profile(site),
            parse_broker(self.gateway.broker_url),
            str(self._folder / "node"),
            lambda: pole.blocks(site),
            name="demo",
            start_unix=int(time.time() - pole.DURATION_S),
            speed=pole.DURATION_S / seconds,
            on_summary=self._tell,
        )
        assert last
        _wait_for(self._has_told_of_damage, "the damage alert did not arrive")
        self._tell_notices()
        with self.gateway.archive.read() as connection:
            total = reading.pole(connection, pole.NODE).damage_total
            alerts = [alert_as_json(row) for row in connection.execute(reading.ALERTS)]
        self._say(
            f"\nThe gateway archived {last['seq']} summaries. The simulated pole's damage is {total:.3f}."
        )
        return {"simulated": True, "summaries": last["seq"], "damage_total": total, "alerts": alerts}

    def _tell(self, summary: Json) -> None:
        self._tell_notices()
        if summary["seq"] % _MINUTES_A_ROW == 0:
            total = summary["damage_total"]
            rms = sum(each**2 for each in summary["rms_g"].values()) ** 0.5
            self._say(
                f"{summary['seq'] // 60:2}:{summary['seq'] % 60:02} "
                f"{summary['wind']['mean_speed_mps']:5.1f} m/s "
                f"{rms:6.3f} g {summary['max_stress_range_mpa']:9.1f} MPa  {total:.5f} "
                + "#"
                * round((total - pole.PRIOR_DAMAGE) / _BAR_DAMAGE)
            )

    def _tell_notices(self) -> None:
        while not self._notices.empty():
            self._say(self._notices.get())

    def _has_told_of_damage(self) -> bool:
        unsent = select(func.count()).where(tables.notifications.c.sent.is_(None))
        with self.gateway.archive.read() as connection:
            raised = connection.execute(reading.ALERTS.where(tables.alerts.c.kind == "damage")).first()
            return raised is not None and not connection.scalar(unsent)


@contextmanager
def started(http: str, say: Callable[[str], None]) -> Iterator[Demo]:
    """Everything listens on loopback, and is stored in a folder that goes when the demo ends."""
    os.environ["no_proxy"] = "127.0.0.1"  # or a proxy would be asked for the webhook
    logging.getLogger("polewatch_gateway").setLevel(logging.ERROR)  # it would log each alert again
    notices: queue.Queue[str] = queue.Queue()

    def receive(title: str, body: str) -> None:
        lines = [wrapped for line in body.splitlines() for wrapped in textwrap.wrap(line, 90)]
        notices.put("\n".join([f"\n  ALERT by webhook: {title}", *(f"  | {line}" for line in lines), ""]))

    with tempfile.TemporaryDirectory(prefix="polewatch-demo-") as name, inbox(receive) as webhook:
        data = Path(name, "gateway")
        options = Options(
            data, http=http, notify=[webhook], forecaster=lambda archive: dashboard_forecaster(archive, data)
        )
        with Gateway(options) as gateway:
            _wait_for(lambda: not gateway.vitals.problem, "the gateway did not reach its broker")
            yield Demo(gateway, Path(name), notices, say)


def _wait_for(condition: Callable[[], bool], failure: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise UserError(f"The demo stopped: {failure}. Check that a firewall allows 127.0.0.1.")
        time.sleep(0.05)
