"""Real nodes, a real Mosquitto and real gateways, each its own process."""

import getpass
import json
import random
import signal
import socket
import subprocess
import time

import pytest

from gateway.tests.core.support import pole, postgresql_server, rows
from polewatch.readers import open_recording
from polewatch.replaying import replay
from polewatch.site import load_site
from polewatch_gateway import changes
from polewatch_gateway.archive import reading
from polewatch_gateway.archive.database import open_archive
from polewatch_gateway.broker.address import BrokerAddress
from polewatch_gateway.security.broker_setup import BrokerSetup, Changes
from polewatch_gateway.service import Gateway, Options

pytestmark = pytest.mark.timeout(1800)


def measured(summary, keys):
    """Without what only a node knows: its stream, and the time of day."""
    kept = {key: summary[key] for key in keys if key not in ("stream", "start", "profile")}
    events = [{**event, "start": event["start"] - summary["start"]} for event in kept.get("events", ())]
    return {**kept, "events": events}


def assert_same(archived, expected):
    assert len(archived) == len(expected)
    for found, wanted in zip(archived, expected, strict=True):
        assert measured(found, wanted) == measured(wanted, wanted)


def test_a_recording_reaches_the_archive_as_replay_gives_it_and_the_webhook_once(
    polewatch, gateway, launch, mosquitto, webhook, site, recording, tmp_path
):
    file = recording(3, 1.0)
    running = gateway("--broker", mosquitto.url, "--notify", webhook.url)
    node = launch("node", site(), "--broker", mosquitto.url, "--state", tmp_path / "node", "--replay", file)
    assert node.wait() == 0
    running.process.terminate()
    assert running.process.wait() == 0

    def exported(table):
        done = polewatch("export", "--data", running.data, "--table", table, "--format", "jsonl", check=True)
        return [json.loads(line) for line in done.stdout.splitlines()]

    expected, archived = replay(open_recording([file]), load_site(site())), exported("summaries")
    assert_same(archived, expected["summaries"])
    assert sum(each["damage"] for each in archived) == pytest.approx(expected["damage"])
    (alert,) = [each for each in exported("alerts") if each["kind"] == "damage"]
    assert (alert["node"], alert["threshold"], alert["asset_number"]) == ("p1", 0.25, "A-17")
    (post,) = [each for each in webhook.posts if "damage alert" in each["title"]]
    assert "p1, asset A-17, Exit 4" in post["message"]
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, free_port):
    if request.param == "sqlite":
        yield None
    else:
        with postgresql_server(free_port()) as new_database:
            yield new_database()


@pytest.mark.parametrize(("poles", "kills"), [(1, 3), pytest.param(3, 24, marks=pytest.mark.long)])
def test_kills_at_random_lose_nothing_and_double_nothing(
    gateway, launch, mosquitto, webhook, site, recording, tmp_path, wait_until, database, poles, kills
):
    minutes = 10 * (kills + 1)
    file, names, chance = (
        recording(minutes, (24 / minutes) ** (1 / 3)),
        [f"p{n}" for n in range(poles)],
        random.Random(5),
    )
    options = [
        "--broker",
        mosquitto.url,
        "--notify",
        webhook.url,
        *(["--database", database] if database else []),
    ]

    def start_node(name):
        return launch(
            "node",
            site(name),
            "--broker",
            mosquitto.url,
            "--state",
            tmp_path / name,
            "--replay",
            file,
            "--speed",
            150,
        )

    gateways = [gateway(*options) for _ in range(2 if database else 1)]
    nodes = {name: start_node(name) for name in names}
    with open_archive(gateways[0].data, database) as archive:
        victims = ["node", "gateway", "broker"] * (kills // 3)
        chance.shuffle(victims)
        for done, victim in enumerate(victims, start=1):
            wait_until(lambda done=done: len(rows(archive, "summaries")) >= 6 * done * poles, 300)
            time.sleep(chance.uniform(0, 0.4))  # to anywhere in a summary's journey
            if victim == "broker":
                mosquitto.stop()
                mosquitto.start()
            elif victim == "gateway":
                killed = gateways.pop(chance.randrange(len(gateways))).process
                killed.kill()
                killed.wait()
                gateways.append(gateway(*options, ready=False))
            else:
                name = chance.choice(names)
                nodes[name].kill()
                if nodes[name].wait() == -signal.SIGKILL:
                    nodes[name] = start_node(name)
        assert [node.wait() for node in nodes.values()] == [0] * poles
        wait_until(
            lambda: not rows(archive, "pending") and not rows(archive, "notifications", sent=None), 120
        )

        expected = replay(open_recording([file]), load_site(site()))
        for name in names:
            with archive.read() as connection:
                archived = list(reading.summaries(connection, name))
            assert [each["seq"] for each in archived] == list(range(1, minutes + 1))
            assert pole(archive, name).damage_total == pytest.approx(0.2 + expected["damage"], rel=1e-9)
            days = rows(archive, "rollups", node=name, span="day")
            assert sum(day.damage for day in days) == pytest.approx(expected["damage"], rel=1e-6)
            alerts = rows(archive, "alerts", node=name, kind="damage")
            assert [alert.facts["threshold"] for alert in alerts] == [0.25, 0.5, 0.75, 1]
            assert all(any(alert.message in post["message"] for post in webhook.posts) for alert in alerts)
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_remote_care_through_the_embedded_broker(
    polewatch, gateway, launch, site, recording, tmp_path, wait_until
):
    running = gateway("--broker-port", 0)
    file = recording(120, 0.1)
    launch(
        "node",
        site(),
        "--broker",
        running.broker,
        "--state",
        tmp_path / "node",
        "--replay",
        file,
        "--speed",
        60,
    )
    with open_archive(running.data) as archive:
        wait_until(lambda: rows(archive, "summaries") and rows(archive, "poles"), 120)
        request = changes.request_waveform(archive, "p1")
        assert polewatch.json("send-profile", site(prior=0.1), "--data", running.data, "--wait", 200)["ok"]
        wait_until(lambda: pole(archive).prior_damage == 0.1)
        (asked,) = rows(archive, "requests", id=request)
        (waveform,) = wait_until(lambda: rows(archive, "waveforms", request=asked.token))
    assert max(filter(None, reading.waveform(waveform)["x"])) == pytest.approx(0.1, abs=0.02)
    running.process.send_signal(signal.SIGINT)
    assert running.process.wait() == 0
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.fixture
def secured(program, tmp_path, free_port, wait_until):
    """Mosquitto with the generated set-up, and a certificate that ends in ten days."""
    setup, port = BrokerSetup(tmp_path / "broker"), free_port()
    local = {"listen": "127.0.0.1", "port": port, "broker_user": getpass.getuser()}
    setup.apply(Changes(hosts=["127.0.0.1"], nodes=["p1"], gateways=["main"], days=10, **local))

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program("mosquitto"), "-c", setup.config], stderr=subprocess.DEVNULL) as broker:
        try:
            wait_until(listens)
            yield setup, port
        finally:
            broker.kill()


def test_tls_and_passwords_and_no_secret_anywhere(
    polewatch, gateway, launch, secured, webhook, site, recording, tmp_path, wait_until
):
    setup, port = secured
    password_file = setup.gateway_folder("main") / "password"
    sign_in = ["--username", "gateway/main", "--password-file", password_file, "--ca-file", setup.ca_file]
    running = gateway("--broker", f"mqtts://127.0.0.1:{port}", *sign_in, "--notify", webhook.url)
    site_file = site()
    site_file.write_text(site_file.read_text() + (setup.node_folder("p1") / "network.toml").read_text())
    assert launch("node", site_file, "--state", tmp_path / "node", "--replay", recording(2, 1.0)).wait() == 0
    wait_until(lambda: any("certificate of the broker ends" in post["message"] for post in webhook.posts))

    shown = (
        running.get("/")
        + running.get("/metrics")
        + json.dumps(webhook.posts)
        + (tmp_path / "log").read_text()
    )
    shown += polewatch("export", "--data", running.data, "--table", "alerts", "--format", "csv").stdout
    stored = b"".join(file.read_bytes() for file in running.data.iterdir())
    for secret in (password_file.read_text().strip(), "s3cret"):
        assert secret not in shown
        assert secret.encode() not in stored


@pytest.mark.parametrize(
    ("trusted", "words"), [(True, "Check --username"), (False, "certificate is not trusted")]
)
def test_a_wrong_password_or_authority_is_explained(secured, tmp_path, wait_until, caplog, trusted, words):
    setup, port = secured
    url = f"mqtts://gateway%2Fmain:s3cret@127.0.0.1:{port}"
    with Gateway(
        Options(tmp_path, broker=BrokerAddress.parse(url, ca_file=setup.ca_file if trusted else None))
    ) as running:
        wait_until(lambda: words in caplog.text)
        assert running.vitals.problem
    assert "s3cret" not in caplog.text
