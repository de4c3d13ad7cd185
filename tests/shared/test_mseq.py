import numpy as np
import pytest

from porewave_shared import mseq


@pytest.mark.parametrize("order", range(5, 13))
def test_autocorrelation_is_two_valued(order):
    chips = 1 - 2 * np.array(mseq.bits(order), float)
    autocorrelation = np.fft.irfft(np.abs(np.fft.rfft(chips)) ** 2, len(chips))
    assert np.allclose(autocorrelation, [2**order - 1] + [-1] * (2**order - 2))
    assert mseq.order_of(len(chips)) == order


@pytest.mark.parametrize("order", [4, 13])
def test_other_orders_are_refused(order):
    with pytest.raises(ValueError, match="from 5 to 12"):
        mseq.bits(order)
