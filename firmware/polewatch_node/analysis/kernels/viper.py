"""The innermost loops for MicroPython, which its viper emitter compiles to machine code on the board.

MicroPython allocates for every float operation, so these work on integers, some thirty times faster.
An array("f") is turned in place into "fixed" form: whole numbers below 2^28 that share one exponent.
They are stored with a bias, because a pointer's loads are unsigned on one port and signed on another.
Floats are reached as pairs of 16-bit words for the same reason. Nothing here exceeds 32 bits.

A product of two fixed numbers, over 2^28, is written out from their 14-bit halves wherever it is needed,
since a call would cost more than the arithmetic.
"""

# Viper does not take "-> None".
# mypy: disable-error-code="return"

try:
    from .viper_on_cpython import const, micropython, ptr16, ptr32
except ImportError:
    pass  # the compiler knows these names

_BIAS = const(1 << 29)
_LOW = const(16383)
_HALF = const(8192)


@micropython.viper
def top_exponent(floats: ptr16, count: int) -> int:
    """The least e for which every size is below 2^e; 129 where there is a NaN or an infinity."""
    top = 0
    for i in range(count):
        field = (floats[2 * i + 1] >> 7) & 255
        if field > top:
            top = field
    return top - 126


@micropython.viper
def to_fixed(floats: ptr16, fixed: ptr32, count: int, exponent: int) -> object:
    """Make 2^exponent read as 2^28."""
    for i in range(count):
        high = floats[2 * i + 1]
        field = (high >> 7) & 255
        shift = exponent + 126 - field
        value = 0
        if field > 0 and shift < 29:
            value = (((((high & 127) | 128) << 16 | floats[2 * i]) << 6 >> (shift + 1)) + 1) >> 1
            if high >> 15:
                value = 0 - value
        fixed[i] = value + _BIAS


@micropython.viper
def to_float(fixed: ptr32, floats: ptr16, count: int, exponent: int) -> object:
    for i in range(count):
        value = fixed[i] - _BIAS
        sign = 0
        if value < 0:
            value = 0 - value
            sign = 32768
        field = exponent + 127
        step = 16
        while step:
            if value >> (29 - step) == 0:
                value <<= step
                field -= step
            step >>= 1
        value = ((field - 1) << 23) + ((value + 16) >> 5) if value > 0 and field > 0 else 0
        floats[2 * i] = value & 65535
        floats[2 * i + 1] = (value >> 16) | sign


@micropython.viper
def magnitude(fixed: ptr32, count: int) -> int:
    """An upper bound of the sum of the sizes, over 2^16."""
    total = 0
    for i in range(count):
        value = fixed[i] - _BIAS
        if value < 0:
            value = 0 - value
        total += (value >> 16) + 1
    return total


@micropython.viper
def add_scaled(floats: ptr16, count: int, exponent: int, weight: int, sums: ptr32, stride: int) -> object:
    """`to_fixed` and a product in one, so that a long vector needs no scratch. A stride of 0 gives a sum."""
    for i in range(count):
        high = floats[2 * i + 1]
        shift = exponent + 126 - ((high >> 7) & 255)
        if high & 32640 and shift < 28:
            value = (((high & 127) | 128) << 16 | floats[2 * i]) << 4 >> shift
            small = (weight >> 14) * (value & _LOW) + (weight & _LOW) * (value >> 14)
            value = (weight >> 14) * (value >> 14) + ((small + _HALF) >> 14)
            sums[i * stride] = sums[i * stride] + (0 - value if high >> 15 else value)


@micropython.viper
def add_weighted_sums(
    values: ptr32, taps: ptr32, tap_count: int, stride: int, sums: ptr32, count: int
) -> object:
    for j in range(tap_count):
        high = (taps[j] - _BIAS) >> 14
        low = taps[j] & _LOW
        place = j
        for i in range(count):
            value = values[place] - _BIAS
            sums[i] = (
                sums[i] + high * (value >> 14) + ((high * (value & _LOW) + low * (value >> 14) + _HALF) >> 14)
            )
            place += stride


@micropython.viper
def convolve(
    j: int, total: int, values: ptr32, taps: ptr16, tap_count: int, shift: int, sums: ptr32, count: int
) -> object:
    """For values within 2^15 and int16 taps, whose products need no splitting: three times as fast.

    `j` and `total` are arguments only because the first three get registers.
    """
    for i in range(count):
        last = i + tap_count - 1
        j = tap_count
        total = 0
        while j:
            j -= 1
            total += ((values[last - j] - _BIAS) * ((taps[j] ^ 32768) - 32768)) >> shift
        sums[i] = total + (tap_count >> 1) + _BIAS


@micropython.viper
def multiply(values: ptr32, factors: ptr32, count: int) -> object:
    for i in range(count):
        value = values[i] - _BIAS
        factor = factors[i] - _BIAS
        small = (factor >> 14) * (value & _LOW) + (factor & _LOW) * (value >> 14)
        values[i] = (factor >> 14) * (value >> 14) + ((small + _HALF) >> 14) + _BIAS


@micropython.viper
def extreme_place(floats: ptr16, count: int, sign: int) -> int:
    """Where the greatest (sign 1) or least (sign -1) number is, or -1; plus 65536 for each repeat of it."""
    found = -1
    best = 0
    for i in range(count):
        high = floats[2 * i + 1]
        if (high >> 7) & 255 != 255:
            key = ((high & 32767) << 16 | floats[2 * i]) * sign
            if high >> 15:
                key = 0 - key
            if found < 0 or key > best:
                found = i
                best = key
            elif key == best and found >> 29 == 0:
                found += 65536
    return found


@micropython.viper
def ramp(fixed: ptr32, count: int) -> object:
    for i in range(count):
        fixed[i] = i + _BIAS


@micropython.viper
def drop_signs(floats: ptr16, count: int) -> object:
    for i in range(count):
        floats[2 * i + 1] = floats[2 * i + 1] & 32767


@micropython.viper
def fill(word: ptr16, target: ptr16, count: int) -> object:
    for i in range(2 * count):
        target[i] = word[i & 1]


@micropython.viper
def smooth(
    times: ptr32,
    values: ptr32,
    count: int,
    kernel: ptr32,
    reach: int,
    wanted: ptr32,
    results: ptr32,
    outputs: int,
) -> object:
    """See `numpy_signals.smoothed`. Times are in 2^-8 of the kernel's entries."""
    first = 0
    for i in range(outputs):
        centre = wanted[i]
        while first < count and times[first] <= centre - reach:
            first += 1
        total = 0
        weights = 0
        base = values[first if first < count else count - 1]
        j = first
        while j < count and times[j] < centre + reach:
            distance = times[j] - centre
            if distance < 0:
                distance = 0 - distance
            share = (times[j + 1 if j + 1 < count else j] - times[j - 1 if j > 0 else j]) >> 4
            if j == 0 or j == count - 1:
                share *= 2
            weight = (((kernel[(distance + 128) >> 8] - _BIAS) >> 14) * share + _HALF) >> 14
            change = values[j] - base
            total += weight * (change >> 14) + ((weight * (change & _LOW)) >> 14)
            weights += weight
            j += 1
        if weights > 0:
            whole = total // weights
            base += (whole << 14) + (((total - whole * weights) << 14) // weights)
        results[i] = base
