"""Modbus points gathered into as few requests as they allow, with their codecs worked out once."""

import math
import struct
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import call
from typing import Any

from shedctl.plc_maps.signals import Value
from shedctl.plc_maps.wire.address import BIT_TABLES, ModbusAddress
from shedctl.plc_maps.wire.point import STRUCT_CODES, Point

# The most that one write request can carry, which is a little less than one read can.
MAX_REGISTERS = 123
MAX_BITS = 1968


def _address(point: Point) -> ModbusAddress:
    assert isinstance(point.address, ModbusAddress)
    return point.address


def _wire_bytes(point: Point, first: int) -> list[int]:
    """Where each byte of the point, most significant first, stands in its block."""
    words = list(range(first, first + point.words))
    if point.order in ("CDAB", "DCBA"):
        words.reverse()
    halves = (1, 0) if point.order in ("BADC", "DCBA") else (0, 1)
    return [2 * word + half for word in words for half in halves]


def _shortcut(point: Point) -> Callable[[Any], float] | None:
    """A built-in that converts a finite value both ways, if the point is unscaled as most are."""
    if point.signal.is_switch:
        return None if point.invert else bool
    is_unscaled = (point.gain, point.offset, point.valid_raw) == (1, 0, (-math.inf, math.inf))
    return float if is_unscaled and point.type.startswith("float") else None


class Block:
    """A run of addresses in one table. Its words are registers, or bits in a table of bits."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = tuple(points)
        self.names = tuple(point.name for point in points)
        self.table = _address(points[0]).table
        self.start = _address(points[0]).offset
        firsts = [_address(point).offset - self.start for point in points]
        self.count = max(first + point.words for first, point in zip(firsts, points, strict=True))
        self._bits = [
            (index, bit) for index, p in enumerate(points) if (bit := _address(p).bit) is not None
        ]
        self._decimals = [index for index, p in enumerate(points) if p.type.startswith("bcd")]
        self._positions = [
            position
            for point, first in zip(points, firsts, strict=True)
            for position in _wire_bytes(point, first)
        ]
        self._in_order = self._positions == list(range(2 * self.count))
        self._words = struct.Struct(f">{self.count}H")
        self._raw = struct.Struct(">" + "".join(STRUCT_CODES[point.type] for point in points))
        self._readers = [_shortcut(point) or point.from_raw for point in points]
        self._senders = [_shortcut(point) or point.as_transmitted for point in points]

    def __str__(self) -> str:
        last = self.start + self.count - 1
        return f"{self.table}:{self.start}" + (f" to {last}" if self.count > 1 else "")

    def values(self, words: Sequence[int]) -> Iterable[tuple[str, Value]]:
        """The name of each signal in these words, and its value in its own unit."""
        raws = self.decode(words)
        if math.isfinite(sum(raws)):
            return zip(self.names, map(call, self._readers, raws), strict=True)
        return zip(self.names, map(Point.from_raw, self.points, raws), strict=True)

    def as_transmitted(self, values: Sequence[Value]) -> list[int]:
        """The words that a device would hold for these values."""
        try:
            return self.encode(list(map(call, self._senders, values)))
        except (TypeError, OverflowError):  # A value is unknown, or too large for its type.
            return self.encode(list(map(Point.as_transmitted, self.points, values)))

    def decode(self, words: Sequence[int]) -> list[float]:
        """The raw value of each point."""
        wire = self._words.pack(*words)
        if not self._in_order:
            wire = bytes([wire[position] for position in self._positions])
        raws = list(self._raw.unpack(wire))
        for index, bit in self._bits:
            raws[index] = raws[index] >> bit & 1
        for index in self._decimals:
            digits = f"{raws[index]:x}"
            raws[index] = int(digits) if digits.isdecimal() else math.nan
        return raws

    def encode(self, raws: Sequence[float]) -> list[int]:
        """The words that carry these raw values. Bits and words without a point are zero."""
        shifted = list(raws)
        for index, bit in self._bits:
            shifted[index] = int(shifted[index]) << bit
        for index in self._decimals:
            shifted[index] = int(str(shifted[index]), 16)
        packed = self._raw.pack(*shifted)
        if self._in_order:
            return list(self._words.unpack(packed))
        wire = bytearray(2 * self.count)
        for position, byte in zip(self._positions, packed, strict=True):
            wire[position] |= byte
        return list(self._words.unpack(wire))


def plan_blocks(
    points: Iterable[Point], max_gap: int = 0, max_registers: int = MAX_REGISTERS
) -> list[Block]:
    """Group the points into blocks, one for each request.

    A block spans at most `max_gap` unmapped addresses in a row, since a device may refuse them.
    """
    ordered = sorted(points, key=lambda p: (_address(p).table, _address(p).offset))
    blocks = []
    for table, in_table in groupby(ordered, key=lambda p: _address(p).table):
        limit = MAX_BITS if table in BIT_TABLES else max_registers
        run: list[Point] = []
        end = 0
        for point in in_table:
            offset = _address(point).offset
            # Bits of one register stay together, because a write sets all sixteen.
            is_further = bool(run) and offset >= end
            if is_further and (
                offset > end + max_gap or offset + point.words - _address(run[0]).offset > limit
            ):
                blocks.append(Block(run))
                run = []
            run.append(point)
            end = offset + point.words
        blocks.append(Block(run))
    return blocks


def plan_writes(points: Iterable[Point], max_registers: int, singly: bool) -> list[Block]:
    """The blocks to write. Unlike a read, a write never spans a gap: others may use that memory."""
    if not singly:
        return plan_blocks(points, 0, max_registers)
    return [
        Block(together)
        for block in plan_blocks(points, 0, 1)
        for together in ([[p] for p in block.points] if block.table == "coil" else [block.points])
    ]
