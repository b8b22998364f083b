"""What the gateway does with messages of every kind, good and bad."""

import base64
import hashlib
import json
import struct

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gateway.tests.core.support import T0, pole, rows, stream, summary
from polewatch_gateway import changes
from polewatch_gateway.alerts.settings import FleetRules
from polewatch_gateway.archive import reading, set_aside
from polewatch_gateway.care import RESEND_AFTER_S, due_commands
from polewatch_gateway.digest.digester import Digester
from polewatch_gateway.digest.rollups import Rollups
from polewatch_gateway.ingest.intake import take_in
from polewatch_gateway.ingest.messages import MAX_BYTES, Delivery
from polewatch_gateway.loading import load
from polewatch_gateway.vitals import Vitals
from polewatch_node.errors import UserError
from polewatch_node.profile import motion_only

TOPIC = "polewatch/p1/summary"


def deliver(archive, *payloads, topic=TOPIC):
    encoded = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in payloads]
    receipts = take_in(archive, [Delivery(topic, each) for each in encoded], T0, Vitals())
    digester = Digester(archive, FleetRules(), ())
    while digester.step(T0):
        pass
    return [json.loads(payload) for _, payload in receipts]


def test_receipts_name_ranges_and_answer_repeats(archive):
    minutes = [summary(seq) for seq in (4, 1, 2, 9)] + [summary(7, first_seq=5)]
    expected = [{"v": 1, "stream": "a", "seqs": [[1, 2], [4, 7], [9, 9]]}]
    assert deliver(archive, *minutes) == deliver(archive, *minutes) == expected


def test_a_receipt_fits_a_nodes_buffer(archive):
    receipts = deliver(archive, *(summary(2**52 + 2 * step, start=T0) for step in range(250)))
    assert [len(each["seqs"]) for each in receipts] == [100, 100, 50]
    assert max(len(json.dumps(each)) for each in receipts) < 4096


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "not JSON"),
        (b"\xff\x00", "not JSON"),
        (b"[]", "not a JSON object"),
        (b"[" * 100_000, "recursion limit"),
        (b" " * (MAX_BYTES + 1), "the limit is 262144"),
        (summary(2, damage=float("nan")), "not JSON"),
        (summary(2, v=2), "version is 2"),
        (summary(2, node="p2"), "not its topic's"),
        (summary(2, first_seq=3), "first_seq is past seq"),
        (summary(2, stream="a\0"), "stream: "),
        ({**summary(), "seq": "2"}, "seq: "),
        ({**summary(), "seq": 2**64}, "seq: "),
        ({"v": 1, "node": "p1", "seq": 2}, "start: Field required"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_set_aside_and_stops_nothing(archive, payload, reason):
    assert deliver(archive, payload, summary(1)) == [{"v": 1, "stream": "a", "seqs": [[1, 1]]}]
    (kept,) = rows(archive, "set_aside")
    assert reason in kept.reason
    assert [row.seq for row in rows(archive, "summaries")] == [1]


def test_a_summary_beyond_repair_gets_a_receipt_so_that_its_node_moves_on(any_archive):
    assert deliver(any_archive, summary(3, damage_total=-1)) == [{"v": 1, "stream": "a", "seqs": [[3, 3]]}]
    (kept,) = rows(any_archive, "set_aside")
    assert kept.reason.startswith("damage_total: ")
    assert json.loads(kept.excerpt) == summary(3, damage_total=-1)


@pytest.mark.parametrize(
    "topic", ["polewatch//summary", "polewatch/ p/summary", "polewatch/p1/news", "other"]
)
def test_an_unknown_topic_is_set_aside(archive, topic):
    assert deliver(archive, summary(), topic=topic) == []
    assert len(rows(archive, "set_aside")) == 1


def test_only_the_newest_are_kept_aside(archive, monkeypatch):
    monkeypatch.setattr(set_aside, "MAX_ROWS", 5)
    deliver(archive, *(str(number).encode() for number in range(20)))
    assert [row.excerpt for row in rows(archive, "set_aside")] == ["15", "16", "17", "18", "19"]


def test_a_summary_that_breaks_the_digest_holds_up_no_other(archive, monkeypatch):
    add = Rollups.add
    monkeypatch.setattr(Rollups, "add", lambda *given: 1 / 0 if given[-1]["seq"] == 3 else add(*given))
    load(archive, stream(6, 0.01))
    assert pole(archive).damage_total == pytest.approx(0.06)
    assert "could not be counted" in rows(archive, "set_aside")[0].reason


def waveform_parts(counts, **changes):
    data = struct.pack(f"<{len(counts)}h", *counts)
    pieces = [data[at : at + 5] for at in range(0, len(data), 5)]
    head = {"v": 1, "node": "p1", "stream": "a", "seq": 4, "events": [], "request": None, "start": T0}
    head.update(rate_hz=2, channels=["x", "y"], g_per_count=0.5, parts=len(pieces), **changes)
    return [{**head, "part": n, "data": base64.b64encode(each).decode()} for n, each in enumerate(pieces)]


def test_a_waveform_gets_its_receipt_once_it_is_whole(any_archive):
    first, second, third = waveform_parts([1, -2, 3, -32768, 5, 6])
    topic, receipt = "polewatch/p1/waveform", [{"v": 1, "stream": "a", "waveforms": [4]}]
    assert deliver(any_archive, third, first, first, topic=topic) == []
    assert deliver(any_archive, second, topic=topic) == receipt
    assert deliver(any_archive, first, second, topic=topic) == receipt
    (row,) = rows(any_archive, "waveforms")
    assert (reading.waveform(row), row.duration_s) == ({"x": [0.5, 1.5, 2.5], "y": [-1, None, 3]}, 1.5)
    assert not rows(any_archive, "waveform_parts")


def test_commands_go_one_at_a_time_until_they_are_answered(any_archive):
    def sent(now):
        return [json.loads(payload) for _, payload in due_commands(any_archive, now)]

    load(any_archive, stream(1))
    profile = {**motion_only("p1"), "about": {"location": '"é' * 900}}
    changes.send_profile(any_archive, "p1", motion_only("p1"))
    changes.send_profile(any_archive, "p1", profile)
    changes.request_waveform(any_archive, "p1")
    parts = sent(T0)
    text = "".join(part["text"] for part in parts)
    assert json.loads(text) == profile
    assert {part["sha256"] for part in parts} == {hashlib.sha256(text.encode("ascii")).hexdigest()}
    assert max(len(json.dumps(part)) for part in parts) < 4096
    assert sent(T0 + 59) == []
    assert sent(T0 + RESEND_AFTER_S) == parts

    answer = {"v": 1, "id": parts[0]["id"], "ok": False, "reason": "no data"}
    load(any_archive, [answer], kind="answer", node="p2")
    assert rows(any_archive, "requests")[1].answered is None
    load(any_archive, [answer], kind="answer", node="p1")
    assert [each["kind"] for each in sent(T0 + 100)] == ["waveform"]
    assert [row.reason for row in rows(any_archive, "requests")] == [
        "a newer profile took its place",
        "no data",
        None,
    ]


def test_a_profile_for_another_pole_is_refused(archive):
    load(archive, stream(1))
    with pytest.raises(UserError, match="is for 'p2'"):
        changes.send_profile(archive, "p1", motion_only("p2"))


_EVENT = {"start": T0, "duration_s": 900, "axis": "x", "frequency_hz": 2, "tilt_deg": 40, "threshold_mpa": 3}
SAMPLES = {
    "summary": {
        **stream(1, 0.3)[0],
        "wind": {"mean_speed_mps": 3, "gust_speed_mps": 5, "direction_deg": 10},
        "temperature_c": 4,
        "events": [{"kind": kind, **_EVENT} for kind in ("lock-in", "knock-down", "stress-above-threshold")],
        "modes": [{"axis": "x", "frequency_hz": 1.5, "damping_ratio": 0.01}],
        "histograms": {"base": [[1, 2]]},
        "health": {"faults": {"storage": "full"}},
    },
    "status": {
        "v": 1,
        "online": True,
        "profile": "f",
        "about": {"location": "here"},
        "health": {"faults": {}},
    },
    "waveform": waveform_parts([1, 2])[0],
    "answer": {"v": 1, "id": "c", "ok": False, "reason": "no"},
}
_ODD = st.sampled_from(
    [0, -1, 1e-320, 1e100, -1e100, 2**33, -(2**33), 2**63, "", "\0", [], {}, [[]], None, True]
)
_VALUES = _ODD | st.floats() | st.integers() | st.text(max_size=5)


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [place for key in keys for place in [(value, key), *places(value[key])]]


@pytest.mark.parametrize(
    "examples", [100, pytest.param(3000, marks=[pytest.mark.long, pytest.mark.timeout(1800)])]
)
def test_any_message_is_used_or_refused_by_its_checks(any_archive, caplog, examples):
    numbers = iter(range(1, 10**6))

    @settings(max_examples=examples, suppress_health_check=list(HealthCheck))
    @given(st.sampled_from([*SAMPLES, *["summary"] * 6]), st.data())
    def run(kind, data):
        message = {**json.loads(json.dumps(SAMPLES[kind])), "seq": next(numbers)}
        for _ in range(data.draw(st.integers(1, 3))):
            every = places(message)
            holder, key = every[data.draw(st.integers(0, 999)) % len(every)]
            if data.draw(st.integers(0, 4)):
                holder[key] = json.loads(json.dumps(data.draw(_VALUES)))
            else:
                del holder[key]
        deliver(any_archive, message, topic=f"polewatch/p1/{kind}")
        assert not [record.exc_info[1] for record in caplog.records if record.exc_info]

    run()
    assert rows(any_archive, "summaries")
    assert rows(any_archive, "set_aside")
