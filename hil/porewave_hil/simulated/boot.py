"""Starts the firmware on the simulated board. Its standard input and output lead to the world."""

import sys

sys.path[:1] = sys.argv[1:]  # the compiled modules, in place of this folder

from porewave_shared.layout import ARENA_BYTES  # noqa: E402

arena = bytearray(ARENA_BYTES)

from porewave_firmware import main  # noqa: E402
from porewave_hil.simulated.board import SimulatedBoard  # noqa: E402

main.run(SimulatedBoard(), arena)
