"""The firmware's controller in the test's own process, on the simulated board, without a link."""

import io

from porewave_firmware.controller import Controller
from porewave_firmware.log import RecordLog
from porewave_hil._simulated.board import SimulatedBoard
from porewave_hil._simulated.sound import UniformRock
from porewave_hil._simulated.world import World
from porewave_shared import plan as plans
from porewave_shared import record
from porewave_shared.layout import ARENA_BYTES

UTC_MS = 1_800_000_000_000


class Bench:
    def __init__(self, folder, medium=None, arena_bytes=ARENA_BYTES, **options):
        self.world = World(medium or UniformRock(), **options)
        self.folder, self.arena_bytes = folder, arena_bytes
        folder.mkdir(exist_ok=True)
        self.log = None
        self.boot()

    def boot(self):
        if self.log:
            self.log.close()
        self.world.power_on()
        self.board = SimulatedBoard(self, self.world.board, str(self.folder), self)
        self.log = RecordLog(self.board.root)
        self.controller = Controller(self.board, self.log, memoryview(bytearray(self.arena_bytes)))

    def call(self, name, blob=b"", **arguments):
        return self.controller.commands[name](arguments, blob)

    def arm(self, plan):
        self.call("plan", plans.encode(plan))
        self.call("arm", utc_ms=UTC_MS)

    def run(self, until=lambda: False, limit_s=1e6):
        """Do as the main loop does, until the run ends, and return the status."""
        end_ms = self.board.millis() + 1000 * limit_s
        while not until() and self.board.millis() < end_ms:
            if (wait_ms := self.controller.step()) is None:
                break
            if wait_ms:
                self.board.idle(min(wait_ms, 1000), True)
        return self.call("status")

    def shoot(self, plan):
        self.arm(plan)
        status = self.run()
        assert status["state"] == "done", status
        return self.records()

    def records(self):
        shots = [record.decode(payload) for payload in self.log.newest_first()][::-1]
        self.log.close()
        return shots

    # What the board needs of its world and its link.

    def ask(self, name, now_ms, arguments):
        answer, samples = self.world.answer(name, now_ms, arguments)
        if samples:
            self.readinto = io.BytesIO(samples).readinto
        return answer

    def wait(self, duration_ms):
        return False
