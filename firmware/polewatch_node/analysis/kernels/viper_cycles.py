"""Peaks, rainflow and histograms in machine code, on the fixed numbers of `viper`."""

# Viper does not take "-> None".
# mypy: disable-error-code="return"

try:
    from .viper_on_cpython import const, micropython, ptr16, ptr32
except ImportError:
    pass  # the compiler knows these names

_BIAS = const(1 << 29)
_LOW = const(16383)


@micropython.viper
def find_peaks(
    a0: ptr32, a1: ptr32, a2: ptr32, b0: ptr32, b1: ptr32, b2: ptr32,
    count: int, cosine: int, sine: int, points: ptr32,
) -> int:  # fmt: skip
    """See `numpy_cycles.peaks`. The cosine and sine are in 2^-14, and the stresses' phases below 2^27."""
    found = 0
    before = 0
    here = 0
    place = 0
    phase = 2
    last = 3 * count - 5
    for i in range(last + 1):
        a = (a0[place] if phase == 0 else a1[place] if phase == 1 else a2[place]) - _BIAS
        b = (b0[place] if phase == 0 else b1[place] if phase == 1 else b2[place]) - _BIAS
        phase += 1
        if phase == 3:
            phase = 0
            place += 1
        after = cosine * (a >> 14) + sine * (b >> 14) + ((cosine * (a & _LOW) + sine * (b & _LOW)) >> 14)
        if i >= 2:
            if int(after > here) != int(here > before):
                rise = after - before
                bend = (here - before) + (here - after)
                shift = 0
                while bend > _LOW or bend < 0 - _LOW:
                    rise >>= 1
                    bend >>= 1
                    shift += 1
                points[found] = here + ((rise * rise // bend) << shift >> 3) + _BIAS
                found += 1
            elif i == 2 or i == last:
                points[found] = here + _BIAS
                found += 1
        before = here
        here = after
    return found


@micropython.viper
def close_cycles(points: ptr32, count: int, ranges: ptr32) -> int:
    """See `four_point`. Leaves the residue at the front of the points; gives its length × 65536 + cycles."""
    held = 0
    closed = 0
    for i in range(count):
        point = points[i]
        if held > 1:
            last = points[held - 1]
            if point == last or int(point > last) == int(last > points[held - 2]):
                held -= 1
        elif held == 1 and point == points[0]:
            continue
        while held > 2:
            sign = 1 if points[held - 2] > points[held - 1] else -1
            if (point - points[held - 2]) * sign < 0 or (points[held - 1] - points[held - 3]) * sign < 0:
                break
            ranges[closed] = (points[held - 2] - points[held - 1]) * sign + _BIAS
            closed += 1
            held -= 2
        points[held] = point
        held += 1
    return held << 16 | closed


@micropython.viper
def count_in_bins(
    floats: ptr16, count: int, counts: ptr32, first: int, lowest_octave: int, bins: int
) -> object:
    """Quarter-octave bins, read from each float's exponent and from where 2^(k/4) falls in its fraction."""
    for i in range(count):
        fraction = (floats[2 * i + 1] & 127) << 16 | floats[2 * i]
        place = ((floats[2 * i + 1] >> 7) - 127 - lowest_octave) * 4
        place += int(fraction > 1587184) + int(fraction > 3474675) + int(fraction > 5719292)
        place = first + (0 if place < 0 else place if place < bins else bins - 1)
        counts[place] = counts[place] + 1
