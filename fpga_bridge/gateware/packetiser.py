"""Turns a frame's results into one packet of the link protocol."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from fpga_bridge.frames import PART_OVERHEAD
from fpga_bridge.gateware.recorders import CellRecorder, RunRecorder
from fpga_bridge.packets import ENVELOPE_BYTES, Kind, head
from fpga_bridge.payload import PAYLOAD_HEAD, bitmap_bytes, finest_shift

_FIXED_BYTES = PART_OVERHEAD + PAYLOAD_HEAD.size
_COARSE_SUN_SHARE = 5  # It may take a fifth of the room: 16-pixel cells at 752x480, 921,600 baud and 93 FPS.


def _wide(value: Any, bits: int) -> Any:
    return Cat(value, Const(0, bits))[:bits]


class Packetiser(wiring.Component):
    """Starts a packet of at most `budget` bytes two clocks after `last`.

    A frame that ends while the one before is still being sent is skipped, which the host sees as a gap.
    """

    def __init__(self, width: int, height: int, radii: int, budget: int) -> None:
        self._size, self._radii, self._room = (width, height), radii, budget - _FIXED_BYTES
        self._shift = finest_shift(width, height, self._room // _COARSE_SUN_SHARE)
        self._coarse_bytes = bitmap_bytes(width, height, self._shift)
        self._markers = RunRecorder(width, height, self._room, with_values=True, reserve=self._coarse_bytes)
        self._sun = RunRecorder(width, height, self._room, with_values=False)
        self._cells = CellRecorder(width, height, self._shift)
        results = {name: In(1) for name in ("start", "valid", "last", "marker", "sun")}
        about = {"session": In(16), "counter": In(16), "time_us": In(32), "thresholds": In(24)}
        super().__init__({**results, "value": In(8), **about, "bytes": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        markers, sun, cells = self._markers, self._sun, self._cells
        m.submodules.markers, m.submodules.sun, m.submodules.cells = markers, sun, cells
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=8).create()
        bank, ended, address = Signal(), Signal(), Signal(max(len(sun.address), len(cells.address)))
        for recorder, hit in ((markers, self.marker), (sun, self.sun), (cells, self.sun)):
            m.d.comb += [recorder.start.eq(self.start), recorder.valid.eq(self.valid), recorder.hit.eq(hit)]
            m.d.comb += [recorder.bank.eq(bank), recorder.address.eq(address)]
        m.d.comb += markers.value.eq(self.value)
        m.d.sync += ended.eq(self.last)

        # The next frame changes the originals while this one is being sent.
        when, thresholds, coarse, overflow = Signal(48), Signal(24), Signal(), Signal()
        marker_bytes, value_bytes, sun_bytes = (Signal(range(self._room + 1)) for _ in range(3))
        body_bytes = marker_bytes + value_bytes + sun_bytes + (_FIXED_BYTES - ENVELOPE_BYTES)
        header = Cat(
            *(Const(byte, 8) for byte in head(Kind.FRAME, 0)[:-2]),
            *(_wide(body_bytes, 16), self.session, when, *(Const(side, 16) for side in self._size), thresholds),
            *(_wide(overflow, 8), Const(self._radii, 16), Const(0, 8), Const(1, 8)),
            *(_wide(Mux(coarse, self._shift, 0), 8), _wide(marker_bytes, 16), _wide(value_bytes, 16)),
        )
        remaining, number, in_sun, in_length = Signal.like(sun_bytes), Signal.like(sun.gap), Signal(), Signal()
        sent = self.bytes.valid & self.bytes.ready
        m.d.comb += [crc.data.eq(self.bytes.payload), crc.valid.eq(sent)]

        def offer(byte: Any) -> None:
            m.d.comb += [self.bytes.payload.eq(byte), self.bytes.valid.eq(1)]

        def offer_in_turn(word: Any, then: str) -> None:
            offer(Array(word.word_select(n, 8) for n in range(len(word) // 8))[address[:5]])
            with m.If(sent):
                m.d.sync += address.eq(address + 1)
                with m.If(address == len(word) // 8 - 1):
                    m.next = then

        def begin(state: str, size: Any) -> None:
            m.d.sync += [address.eq(0), remaining.eq(size)]
            m.next = state

        # Each "next" state gives the block RAM the clock that it needs to read a new address.
        with m.FSM():
            with m.State("idle"), m.If(ended):
                too_big = sun.full | (markers.run_bytes + markers.value_bytes + sun.run_bytes > self._room)
                m.d.comb += crc.start.eq(1)
                m.d.sync += [bank.eq(~bank), when.eq(Cat(self.counter, self.time_us)), thresholds.eq(self.thresholds)]
                m.d.sync += [coarse.eq(too_big), overflow.eq(too_big | markers.full), in_sun.eq(0)]
                m.d.sync += marker_bytes.eq(Mux(too_big, markers.short_run_bytes, markers.run_bytes))
                m.d.sync += value_bytes.eq(Mux(too_big, markers.short_value_bytes, markers.value_bytes))
                m.d.sync += sun_bytes.eq(Mux(too_big, self._coarse_bytes, sun.run_bytes))
                begin("header", 0)
            with m.State("header"):
                offer_in_turn(header, "markers")
            with m.State("markers"):
                begin("next run", marker_bytes)
            with m.State("next run"):
                with m.If(remaining != 0):
                    m.next = "gap"
                with m.Elif(in_sun):
                    begin("checksum", 0)
                with m.Else():
                    begin("next value", value_bytes)
            with m.State("gap"):
                m.d.sync += [number.eq(Mux(in_sun, sun.gap, markers.gap)), in_length.eq(0)]
                m.next = "digit"
            with m.State("digit"):
                more = number[7:].any()
                offer(Cat(_wide(number, 7), more))
                with m.If(sent):
                    m.d.sync += [remaining.eq(remaining - 1), number.eq(number >> 7)]
                    with m.If(~more & ~in_length):
                        m.d.sync += [number.eq(Mux(in_sun, sun.length, markers.length)), in_length.eq(1)]
                    with m.Elif(~more):
                        m.d.sync += address.eq(address + 1)
                        m.next = "next run"
            with m.State("next value"):
                m.d.sync += in_sun.eq(1)
                with m.If(remaining != 0):
                    m.next = "value"
                with m.Elif(coarse):
                    begin("next cell", sun_bytes)
                with m.Else():
                    begin("next run", sun_bytes)
            with m.State("value"):
                offer(markers.stored_value)
                with m.If(sent):
                    m.d.sync += [address.eq(address + 1), remaining.eq(remaining - 1)]
                    m.next = "next value"
            eight_cells = Signal(8)
            with m.State("next cell"):
                with m.If(remaining != 0):
                    m.next = "cell"
                with m.Else():
                    begin("checksum", 0)
            with m.State("cell"):
                m.d.sync += [eight_cells.eq(Cat(eight_cells[1:], cells.cell)), address.eq(address + 1)]
                with m.If(address[:3].all()):
                    m.next = "eight cells"
                with m.Else():
                    m.next = "next cell"
            with m.State("eight cells"):
                offer(eight_cells)
                with m.If(sent):
                    m.d.sync += remaining.eq(remaining - 1)
                    m.next = "next cell"
            with m.State("checksum"):
                m.d.comb += crc.valid.eq(0)
                offer_in_turn(crc.crc, "idle")
        return m
