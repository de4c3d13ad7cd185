"""Maximal-length sequences, the codes that key the carrier's phase."""

MIN_ORDER = 5
MAX_ORDER = 12

# Bit i is the coefficient of x^i in a primitive polynomial, whose leading term is left out.
_TAPS = (0x005, 0x003, 0x003, 0x01D, 0x011, 0x009, 0x005, 0x053)


def length(order: int) -> int:
    return (1 << order) - 1


def order_of(chips: int) -> int:
    """The order of the sequence with this many chips, or 0 if there is none."""
    for order in range(MIN_ORDER, MAX_ORDER + 1):
        if length(order) == chips:
            return order
    return 0


def polynomial(order: int) -> int:
    """The feedback polynomial, with its leading term."""
    if not MIN_ORDER <= order <= MAX_ORDER:
        raise ValueError(f"the code's order must be from {MIN_ORDER} to {MAX_ORDER}, not {order}")
    return 1 << order | _TAPS[order - MIN_ORDER]


def bits(order: int) -> bytearray:
    """One period, a byte to a chip. A chip of 0 plays the carrier, and one of 1 its negative.

    Chip i is the constant term of x^i modulo the feedback polynomial.
    """
    modulus = polynomial(order)
    chips = bytearray(length(order))
    power = 1
    for i in range(len(chips)):
        chips[i] = power & 1
        power <<= 1
        if power >> order:
            power ^= modulus
    return chips
