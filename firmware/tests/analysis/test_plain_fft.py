from array import array

import numpy as np
import pytest

from polewatch_node.analysis.kernels import plain_fft


@pytest.mark.parametrize("size", [8, 16, 64, 1024])
@pytest.mark.parametrize("shape", ["noise", "full-scale square"])
def test_the_transform_is_numpys(size, shape):
    samples = np.random.default_rng(size).normal(size=size)
    if shape == "full-scale square":
        samples = 1.9999 * np.sign(np.sin(np.arange(size) * np.pi / 4 + 0.1))
    expected = np.fft.rfft(samples)
    buffer = array("f", samples)

    plain_fft.forward(buffer)

    assert buffer[:2].tolist() == pytest.approx([expected[0].real, expected[-1].real], abs=3e-7 * size)
    assert np.array(buffer[2:]).view(np.complex64) == pytest.approx(expected[1:-1], abs=3e-7 * size)
