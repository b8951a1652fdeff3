"""Maps a board's clock to the host's."""

from collections import deque

from fpga_bridge.frames import TIME_MODULUS

_WINDOW_NS = 4 * 10**9
_MOST_SLEW = 0.002  # Twenty times a poor crystal's drift.
_STEP_BEYOND_NS = 100_000_000
_MOST_SAMPLES = 4096


class BoardClock:
    """A link only ever adds delay, so the quickest packet of the last few seconds shows the true offset.

    The offset in use creeps towards that one. It follows drift, while jitter never reaches a stamp.
    """

    def __init__(self) -> None:
        self._previous_us: int | None = None
        self._board_ns = 0
        self._offset_ns = 0
        self._quickest: deque[tuple[int, int]] = deque(maxlen=_MOST_SAMPLES)

    def host_time(self, board_us: int, arrived_ns: int) -> int:
        """Return a frame's time on the clock of `arrived_ns`. Frames must come in order."""
        is_first = self._previous_us is None
        elapsed_ns = 0 if self._previous_us is None else (board_us - self._previous_us) % TIME_MODULUS * 1000
        self._previous_us = board_us
        self._board_ns += elapsed_ns

        offset_ns = arrived_ns - self._board_ns
        while self._quickest and self._quickest[-1][1] >= offset_ns:
            self._quickest.pop()
        self._quickest.append((self._board_ns, offset_ns))
        while self._quickest[0][0] < self._board_ns - _WINDOW_NS:
            self._quickest.popleft()

        error_ns, most_ns = self._quickest[0][1] - self._offset_ns, int(elapsed_ns * _MOST_SLEW)
        steps = is_first or abs(error_ns) > _STEP_BEYOND_NS
        self._offset_ns += error_ns if steps else max(-most_ns, min(error_ns, most_ns))
        return self._board_ns + self._offset_ns
