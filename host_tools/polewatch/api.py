"""The public functions. A result is the object that the command of the same job prints with `--json`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from polewatch import counting, replaying
from polewatch.assessment import methods
from polewatch.curves import parse_detail
from polewatch.readers import ReadOptions, open_recording
from polewatch.readers import Recording as Recording
from polewatch.readers.recording import PathLike
from polewatch.site import Site as Site
from polewatch.site import load_site as load_site
from polewatch.wind.study import Study
from polewatch_node.analysis.curve import Curve
from polewatch_node.errors import UserError as UserError


def read_recording(paths: PathLike | Iterable[PathLike], **options: Any) -> Recording:
    """Open a file, or several files of one record.

    The options say what the header does not: `unit`, `channels`, `counts_per_g`, `rate_hz`, `time_column`,
    `time_unit`, `date_order`, `utc_offset_h` and `decimal`.
    """
    return open_recording(paths, ReadOptions(**options))


def replay(
    recording: Recording | PathLike | Iterable[PathLike], site: Site | PathLike | None = None
) -> dict[str, Any]:
    """Run a recording through the node's analysis. With no site there is no stress or damage."""
    opened = recording if isinstance(recording, Recording) else open_recording(recording)
    return replaying.replay(opened, None if site is None else _site(site))


def count_cycles(stress_mpa: ArrayLike, detail: str | None = None) -> dict[str, Any]:
    """Count a stress history by ASTM E1049. A detail, such as "aashto-steel:E", adds Miner's `damage`."""
    values = np.asarray(stress_mpa, dtype=float)
    if values.squeeze().ndim > 1:
        raise UserError(f"The stress has the shape {values.shape}. Give one column of it.")
    return counting.count([values], None if detail is None else Curve(parse_detail(detail)))


def assess(
    method: str, site: Site | PathLike, *, units: Literal["si", "us"] = "si", **settings: Any
) -> dict[str, Any]:
    """Work a design method, or "all". The settings are keys of the site file's `[assess]` table."""
    return methods.assess(method, _site(site), units=units, **settings)


def wind_climate(
    path: PathLike,
    *,
    sectors: int = 36,
    height_m: float | None = None,
    node: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Describe the wind in a file or a gateway's archive. `height_m` is the anemometer's.

    The options are those of `read_recording`, with `column` and `direction_column` to choose the wind.
    """
    _, _, result = Study(node=node, sectors=sectors, height_m=height_m).run(
        Path(path), ReadOptions(**options)
    )
    return result


def _site(site: Site | PathLike) -> Site:
    return load_site(Path(site)) if isinstance(site, str | os.PathLike) else site
