"""Run by MicroPython: print the free heap after 100 shots, and after many more.

Arguments: an empty folder, and the number of shots.
"""

import sys

from porewave_firmware import heap
from porewave_shared.layout import ARENA_BYTES

arena = heap.make_arena(ARENA_BYTES)


def main(folder, shots):
    from still_board import StillBoard, plan

    from porewave_firmware.controller import Controller
    from porewave_firmware.log import RecordLog

    board, log = StillBoard(folder), RecordLog(folder)
    controller = Controller(board, log, memoryview(arena))
    controller.commands["plan"]({}, plan(stations=101 + shots))
    controller.commands["arm"]({}, b"")
    for count in (100, 100 + shots):
        while log.count < count:
            board.now_ms += controller.step()
        print(heap.free_bytes())


main(sys.argv[1], int(sys.argv[2]))
