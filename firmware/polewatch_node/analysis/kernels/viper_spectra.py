"""The FFT in machine code, on the fixed numbers of `viper`."""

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
def hann(data: ptr32, size: int, sines: ptr32) -> object:
    for i in range(size):
        turn = (size >> 2) - (i if 2 * i <= size else size - i)
        cosine = sines[turn] - _BIAS if turn >= 0 else _BIAS - sines[0 - turn]
        weight = ((1 << 28) - cosine) >> 1
        value = data[i] - _BIAS
        small = (weight >> 14) * (value & _LOW) + (weight & _LOW) * (value >> 14)
        data[i] = (weight >> 14) * (value >> 14) + ((small + _HALF) >> 14) + _BIAS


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


@micropython.viper
def square_sums(floats: ptr16, count: int) -> object:
    """Replace the first `count` floats with the sum of the squares of each pair, good to 14 bits.

    Each pair has its own exponent, because a spectrum's weak bins matter as much as its strong ones.
    """
    for i in range(count):
        top = (floats[4 * i + 1] >> 7) & 255
        if (floats[4 * i + 3] >> 7) & 255 > top:
            top = (floats[4 * i + 3] >> 7) & 255
        total = 0
        for part in range(2):
            high = floats[4 * i + 2 * part + 1]
            shift = top - ((high >> 7) & 255)
            if shift < 15:
                value = (((high & 127) | 128) << 16 | floats[4 * i + 2 * part]) >> (shift + 9)
                total += value * (value + 1)
        field = 2 * top - 127
        while total >> 29:
            total >>= 1
            field += 1
        total = ((field - 1) << 23) + (total >> 5) if field > 0 else 0
        floats[2 * i] = total & 65535
        floats[2 * i + 1] = total >> 16
