"""A socket or serial port that carries one request and its reply at a time."""

import asyncio
import errno
import math
import os
import socket
import struct
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from pymodbus.transport.serialtransport import create_serial_connection

from shedctl.controller.drivers.driver import LinkError
from shedctl.plc_maps.wire.endpoint import SerialLine, Socket

T = TypeVar("T")

_MAX_UNCLAIMED_BYTES = 4096
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_END_OF_BURST_S = 0.03
"""A USB adapter or a serial server may hold a frame's bytes back for 16 ms."""
_CLOSES_WITHIN_S = 0.02
"""How long to wait, once, to see whether a device closes its connection after a reply."""


class NoReply(LinkError):
    """No usable reply came. The request may still have gone out and been acted on."""


class Silence(NoReply):
    """Nothing at all came back."""


class Closed(NoReply):
    """The other end closed the connection."""


@dataclass(slots=True)
class Request(Generic[T]):
    frame: bytes
    take: Callable[[bytearray], T | None]
    """Finds the reply among the bytes that have come since the request, if it is there yet."""
    is_write: bool
    explain: Callable[[bytearray], str | None]
    """What is wrong with bytes that hold no reply. None if they amount to silence."""
    is_spoilt: Callable[[bytearray], bool] | None = None
    """Whether the reply has come and is unusable, so that there is no use in waiting for it."""
    times_sent: int = 0


class _Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, end_of_burst_s: float) -> None:
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.replies = 0
        self._end_of_burst_s = end_of_burst_s
        self._buffer = bytearray()
        self._waiting: tuple[asyncio.Future[Any], Request[Any]] | None = None

    @property
    def is_open(self) -> bool:
        return not (self.closed.done() or self.transport.is_closing())

    async def ask(self, request: Request[T], timeout_s: float) -> T:
        if not self.is_open:
            raise self._closing()
        loop = asyncio.get_running_loop()
        reply: asyncio.Future[T] = loop.create_future()
        self._buffer.clear()
        self._waiting = reply, request
        # If it was this process that stalled, the reply is waiting: look once more.
        timer = loop.call_later(timeout_s, loop.call_later, 0.002, self._expire, reply, timeout_s)
        try:
            request.times_sent += 1
            self.transport.write(request.frame)
            answer = await reply
        finally:
            timer.cancel()
            self._waiting = None
        self.replies += 1
        return answer

    def data_received(self, data: bytes) -> None:
        if not self._waiting or self._waiting[0].done():
            return
        reply, request = self._waiting
        self._buffer += data
        if (taken := request.take(self._buffer)) is not None:
            reply.set_result(taken)
        elif len(self._buffer) > _MAX_UNCLAIMED_BYTES:
            reply.set_exception(NoReply("it sends bytes that are no reply"))
        elif request.is_spoilt and request.is_spoilt(self._buffer):
            size = len(self._buffer)
            reply.get_loop().call_later(self._end_of_burst_s, self._end_burst, reply, size)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set_result(None)
        if self._waiting and not self._waiting[0].done():
            self._waiting[0].set_exception(self._closing())

    def _closing(self) -> Closed:
        if self.replies or self._buffer:
            return Closed("the device closed the connection")
        return Closed(
            "the device accepted the connection and closed it at once; it may have none free, "
            "or not allow this host"
        )

    def _end_burst(self, reply: asyncio.Future[Any], size: int) -> None:
        if self._waiting and not reply.done() and len(self._buffer) == size:
            reply.set_exception(NoReply(self._waiting[1].explain(self._buffer)))

    def _expire(self, reply: asyncio.Future[Any], timeout_s: float) -> None:
        if self._waiting and not reply.done():
            flaw = self._waiting[1].explain(self._buffer) if self._buffer else None
            reply.set_exception(
                NoReply(f"no valid reply within {timeout_s:g} s: {flaw}")
                if flaw
                else Silence(f"no reply within {timeout_s:g} s")
            )


class Channel:
    """A link to one socket or port. However an exchange ends, the next gets a sound connection."""

    def __init__(self, wire: Socket | SerialLine) -> None:
        self.wire = wire
        self.is_serial = isinstance(wire, SerialLine)
        # Modbus RTU ends a frame with three and a half characters of silence.
        self._gap_s = max(3.5 * wire.character_s, 0.002) if isinstance(wire, SerialLine) else 0.0
        self._turn = asyncio.Lock()
        self._connection: _Connection | None = None
        self._quiet_since_s = -math.inf
        self._closes_after_reply: bool | None = False if self.is_serial else None

    async def exchange(self, request: Request[T], timeout_s: float, pause_s: float = 0.0) -> T:
        async with self._turn:
            ready_s = self._quiet_since_s + max(pause_s, self._gap_s)
            while (left_s := ready_s - time.monotonic()) > 0:
                await asyncio.sleep(max(left_s, 0.001))
            try:
                return await self._exchange(request, timeout_s)
            except BaseException as error:
                is_surprise = isinstance(error, Exception) and not isinstance(error, LinkError)
                if is_surprise or isinstance(error, Closed) or not self.is_serial:
                    self._reset()
                if is_surprise:
                    raise NoReply(f"the connection failed: {failure_text(error)}") from error
                raise
            finally:
                self._quiet_since_s = time.monotonic()

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection and connection.is_open:
            connection.transport.close()

    async def _exchange(self, request: Request[T], timeout_s: float) -> T:
        """Send a request. If the device had closed the connection, repeat a read but never a write.

        A write is not sent on a new connection either, unless the device always closes after a
        reply. The device may have restarted, and the caller must learn of that first.
        """
        used = self._connection
        if used and request.is_write and used.replies == 1:
            if self._closes_after_reply is None:
                await asyncio.wait([used.closed], timeout=_CLOSES_WITHIN_S)
            if self._closes_after_reply or not used.is_open:
                self._closes_after_reply, used = True, None
        if used:
            try:
                reply = await used.ask(request, timeout_s)
                self._closes_after_reply = False
                return reply
            except Closed:
                self._closes_after_reply = used.replies == 1
                if request.is_write:
                    raise
        self.close()
        self._connection = await self._connect(timeout_s)
        return await self._connection.ask(request, timeout_s)

    def _reset(self) -> None:
        connection, self._connection = self._connection, None
        if connection and connection.is_open:
            reset_socket(connection.transport)

    async def _connect(self, timeout_s: float) -> _Connection:
        loop, wire = asyncio.get_running_loop(), self.wire
        connection = _Connection(_END_OF_BURST_S + self._gap_s)
        try:
            if isinstance(wire, SerialLine):
                line = wire.path, wire.baud, wire.bits, wire.parity, wire.stop
                transport, _ = await create_serial_connection(loop, lambda: connection, *line)
            else:
                async with asyncio.timeout(timeout_s):
                    opening = loop.create_connection(lambda: connection, wire.host, wire.port)
                    transport, _ = await opening
        except Exception as error:  # pyserial lets termios's own error through.
            raise LinkError(
                f"cannot open {wire}: {failure_text(error)}; check the path, your right to it, "
                "and that no other program has it"
                if self.is_serial
                else f"cannot connect to {wire}: {connection_failure(error)}"
            ) from None
        connection.transport = transport
        return connection


def reset_socket(transport: asyncio.BaseTransport) -> None:
    """Abort a connection. A plain close could still deliver a stuck write, after a newer one."""
    with suppress(Exception):  # It may be closed already, or be no socket.
        raw = transport.get_extra_info("socket")
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
    cast(asyncio.Transport, transport).abort()


def failure_text(error: BaseException) -> str:
    number = getattr(error, "errno", None)
    text = os.strerror(number).lower() if number and number > 0 else str(error)
    if number and text.startswith("unknown error"):  # Windows has no text for a socket's errors.
        text = errno.errorcode.get(number, str(error))
    return text or ("no reply in time" if isinstance(error, TimeoutError) else type(error).__name__)


def connection_failure(error: BaseException) -> str:
    """Why a connection failed, and what to check."""
    if isinstance(error, ConnectionRefusedError):
        mend = "the host is there, so check the port and that its server is switched on"
    elif isinstance(error, ConnectionError):
        mend = "it closed the connection at once, and may have none free"
    elif isinstance(error, socket.gaierror | UnicodeError):
        mend = "check the host's name"
    else:
        mend = "check the address and the network"
    return f"{failure_text(error)}; {mend}"
