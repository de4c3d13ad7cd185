"""Stacking a burst's blocks as they arrive, watching for clipping and noise on the way."""

from porewave_firmware import kernels
from porewave_firmware.kernels import set_word, word
from porewave_shared.layout import Layout
from porewave_shared.plan import Tone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOUD = 3
"""A block is a noise burst if its range is this many times the least seen at that point."""
QUIET_COUNTS = 16  # added to ranges, so that a silent channel's last bits decide nothing


class Stack:
    """One channel's sum over the periods, in the arena."""

    def __init__(self, memory: memoryview, layout: Layout, slot: int) -> None:
        self.slot = slot
        self.words = memory[: 4 * layout.stack_words]
        self.ranges = memory[4 * layout.stack_words :][: 4 * layout.blocks]
        self.probes = memory[4 * (layout.stack_words + layout.blocks) :]
        self.clipped = False
        self.moved = 0
        self.extremes = 0
        kernels.clear(memory, 0, len(memory) // 4)


class Stacker:
    """Sums one pass's frames of each block into their stacks, until every block has `goal` periods.

    A block that is rejected leaves its point of the period one short, to be filled by a later
    period. So a finished stack has the same count throughout, and correlates exactly.
    """

    def __init__(
        self,
        memory: memoryview,
        layout: Layout,
        tone: Tone,
        bits: int,
        slots: list[int],
        phase: int,
    ) -> None:
        self.layout = layout
        self.goal = self.rejected = 0
        self.shift = 0
        """Bits dropped from each sample, so that the tone's stacks fit 31."""
        while tone.stacks > 1 << (31 - bits + self.shift):
            self.shift += 1
        self.middle = 1 << (bits - 1 - self.shift)
        self._kernels: Any = kernels
        if bits > 16:
            from porewave_firmware.wide import WideKernels

            self._kernels = WideKernels(self.shift)
        self._highest = (1 << (min(bits, 16) - 1)) - 1  # as `add` gives it
        self._half_cycle = tone.samples_per_cycle // 2
        self._probed = 0
        self._first = phase * (layout.width + 1)
        self._counts = memory[: 4 * layout.blocks]
        kernels.clear(memory, 0, layout.blocks)
        size = layout.stack_bytes
        self.stacks = [
            Stack(memory[4 * layout.blocks + i * size :][:size], layout, slot)
            for i, slot in enumerate(slots)
        ]

    def missing(self) -> int:
        """How many more periods it takes to reach the goal."""
        return self.goal - min([word(self._counts, i) for i in range(self.layout.blocks)])

    def add(self, index: int, block: memoryview) -> None:
        """Stack block `index` of a period, unless it is full already or far too loud."""
        count = word(self._counts, index)
        if count >= self.goal:
            return
        layout = self.layout
        slots = layout.width + 1
        at, end = index * layout.block_words, layout.block_frames * slots
        first, step = self._first, slots * layout.passes
        loud = quiet = False
        for stack in self.stacks:
            stack.extremes = self._kernels.add(
                stack.words, at, block, first + stack.slot, step, end
            )
            least, span = word(stack.ranges, index), _span(stack.extremes)
            loud = loud or span > LOUD * least
            quiet = quiet or LOUD * span < least
        # Noise that never lets up must be stacked after all, or the shot would never end.
        if count and (loud or quiet) and self.rejected < layout.blocks * (self.goal // 2 + 1):
            if loud:
                self.rejected += 1
                for stack in self.stacks:
                    self._kernels.subtract(stack.words, at, block, first + stack.slot, step, end)
            else:  # it was the blocks before this one that were loud
                self.discard(index)
            return
        self._keep(index, block, count)

    def discard(self, index: int) -> None:
        """Forget all that was stacked at one point of the period."""
        size = self.layout.block_words
        self.rejected += word(self._counts, index)
        set_word(self._counts, index, 0)
        for stack in self.stacks:
            kernels.clear(stack.words, index * size, (index + 1) * size)

    def noise(self, stack: Stack) -> float:
        """The standard error of a word of the stack, or −1 if one period cannot tell."""
        if not self._probed:
            return -1.0
        # A probe's change sums four samples' noise, and a Gaussian's mean size is 0.798 sigma.
        return stack.moved / self._probed / (2 * 0.798) * self.goal**0.5 / (1 << self.shift)

    def _keep(self, index: int, block: memoryview, count: int) -> None:
        layout = self.layout
        slots, probes = layout.width + 1, layout.probes
        half = min(self._half_cycle, layout.block_frames - 1)
        step = (layout.block_frames - half) // probes * slots
        for stack in self.stacks:
            extremes = stack.extremes
            if not extremes & 0xFFFF or extremes >> 16 >= self._highest:
                stack.clipped = True
            if not count or _span(extremes) < word(stack.ranges, index):
                set_word(stack.ranges, index, _span(extremes))
            moved = self._kernels.probe(
                stack.probes, index * probes, probes, block, stack.slot, step, half * slots
            )
            if count:
                stack.moved += moved
        if count:
            self._probed += probes
        set_word(self._counts, index, count + 1)


def _span(extremes: int) -> int:
    return (extremes >> 16 << 1) - (extremes & 0xFFFF) + QUIET_COUNTS
