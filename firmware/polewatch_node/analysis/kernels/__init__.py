"""The loops over samples, in two forms: numpy for CPython, and plain arrays for MicroPython.

Every decision lives in the stages above them, so both forms give the same results.
"""

try:
    import numpy  # noqa: F401

    HAS_NUMPY = True
except ImportError:
    HAS_NUMPY = False
