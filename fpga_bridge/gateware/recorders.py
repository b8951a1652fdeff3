"""Store one frame's results while the previous frame's are sent. `bank` picks the half that is written."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from fpga_bridge.payload import bitmap_bytes, cell_grid

_STREAM = {"start": In(1), "valid": In(1), "hit": In(1), "bank": In(1)}
_TOTALS = ("run_bytes", "value_bytes", "short_run_bytes", "short_value_bytes")


def banked_memory(m: Module, bank: Any, shape: int, address: Any, read_address: Any) -> tuple[Any, Any]:
    """Add a memory of two banks. Return a port that writes `address` in one, and the other's word at `read_address`."""
    memory = Memory(shape=shape, depth=2 << len(address), init=[])
    m.submodules += memory
    write, read = memory.write_port(), memory.read_port()
    m.d.comb += [write.addr.eq(Cat(address, bank)), read.addr.eq(Cat(read_address[: len(address)], ~bank))]
    return write, read.data


def _digits(number: Any) -> Any:
    """Return how many bytes a number takes in LEB128."""
    return sum((number[shift:].any() for shift in range(7, len(number), 7)), 1)


class RunRecorder(wiring.Component):
    """Keeps runs, and optionally their pixels' values, until they would take more than `limit` bytes to send.

    The `short_` totals stop `reserve` bytes earlier, for when that room turns out to be needed.
    """

    def __init__(self, width: int, height: int, limit: int, with_values: bool, reserve: int = 0) -> None:
        self._limit, self._with_values, self._reserve = limit, with_values, reserve
        count = bits_for(limit)
        totals = {name: Out(count) for name in _TOTALS}
        stored = {"gap": Out(bits_for(width * height)), "length": Out(bits_for(width)), "stored_value": Out(8)}
        super().__init__({**_STREAM, "value": In(8), **totals, "full": Out(1), "address": In(count), **stored})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        gap, length, runs = Signal.like(self.gap), Signal.like(self.length), Signal(range(self._limit // 2 + 1))
        write, stored = banked_memory(m, self.bank, len(gap) + len(length), runs, self.address)
        m.d.comb += [write.data.eq(Cat(gap, length)), Cat(self.gap, self.length).eq(stored)]

        values = Signal.like(self.value_bytes)
        if self._with_values:
            write_value, stored_value = banked_memory(m, self.bank, 8, values, self.address)
            m.d.comb += [write_value.data.eq(self.value), self.stored_value.eq(stored_value)]
            m.d.comb += write_value.en.eq(self.valid & self.hit & (values != self._limit))
            m.d.sync += values.eq(values + write_value.en)

        run_bytes = self.run_bytes + _digits(gap) + _digits(length)
        with m.If(self.start):
            m.d.sync += [signal.eq(0) for signal in (gap, length, runs, values, self.full)]
            m.d.sync += [getattr(self, name).eq(0) for name in _TOTALS]
        with m.Elif(self.valid & self.hit):
            m.d.sync += length.eq(length + 1)
        with m.Elif(self.valid & (length == 0)):
            m.d.sync += gap.eq(gap + 1)
        with m.Elif(self.valid):
            m.d.sync += [gap.eq(1), length.eq(0)]
            with m.If(self.full | (run_bytes + values > self._limit)):
                m.d.sync += self.full.eq(1)
            with m.Else():
                m.d.comb += write.en.eq(1)
                m.d.sync += [runs.eq(runs + 1), self.run_bytes.eq(run_bytes), self.value_bytes.eq(values)]
                with m.If(run_bytes + values <= self._limit - self._reserve):
                    m.d.sync += [self.short_run_bytes.eq(run_bytes), self.short_value_bytes.eq(values)]
        return m


class CellRecorder(wiring.Component):
    """Keeps a bit for each square of `2**shift` pixels: the coarse sun, which always fits."""

    def __init__(self, width: int, height: int, shift: int) -> None:
        self._width, self._shift = width, shift
        self._columns, _ = cell_grid(width, height, shift)
        super().__init__({**_STREAM, "address": In(bits_for(8 * bitmap_bytes(width, height, shift))), "cell": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        x, line, cell = Signal(range(self._width)), Signal(self._shift), Signal.like(self.address)
        write, stored = banked_memory(m, self.bank, 1, cell, self.address)
        # A cell's first pixel overwrites the old frame's bit, so nothing needs clearing.
        is_corner = (x[: self._shift] == 0) & (line == 0)
        m.d.comb += [write.data.eq(self.hit), write.en.eq(self.valid & (self.hit | is_corner)), self.cell.eq(stored)]
        with m.If(self.start):
            m.d.sync += [x.eq(0), line.eq(0), cell.eq(0)]
        with m.Elif(self.valid & (x == self._width - 1)):
            m.d.sync += [x.eq(0), line.eq(line + 1), cell.eq(Mux(line.all(), cell + 1, cell - (self._columns - 1)))]
        with m.Elif(self.valid):
            m.d.sync += [x.eq(x + 1), cell.eq(cell + ((x + 1)[: self._shift] == 0))]
        return m
