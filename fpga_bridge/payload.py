"""What a board found in one frame, and how that is fitted into a budget of bytes."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fpga_bridge.runs import Numbers, indices_of, pack_runs, runs_of, unpack_runs

MAX_SIDE = 8192
MAX_MARKER_PIXELS = 65_535
PAYLOAD_HEAD = struct.Struct("<BHH")  # sun shift, bytes of marker runs, bytes of values

_UNKNOWN_VALUE = 255
_MAX_SUN_SHIFT = 13
_SUN_RESERVE = 48  # Bytes that markers leave to the sun: enough for 32-pixel cells at 752x480.


@dataclass(frozen=True, eq=False)
class Findings:
    """Classified pixels in raster order.

    marker_pixels: rows of x, y, value. Where a board has no values, all weigh the same.
    sun_runs: rows of y, first x, length.
    """

    width: int
    height: int
    marker_pixels: NDArray[np.int32]
    sun_runs: NDArray[np.int32]
    has_values: bool = True

    @classmethod
    def from_indices(
        cls, width: int, height: int, markers: Numbers, values: NDArray[np.integer] | None, sun: tuple[Numbers, Numbers]
    ) -> "Findings":
        """Build from the markers' flat indices, and the sun's flat starts and lengths."""
        weights = np.full(len(markers), _UNKNOWN_VALUE) if values is None else values
        pixels = np.column_stack([markers % width, markers // width, weights]).astype(np.int32)
        runs = np.column_stack([sun[0] // width, sun[0] % width, sun[1]]).astype(np.int32)
        return cls(width, height, pixels, runs, values is not None)

    def marker_indices(self) -> Numbers:
        x, y, _ = self.marker_pixels.astype(np.int64).T
        return np.asarray(y * self.width + x)

    def flat_sun_runs(self) -> tuple[Numbers, Numbers]:
        y, x, lengths = self.sun_runs.astype(np.int64).T
        return y * self.width + x, lengths

    def masked(self, keep: NDArray[np.bool_]) -> "Findings":
        """Drop the pixels at which a mask of the frame's shape is false."""
        markers, sun, flat = self.marker_indices(), indices_of(*self.flat_sun_runs()), keep.ravel()
        values = self.marker_pixels[flat[markers], 2] if self.has_values else None
        sun_runs = runs_of(sun[flat[sun]], self.width)
        return self.from_indices(self.width, self.height, markers[flat[markers]], values, sun_runs)


def cell_grid(width: int, height: int, shift: int) -> tuple[int, int]:
    """Return the columns and rows of a coarse sun, whose cells are `2**shift` pixels a side."""
    return -(-width >> shift), -(-height >> shift)


def bitmap_bytes(width: int, height: int, shift: int) -> int:
    """Return the size of a coarse sun."""
    columns, rows = cell_grid(width, height, shift)
    return -(-columns * rows // 8)


def finest_shift(width: int, height: int, room: int) -> int:
    """Return the shift of the finest coarse sun that fits."""
    return next(shift for shift in range(1, _MAX_SUN_SHIFT + 1) if bitmap_bytes(width, height, shift) <= room)


def encode_payload(findings: Findings, budget: int) -> tuple[bytes, bool]:
    """Return at most `budget` bytes, and whether fitting them cost anything. Markers have the first claim."""
    room, size = budget - PAYLOAD_HEAD.size, (findings.width, findings.height)
    sun, _ = pack_runs(*findings.flat_sun_runs())
    starts, lengths = runs_of(findings.marker_indices(), findings.width)
    markers, marker_ends = pack_runs(starts, lengths)
    pixel_ends = np.cumsum(lengths)

    marker_room = room - min(len(sun), _SUN_RESERVE, room // 2)
    fits = (marker_ends + pixel_ends * findings.has_values <= marker_room) & (pixel_ends <= MAX_MARKER_PIXELS)
    markers = markers[: marker_ends[fits].max(initial=0)]
    values = findings.marker_pixels[: pixel_ends[fits].max(initial=0) * findings.has_values, 2].astype(np.uint8)

    shift, room = 0, room - len(markers) - len(values)
    if len(sun) > room:
        shift = finest_shift(*size, room)
        sun = _coarsened(findings, shift)
    head = PAYLOAD_HEAD.pack(shift, len(markers), len(values))
    return head + markers + values.tobytes() + sun, bool(shift) or not fits.all()


def decode_payload(payload: bytes, width: int, height: int) -> Findings:
    """Undo `encode_payload`, or raise ValueError. A coarse sun comes back as whole cells."""
    if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
        raise ValueError(f"its frame is {width}x{height}; each side must be 1 to {MAX_SIDE}")
    if len(payload) < PAYLOAD_HEAD.size:
        raise ValueError("its payload is cut short")
    shift, run_bytes, value_bytes = PAYLOAD_HEAD.unpack_from(payload)
    values_at = PAYLOAD_HEAD.size + run_bytes
    sun_at = values_at + value_bytes
    starts, lengths = unpack_runs(payload[PAYLOAD_HEAD.size : values_at], width, height)
    values = np.frombuffer(payload[values_at:sun_at], np.uint8)
    count = lengths.sum()
    if sun_at > len(payload) or count > MAX_MARKER_PIXELS or value_bytes not in (0, count) or not values.all():
        raise ValueError("its markers are malformed")
    sun = _cells(payload[sun_at:], width, height, shift) if shift else unpack_runs(payload[sun_at:], width, height)
    return Findings.from_indices(width, height, indices_of(starts, lengths), values if value_bytes else None, sun)


def _coarsened(findings: Findings, shift: int) -> bytes:
    """Return a bit per cell, set where the cell holds any sun."""
    columns, rows = cell_grid(findings.width, findings.height, shift)
    y, x, lengths = findings.sun_runs.astype(np.int64).T
    first, last = x >> shift, (x + lengths - 1) >> shift
    cells = np.zeros(columns * rows, bool)
    cells[indices_of((y >> shift) * columns + first, last - first + 1)] = True
    return np.packbits(cells, bitorder="little").tobytes()


def _cells(bitmap: bytes, width: int, height: int, shift: int) -> tuple[Numbers, Numbers]:
    if shift > _MAX_SUN_SHIFT or len(bitmap) != bitmap_bytes(width, height, shift):
        raise ValueError("its coarse sun is malformed")
    columns, rows = cell_grid(width, height, shift)
    cells = np.unpackbits(np.frombuffer(bitmap, np.uint8), count=columns * rows, bitorder="little")
    by_pixel_row = cells.reshape(rows, columns)[np.arange(height) >> shift]
    starts, lengths = runs_of(np.flatnonzero(by_pixel_row), columns)
    x = starts % columns << shift
    return starts // columns * width + x, np.minimum(lengths << shift, width - x)
