"""Made-up messages of made-up poles, for the dashboard's tests, benchmark and screenshot.

They have the protocol's shape and plausible sizes. No analysis ran, and no pole was measured.
`python -m benchmarks.simulated_fleet DIR` fills an archive that `polewatch gateway --data DIR` shows.
"""

import base64
import math
import random
import struct
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from polewatch_gateway import changes
from polewatch_gateway.archive.database import Archive, open_archive
from polewatch_gateway.loading import load
from polewatch_gateway.words import DAY_S
from polewatch_node.analysis.histogram import BIN_COUNT, lower_edge_mpa
from polewatch_node.hints import Json

STREAM = "simulated"
MODES = (("x", 0.34, 0.006), ("x", 1.52, 0.003), ("y", 0.35, 0.007), ("y", 1.55, 0.004))
SHARES = (0.55, 0.85, 1.0, 0.8, 0.45, 0.2, 0.12, 0.25)
THRESHOLD_MPA = 31.0


def status(node: str, **about: object) -> Json:
    facts = {"detail": "E", "threshold_mpa": THRESHOLD_MPA, "height_m": 36.6, "x_bearing_deg": 90}
    return {"v": 1, "node": node, "online": True, "about": {**facts, "material": "steel", **about}}


def summaries(
    node: str, count: int, end: int, *, step_s: int = 60, prior: float = 0.0, liveliness: float = 1.0
) -> Iterator[Json]:
    """`count` windows up to `end`. A step above the real 60 s makes a long record cheaply."""
    chance = random.Random(node)
    total, weather, counts = 0.0, [chance.gauss(0, 1), chance.gauss(0, 1)], [0] * BIN_COUNT
    kept = math.exp(-step_s / (6 * 3600))
    for seq in range(1, count + 1):
        start = end - (count - seq + 1) * step_s
        weather = [kept * part + math.sqrt(1 - kept**2) * chance.gauss(0, 1) for part in weather]
        east, north = 2.6 * weather[0] - 2, 2.6 * weather[1] - 1
        speed = math.hypot(east, north) * chance.uniform(0.9, 1.1)
        along = liveliness * (0.0004 + 0.00022 * speed**2)
        across = 0.6 * along + liveliness * 0.012 * math.exp(-(((speed - 4.5) / 0.8) ** 2))
        stress = 420 * math.hypot(along, across)
        damage = 0.2 * step_s * stress**3 / 3.6e11
        total += damage
        temperature = 6 + 5 * math.sin(2 * math.pi * start / DAY_S) + 2 * weather[1]
        summary = {
            "v": 1,
            "node": node,
            "stream": STREAM,
            "seq": seq,
            "profile": "5d1e0c77a2b4",
            "start": start,
            "duration_s": step_s,
            "coverage": 1.0,
            "rms_g": {"x": along, "y": across, "z": 0.0003},
            "wind": {
                "mean_speed_mps": speed,
                "gust_speed_mps": 1.4 * speed,
                "direction_deg": math.degrees(math.atan2(east, north)) % 360 if speed > 0.5 else None,
            },
            "temperature_c": temperature,
            "tilt_deg": chance.uniform(0, 0.1),
            "damage": damage,
            "damage_total": prior + total,
            "prior_damage": prior,
            "max_stress_range_mpa": stress,
            "sections": {"base": {"damage_by_direction": [total * share for share in SHARES]}},
            "monitored_s": seq * step_s,
            "covered_s": seq * step_s,
            "flags": [],
            "health": {
                "version": "0.1.0",
                "uptime_s": seq * step_s,
                "restarts": 0,
                "backlog": 0,
                "rate_hz": [104.3],
            },
        }
        if seq * step_s % 600 == 0:
            summary["modes"] = [
                {
                    "axis": axis,
                    "frequency_hz": hz * chance.gauss(1 - 0.0002 * temperature, 0.002),
                    "damping_ratio": damping * chance.uniform(0.7, 1.3),
                }
                for axis, hz, damping in MODES
            ]
        if seq * step_s % 3600 == 0 or seq == count:
            for place in range(BIN_COUNT):
                counts[place] += round(90 * math.exp(-5 * (lower_edge_mpa(place) / stress) ** 2))
            summary["histograms"] = {"base": [[round(n * share) for n in counts] for share in SHARES]}
        if stress > THRESHOLD_MPA:
            facts = {"section": "base", "stress_range_mpa": stress, "threshold_mpa": THRESHOLD_MPA}
            summary["events"] = [
                {"kind": "stress-above-threshold", "start": start, "duration_s": 60, **facts}
            ]
        yield summary


def lock_in(start: int) -> Json:
    facts = {
        "axis": "y",
        "frequency_hz": 1.55,
        "amplitude_g": 0.08,
        "wind_speed_mps": 4.5,
        "wind_dir_deg": 250,
    }
    return {"kind": "lock-in", "start": start, "duration_s": 840, **facts}


def waveform_parts(node: str, seq: int, start: int) -> list[Json]:
    chance = random.Random(seq)
    counts = [
        round(amplitude * math.sin(2 * math.pi * hz * sample / 23) + chance.gauss(0, 10))
        for sample in range(60 * 23)
        for amplitude, hz in ((150, 0.34), (800, 1.55), (0, 0))
    ]
    data = struct.pack(f"<{len(counts)}h", *counts)
    pieces = [base64.b64encode(data[at : at + 1536]).decode() for at in range(0, len(data), 1536)]
    shared = {
        "v": 1,
        "node": node,
        "stream": STREAM,
        "seq": seq,
        "events": [],
        "request": None,
        "start": start,
    }
    shared |= {"rate_hz": 23, "channels": ["x", "y", "z"], "g_per_count": 1e-4, "parts": len(pieces)}
    return [{**shared, "part": part, "data": piece} for part, piece in enumerate(pieces)]


def add_lively_pole(archive: Archive, node: str, days: float, step_s: int = 60, prior: float = 0.41) -> None:
    """A pole with all that a page can show."""
    now = int(time.time())
    made = list(
        summaries(node, round(days * DAY_S / step_s), now, step_s=step_s, prior=prior, liveliness=3.5)
    )
    last = made[-1]
    last["events"] = [lock_in(last["start"])]
    load(
        archive,
        [status(node, asset_number="HM-0417", location="Simulated interchange, ramp B")],
        kind="status",
    )
    load(archive, made)
    load(archive, waveform_parts(node, last["seq"], last["start"]), kind="waveform")
    changes.add_record(
        archive, node, "inspection", now - days * DAY_S / 3, "No cracks found. One nut tightened."
    )


def add_quiet_poles(archive: Archive, poles: int, count: int, step_s: int = 60) -> None:
    now, chance = int(time.time()), random.Random(poles)
    names = [f"sim-{number:05}" for number in range(1, poles + 1)]
    places = [
        status(name, asset_number=f"LP-{1000 + index}", location=f"Simulated road, km {index}")
        for index, name in enumerate(names)
    ]
    load(archive, places, kind="status")
    load(
        archive,
        (
            summary
            for name in names
            for summary in summaries(
                name, count, now, step_s=step_s, prior=chance.expovariate(18), liveliness=1.5
            )
        ),
    )


def fill(archive: Archive) -> None:
    now = int(time.time())
    add_quiet_poles(archive, 120, 48, step_s=3600)
    add_lively_pole(archive, "sim-high-mast", 60, step_s=600)
    worn = summaries("sim-old-mast", 400, now, step_s=3600, prior=1.02, liveliness=0.5)
    load(
        archive,
        [status("sim-old-mast", asset_number="HM-0032", location="Simulated bridge, east")],
        kind="status",
    )
    load(archive, worn)
    load(
        archive, [status("sim-new-arm", asset_number="SA-2210", location="Simulated junction")], kind="status"
    )


if __name__ == "__main__":
    with open_archive(Path(sys.argv[1]), create=True) as filled:
        fill(filled)
