import json

import numpy as np
import pytest

from porewave_firmware.correlate import headroom_shift
from porewave_shared import mseq

SCRIPT = """
import json
from porewave_firmware import kernels
from porewave_firmware.correlate import correlate, headroom_shift
for name, order, first, middle in json.load(open("cases.json")):
    chips = 2**order - 1
    stack = memoryview(bytearray(open(name + ".in", "rb").read()))
    out, work = memoryview(bytearray(len(stack))), memoryview(bytearray(4 << min(order, 10)))
    shift = headroom_shift(kernels.reach(stack, len(stack) // 4, middle), chips)
    correlate(out, 1, stack, work, order, first, middle, shift)
    with open(name + ".out", "wb") as file:
        file.write(bytes([shift]) + bytes(out))
"""


def code(order):
    return 1 - 2 * np.array(mseq.bits(order), np.int64)


def direct(stack, order, first, middle, shift):
    """The definition, in 64 bits."""
    chips = code(order)
    words = (stack >> shift) - (middle >> shift)
    twice = np.concatenate([words, words])
    lags = np.arange(first, first + len(chips)) % len(chips)
    return np.array([chips @ twice[lag : lag + len(chips)] for lag in lags])


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_fast_transform_equals_direct_correlation(runtime, request, tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    cases = {}
    for order in range(5, 13):
        size = (mseq.length(order), 4)
        cases[f"noise{order}"] = (order, -4, 16 * 2048, rng.integers(0, 16 * 4096, size))
        # Full scale, in step with the code, stacked 4096 times: the largest sums that can arise.
        worst = 4096 * 4095 * (np.outer(code(order), [1, -1, 1, -1]) > 0)
        cases[f"worst{order}"] = (order, 7, 4096 * 2048, worst)
    listing = []
    for name, (order, first, middle, stack) in cases.items():
        stack.astype("<i4").tofile(tmp_path / f"{name}.in")
        listing.append((name, order, first, middle))
    (tmp_path / "cases.json").write_text(json.dumps(listing))
    if runtime == "micropython":
        request.getfixturevalue("micropython")(SCRIPT, heap_bytes=2 << 20)
    else:
        monkeypatch.chdir(tmp_path)
        exec(SCRIPT, {})
    for name, (order, first, middle, stack) in cases.items():
        data = (tmp_path / f"{name}.out").read_bytes()
        fast = np.frombuffer(data[1:], "<i4").reshape(stack.shape)
        assert np.array_equal(fast, direct(stack, order, first, middle, data[0])), name
        assert (data[0] > 0) == (name.startswith("worst") and order > 8), name


@pytest.mark.parametrize("order", range(5, 13))
def test_shift_is_the_least_that_cannot_overflow(order):
    chips = mseq.length(order)
    for reach in (2048 * 1024, 2048 * 4096, (1 << 30) - 1):
        shift = headroom_shift(reach, chips)
        assert ((reach >> shift) + 1) * chips < 2**31
        assert shift == 0 or ((reach >> (shift - 1)) + 1) * chips >= 2**31
