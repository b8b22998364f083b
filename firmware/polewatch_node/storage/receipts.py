"""Which summaries of a stream need no more sending."""

MAX_RANGES = 128


class Receipts:
    """A set of `seq`, as rising inclusive ranges. Forgetting one costs only a repeat."""

    def __init__(self, ranges: list[list[int]]) -> None:
        self.ranges = ranges

    def add(self, first: int, last: int) -> None:
        if first > last:
            return
        apart = []
        for span in self.ranges:
            if span[1] + 1 < first or last + 1 < span[0]:
                apart.append(span)
            else:
                first, last = min(first, span[0]), max(last, span[1])
        self.ranges = sorted(apart + [[first, last]])[:MAX_RANGES]

    def __contains__(self, seq: int) -> bool:
        return any(first <= seq <= last for first, last in self.ranges)

    def count(self) -> int:
        return sum(last - first + 1 for first, last in self.ranges)
