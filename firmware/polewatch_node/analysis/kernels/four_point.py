"""The rainflow rule of ASTM E1049, in its four-point form, which needs no knowledge of the future."""

from ...hints import Iterable


def close_cycles(residue: list[float], points: Iterable[float]) -> list[float]:
    """Add points to a residue of reversals, and take from it the ranges of the cycles that they close.

    The points need not be reversals. The residue's last point is provisional: the next may extend it.
    """
    ranges = []
    for point in points:
        count = len(residue)
        if count > 1:
            last = residue[-1]
            if point >= last if last > residue[-2] else point <= last:
                residue.pop()
                count -= 1
        elif count and point == residue[0]:
            continue
        while count > 2:
            outer, begin, end = residue[-3], residue[-2], residue[-1]
            if (point < begin or end < outer) if begin > end else (point > begin or end > outer):
                break
            ranges.append(abs(begin - end))
            residue.pop()
            residue.pop()
            count -= 2
        residue.append(point)
    return ranges
