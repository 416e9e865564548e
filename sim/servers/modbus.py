"""A Modbus device, on TCP or a serial line, that has the addresses of a map and no others."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.framer import FramerType
from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import SimData, SimDevice

from shedctl.plc_maps.maps.map_file import Dialect
from shedctl.plc_maps.wire.address import BIT_TABLES, Table
from shedctl.plc_maps.wire.blocks import MAX_REGISTERS, Block, plan_blocks
from shedctl.plc_maps.wire.endpoint import Endpoint, Socket
from shedctl.plc_maps.wire.point import Point
from shedctl.sim.cell.cell import Cell

_TABLE_OF_FUNCTION: dict[int, Table] = {
    **dict.fromkeys((1, 5, 15), "coil"),
    2: "discrete",
    **dict.fromkeys((3, 6, 16, 22, 23), "holding"),
    4: "input",
}
_SINGLE_WRITES = (5, 6)


class _Connection(ServerRequestHandler):
    def __init__(self, server: Any) -> None:
        super().__init__(server, None, None, None)  # type: ignore[no-untyped-call]

    def handle_later(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None) -> None:
        """Answer at once, since the cell never waits.

        pymodbus would hand the request over as if from another thread, at a fifth of a scan.
        """
        with suppress(StopIteration):
            self.handle_request(pdu, addr).send(None)


class ModbusServer:
    def __init__(
        self, cell: Cell, points: Sequence[Point], dialect: Dialect, endpoint: Endpoint
    ) -> None:
        self.cell, self.endpoint = cell, endpoint
        self.is_reachable: Callable[[], bool] = lambda: True
        self._dialect = dialect
        self._writable = plan_blocks(point for point in points if point.signal.is_output)
        self._readable = plan_blocks(
            (point.as_read for point in points if point.is_readable),
            dialect.max_gap,
        )
        self._spans = _spans(self._readable, dialect.max_gap)
        self._written: dict[tuple[Table, int], int] = {}

    @property
    def url(self) -> str:
        return self.endpoint.url

    async def start(self) -> None:
        wire, device = self.endpoint.wire, SimDevice(self.endpoint.unit, SimData(0))
        server: Any
        if isinstance(wire, Socket):
            framer = FramerType.RTU if self.endpoint.rtu_over_tcp else FramerType.SOCKET
            server = ModbusTcpServer(device, address=(wire.host, wire.port), framer=framer)
        else:
            server = ModbusSerialServer(
                device,
                port=wire.path,
                baudrate=wire.baud,
                bytesize=wire.bits,
                parity=wire.parity,
                stopbits=wire.stop,
            )
        # The cell is the store. A `SimDevice` would keep a copy, and cannot refuse single bits.
        server.context, server.ignore_missing_devices = self, True
        server.callback_new_connection = partial(_Connection, server)
        try:
            await server.serve_forever(background=True)
        except Exception as error:  # pyserial lets termios's own error through.
            raise OSError(error) from None
        self._server = server
        if isinstance(wire, Socket):
            port = server.transport.sockets[0].getsockname()[1]
            self.endpoint = replace(self.endpoint, wire=Socket(wire.host, port))

    async def stop(self) -> None:
        await self._server.shutdown()

    async def async_getValues(
        self, unit: int, function: int, address: int, count: int = 1
    ) -> Sequence[int] | ExcCodes:
        table, end = self._table(unit, function), address + count
        if function in _SINGLE_WRITES:  # pymodbus reads what it has just written, for the echo.
            return [self._written[table, address]]
        limit = self._dialect.max_registers
        if count > limit and limit < MAX_REGISTERS and table not in BIT_TABLES:
            return ExcCodes.ILLEGAL_VALUE
        if not any(t == table and low <= address and end <= high for t, low, high in self._spans):
            return ExcCodes.ILLEGAL_ADDRESS
        words = [0] * count
        for block in _reached(self._readable, table, address, end):
            first, last = max(address, block.start), min(end, block.start + block.count)
            part = self._words(block)[first - block.start : last - block.start]
            words[first - address : last - address] = part
        return list(map(bool, words)) if table in BIT_TABLES else words

    async def async_setValues(
        self, unit: int, function: int, address: int, words: Sequence[int]
    ) -> ExcCodes | None:
        table, end = self._table(unit, function), address + len(words)
        if self._dialect.single_writes and function not in _SINGLE_WRITES:
            return ExcCodes.ILLEGAL_FUNCTION
        blocks = _reached(self._writable, table, address, end)
        if sum(min(end, b.start + b.count) - max(address, b.start) for b in blocks) != len(words):
            return ExcCodes.ILLEGAL_ADDRESS
        block = blocks[0]
        if (block.start, block.count) == (address, len(words)) and function not in _SINGLE_WRITES:
            self._obey(block, words)
            return None
        # Half of a 32-bit value may come alone, so the other half is remembered.
        self._written.update({(table, offset): w for offset, w in enumerate(words, address)})
        singly = [Block([point]) for block in blocks for point in block.points]
        for one in _reached(singly, table, address, end):
            present = enumerate(self._words(one), one.start)
            self._obey(one, [self._written.get((table, offset), word) for offset, word in present])
        return None

    def _table(self, unit: int, function: int) -> Table:
        if unit != self.endpoint.unit or not self.is_reachable():
            raise NoSuchIdException(str(unit))
        return _TABLE_OF_FUNCTION[function]

    def _words(self, block: Block) -> list[int]:
        inputs, commands = self.cell.inputs, self.cell.commands
        values = [inputs[name] if name in inputs else commands[name] or 0 for name in block.names]
        return block.as_transmitted(values)

    def _obey(self, block: Block, words: Sequence[int]) -> None:
        self.cell.commands.update(block.values(words))


def _reached(blocks: Sequence[Block], table: Table, start: int, end: int) -> list[Block]:
    return [b for b in blocks if b.table == table and b.start < end and start < b.start + b.count]


def _spans(blocks: Sequence[Block], max_gap: int) -> list[tuple[Table, int, int]]:
    """The runs of addresses that one read may cover, however they were cut into blocks."""
    spans: list[tuple[Table, int, int]] = []
    for block in blocks:
        start = block.start
        if spans and spans[-1][0] == block.table and start <= spans[-1][2] + max_gap:
            start = spans.pop()[1]
        spans.append((block.table, start, block.start + block.count))
    return spans
