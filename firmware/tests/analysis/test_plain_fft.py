from array import array

import numpy as np
import pytest

from polewatch_node.analysis.kernels import plain_fft


@pytest.mark.parametrize("size", [8, 16, 64, 1024, 2048])
def test_the_transform_is_numpys_and_the_inverse_undoes_it(size):
    samples = np.random.default_rng(size).normal(size=size)
    expected = np.fft.rfft(samples)
    buffer = array("f", samples)

    plain_fft.forward(buffer)
    assert buffer[:2].tolist() == pytest.approx([expected[0].real, expected[-1].real], abs=1e-4)
    assert np.array(buffer[2:]).view(np.complex64) == pytest.approx(expected[1:-1], abs=1e-4)

    plain_fft.inverse(buffer)
    assert np.array(buffer) == pytest.approx(samples, abs=1e-5)
