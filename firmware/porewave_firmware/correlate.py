"""Circular correlation with an m-sequence by the fast transform (Cohn and Lempel 1977).

Chip i is the constant term of x^i, so chip i − l is a fixed parity of the bits of x^i. With the
samples placed at the indices x^i, every lag is therefore one term of a Walsh-Hadamard transform.
"""

from porewave_firmware import kernels
from porewave_shared import mseq


def headroom_shift(reach: int, chips: int) -> int:
    """The fewest bits to drop from words this far from the middle, so that their sum fits 31."""
    # Rounding both a word and the middle down can add one to their distance.
    limit = 0x7FFFFFFF // chips - 1
    shift = 0
    while reach >> shift > limit:
        shift += 1
    return shift


def correlate(
    out: memoryview,
    step: int,
    stack: memoryview,
    work: memoryview,
    order: int,
    first_chip: int,
    middle: int,
    shift: int,
) -> None:
    """Fill every `step`th word of `out` with the correlation, from a lag of `first_chip` chips on.

    With P samples to a chip and c = ±1, sample p of lag l is
    Σᵢ c[i − l]·((stack[i·P + p] >> shift) − (middle >> shift)).
    All buffers are views of bytes that hold 32-bit words. `work` has a power of two of them; with
    fewer than 2^order the transform is done in parts, and its last stages only for the lags wanted.
    """
    size, room = 1 << order, len(work) // 4
    modulus = mseq.polynomial(order)
    per_chip = len(stack) // 4 // (size - 1)
    mask = _mask(first_chip, modulus, size)
    for phase in range(per_chip):
        for base in range(0, size, room):
            kernels.scatter(work, base, stack, phase, per_chip, modulus, shift, middle >> shift)
            kernels.transform(work, room)
            kernels.gather(out, phase * step, per_chip * step, work, base, mask, modulus, size)


def _mask(lag: int, modulus: int, size: int) -> int:
    """Where the transform holds this lag. The code's own recurrence steps it either way."""
    mask = 1
    for _ in range(lag):
        mask = (mask << 1 | kernels.parity(mask & modulus >> 1)) & (size - 1)
    for _ in range(-lag):
        mask = mask >> 1 | (size >> 1) * kernels.parity(mask & modulus)
    return mask
