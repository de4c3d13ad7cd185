"""The coil guard: how long the source may play, and how long it must rest first."""

from porewave_firmware.board import Board, BoardError
from porewave_shared import coil
from porewave_shared.plan import Tone

TOLERANCE = 1.2
SENSOR_RANGE_C = (-25.0, 150.0)


class Guard:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._coil = board.coil
        self._at_ms = board.millis()
        self._rest_until_ms = 0
        self._lead_k = 0.0
        self.case_c = 0.0

    @property
    def winding_c(self) -> float:
        return self.case_c + self._lead_k

    def check(self, tone: Tone) -> None:
        if tone.current_ma > self._coil.max_current_ma:
            raise ValueError(
                f"the source takes {self._coil.max_current_ma / 1000} A at most, and the plan asks "
                f"for {tone.current_ma / 1000} A. Lower the current."
            )

    def wait_ms(self, load: float, duration_ms: int) -> int:
        """How long to rest before asking again, or 0 if the burst is safe now."""
        self._advance(0.0)
        self.case_c = self._board.case_c()
        if not SENSOR_RANGE_C[0] < self.case_c < SENSOR_RANGE_C[1]:
            raise BoardError("the coil's temperature sensor is open or shorted")
        rise_k = TOLERANCE * self._coil.heating * load * duration_ms / 1000
        if self.winding_c + rise_k > self._coil.limit_c:
            return 1000
        return max(0, self._rest_until_ms - self._at_ms)

    def fired(self, load: float, duration_ms: int) -> None:
        self._advance(TOLERANCE * load)
        self._rest_until_ms = self._at_ms + int(duration_ms * (1 / self._coil.max_duty - 1))

    def _advance(self, load: float) -> None:
        now_ms = self._board.millis()
        elapsed_s = (now_ms - self._at_ms) / 1000
        winding_k, case_k = coil.advance(self._coil, self._lead_k, 0.0, load, elapsed_s)
        self._lead_k, self._at_ms = winding_k - case_k, now_ms
