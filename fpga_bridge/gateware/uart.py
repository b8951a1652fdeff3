"""A UART of 8 data bits, no parity and one stop bit. A bit lasts `divisor` clocks."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out


class Transmitter(wiring.Component):
    """Takes a byte every `10 * divisor + 1` clocks."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"bytes": In(stream.Signature(8)), "line": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, left, timer = Signal(9, init=-1), Signal(4), Signal(range(self._divisor))
        m.d.comb += [self.line.eq(bits[0]), self.bytes.ready.eq(left == 0)]
        with m.If(left == 0), m.If(self.bytes.valid):
            m.d.sync += [bits.eq(Cat(Const(0, 1), self.bytes.payload)), left.eq(10), timer.eq(self._divisor - 1)]
        with m.If((left != 0) & (timer != 0)):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(left != 0):
            m.d.sync += [bits.eq(Cat(bits[1:], Const(1, 1))), left.eq(left - 1), timer.eq(self._divisor - 1)]
        return m


class Receiver(wiring.Component):
    """Samples each bit in its middle, and pulses `valid` for a byte that ends in a stop bit."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1), "byte": Out(8), "valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line, left, timer = Signal(init=1), Signal(4), Signal(range(self._divisor))
        m.submodules.synchroniser = FFSynchronizer(self.line, line, init=1)
        with m.If(left == 0):
            m.d.sync += timer.eq(self._divisor // 2 - 1)
            with m.If(~line):
                m.d.sync += left.eq(10)
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [self.byte.eq(Cat(self.byte[1:], line)), left.eq(left - 1), timer.eq(self._divisor - 1)]
            m.d.comb += self.valid.eq((left == 1) & line)
            with m.If((left == 10) & line):  # A glitch, not a start bit.
                m.d.sync += left.eq(0)
        return m
