"""The host's end of the link: ordered, timed frames in, and thresholds out."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from fpga_bridge.clock import BoardClock
from fpga_bridge.frames import FrameHeader, parse_part
from fpga_bridge.links import Link
from fpga_bridge.packets import ENVELOPE_BYTES, Kind, Packet, Thresholds, seal
from fpga_bridge.sequencer import Arrival, Sequencer

_RESEND_AFTER_S = 0.1
_IGNORED_AFTER_SENDS = 10


class TimedFrame(NamedTuple):
    """A frame, with its time and those of the frames lost just before it, on `time.monotonic_ns`."""

    arrival: Arrival
    time_ns: int
    lost_times_ns: range


class Host:
    """wanted: sent until a frame shows them in force, and so sent again after a board restarts.
    latest: the header of the latest frame.
    """

    def __init__(self, link: Link) -> None:
        self.wanted = Thresholds()
        self.latest: FrameHeader | None = None
        self.restarts = 0
        self._link, self._sequencer, self._clock = link, Sequencer(), BoardClock()
        self._latest_time_ns = 0
        self._sent_at, self._unanswered_sends = -math.inf, 0

    @property
    def stale_packets(self) -> int:
        return self._sequencer.stale

    @property
    def acknowledged(self) -> bool:
        return self.latest is not None and self.latest.thresholds == self.wanted

    @property
    def is_ignored(self) -> bool:
        """Whether frames keep coming with other thresholds, as when the wire to the board is missing."""
        return self._unanswered_sends >= _IGNORED_AFTER_SENDS

    def receive(self, timeout_s: float) -> Iterator[TimedFrame | ValueError]:
        """Wait for input. Yield the frames that are due, and an error for each packet that is dropped."""
        wait_s = min(timeout_s, max(self._sequencer.deadline() - time.monotonic(), 0))
        packets = self._link.receive(wait_s)
        now = time.monotonic()
        for packet in packets:
            try:
                yield from map(self._timed, self._take(packet, now))
            except ValueError as error:
                yield error
        # Only an idle link proves a packet missing. After a stall on our side, it may be next in the buffer.
        if self._sequencer.deadline() <= now and not self._link.has_input():
            yield from map(self._timed, self._sequencer.due(now))

    def _take(self, packet: Packet | ValueError, now: float) -> list[Arrival]:
        match packet:
            case ValueError():
                raise packet
            case Packet(Kind.FRAME, body):
                wire_s = (len(body) + ENVELOPE_BYTES) * self._link.seconds_per_byte
                return self._sequencer.add(parse_part(body), now, sent_at=now - wire_s)
            case Packet(Kind.HELLO, _):
                self._send_thresholds()
                return []
        raise ValueError(f"its kind, {packet.kind}, is not one that a board sends")

    def _timed(self, arrival: Arrival) -> TimedFrame:
        if arrival.starts_session:
            self.restarts += self.latest is not None
            self._clock = BoardClock()
        self.latest = arrival.header
        if self.acknowledged:
            self._unanswered_sends = 0
        elif time.monotonic() - self._sent_at > _RESEND_AFTER_S:
            self._send_thresholds()

        previous_ns, steps = self._latest_time_ns, arrival.lost_before + 1
        time_ns = self._clock.host_time(arrival.header.time_us, round(arrival.sent_at * 1e9))
        self._latest_time_ns = time_ns = max(time_ns, previous_ns + steps)
        step_ns = (time_ns - previous_ns) // steps
        return TimedFrame(arrival, time_ns, range(previous_ns + step_ns, previous_ns + steps * step_ns, step_ns))

    def _send_thresholds(self) -> None:
        self._link.send(seal(Kind.SET_THRESHOLDS, bytes(self.wanted)))
        self._sent_at = time.monotonic()
        self._unanswered_sends += 1
