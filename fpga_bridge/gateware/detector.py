"""The streaming detector (the paper's Alg. 7, with our rule's comparisons)."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

Ring = Sequence[tuple[int, int]]

PIPELINE_CLOCKS = 5


def _larger(a: Any, b: Any) -> Any:
    return Mux(a > b, a, b)


def _smaller(a: Any, b: Any) -> Any:
    return Mux(a < b, a, b)


class StreamDetector(wiring.Component):
    """Takes one pixel per clock and classifies one per clock, in raster order.

    A pixel is taken while `frame_valid` and `line_valid` are high. Blanking between lines may have any length.
    `start` pulses before a frame's results, and the thresholds must then hold until `last`. Results come with
    `valid`, and end with `last` once no later pixel has a ring. A frame that is cut short has no `last`.

    `last` follows the last pixel by `latency` clocks, and blanking between frames must be longer than that.
    """

    def __init__(self, width: int, height: int, rings: Mapping[int, Ring]) -> None:
        self._width, self._height, self._rings = width, height, rings
        self._reach = max(rings)
        # Small rings fit lower in the frame than the window's middle has yet come, so it is pushed on with filler.
        self._filler = (self._reach - min(rings)) * (width + 1) + 1
        self.latency = self._filler + PIPELINE_CLOCKS
        inputs = {"frame_valid": In(1), "line_valid": In(1), "pixel": In(8)}
        thresholds = {name: In(8) for name in ("threshold", "threshold_diff", "threshold_sun")}
        flags = {name: Out(1) for name in ("start", "valid", "last", "marker", "sun")}
        super().__init__({**inputs, **thresholds, **flags, "value": Out(8)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step, is_last, column = self._line_buffers(m)

        # One clock for the column's extremes, and one to fold them into the rings that the column crosses.
        folding, folding_last, judging, judging_last = Signal(), Signal(), Signal(), Signal()
        m.d.sync += [folding.eq(step), folding_last.eq(is_last), judging.eq(folding), judging_last.eq(folding_last)]
        extremes = {
            radius: [self._ring_extreme(m, ring, column, folding, pick) for pick in (_smaller, _larger)]
            for radius, ring in self._rings.items()
        }
        centre = self._ring_extreme(m, [(0, 0)], column, folding, _larger)
        self._judge(m, centre, extremes, judging, judging_last)
        return m

    def _line_buffers(self, m: Module) -> tuple[Signal, Signal, dict[int, Any]]:
        """Return a strobe, whether it is the frame's last, and a column of 2ρ+1 pixels by their dy."""
        pixels = self._width * self._height
        pixel, offered, was_valid = Signal(8), Signal(), Signal(init=1)
        m.d.sync += [
            pixel.eq(self.pixel),
            offered.eq(self.frame_valid & self.line_valid),
            was_valid.eq(self.frame_valid),
        ]
        m.d.comb += self.start.eq(self.frame_valid & ~was_valid)

        x, remaining, taking = Signal(range(self._width)), Signal(range(pixels + self._filler + 1)), Signal()
        m.d.comb += taking.eq((remaining != 0) & (offered | (remaining <= self._filler)))
        with m.If(self.start):
            m.d.sync += [x.eq(0), remaining.eq(pixels + self._filler)]
        with m.Elif(taking):
            m.d.sync += [x.eq(Mux(x == self._width - 1, 0, x + 1)), remaining.eq(remaining - 1)]

        # A word holds one x of every stored line. The newest line is the camera's own, so 2ρ are stored.
        m.submodules.lines = lines = Memory(shape=16 * self._reach, depth=self._width, init=[])
        read, write = lines.read_port(), lines.write_port()
        step, is_last, newest = Signal(), Signal(), Signal(8)
        column = Cat(newest, read.data)
        m.d.sync += [step.eq(taking), is_last.eq(remaining == 1), newest.eq(pixel), write.addr.eq(x)]
        m.d.comb += [read.addr.eq(x), write.data.eq(column), write.en.eq(step)]
        return step, is_last, {self._reach - age: column.word_select(age, 8) for age in range(2 * self._reach + 1)}

    def _ring_extreme(
        self, m: Module, ring: Ring, column: dict[int, Any], folding: Signal, pick: Callable[[Any, Any], Any]
    ) -> Any:
        """A chain of registers, one per dx, each folding its share of the column into what it is handed."""
        shares: dict[tuple[int, ...], Signal] = {}
        chain = None
        for dx in range(-self._reach, self._reach + 1):
            heights = tuple(sorted({abs(y) for y, x in ring if x == dx}))
            if heights and heights not in shares:
                shares[heights] = Signal(8)
                pairs = [pick(column[dy], column[-dy]) if dy else column[0] for dy in heights]
                m.d.sync += shares[heights].eq(reduce(pick, pairs))
            inputs = [value for value in (chain, shares.get(heights)) if value is not None]
            if inputs:
                chain = Signal(8)
                with m.If(folding):
                    m.d.sync += chain.eq(reduce(pick, inputs))
        return chain

    def _judge(self, m: Module, centre: Any, extremes: dict[int, list[Any]], judging: Signal, is_last: Signal) -> None:
        # The middle of the window trails the newest pixel by ρ lines and ρ pixels.
        x, y = Signal(range(self._width)), Signal(range(-self._reach - 1, self._height + 1))
        with m.If(self.start):
            m.d.sync += [x.eq(self._width - self._reach), y.eq(-self._reach - 1)]
        with m.Elif(judging):
            wraps = x == self._width - 1
            m.d.sync += [x.eq(Mux(wraps, 0, x + 1)), y.eq(y + wraps)]

        level = centre - self.threshold_diff
        sunny = (self.threshold_sun != 0) & (centre >= self.threshold_sun)
        marker: Any = 0
        sun: Any = 0
        for radius, (low, high) in reversed(extremes.items()):
            fits = (x >= radius) & (x < self._width - radius) & (y >= radius) & (y < self._height - radius)
            is_marker, is_sun = fits & (high < level), fits & sunny & (low >= level)
            marker, sun = is_marker | (~is_sun & marker), is_sun | (~is_marker & sun)
        bright = judging & (centre >= self.threshold)
        m.d.sync += [self.marker.eq(bright & marker), self.sun.eq(bright & sun), self.value.eq(centre)]
        m.d.sync += [self.valid.eq(judging & (y >= 0)), self.last.eq(judging & is_last)]
