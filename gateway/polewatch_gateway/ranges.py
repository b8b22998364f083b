"""Sets of sequence numbers, as sorted inclusive ranges that neither touch nor overlap."""

from collections.abc import Iterable, Sequence

from polewatch_node.hints import Json

Ranges = list[list[int]]


def span_of(summary: Json) -> list[int]:
    """A merged summary stands for more than its own."""
    last: int = summary["seq"]
    return [summary.get("first_seq", last), last]


def union(ranges: Iterable[Sequence[int]]) -> Ranges:
    joined: Ranges = []
    for first, last in sorted(map(tuple, ranges)):
        if joined and first <= joined[-1][1] + 1:
            joined[-1][1] = max(joined[-1][1], last)
        else:
            joined.append([first, last])
    return joined


def missing(ranges: Ranges, first: int, last: int) -> Ranges:
    """What `ranges` lacks of first..last."""
    gaps = []
    for low, high in ranges:
        if low > first and first <= last:
            gaps.append([first, min(low - 1, last)])
        first = max(first, high + 1)
    return [*gaps, [first, last]] if first <= last else gaps
