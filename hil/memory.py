"""A driver with no wire. It rounds as the map's types do, so a seed gives the same trace."""

import math
import struct
from collections.abc import Sequence

from plc_maps.point import Point
from plc_maps.signals import Values
from sim.cell import Cell


class MemoryDriver:
    def __init__(self, cell: Cell, points: Sequence[Point]) -> None:
        self._cell = cell
        inputs = [point for point in points if not point.signal.is_output]
        outputs = [point for point in points if point.signal.is_output]
        self._inputs = inputs
        self._exact_inputs = [point.name for point in inputs if _is_exact(point)]
        self._floats = [point.name for point in inputs if _is_plain_float(point)]
        self._other_inputs = [p for p in inputs if not (_is_exact(p) or _is_plain_float(p))]
        self._exact_outputs = [point.name for point in outputs if _is_exact(point)]
        self._other_outputs = [point for point in outputs if not _is_exact(point)]
        self._as_float32 = struct.Struct(f"{len(self._floats)}f")

    async def read(self) -> Values:
        sensed, codec = self._cell.inputs, self._as_float32
        try:
            floats = codec.unpack(codec.pack(*[sensed[name] for name in self._floats]))
            is_ordinary = math.isfinite(sum(floats))
        except (struct.error, OverflowError):
            is_ordinary = False
        values: Values = {}
        if is_ordinary:
            values = {name: sensed[name] for name in self._exact_inputs}
            values.update(zip(self._floats, floats, strict=True))
        for point in self._other_inputs if is_ordinary else self._inputs:
            raw = point.as_transmitted(sensed[point.name])
            values[point.name] = point.from_raw(point.rounded(raw))
        return values

    async def write(self, outputs: Values) -> None:
        commands = self._cell.commands
        for name in self._exact_outputs:
            commands[name] = outputs[name]
        for point in self._other_outputs:
            raw = point.to_raw(outputs[point.name] or 0)
            commands[point.name] = point.from_raw(point.rounded(raw))

    async def close(self) -> None:
        """There is nothing to close."""


def _is_unscaled(point: Point) -> bool:
    return (point.gain, point.offset, point.valid_raw) == (1, 0, (-math.inf, math.inf))


def _is_exact(point: Point) -> bool:
    is_count = point.signal.unit == "count" and point.type != "int16" and _is_unscaled(point)
    return point.signal.is_switch or is_count


def _is_plain_float(point: Point) -> bool:
    return point.type == "float32" and _is_unscaled(point) and not _is_exact(point)
