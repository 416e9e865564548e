"""The frames that carry a Modbus request and bring back its reply: those of TCP, or of RTU.

pymodbus makes the frames, but its clients are not used. The serial one gives a late reply to the
next request, and the TCP one can be left unable to connect by a device that closes on it.
"""

import struct
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from shedctl.controller.drivers.channel import Channel, NoReply, Request
from shedctl.controller.drivers.fence import Fence

_CODEC = DecodePDU(is_server=False)

LAST_READ = 4
EXCEPTION = 0x80
_SINGLE_WRITES = (5, 6)
_TCP_HEAD = struct.Struct(">HHHBB")


@dataclass(frozen=True)
class Addressee:
    unit: int
    timeout_s: float
    pause_s: float
    answers_with_zero: bool


class Line(Protocol):
    """Carries Modbus messages. Units on one serial line, or behind one gateway, share a `Line`."""

    channel: Channel

    async def ask(self, message: bytes, to: Addressee) -> bytes:
        """Send a function code and its data, and return those of the reply.

        Raises `NoReply` or `LinkError`.
        """


class TcpLine:
    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._framer = FramerSocket(_CODEC)
        self._number = 0

    async def ask(self, message: bytes, to: Addressee) -> bytes:
        number = self._number = self._framer.next_transaction_id(self._number)
        reply = _TcpReply(number, message[0], to)
        frame = self._framer.encode(message, to.unit, number)
        request = Request(frame, reply.take, message[0] > LAST_READ, reply.explain)
        return await self.channel.exchange(request, to.timeout_s, to.pause_s)


@dataclass(slots=True)
class _TcpReply:
    number: int
    function: int
    to: Addressee

    def take(self, buffer: bytearray) -> bytes | None:
        """Passes over whole frames that answer something else, such as a reply sent twice."""
        start = 0
        while start + _TCP_HEAD.size <= len(buffer):
            number, protocol, length, unit, function = _TCP_HEAD.unpack_from(buffer, start)
            if (end := start + 6 + max(length, 2)) > len(buffer):
                break
            if not self._flaw(number, protocol, unit, function):
                return bytes(buffer[start + 7 : end])
            start = end
        return None

    def explain(self, buffer: bytearray) -> str:
        if len(buffer) >= _TCP_HEAD.size:
            number, protocol, _, unit, function = _TCP_HEAD.unpack_from(buffer)
            if flaw := self._flaw(number, protocol, unit, function):
                return flaw
        return f"it broke off after {len(buffer)} bytes"

    def _flaw(self, number: int, protocol: int, unit: int, function: int) -> str | None:
        if protocol:
            return "what came is not Modbus TCP; for a serial server, use modbus-rtu-tcp://"
        if number != self.number and (number or not self.to.answers_with_zero):
            mend = "; if it always does, set `transaction_zero = true` for this device in the map"
            return f"it has transaction number {number}, not {self.number}{mend * (not number)}"
        if self.to.unit and unit != self.to.unit:
            return f"it is from unit {unit}, not {self.to.unit}"
        if function & ~EXCEPTION != self.function:
            return f"it is for function {function & ~EXCEPTION}, not {self.function}"
        return None


class RtuLine:
    """Modbus RTU framing, on a serial port or through a serial server's socket."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._framer = FramerRTU(_CODEC)
        self._fences: defaultdict[int, Fence[tuple[int, int]]] = defaultdict(Fence)
        self._echoes: bool | None = None
        """Whether the adapter gives back what it sends. None until a read has shown it."""

    async def ask(self, message: bytes, to: Addressee) -> bytes:
        if message[0] in _SINGLE_WRITES and self._echoes is None:
            # The reply to this write is a copy of it, so an echo would pass for the reply.
            with suppress(NoReply):
                await self._send(bytes([1 if message[0] == 5 else 3, *message[1:3], 0, 1]), to)
        while message[0] <= LAST_READ and _shape(message) in self._fences[to.unit].owed:
            await self._send(_unlike(message), to)
        return await self._send(message, to)

    async def _send(self, message: bytes, to: Addressee) -> bytes:
        fence, shape = self._fences[to.unit], _shape(message)
        frame = self._framer.encode(message, to.unit, 0)
        may_echo = bool(self._echoes) or message[0] not in _SINGLE_WRITES
        reply = _RtuReply(frame, shape, list(fence.owed), may_echo)
        # While a reply is owed, bytes that are not this request's reply may be that one.
        is_spoilt = None if fence.owed else reply.is_spoilt
        request = Request(frame, reply.take, message[0] > LAST_READ, reply.explain, is_spoilt)
        try:
            answer = await self.channel.exchange(request, to.timeout_s, to.pause_s)
        except NoReply:
            self._echoes = bool(self._echoes) or reply.was_echoed
            raise
        finally:
            fence.sent(shape, request.times_sent)
        self._echoes = reply.was_echoed
        # An exception has no size, and could answer any request of its function.
        alike = [owed for owed in reply.owed if owed[0] == message[0] and answer[0] & EXCEPTION]
        fence.heard(shape, *alike)
        return answer


def _shape(message: bytes) -> tuple[int, int]:
    """The function of a request's reply, and how many bytes of data it holds."""
    function, count = message[0], int.from_bytes(message[3:5])
    if function > LAST_READ:
        return function, 4
    return function, 1 + (-(-count // 8) if function <= 2 else 2 * count)


def _unlike(read: bytes) -> bytes:
    """A read at the same address whose reply has another size. An exception serves as well."""
    count, in_least_reply = int.from_bytes(read[3:5]), 8 if read[0] <= 2 else 1
    return read[:3] + (1 if count > in_least_reply else in_least_reply + 1).to_bytes(2)


@dataclass
class _RtuReply:
    request: bytes
    shape: tuple[int, int]
    owed: list[tuple[int, int]]
    may_echo: bool
    was_echoed: bool = False

    def take(self, buffer: bytearray) -> bytes | None:
        """Hunts through noise and other replies for a frame of this unit and function."""
        heard = self._after_echo(buffer)
        for start in range(len(heard) - 4):
            unit, function, count = heard[start : start + 3]
            if unit == self.request[0] and function & ~EXCEPTION == self.shape[0]:
                size = 1 if function & EXCEPTION else 1 + count if function <= LAST_READ else 4
                end = start + 2 + size
                frame, check = bytes(heard[start:end]), heard[end : end + 2]
                is_late = (function, size) != self.shape and (function, size) in self.owed
                if (
                    len(check) == 2
                    and FramerRTU.check_CRC(frame, int.from_bytes(check))
                    and not is_late
                ):
                    return frame[1:]
        return None

    def is_spoilt(self, buffer: bytearray) -> bool:
        return len(self._after_echo(buffer)) >= self.shape[1] + 4

    def explain(self, buffer: bytearray) -> str | None:
        if not (heard := self._after_echo(buffer)):
            return None
        if FramerRTU.check_CRC(bytes(heard[:-2]), int.from_bytes(heard[-2:])) and len(heard) > 4:
            return f"unit {heard[0]} answered another request; look for a second master"
        flaw = "has a wrong checksum" if self.is_spoilt(buffer) else "is cut short"
        return f"what came {flaw}; check the baud rate, the parity and the line's termination"

    def _after_echo(self, buffer: bytearray) -> bytearray:
        if not self.may_echo:
            return buffer
        if (start := buffer.find(self.request)) >= 0:
            self.was_echoed = True
            return buffer[start + len(self.request) :]
        return buffer
