"""A frame's packets: a header that every part repeats, and a slice of the payload."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from fpga_bridge.packets import ENVELOPE_BYTES, MAX_PACKET_BYTES, Kind, Thresholds, seal
from fpga_bridge.payload import Findings, encode_payload

COUNTER_MODULUS = 1 << 16
TIME_MODULUS = 1 << 32
MAX_PARTS = 44  # Keeps a payload's lengths within their 16 bits.

_HEADER = struct.Struct("<HHIHH3BBHBB")
PART_OVERHEAD = ENVELOPE_BYTES + _HEADER.size
MAX_FRAME_BYTES = MAX_PARTS * MAX_PACKET_BYTES
LEAST_FRAME_BYTES = PART_OVERHEAD + 34

_OVERFLOW = 1
_PART_PAYLOAD = MAX_PACKET_BYTES - PART_OVERHEAD


class FrameHeader(NamedTuple):
    """session: a number that the board picks anew when it starts.
    time_us: the board's own clock when the frame was taken.
    thresholds: those that the frame was searched with, which acknowledges a change.
    radii: bit r is set for each radius r; 0 where the board does not know.
    """

    session: int
    counter: int
    time_us: int
    width: int
    height: int
    thresholds: Thresholds
    radii: int
    overflow: bool = False


class Part(NamedTuple):
    header: FrameHeader
    number: int
    total: int
    payload: bytes


def radii_bits(radii: Iterable[int]) -> int:
    """Return radii as `FrameHeader` holds them."""
    return sum(1 << radius for radius in set(radii))


def frame_packets(header: FrameHeader, findings: Findings, budget: int = MAX_FRAME_BYTES) -> list[bytes]:
    """Return a frame as packets of at most `budget` bytes in all."""
    whole_packets, rest = divmod(min(budget, MAX_FRAME_BYTES), MAX_PACKET_BYTES)
    payload, overflow = encode_payload(findings, whole_packets * _PART_PAYLOAD + max(rest - PART_OVERHEAD, 0))
    slices = [payload[at : at + _PART_PAYLOAD] for at in range(0, len(payload), _PART_PAYLOAD)]
    fields = *header[:5], *header.thresholds, _OVERFLOW * (overflow or header.overflow), header.radii
    return [seal(Kind.FRAME, _HEADER.pack(*fields, n, len(slices)) + piece) for n, piece in enumerate(slices)]


def parse_part(body: bytes) -> Part:
    """Read a FRAME packet's body, or raise ValueError."""
    if len(body) < _HEADER.size:
        raise ValueError("its header is cut short")
    session, counter, time_us, width, height, *thresholds, flags, radii, number, total = _HEADER.unpack_from(body)
    if not number < total <= MAX_PARTS:
        raise ValueError(f"it claims to be part {number} of {total}")
    overflow = bool(flags & _OVERFLOW)
    header = FrameHeader(session, counter, time_us, width, height, Thresholds(*thresholds), radii, overflow)
    return Part(header, number, total, body[_HEADER.size :])
