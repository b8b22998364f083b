"""Wind-fatigue monitoring for light poles, high masts and signal arms.

The names in `__all__` are the public API (docs/python-api.md). They load on first use, so that the
command line starts at once.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from polewatch.api import (
        Recording,
        Site,
        UserError,
        assess,
        count_cycles,
        load_site,
        read_recording,
        replay,
        wind_climate,
    )

__all__ = [
    "Recording",
    "Site",
    "UserError",
    "assess",
    "count_cycles",
    "load_site",
    "read_recording",
    "replay",
    "wind_climate",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'polewatch' has no attribute {name!r}")
    from polewatch import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
