"""MicroPython never moves an object, so one that is made amid garbage splits the free space for good.

Collecting early keeps new objects low in the heap, and the top of it whole. CPython needs none of this.
"""

import gc

from .hints import Any

_gc: Any = gc  # MicroPython's has a threshold in bytes
_WHILE_PACKING_BYTES = 2000


def pack() -> None:
    """Before making what lasts. It is slow."""
    if hasattr(gc, "threshold"):
        gc.collect()
        _gc.threshold(_WHILE_PACKING_BYTES)


def settle() -> None:
    """Before the steady work, and now and then during it."""
    if hasattr(gc, "threshold"):
        gc.collect()
        _gc.threshold(_gc.mem_free() // 3)
