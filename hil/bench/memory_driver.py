"""A driver with no wire. It rounds as the map's types do, so a seed gives the same trace."""

import math
import struct
from collections.abc import Sequence

from shedctl.plc_maps.signals import OPERATOR_REQUEST, PLC_SIGNALS, Values, getter
from shedctl.plc_maps.wire.point import Point
from shedctl.sim.cell.cell import Cell


class MemoryDriver:
    def __init__(self, cell: Cell, points: Sequence[Point]) -> None:
        self._cell = cell
        self._inputs = inputs = [point for point in points if not point.signal.is_output]
        outputs = [point for point in points if point.signal.is_output]
        self._exact_inputs = tuple(point.name for point in inputs if _is_exact(point))
        self._floats = tuple(point.name for point in inputs if _is_plain_float(point))
        self._other_inputs = [p for p in inputs if not (_is_exact(p) or _is_plain_float(p))]
        self._exact_outputs = tuple(point.name for point in outputs if _is_exact(point))
        self._other_outputs = [(point.name, point) for point in outputs if not _is_exact(point)]
        self._floats_of = getter(self._floats)
        self._singles = struct.Struct(f"<{len(self._floats)}f")
        self._values: Values = dict.fromkeys(point.name for point in inputs)

    async def read(self) -> Values:
        sensed, values, singles = self._cell.inputs, self._values, self._singles
        try:
            floats = singles.unpack(singles.pack(*self._floats_of(sensed)))
            is_ordinary = math.isfinite(sum(floats))
        except (struct.error, OverflowError):  # One of them is unknown, or too large.
            is_ordinary = False
        if is_ordinary:
            for name, value in zip(self._floats, floats):  # noqa: B905
                values[name] = value
            for name in self._exact_inputs:
                values[name] = sensed[name]
        for point in self._other_inputs if is_ordinary else self._inputs:
            raw = point.as_transmitted(sensed[point.name])
            values[point.name] = point.from_raw(point.rounded(raw))
        return values

    async def write(self, outputs: Values) -> None:
        commands = self._cell.commands
        for name in self._exact_outputs:
            commands[name] = outputs[name]
        for name, point in self._other_outputs:
            if commands[name] != outputs[name]:
                commands[name] = point.from_raw(point.rounded(point.to_raw(outputs[name] or 0)))

    async def close(self) -> None:
        """There is nothing to close."""


def _is_unscaled(point: Point) -> bool:
    return (point.gain, point.offset, point.valid_raw) == (1, 0, (-math.inf, math.inf))


def _is_exact(point: Point) -> bool:
    is_ours = point.name in PLC_SIGNALS | {OPERATOR_REQUEST}  # Other counts may have no value.
    return point.signal.is_switch or (is_ours and point.signal.unit == "count")


def _is_plain_float(point: Point) -> bool:
    return point.type == "float32" and _is_unscaled(point) and not _is_exact(point)
