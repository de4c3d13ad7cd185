"""Walks a plan: each station, each tone, each group of hydrophones, a record for each."""

from porewave_firmware.board import Board
from porewave_firmware.guard import Guard
from porewave_firmware.log import LogFull, RecordLog
from porewave_firmware.shot import Shot
from porewave_shared import plan as plans
from porewave_shared import record
from porewave_shared.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


class Sequencer:
    """One run of a plan. Raises ValueError or BoardError at once if this tool cannot run it."""

    def __init__(
        self, board: Board, guard: Guard, log: RecordLog, arena: memoryview, plan: plans.Plan
    ) -> None:
        if len(plan.offsets_mm) > board.hydrophones:
            raise ValueError(
                f"the plan has {len(plan.offsets_mm)} hydrophones, and this tool takes "
                f"{board.hydrophones}. Shorten the string."
            )
        self._board, self._guard, self._log, self._arena = board, guard, log, arena
        self._plan = plan
        self.state = "waiting"
        self.station = 0
        self.stations = plans.count_stations(plan)
        self.done = 0
        self.total = 0
        for tone in plan.tones:
            layout = self._layout(tone)
            guard.check(tone)
            board.tune(tone, layout.width + 1)
            self.total += layout.count_records(plan)

    def steps(self, run: int, start_ms: int, epoch_ms: int) -> "Iterator[int]":
        """Do the run, yielding between bursts how many milliseconds to wait.

        It starts at `start_ms` on the board's clock, which reads zero at Unix time `epoch_ms`.
        """
        board, plan = self._board, self._plan
        for index in range(self.stations):
            self.station, self.state = index, "waiting"
            due_ms = start_ms + 1000 * plan.interval_s * index
            due_ms = max(due_ms, board.millis()) + plan.settle_ms
            while board.millis() < due_ms:
                yield due_ms - board.millis()
            station = plans.station(plan, index)
            for number, tone in enumerate(plan.tones):
                layout = self._layout(tone)
                shot = Shot(board, self._guard, self._arena, tone, layout)
                for group in layout.groups(station.channels):
                    if not self._log.has_room(layout.record_bytes(len(group))):
                        raise LogFull
                    along_mm = [station.string_mm + plan.offsets_mm[i - 1] for i in group]
                    board.aim(plan, station.source_mm, along_mm)
                    time_ms = epoch_ms + board.millis()
                    for rest_ms in shot.take(group, along_mm):
                        self.state = "cooling" if rest_ms else "running"
                        yield rest_ms
                    ends_ms = start_ms + 1000 * plan.interval_s * (index + 1)
                    late = plan.interval_s and board.millis() > ends_ms
                    self._store(shot, run, number, len(group), time_ms, record.LATE if late else 0)

    def _layout(self, tone: plans.Tone) -> Layout:
        return Layout(self._plan, tone, self._board.inputs, self._board.bits, len(self._arena))

    def _store(
        self, shot: Shot, run: int, number: int, hydrophones: int, time_ms: int, flags: int
    ) -> None:
        tone = self._plan.tones[number]
        head = record.Head(
            kind=tone.kind,
            flags=flags,
            bits=self._board.bits,
            run=run,
            station=self.station,
            tone=number,
            waves=hydrophones + 1,
            time_ms=time_ms,
            source_mm=plans.station(self._plan, self.station).source_mm,
            wheel_mm=record.NO_WHEEL,
            clock_hz=shot.timing.clock_hz,
            frame_ticks=shot.timing.frame_ticks,
            chips=tone.chips,
            cycles=tone.cycles,
            samples_per_cycle=tone.samples_per_cycle,
            current_ma=tone.current_ma,
            rejected=min(shot.rejected, 0xFFFF),
            winding_dc=round(10 * self._guard.winding_c),
            case_dc=round(10 * self._guard.case_c),
        )
        record.pack_head(self._arena, head, shot.layout.pair)
        self._log.append(self._arena[: shot.layout.record_bytes(hydrophones)])
        self.done += 1
