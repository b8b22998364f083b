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
        if value == 0 or field < 1:
            value = 0
        else:
            value = ((field - 1) << 23) + ((value + 16) >> 5)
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
def spread(values: ptr16, count: int, target: ptr16, first: int, stride: int) -> object:
    for i in range(count):
        target[2 * first] = values[2 * i]
        target[2 * first + 1] = values[2 * i + 1]
        first += stride


@micropython.viper
def find_peaks(first: ptr32, second: ptr32, count: int, cosine: int, sine: int, points: ptr32) -> int:
    """See `numpy_cycles.peaks`. The cosine and sine are in 2^-14, and the stresses below 2^27."""
    found = 0
    before = 0
    here = 0
    for i in range(count):
        a = first[i] - _BIAS
        b = second[i] - _BIAS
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
            elif i == 2 or i == count - 1:
                points[found] = here + _BIAS
                found += 1
        before = here
        here = after
    return found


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


@micropython.viper
def transform(data: ptr32, size: int, sines: ptr32) -> object:
    """The FFT of `size` real values below 2^27, over size; `sines` holds half a turn in size / 2 + 1 steps.

    The values are paired as complex ones. The last pass untangles their spectrum.
    """
    partner = 0
    for i in range(0, size, 2):
        if partner > i:
            for part in range(2):
                kept = data[i + part]
                data[i + part] = data[partner + part]
                data[partner + part] = kept
        bit = size >> 1
        while partner & bit:
            partner ^= bit
            bit >>= 1
        partner |= bit
    half = 2
    while half <= size:
        last = half == size
        for pair in range(size >> 2):
            if last:
                upper = 2 * pair + 2
                lower = size - upper
                turn = pair + 1
            else:
                offset = (2 * pair) & (half - 1)
                upper = 4 * pair - offset
                lower = upper + half
                turn = offset * (size // half) >> 1
            kept_real = data[upper] - _BIAS
            kept_imaginary = data[upper + 1] - _BIAS
            real = data[lower] - _BIAS
            imaginary = data[lower + 1] - _BIAS
            if last:
                odd = (real - kept_real) >> 1
                kept_real = (kept_real + real) >> 1
                real = (kept_imaginary + imaginary) >> 1
                kept_imaginary = (kept_imaginary - imaginary) >> 1
                imaginary = odd
            sine = sines[turn] - _BIAS
            cosine = (
                sines[(size >> 2) - turn] - _BIAS if turn <= size >> 2 else _BIAS - sines[turn - (size >> 2)]
            )
            a = real >> 14
            b = imaginary >> 14
            c = cosine >> 14
            s = sine >> 14
            small = c * (real & _LOW) + a * (cosine & _LOW) + s * (imaginary & _LOW) + b * (sine & _LOW)
            turned_real = a * c + b * s + ((small + _HALF) >> 14)
            small = c * (imaginary & _LOW) + b * (cosine & _LOW) - s * (real & _LOW) - a * (sine & _LOW)
            turned_imaginary = b * c - a * s + ((small + _HALF) >> 14)
            imaginary = (turned_imaginary - kept_imaginary) if last else (kept_imaginary - turned_imaginary)
            data[lower] = ((kept_real - turned_real + 1) >> 1) + _BIAS
            data[lower + 1] = ((imaginary + 1) >> 1) + _BIAS
            data[upper] = ((kept_real + turned_real + 1) >> 1) + _BIAS
            data[upper + 1] = ((kept_imaginary + turned_imaginary + 1) >> 1) + _BIAS
        half *= 2
    real = data[0] - _BIAS
    imaginary = data[1] - _BIAS
    data[0] = ((real + imaginary) >> 1) + _BIAS
    data[1] = ((real - imaginary) >> 1) + _BIAS
