"""Names for annotations. MicroPython has no `typing`, and never evaluates an annotation."""

try:
    from collections.abc import Callable, Iterable, Iterator, Sequence
    from typing import Any, TypeAlias

    Json: TypeAlias = dict[str, Any]
    Vector: TypeAlias = Any  # a numpy array on CPython, an array("f") on MicroPython
except ImportError:
    Any = Callable = Iterable = Iterator = Json = Sequence = Vector = None  # type: ignore[assignment,misc]

__all__ = ["Any", "Callable", "Iterable", "Iterator", "Json", "Sequence", "Vector"]
