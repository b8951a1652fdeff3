"""The ring of pixels that a candidate is compared with."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

MAX_RADIUS = 10


@cache
def ring_offsets(radius: int) -> tuple[tuple[int, int], ...]:
    """Return the ring's (dy, dx) offsets in the order of the paper's Alg. 5, opposite pixels in pairs."""
    offsets: list[tuple[int, int]] = []
    x, y, error = 0, radius, 3 - 2 * radius
    while x <= y:
        offsets += [(y, -x), (-y, x), (x, -y), (-x, y), (y, x), (-y, -x), (x, y), (-x, -y)]
        # Unlike the textbook circle, x and y move before the error term is updated.
        x += 1
        if error < 0:
            error += 4 * x + 6
        else:
            y -= 1
            error += 4 * (x - y) + 10
    return tuple(dict.fromkeys(offsets))


@cache
def lower_interior_offsets(radius: int) -> tuple[tuple[int, int], ...]:
    """Return the (dy, dx) inside the ring that a raster scan has yet to pass, from the centre on."""
    offsets = []
    for dy in range(radius):
        edge = min(abs(dx) for y, dx in ring_offsets(radius) if y == dy)
        offsets += [(dy, dx) for dx in range(1 - edge if dy else 0, edge)]
    return tuple(offsets)


def ring_table(radii: tuple[int, ...], stride: int) -> NDArray[np.int64]:
    """Return a row per radius: the radius, the ring's size, then its offsets in bytes for this row stride."""
    table = np.zeros((len(radii), 2 + len(ring_offsets(MAX_RADIUS))), np.int64)
    for row, radius in zip(table, radii, strict=True):
        offsets = [dy * stride + dx for dy, dx in ring_offsets(radius)]
        row[: 2 + len(offsets)] = radius, len(offsets), *offsets
    return table
