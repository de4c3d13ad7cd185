"""One shot: bursts of a tone, stacked for a group of hydrophones and made into a record."""

from porewave_firmware import heap, kernels
from porewave_firmware.board import Board, BoardError, OverrunError
from porewave_firmware.correlate import correlate, headroom_shift
from porewave_firmware.guard import Guard
from porewave_firmware.stack import Stack, Stacker
from porewave_shared import coil, record
from porewave_shared.layout import Layout, burst_periods
from porewave_shared.plan import Tone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

MAX_OVERRUNS = 5


class Shot:
    """Builds the waves of one record at the start of the arena. The rest holds the stacks."""

    def __init__(
        self, board: Board, guard: Guard, arena: memoryview, tone: Tone, layout: Layout
    ) -> None:
        self.timing = board.tune(tone, layout.width + 1)
        self.rejected = 0
        self._board, self._guard, self._tone, self.layout = board, guard, tone, layout
        self._arena = arena
        work_at = layout.record_bytes(layout.width)
        self._work = arena[work_at : work_at + layout.work_bytes]
        self._memory = arena[work_at + layout.work_bytes :]
        self._period_ms = 1000 * layout.frames * (self.timing.frame_ticks / self.timing.clock_hz)
        self._load = coil.load(tone)

    def take(self, channels: list[int], along_mm: list[int]) -> "Iterator[int]":
        """Fire and stack, yielding between bursts how many milliseconds the coil must rest."""
        layout = self.layout
        self.rejected = 0
        sampled = channels + channels[-1:] * (layout.width - len(channels))
        everything = list(range(len(channels) + 1))
        half_cycle = self._tone.samples_per_cycle // 2
        for slots in ([0], [1]) if layout.monitor_apart else (everything,):
            goal = layout.monitor_stacks if slots == [0] else self._tone.stacks
            clipped = [False] * len(slots)
            for phase in range(layout.passes):
                stacker = Stacker(self._memory, layout, slots, phase, self._board.bits, half_cycle)
                stacker.goal = goal
                yield from self._fill(stacker, sampled)
                self.rejected += stacker.rejected
                for i, stack in enumerate(stacker.stacks):
                    stack.clipped = clipped[i] = clipped[i] or stack.clipped
                    if stack.slot:
                        slot = stack.slot - 1
                        self._finish(stacker, stack, phase, channels[slot], along_mm[slot])
                    else:
                        self._finish(stacker, stack, phase, record.MONITOR, 0)
                    self._board.feed()

    def _fill(self, stacker: Stacker, channels: list[int]) -> "Iterator[int]":
        overruns = 0
        while stacker.missing():
            periods = burst_periods(self._tone, stacker.missing())
            duration_ms = int(periods * self._period_ms) + 1
            rest_ms = self._guard.wait_ms(self._load, duration_ms)
            if not rest_ms:
                try:
                    self._burst(stacker, channels, periods, duration_ms)
                    overruns = 0
                except OverrunError:
                    overruns += 1
                    stacker.rejected += 1
                    if overruns == MAX_OVERRUNS:
                        raise BoardError(
                            "samples keep being lost. Take fewer samples in a cycle, or use a "
                            "lower frequency."
                        )
            yield rest_ms

    def _burst(self, stacker: Stacker, channels: list[int], periods: int, duration_ms: int) -> None:
        board, layout = self._board, self.layout
        heap.collect()  # now, and not while blocks are waiting
        try:
            board.start(self._tone, channels, periods, layout.block_frames)
            for period in range(periods):
                for index in range(layout.blocks):
                    block = board.read()
                    board.feed()
                    if period >= self._tone.warm_up:
                        stacker.add(index, block)
                        if not board.intact():
                            stacker.discard(index)
                            raise OverrunError
        finally:
            board.stop()
            self._guard.fired(self._load, duration_ms)

    def _finish(
        self, stacker: Stacker, stack: Stack, phase: int, channel: int, along_mm: int
    ) -> None:
        """Write a stack's wave, or the share of it that this pass has, into the record."""
        tone, layout = self._tone, self.layout
        first, chips, at = (
            layout.monitor_start,
            layout.monitor_chips,
            record.HEAD_BYTES + len(layout.pair),
        )
        if stack.slot:
            first, chips = tone.window_start, tone.window_chips
            at = layout.record_bytes(stack.slot - 1)
        count = chips * layout.per_chip
        out = self._arena[at + record.WAVE_BYTES :][4 * phase : 4 * count]
        middle = stacker.middle * stacker.goal
        noise = stacker.noise(stack)
        shift = 0
        if tone.kind == record.PRBS:
            # Passes must share their shift, so they allow for the most that a stack can hold.
            reach = middle
            if layout.passes == 1 and headroom_shift(reach, tone.chips):
                reach = kernels.reach(stack.words, layout.stack_words, middle)
            shift = headroom_shift(reach, tone.chips)
            correlate(out, layout.passes, stack.words, self._work, first, middle, shift)
            noise *= tone.chips**0.5 / (1 << shift)
        else:
            size = layout.stack_words
            start = first * layout.per_chip // layout.passes % size
            kernels.copy(out, 0, layout.passes, len(out) // 4, stack.words, start, size, middle)
        wave = record.Wave(
            channel,
            record.CLIPPED if stack.clipped else 0,
            shift,
            stacker.goal,
            count,
            along_mm,
            self.timing.skew_ticks[stack.slot],
            first * layout.per_chip,
            noise,
        )
        record.pack_wave(self._arena, at, wave)
