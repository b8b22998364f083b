"""A simulation as a plain recording."""

import gzip
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from polewatch.simulation.sensors import OVERSAMPLING
from polewatch.simulation.simulator import Step
from polewatch.structure.filters import Array


def write_recording(path: Path, steps: Iterable[Step]) -> list[str]:
    """Write CSV, gzipped where the name ends in .gz, and give the headings."""
    headings: list[str] = []
    zipped = path.suffix.lower() == ".gz"
    # With no time in the gzip header, a seed gives the same bytes every time.
    with gzip.GzipFile(path, "wb", compresslevel=4, mtime=0) if zipped else path.open("wb") as file:
        for step in steps:
            names, formats, values = zip(*_columns(step), strict=True)
            if not headings:
                headings = list(names)
                file.write((",".join(names) + "\n").encode())
            rows = (",".join(formats) + "\n") * len(step.block.times)
            file.write((rows % tuple(np.column_stack(values).ravel().tolist())).encode())
    return headings


def _columns(step: Step) -> list[tuple[str, str, Array]]:
    block = step.block
    governing = next(iter(step.stresses.values()))[:, ::OVERSAMPLING]
    return [
        ("time_s", "%.5f", block.second + block.times),
        *((f"a{channel}_g", "%.6f", values) for channel, values in block.motion.items()),
        *((name, "%.2f", values) for name, values in block.weather.items()),
        ("stress_a_mpa", "%.3f", governing[0]),
        ("stress_b_mpa", "%.3f", governing[1]),
    ]
