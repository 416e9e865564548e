"""A Modbus TCP device that has the addresses of a map, and refuses all others."""

from collections.abc import Sequence
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from plc_maps.address import BIT_TABLES, Table
from plc_maps.blocks import Block, plan_blocks
from plc_maps.point import Point
from plc_maps.problems import BadInput
from sim.cell import Cell

_TABLE_OF_FUNCTION: dict[int, Table] = {
    **dict.fromkeys((1, 5, 15), "coil"),
    2: "discrete",
    **dict.fromkeys((3, 6, 16, 22, 23), "holding"),
    4: "input",
}


class ModbusServer:
    def __init__(self, cell: Cell, points: Sequence[Point], host: str, port: int) -> None:
        self.cell = cell
        self.host, self.port = host, port
        self.unit = 1
        self._blocks: dict[Table, list[Block]] = {t: [] for t in _TABLE_OF_FUNCTION.values()}
        for block in plan_blocks(points):
            self._blocks[block.table].append(block)

    @property
    def url(self) -> str:
        return f"modbus-tcp://{self.host}:{self.port}?unit={self.unit}"

    async def start(self) -> None:
        tables = (self._span("coil"), self._span("discrete"))
        tables_and_registers = (*tables, self._span("holding"), self._span("input"))
        device = SimDevice(self.unit, tables_and_registers, action=self._access)
        self._server = ModbusTcpServer(
            device, address=(self.host, self.port), ignore_missing_devices=True
        )
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError:
            raise BadInput(f"cannot listen on {self.host}:{self.port}; try another port") from None
        listener: Any = self._server.transport
        self.port = listener.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        await self._server.shutdown()  # type: ignore[no-untyped-call]

    def _span(self, table: Table) -> list[SimData]:
        """Storage from offset 0 to the last point. `_access` refuses the gaps."""
        end = max((block.start + block.count for block in self._blocks[table]), default=1)
        if table in BIT_TABLES:
            return [SimData(0, values=[False] * (end + 16), datatype=DataType.BITS)]
        return [SimData(0, count=end, datatype=DataType.REGISTERS)]

    async def _access(
        self,
        function: int,
        _first: int,
        address: int,
        count: int,
        registers: list[int],
        written: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        table = _TABLE_OF_FUNCTION[function]
        if written is not None:
            return self._write(table, address, written)
        if table in BIT_TABLES:
            # pymodbus gives the count in words here, so only the first bit can be checked.
            if not self._touched(table, address, 1):
                return ExcCodes.ILLEGAL_ADDRESS
            for block in self._blocks[table]:
                for offset, bit in enumerate(self._words(block), block.start):
                    word, place = divmod(offset, 16)
                    registers[word] = registers[word] & ~(1 << place) | bit << place
            return None
        if not (blocks := self._touched(table, address, count)):
            return ExcCodes.ILLEGAL_ADDRESS
        for block in blocks:
            registers[block.start : block.start + block.count] = self._words(block)
        return None

    def _touched(self, table: Table, address: int, count: int) -> list[Block]:
        """The blocks that a request reaches, or none if it reaches a gap."""
        end = address + count
        blocks = [b for b in self._blocks[table] if b.start < end and address < b.start + b.count]
        covered = sum(min(end, b.start + b.count) - max(address, b.start) for b in blocks)
        return blocks if covered == count else []

    def _words(self, block: Block) -> list[int]:
        inputs, commands = self.cell.inputs, self.cell.commands
        return block.encode(
            [
                point.as_transmitted(inputs[name] if name in inputs else commands[name] or 0)
                for point, name in zip(block.points, block.names, strict=True)
            ]
        )

    def _write(self, table: Table, address: int, written: Sequence[int]) -> ExcCodes | None:
        if not (blocks := self._touched(table, address, len(written))):
            return ExcCodes.ILLEGAL_ADDRESS
        for block in blocks:
            first = max(address, block.start)
            part = written[first - address : block.start + block.count - address]
            words = list(part)
            if len(part) < block.count:
                words = self._words(block)
                words[first - block.start : first - block.start + len(part)] = part
            for point, raw in zip(block.points, block.decode(words), strict=True):
                if point.signal.is_output:
                    self.cell.commands[point.name] = point.from_raw(raw)
        return None
