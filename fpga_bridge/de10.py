"""Sends the results of the FIMD authors' bitstream from the DE10-Nano's ARM side.

Run it as root: `python3 -m fpga_bridge.de10 --link udp://DRONE:5600`.
"""

import argparse
import contextlib
import logging
import mmap
import os
import select
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fpga_bridge.board import Board
from fpga_bridge.links import Link, parse_link
from fpga_bridge.packets import Thresholds
from fpga_bridge.payload import MAX_SIDE, Findings
from fpga_bridge.runs import runs_of

RESULTS_ADDRESS = 0x3FE00000
THRESHOLDS_ADDRESS = 0xFF200010
INTERRUPT_FILE = "/sys/devices/platform/soc/soc:fpgaint/03"

_MARKER, _SUN = 1 << 30, 1 << 31
_COORDINATE_BITS = 15
_BLOCK_WORDS = 2048  # The memory is uncached, so as little as possible is read past the end.
_POLL_MS = 5

_log = logging.getLogger(__name__)


def threshold_register(thresholds: Thresholds) -> int:
    """The bitstream tests `c > T`, `c - max >= Td` and `c > Ts`, so each register is one away from our rule's."""
    sun = thresholds.sun - 1 if thresholds.sun else 255
    return (thresholds.centre - 1) | min(thresholds.difference + 1, 255) << 8 | sun << 16


def findings_from_words(words: NDArray[np.uint32], width: int, height: int, thresholds: Thresholds) -> Findings:
    """Decode result words, or raise ValueError where they cannot be one frame's."""
    coordinate = (1 << _COORDINATE_BITS) - 1
    x, y = (words & coordinate).astype(np.int64), (words >> _COORDINATE_BITS & coordinate).astype(np.int64)
    indices = y * width + x
    if (x >= width).any() or (y >= height).any() or (np.diff(indices) <= 0).any():
        raise ValueError(f"the results are not a {width}x{height} frame in raster order; check --width and --height")
    # No pixel outshines its ring by more than 255, but the register cannot say so.
    markers = indices[(words & _MARKER != 0) & (thresholds.difference < 255)]
    return Findings.from_indices(width, height, markers, None, runs_of(indices[words & np.uint32(_SUN) != 0], width))


class Fabric:
    """The FPGA as the ARM side sees it."""

    def __init__(self, memory: Path, interrupts: Path, pixels: int) -> None:
        self._interrupts = interrupts
        self.interrupt_count()
        with open(os.open(memory, os.O_RDWR | os.O_SYNC), "r+b", buffering=0) as file:  # noqa: PTH123
            self._results = _map_words(file.fileno(), RESULTS_ADDRESS, pixels)
            self._register = _map_words(file.fileno(), THRESHOLDS_ADDRESS, 1)

    def set_thresholds(self, thresholds: Thresholds) -> None:
        self._register[0] = threshold_register(thresholds)

    def interrupt_count(self, wait_past: int | None = None) -> int | None:
        """Return the count, first waiting a few milliseconds for an interrupt if it is still `wait_past`."""
        with self._interrupts.open("rb", buffering=0) as file:
            text = file.read(32).strip(b"\0 \r\n")
            count = int(text) if text.isdigit() else None
            if wait_past is None or count not in (wait_past, None):
                return count
            poller = select.poll()
            poller.register(file, select.POLLPRI)
            poller.poll(_POLL_MS)
        return self.interrupt_count()

    def result_words(self) -> NDArray[np.uint32]:
        """Copy the words before the first zero."""
        blocks = []
        for at in range(0, len(self._results), _BLOCK_WORDS):
            block = self._results[at : at + _BLOCK_WORDS].copy()
            blocks.append(block if block.all() else block[: block.argmin()])
            if len(blocks[-1]) < _BLOCK_WORDS:
                break
        return np.concatenate(blocks)


def _map_words(descriptor: int, address: int, count: int) -> NDArray[np.uint32]:
    within_page = address % mmap.PAGESIZE
    pages = mmap.mmap(descriptor, within_page + 4 * count, offset=address - within_page)
    return np.frombuffer(pages, np.uint32, count, within_page)


def _relay(fabric: Fabric, link: Link, board: Board, width: int, height: int) -> None:
    board.greet()
    fabric.set_thresholds(board.thresholds)
    sent, last_problem = fabric.interrupt_count() or 0, ""
    _log.info("sending to %s", link.url)
    while True:
        count, problem = fabric.interrupt_count(wait_past=sent), last_problem
        if count not in (sent, None):
            taken_ns, words, sent = time.monotonic_ns(), fabric.result_words(), count or 0
            try:
                # The interrupt count is the frame counter, so the host sees a skipped frame as a gap.
                if fabric.interrupt_count() == count:
                    findings = findings_from_words(words, width, height, board.thresholds)
                    for packet in board.packets(sent, taken_ns, findings):
                        link.send(packet)
                problem = link.problem
            except ValueError as error:
                problem = str(error)
        if problem and problem != last_problem:
            _log.warning("%s", problem)
        last_problem = problem
        if board.listen():
            fabric.set_thresholds(board.thresholds)


def main(argv: Sequence[str] | None = None) -> int:
    """Send until SIGINT or SIGTERM."""
    parser = argparse.ArgumentParser(prog="python3 -m fpga_bridge.de10", description=__doc__)
    parser.add_argument("--link", required=True, help="udp://HOST:PORT of the drone, or serial:///dev/NAME?baud=N")
    parser.add_argument("--width", type=int, default=752)
    parser.add_argument("--height", type=int, default=480)
    parser.add_argument("--fps", type=float, default=93, help="the camera's top rate, which a serial link must carry")
    parser.add_argument("--memory", type=Path, default="/dev/mem", help="physical memory (%(default)s)")
    parser.add_argument("--interrupts", type=Path, default=INTERRUPT_FILE, help="the interrupt count (%(default)s)")
    arguments = parser.parse_args(argv)
    width, height = arguments.width, arguments.height
    if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE and arguments.fps > 0):
        parser.error(f"{width}x{height} at {arguments.fps} FPS: sides must be 1 to {MAX_SIDE}, and the rate above 0")

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        with contextlib.closing(parse_link(arguments.link, listens=False)) as link:
            fabric = Fabric(arguments.memory, arguments.interrupts, width * height)
            _relay(fabric, link, Board(link, Thresholds(), radii=0, fps=arguments.fps), width, height)
    except KeyboardInterrupt:
        return 0
    except OSError as error:
        _log.error("error: %s; run as root, with the bitstream and its interrupt driver loaded", error)
    except ValueError as error:
        _log.error("error: %s", error)
    return 2


if __name__ == "__main__":
    sys.exit(main())
