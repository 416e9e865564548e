"""Modbus TCP, through pymodbus, with the checks on replies that it leaves out."""

from collections.abc import Awaitable, Sequence
from urllib.parse import parse_qsl

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from controller.drivers.device import DeviceSettings
from controller.drivers.driver import LinkError
from plc_maps.address import BIT_TABLES
from plc_maps.blocks import Block, plan_blocks
from plc_maps.point import Point
from plc_maps.signals import HEARTBEAT, Values

_EXCEPTIONS = {
    1: "it does not have that function",
    2: "it does not have that address; check the map's offsets",
    3: "it does not take that value or count",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it; check the unit id",
    11: "it did not answer the gateway; check the unit id",
}


class _Refused(LinkError):
    """The device said no, in good order: the link itself is sound."""


class ModbusDriver:
    def __init__(self, settings: DeviceSettings, points: Sequence[Point]) -> None:
        self._settings = settings
        self._unit = int(dict(parse_qsl(settings.parts.query)).get("unit", 1))
        self._reads = plan_blocks(p for p in points if not p.signal.is_output)
        writes = plan_blocks(p for p in points if p.signal.is_output)
        self._writes = sorted(writes, key=lambda block: HEARTBEAT in block.names)
        self._client: AsyncModbusTcpClient | None = None

    async def read(self) -> Values:
        values: Values = {}
        for block in self._reads:
            raws = block.decode(await self._read_block(block))
            for name, point, raw in zip(block.names, block.points, raws, strict=True):
                values[name] = point.from_raw(raw)
        return values

    async def write(self, outputs: Values) -> None:
        refusals: list[_Refused] = []
        for block in self._writes:
            # With the heartbeat held back, the PLC's watchdog sees that a write did not land.
            if refusals and block.names == (HEARTBEAT,) and outputs[HEARTBEAT]:
                break
            try:
                await self._write_block(block, outputs)
            except _Refused as refusal:
                refusals.append(refusal)
        if refusals:
            raise refusals[0]

    async def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def _connected(self) -> AsyncModbusTcpClient:
        if self._client and self._client.connected:
            return self._client
        await self.close()
        url = self._settings.parts
        self._client = AsyncModbusTcpClient(
            url.hostname or "",
            port=url.port or 502,
            timeout=self._settings.timeout,
            retries=0,
            reconnect_delay=0,
        )
        if not await self._client.connect():
            raise LinkError(f"cannot connect to {url.netloc}; check the address and the network")
        return self._client

    async def _read_block(self, block: Block) -> Sequence[int]:
        client = await self._connected()
        request = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "input": client.read_input_registers,
            "holding": client.read_holding_registers,
        }[block.table]
        reply = await self._exchange(
            request(block.start, count=block.count, device_id=self._unit), "read", block
        )
        is_bits = block.table in BIT_TABLES
        words = reply.bits if is_bits else reply.registers
        if len(words) != (-(-block.count // 8) * 8 if is_bits else block.count):
            await self.close()
            raise LinkError(f"the read of {block} got {len(words)} values, not {block.count}")
        return words[: block.count]

    async def _write_block(self, block: Block, outputs: Values) -> None:
        try:
            words = block.encode([point.to_raw(outputs[point.name] or 0) for point in block.points])
        except ValueError as error:
            raise _Refused(str(error)) from None
        client = await self._connected()
        if block.table == "coil":
            request = client.write_coils(block.start, list(map(bool, words)), device_id=self._unit)
        else:
            request = client.write_registers(block.start, words, device_id=self._unit)
        reply = await self._exchange(request, "write", block)
        if (reply.address, reply.count) != (block.start, block.count):
            await self.close()
            raise LinkError(f"the write of {block} was echoed as {reply.count} at {reply.address}")

    async def _exchange(self, request: Awaitable[ModbusPDU], verb: str, block: Block) -> ModbusPDU:
        try:
            reply = await request
        except (TimeoutError, ModbusException, OSError):
            # On a new socket, a late reply cannot become the answer to another request.
            await self.close()
            raise LinkError(
                f"no valid reply to the {verb} of {block} within {self._settings.timeout:g} s; "
                f"check the network, and that the unit id is {self._unit}"
            ) from None
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise _Refused(f"the device refused the {verb} of {block}: {cause}")
        return reply
