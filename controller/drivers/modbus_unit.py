"""Requests to one Modbus unit, and the checks on their replies.

A message is packed here in one step. pymodbus's classes take a register at a time, and spell each
reply out for their log, which comes to a tenth of a scan.
"""

import struct
import time
from collections.abc import Sequence

from pymodbus.pdu.utils import pack_bitstring, unpack_bitstring

from shedctl.controller.drivers.channel import NoReply, Silence
from shedctl.controller.drivers.driver import LinkError, Refusal
from shedctl.controller.drivers.modbus_lines import EXCEPTION, LAST_READ, Addressee, Line
from shedctl.controller.drivers.shared_line import Share
from shedctl.plc_maps.wire.address import BIT_TABLES, Table
from shedctl.plc_maps.wire.blocks import Block

_HEAD = struct.Struct(">BHH")
"""The function, an address, and a count or a value."""
_READS: dict[Table, int] = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_WRITE_COIL, _WRITE_REGISTER, _WRITE_COILS, _WRITE_REGISTERS = 5, 6, 15, 16
_COIL_ON = 0xFF00
_EXCEPTIONS = {
    1: "it does not have that function",
    2: "it does not have that address; check the map's offsets",
    3: "it does not take that value or count",
    4: "it has failed",
    6: "it is busy",
}
_GATEWAY_EXCEPTIONS = {10: "the gateway has no path to it", 11: "it did not answer the gateway"}


class ModbusUnit:
    def __init__(self, line: Line, addressee: Addressee, share: Share) -> None:
        self.share = share
        self._line, self._addressee = line, addressee
        self._has_answered = False

    def close(self) -> None:
        self._line.channel.close()

    async def read(self, block: Block) -> Sequence[int]:
        request = _HEAD.pack(_READS[block.table], block.start, block.count)
        reply, of_bits = await self._ask(request, "read", block), block.table in BIT_TABLES
        size, wanted = reply[1], -(-block.count // 8) if of_bits else 2 * block.count
        if size != wanted:
            raise LinkError(f"the read of {block} got {size} bytes, not {wanted}")
        if of_bits:
            return unpack_bitstring(reply[2:])[: block.count]
        return struct.unpack_from(f">{block.count}H", reply, 2)

    async def write(self, block: Block, words: list[int]) -> None:
        if block.table == "coil":
            function, data = _WRITE_COILS, pack_bitstring(list(map(bool, words)))
        else:
            function, data = _WRITE_REGISTERS, struct.pack(f">{block.count}H", *words)
        request = _HEAD.pack(function, block.start, block.count) + bytes([len(data)]) + data
        echoed = _HEAD.unpack_from(await self._ask(request, "write", block))[1:]
        _check_echo(block, echoed, (block.start, block.count))

    async def write_singly(self, block: Block, words: list[int]) -> None:
        is_coil = block.table == "coil"
        for address, word in enumerate(words, block.start):
            function, value = (_WRITE_COIL, _COIL_ON * word) if is_coil else (_WRITE_REGISTER, word)
            reply = await self._ask(_HEAD.pack(function, address, value), "write", block)
            _, at, value = _HEAD.unpack_from(reply)
            _check_echo(block, (at, bool(value) if is_coil else value), (address, word))

    async def _ask(self, request: bytes, verb: str, block: Block) -> bytes:
        if self.share.is_failing:
            await self.share.wait_for_turn()
        began_s = time.monotonic()
        try:
            reply = await self._exchange(request, verb, block)
        except LinkError as error:
            self.share.failed(max(began_s, time.monotonic() - self._addressee.timeout_s), error)
            raise
        self.share.answered()
        self._has_answered = True
        if not reply[0] & EXCEPTION:
            return reply
        cause = _EXCEPTIONS.get(reply[1], f"exception {reply[1]}")
        if reply[1] == 1 and request[0] in (_WRITE_COILS, _WRITE_REGISTERS):
            cause += "; set `single_writes = true` for this device in the map"
        raise Refusal(f"the device refused the {verb} of {block}: {cause}")

    async def _exchange(self, request: bytes, verb: str, block: Block) -> bytes:
        try:
            reply = await self._line.ask(request, self._addressee)
        except Silence as silence:
            cause = f"{silence}; {self._advice()}"
        except NoReply as error:
            cause = str(error)
        else:
            if not _is_whole(reply):
                cause = f"its reply makes no sense ({reply[:12].hex(' ')})"
            elif reply[0] & EXCEPTION and reply[1] in _GATEWAY_EXCEPTIONS:
                cause = f"{_GATEWAY_EXCEPTIONS[reply[1]]}; {self._advice()}"
            else:
                return reply
        raise NoReply(f"the {verb} of {block} at {self._line.channel.wire} failed: {cause}")

    def _advice(self) -> str:
        """What to check after no reply. A unit that has answered has the right id and settings."""
        if self._has_answered:
            return (
                f"unit {self._addressee.unit} has answered before, so check its power and its "
                "cable, and whether it needs a longer `timeout` or a `pause`"
            )
        line = "the wiring, the baud rate and parity, and " * self._line.channel.is_serial
        return f"check {line}that the unit id is {self._addressee.unit}"


def _is_whole(reply: bytes) -> bool:
    if len(reply) < 2 or reply[0] & EXCEPTION:
        return len(reply) >= 2
    return len(reply) >= (2 + reply[1] if reply[0] <= LAST_READ else _HEAD.size)


def _check_echo(block: Block, echoed: tuple[int, ...], sent: tuple[int, ...]) -> None:
    if echoed != sent:
        raise LinkError(f"the write of {block} was echoed as {echoed}, not {sent}")
