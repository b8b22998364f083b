"""Names for annotations. MicroPython has no `typing`, and never evaluates an annotation."""

try:
    from collections.abc import Callable, Iterable, Iterator, Sequence
    from typing import Any, TypeAlias

    Json: TypeAlias = dict[str, Any]
    Span: TypeAlias = tuple[int, int]  # from the first place up to, but not including, the second
    Vector: TypeAlias = Any  # a numpy array on CPython, an array("f") on MicroPython
except ImportError:
    Any = Callable = Iterable = Iterator = Json = Sequence = Span = Vector = None  # type: ignore[assignment,misc]

__all__ = ["Any", "Callable", "Iterable", "Iterator", "Json", "Sequence", "Span", "Vector"]
