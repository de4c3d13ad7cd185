"""Knowing when the tool is at a station: by timer, by depth wheel or on command."""

from porewave_firmware.run import Run
from porewave_shared import plan as plans

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

STILL_MS = 2000
"""How long the wheel must rest for a stop to count."""
LOOK_AHEAD = 3
"""How many stations a crew may overshoot without the tool losing its place."""
_POLL_MS = 250


class Stations:
    def __init__(self, plan: plans.Plan, run: Run) -> None:
        self.commanded = False
        self._plan, self._run = plan, run

    def reach(self, index: int) -> "Generator[int, None, int]":
        """Yield waits until the tool is at this station or a later one, and return which."""
        plan, run = self._plan, self._run
        while run.now_ms() < self._due_ms(index):
            yield self._due_ms(index) - run.now_ms()
        if plan.advance == plans.COMMAND:
            while not self.commanded:
                yield _POLL_MS
        elif plan.advance != plans.TIMER:
            index = yield from self._follow_wheel(index)
        settled_ms = run.now_ms() + plan.settle_ms
        while run.now_ms() < settled_ms:
            yield settled_ms - run.now_ms()
        self.commanded = False  # only now, so that a command given twice starts one station
        return index

    def has_left(self, index: int) -> bool:
        if self._plan.advance == plans.TIMER:
            return bool(self._plan.interval_s) and self._run.now_ms() > self._due_ms(index + 1)
        return self._plan.advance != plans.COMMAND and not self._is_at(index)

    def _due_ms(self, index: int) -> int:
        timed = self._plan.advance == plans.TIMER
        return self._run.start_ms + 1000 * self._plan.interval_s * index * timed

    def _follow_wheel(self, index: int) -> "Generator[int, None, int]":
        run, end = self._run, min(index + LOOK_AHEAD + 1, plans.count_stations(self._plan))
        rest_mm, since_ms = run.wheel_mm() or 0, run.now_ms()
        while True:
            yield _POLL_MS
            at_mm = run.wheel_mm() or 0
            if abs(at_mm - rest_mm) > self._plan.tolerance_mm // 4:
                rest_mm, since_ms = at_mm, run.now_ms()
            elif run.now_ms() - since_ms >= STILL_MS:
                # Only within a leg: the wheel cannot see whether the other cable has been moved.
                other_mm = self._cables_mm(index)[1]
                for ahead in range(index, end):
                    if self._cables_mm(ahead)[1] != other_mm:
                        break
                    if self._is_at(ahead):
                        if ahead == index or not (index and self._is_at(index - 1)):
                            return ahead
                        break

    def _is_at(self, index: int) -> bool:
        off_mm = (self._run.wheel_mm() or 0) - self._cables_mm(index)[0]
        return abs(off_mm) <= self._plan.tolerance_mm

    def _cables_mm(self, index: int) -> tuple[int, int]:
        """Where a station wants the cable that has the wheel, and the other one."""
        source_mm, string_mm, _ = plans.station(self._plan, index)
        on_source = self._plan.advance == plans.SOURCE_WHEEL
        return (source_mm, string_mm) if on_source else (string_mm, source_mm)
