"""The tool's state, and the commands that the link server offers."""

import sys

from porewave_firmware import files, heap
from porewave_firmware.board import Board, BoardError
from porewave_firmware.guard import Guard
from porewave_firmware.log import LogFull, RecordLog
from porewave_firmware.sequencer import Sequencer
from porewave_shared import plan as plans

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from porewave_firmware.server import Handler

    Fields = dict[str, Any]


class Controller:
    def __init__(self, board: Board, log: RecordLog, arena: memoryview) -> None:
        self.commands: dict[str, Handler] = {
            "status": self._status,
            "plan": self._store_plan,
            "arm": self._arm,
            "stop": self._stop,
            "clock": self._clock,
        }
        self._board, self._log, self._arena = board, log, arena
        self._guard = Guard(board)
        self._sequencer: Sequencer | None = None
        self._steps: Iterator[int] | None = None
        self._ended = ("idle", "")

    def is_idle(self) -> bool:
        return self._steps is None

    def step(self) -> "int | None":
        """Do one burst at most. Returns the milliseconds until the next, or None with no run."""
        if self._steps is None:
            return None
        try:
            return next(self._steps)
        except StopIteration:
            self._end("done", "")
        except LogFull:
            self._end("full", "the store is full. Sync, erase, and go on.")
        except Exception as error:  # noqa: BLE001 - whatever it was, the records must stay reachable
            self._end("fault", str(error) if isinstance(error, BoardError) else repr(error))
        return None

    def _end(self, state: str, message: str) -> None:
        self._board.stop()
        self._steps = None
        self._ended = (state, message)

    def _status(self, args: "Fields", blob: bytes) -> "Fields":
        state, message = self._ended
        run = self._sequencer
        return {
            "state": run.state if run and self._steps else state,
            "message": message,
            "done": run.done if run else 0,
            "total": run.total if run else 0,
            "station": run.station + 1 if run else 0,
            "stations": run.stations if run else 0,
            "case_c": round(self._board.case_c(), 1),
            "board": self._board.name,
            "runtime": sys.implementation.name,
            "free_heap": heap.free_bytes(),
        }

    def _store_plan(self, args: "Fields", blob: bytes) -> None:
        self._require_idle()
        self._sequencer = None
        heap.collect()
        self._sequencer = self._prepare(blob)
        files.replace(self._board.root + "/plan", blob)
        self._ended = ("idle", "")

    def _arm(self, args: "Fields", blob: bytes) -> None:
        self._require_idle()
        self._sequencer = None
        heap.collect()
        utc_ms = _number(args, "utc_ms", 1 << 48)
        data = files.read(self._board.root + "/plan")
        if not data:
            raise ValueError("the tool holds no plan. Give it one.")
        delay_s = _number(args, "delay_s", plans.MAX_WAIT_S) or plans.decode(data, True).delay_s
        self._sequencer = self._prepare(data)
        run = int(files.read(self._board.root + "/run") or b"0") + 1
        files.replace(self._board.root + "/run", str(run).encode())
        now_ms = self._board.millis()
        self._steps = self._sequencer.steps(run, now_ms + 1000 * delay_s, utc_ms - now_ms)
        self._ended = ("idle", "")

    def _stop(self, args: "Fields", blob: bytes) -> None:
        if self._steps:
            self._end("stopped", "")

    def _clock(self, args: "Fields", blob: bytes) -> "Fields":
        return {"clock_us": 1000 * self._board.millis()}

    def _prepare(self, data: bytes) -> Sequencer:
        try:
            return Sequencer(
                self._board, self._guard, self._log, self._arena, plans.decode(data, True)
            )
        except BoardError as error:
            raise ValueError(str(error))

    def _require_idle(self) -> None:
        if self._steps:
            raise ValueError("the tool is running a plan. Stop it first.")


def _number(args: "Fields", name: str, greatest: int) -> int:
    value = args.get(name, 0)
    if not isinstance(value, int) or not 0 <= value <= greatest:
        raise ValueError(f"{name} must be a whole number from 0 to {greatest}")
    return value
