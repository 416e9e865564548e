"""Modbus TCP and RTU: a device's points, in as few requests as its map allows."""

from collections.abc import Sequence
from functools import lru_cache

from shedctl.controller.drivers.driver import Refusal, Sample
from shedctl.controller.drivers.modbus_unit import ModbusUnit
from shedctl.plc_maps.maps.map_file import Dialect
from shedctl.plc_maps.signals import HEARTBEAT, Value, Values
from shedctl.plc_maps.wire.blocks import Block, plan_blocks, plan_writes
from shedctl.plc_maps.wire.point import Point


class ModbusDriver:
    def __init__(self, unit: ModbusUnit, points: Sequence[Point], dialect: Dialect) -> None:
        self._unit, self._dialect = unit, dialect
        self._send = unit.write_singly if dialect.single_writes else unit.write
        inputs = [point for point in points if not point.signal.is_output]
        self._reads = plan_blocks(inputs, dialect.max_gap, dialect.max_registers)
        self._outputs = {point.name: point for point in points if point.signal.is_output}
        self._writes = lru_cache(maxsize=64)(self._plan_writes)
        self._last_heartbeat: Value = 0
        self._last_raws: dict[str, float] = {}

    async def read(self) -> Values:
        values: Values = {}
        for block in self._reads:
            values.update(block.values(await self._unit.read(block)))
        return values

    async def write(self, outputs: Values) -> None:
        refusals: list[Refusal] = []
        raws: dict[str, float] = {}
        for name, point in self._outputs.items():
            try:
                if name in outputs:
                    raws[name] = point.to_raw(outputs[name] or 0)
            except ValueError as error:
                refusals.append(Refusal(str(error), [name]))
        if self._unit.share.is_failing and _is_news(raws, self._last_raws):
            self._unit.share.end_long_rest()
        self._last_raws |= raws
        blocks = self._writes(*raws)
        if len(blocks) > 1:
            blocks = sorted(blocks, key=lambda block: _urgency(block, outputs))
        for block in blocks:
            if refusals and raws.get(HEARTBEAT):
                raws[HEARTBEAT] = self._last_heartbeat or 0
            try:
                await self._send(block, block.encode([raws[name] for name in block.names]))
            except Refusal as refusal:
                refusals.append(Refusal(str(refusal), block.names))
        self._last_heartbeat = raws.get(HEARTBEAT, self._last_heartbeat)
        if refusals:
            raise Refusal(str(refusals[0]), [name for its in refusals for name in its.outputs])

    async def read_back(self, points: Sequence[Point]) -> Values:
        values: Values = dict.fromkeys(point.name for point in points)
        dialect = self._dialect
        for block in plan_blocks(
            (p.as_read for p in points), dialect.max_gap, dialect.max_registers
        ):
            try:
                values.update(block.values(await self._unit.read(block)))
            except Refusal:
                continue
        return values

    async def sample(self, point: Point) -> Sample:
        block = Block([point.as_read])
        return Sample.of(point, block.decode(await self._unit.read(block))[0])

    async def close(self) -> None:
        self._unit.close()

    def _plan_writes(self, *names: str) -> list[Block]:
        points = (self._outputs[name] for name in names)
        return plan_writes(points, self._dialect.max_registers, self._dialect.single_writes)


def _is_news(raws: dict[str, float], last: dict[str, float]) -> bool:
    """Whether any output has changed. The heartbeat counts only when it starts or stops."""
    return any(
        bool(raw) != bool(last.get(name)) if name == HEARTBEAT else raw != last.get(name)
        for name, raw in raws.items()
    )


def _urgency(block: Block, outputs: Values) -> tuple[bool, bool]:
    """A sort key: safe values go first, and the heartbeat, which vouches for the rest, last."""
    is_safe = all(point.is_safe_at(outputs[point.name]) for point in block.points)
    return HEARTBEAT in block.names, not is_safe
