"""Requests to one Modbus unit, and the checks on their replies.

pymodbus builds and frames the requests. Its client is not used: that repeats unanswered writes,
accepts short reads and wrong echoes, and on RTU gives a late reply to the next request.
"""

import struct
from collections.abc import Sequence

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import register_message as registers

from controller.drivers.channel import Channel, Fence, NoReply
from controller.drivers.driver import LinkError, Refusal
from plc_maps.address import BIT_TABLES, Table
from plc_maps.blocks import Block

_CODEC = DecodePDU(is_server=False)
_READS: dict[Table, type[ModbusPDU]] = {
    "coil": bits.ReadCoilsRequest,
    "discrete": bits.ReadDiscreteInputsRequest,
    "input": registers.ReadInputRegistersRequest,
    "holding": registers.ReadHoldingRegistersRequest,
}
_EXCEPTIONS = {
    1: "it does not have that function",
    2: "it does not have that address; check the map's offsets",
    3: "it does not take that value or count",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it; check the unit id",
    11: "it did not answer the gateway; check the unit id",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_LOOPBACK_TEST = bytes.fromhex("08 0000 5343")
"""Diagnostics, return query data. It changes nothing, and an exception serves as well."""


class Read:
    """The request for one block, and the one shape that its reply may have."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.request = _pdu(_READS[block.table](address=block.start, count=block.count))
        self.size = -(-block.count // 8) if block.table in BIT_TABLES else 2 * block.count
        self._registers = struct.Struct(f">2x{block.count}H")

    def words(self, reply: bytes) -> Sequence[int]:
        if len(reply) != 2 + self.size or reply[1] != self.size:
            raise LinkError(f"the read of {self.block} got {len(reply[2:])} bytes, not {self.size}")
        if self.block.table in BIT_TABLES:
            packed = int.from_bytes(reply[2:], "little")
            return [packed >> bit & 1 for bit in range(self.block.count)]
        return self._registers.unpack(reply)


class ModbusUnit:
    def __init__(self, channel: Channel, unit: int, timeout_s: float) -> None:
        self._channel, self._unit, self._timeout_s = channel, unit, timeout_s
        self._framer = (FramerRTU if channel.is_serial else FramerSocket)(_CODEC)
        self._fence = Fence(lambda: self._send(_LOOPBACK_TEST)) if channel.is_serial else None
        self._transaction = self._function = 0

    async def read(self, read: Read) -> Sequence[int]:
        return read.words(await self._ask(read.request, "read", read.block))

    async def write(self, block: Block, words: list[int]) -> None:
        if block.table == "coil":
            coils = bits.WriteMultipleCoilsRequest(address=block.start, bits=list(map(bool, words)))
            await self._write(coils, block)
        else:
            await self._write(
                registers.WriteMultipleRegistersRequest(address=block.start, registers=words), block
            )

    async def write_singly(self, block: Block, words: list[int]) -> None:
        for address, word in enumerate(words, block.start):
            if block.table == "coil":
                await self._write(
                    bits.WriteSingleCoilRequest(address=address, bits=[bool(word)]), block
                )
            else:
                await self._write(
                    registers.WriteSingleRegisterRequest(address=address, registers=[word]), block
                )

    async def _write(self, message: ModbusPDU, block: Block) -> None:
        request = _pdu(message)
        reply = await self._ask(request, "write", block)
        if reply != request[:5]:
            raise LinkError(
                f"the write of {block} was echoed as {reply.hex(' ')}, not {request[:5].hex(' ')}"
            )

    async def _ask(self, request: bytes, verb: str, block: Block) -> bytes:
        try:
            if self._fence:
                reply = await self._fence.guard(lambda: self._send(request))
            else:
                reply = await self._send(request)
        except NoReply as error:
            line = "the wiring, the baud rate and parity" if self._fence else "the network"
            raise NoReply(
                f"the {verb} of {block} at {self._channel.wire} failed: {error}; check {line}, "
                f"and that the unit id is {self._unit}"
            ) from None
        if reply[0] == request[0]:
            return reply
        if reply[0] != request[0] | 0x80 or len(reply) != 2:
            raise LinkError(f"the {verb} of {block} was answered with function {reply[0]}")
        cause = _EXCEPTIONS.get(reply[1], f"exception {reply[1]}")
        if reply[1] == 1 and request[0] in (15, 16):
            cause += "; set `single_writes = true` for this device in the map"
        failure = LinkError if reply[1] in _GATEWAY_EXCEPTIONS else Refusal
        raise failure(f"the device refused the {verb} of {block}: {cause}")

    async def _send(self, request: bytes) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        self._function = request[0]
        frame = self._framer.encode(request, self._unit, self._transaction)
        take = self._take_rtu if self._fence else self._take_tcp
        return await self._channel.exchange(frame, take, self._timeout_s)

    def _take_tcp(self, buffer: bytearray) -> bytes | None:
        while buffer:
            used, unit, transaction, reply = self._framer.decode(bytes(buffer))
            if not used:
                break
            del buffer[:used]
            if reply and transaction == self._transaction and unit == self._unit:
                return reply
        return None

    def _take_rtu(self, buffer: bytearray) -> bytes | None:
        """Hunts through noise and other replies for a frame of this unit and function."""
        for start in range(len(buffer) - 4):
            unit, function, count = buffer[start : start + 3]
            if unit == self._unit and function & 0x7F == self._function:
                end = start + (3 if function & 0x80 else 3 + count if function <= 4 else 6)
                frame, check = bytes(buffer[start:end]), buffer[end : end + 2]
                if len(check) == 2 and FramerRTU.check_CRC(frame, int.from_bytes(check)):
                    return frame[1:]
        return None


def _pdu(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + _CODEC.encode(message)
