"""Run by MicroPython or CPython: feed damaged plans and records to their parsers.

Arguments: the fixtures' folder, an empty folder, and the number of tries. A plan's checksum is
mended, so that the damage reaches the fields, and a plan that parses is also offered to the tool
and run for a few bursts. Prints how many plans parsed, ran, and how many records parsed.
"""

import random
import struct
import sys
from binascii import crc32

from still_board import StillBoard

from porewave_firmware.controller import Controller
from porewave_firmware.log import RecordLog
from porewave_shared import plan, record
from porewave_shared.layout import ARENA_BYTES


def damaged(data):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        at, how = random.randrange(min(len(data), random.choice((130, 300, 9999)))), random.random()
        if how < 0.85:
            data[at] = random.choice((0, 1, 2, 127, 128, 255, random.getrandbits(8)))
        elif how < 0.95:
            data = data[:at] + bytes(random.randrange(9)) + data[at + 1 :] + b"\0"
        else:
            data = data[: at + 1]
    return bytes(data)


def main(fixtures, folder, tries):
    random.seed(2)
    samples = []
    for name in ("plan_v1", "plan_v2", "record_v1"):
        with open(f"{fixtures}/{name}.bin", "rb") as file:
            samples.append(file.read())
    board, log = StillBoard(folder), RecordLog(folder)
    arena = bytearray(ARENA_BYTES + 64)
    controller = Controller(board, log, memoryview(arena)[:ARENA_BYTES])
    counts = [0, 0, 0]
    for _ in range(int(tries)):
        body = damaged(random.choice(samples[:2])[:-4])
        data = body + struct.pack("<I", crc32(body))
        try:
            parsed = plan.decode(data)
            counts[0] += 1
            again = plan.decode(plan.encode(parsed))
            assert again[:-1] == parsed[:-1]
            if counts[0] % 8 == 0:
                controller.commands["plan"]({}, data)
                controller.commands["arm"]({}, b"")
                for _ in range(4):
                    board.now_ms += controller.step() or 0
                status = controller.commands["status"]({}, b"")
                assert "Error" not in status["message"], (status, parsed)
                controller.commands["stop"]({}, b"")
                counts[1] += 1
        except ValueError:
            pass
        try:
            shot = record.decode(damaged(samples[2]))
        except ValueError:
            continue
        counts[2] += 1
        assert record.frequency_hz(shot.head) > 0
        for wave, samples_of_wave in zip(shot.waves, shot.samples):  # noqa: B905
            assert record.scale(shot.head, wave) > 0
            assert len(samples_of_wave) == 4 * wave.count
    assert not any(arena[ARENA_BYTES:]), "a kernel wrote past the arena"
    log.close()
    print(*counts)


main(*sys.argv[1:])
