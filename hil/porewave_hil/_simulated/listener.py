"""The twin's 24-bit converter. The board imports it only for a passive plan."""

from porewave_firmware.board import OverrunError
from porewave_firmware.listener import Listener

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from porewave_firmware.board import Board
    from porewave_shared.passive import Channel


class SimulatedListener(Listener):
    full_scale_uv = 1_200_000
    clock_hz = 48_000_000
    capacity = 2000

    def __init__(self, board: "Board", world: "Any") -> None:
        self._board, self._world = board, world
        self._channels: list[Any] = []
        self._zero_ms = self._rate_hz = self._taken = 0

    def listen(self, rate_hz: int, channels: "tuple[Channel, ...]", memory: memoryview) -> int:
        self._channels = [channel[1:] for channel in channels]
        self._zero_ms, self._rate_hz, self._taken = self._board.millis(), rate_hz, 0
        self.frame_ticks = self.clock_hz // rate_hz
        return 1000 * self._zero_ms

    def take(self, out: memoryview) -> tuple[int, int]:
        now_ms, size = self._board.millis(), 3 * len(self._channels)
        count = min(
            (now_ms - self._zero_ms) * self._rate_hz // 1000 - self._taken, len(out) // size
        )
        if count <= 0:
            return 0, 0
        asked = (self._zero_ms, self._taken, count, self._rate_hz, self._channels)
        count, lost = self._world.ask("listen", now_ms, asked)
        if lost < 0:
            raise OverrunError
        if count:
            self._world.readinto(out[: count * size])
        self._taken += count + lost
        return count, lost

    def stop(self) -> None:
        pass
