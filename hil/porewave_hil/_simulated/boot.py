"""Starts the firmware on the simulated board. Its standard input and output lead to the world."""

# ruff: noqa: E402

import sys

sys.path[:1] = sys.argv[1:]  # the compiled modules, in place of this folder

from porewave_firmware import heap
from porewave_shared.layout import ARENA_BYTES

arena = heap.make_arena(ARENA_BYTES)

from porewave_firmware import main
from porewave_hil._simulated.board import Pipe, SimulatedBoard


def make_board() -> SimulatedBoard:
    world = Pipe()
    setup = world.ask("boot", 0, ())
    if sys.implementation.name == "micropython":
        from porewave_hil._simulated import flash
        from porewave_hil._simulated.pty_link import PtyLink

        flash.mount(flash.Flash(setup["store"]), "/flash", setup["blank"])
        world.ask("ready", 0, (setup["link"],))
        return SimulatedBoard(world, setup, "/flash", PtyLink(setup["link"]))
    from porewave_hil._simulated.socket_link import SocketLink

    link = SocketLink(setup["link"])
    world.ask("ready", 0, (link.port,))
    return SimulatedBoard(world, setup, setup["store"], link)


main.run(make_board(), arena)
