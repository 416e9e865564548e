"""Keeps the web process alive, sends it snapshots and takes its commands, as lines of JSON.

The web side has a process of its own because threads share one interpreter lock: in this one,
twenty consoles would make the scan late. If it dies or hangs, the scan does not notice.
"""

import asyncio
import json
import multiprocessing
import signal
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

from shedctl.controller.runtime.interrupts import FROM_A_TERMINAL
from shedctl.controller.service.web_setup import LONGEST_LINE_BYTES, WebSetup

if TYPE_CHECKING:
    from shedctl.controller.service.status import Snapshot

CarryOut: TypeAlias = Callable[[str, str, dict[str, Any]], Awaitable[dict[str, Any]]]
"""A function that takes a command, its operator and its arguments, and returns the answer."""

_RESTART_AFTER_S = 1.0
_HUNG_AFTER_S = 60.0
_SAVES_WITHIN_S = 0.8
"""The time that the web process gets to store its trends and exit, once its line is closed."""


class WebProcess:
    def __init__(
        self,
        setup: WebSetup,
        carry_out: CarryOut,
        snapshot: Callable[[], "Snapshot"],
        tell: Callable[[str], None],
    ) -> None:
        self._setup, self._carry_out, self._snapshot, self._tell = setup, carry_out, snapshot, tell
        self._writer: asyncio.StreamWriter | None = None
        self._sent_s = time.monotonic()
        self._answering: set[asyncio.Task[None]] = set()

    def publish(self) -> None:
        """Send a snapshot without waiting. While the last one is unread, no new one is made."""
        if not (writer := self._writer) or writer.is_closing():
            return
        if not writer.transport.get_write_buffer_size():
            writer.write(b"S" + self._snapshot().model_dump_json().encode() + b"\n")
            self._sent_s = time.monotonic()
        elif time.monotonic() - self._sent_s > _HUNG_AFTER_S:
            writer.transport.abort()

    async def keep_alive(self) -> None:
        while True:
            with suppress(OSError, ValueError):
                await self._one_life()
            self._tell("the web process ended, and is being started again")
            await asyncio.sleep(_RESTART_AFTER_S)

    async def _one_life(self) -> None:
        ours, theirs = socket.socketpair()
        process = multiprocessing.get_context("spawn").Process(
            target=_become_web_process, args=(self._setup, theirs), daemon=True
        )
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours, limit=LONGEST_LINE_BYTES)
            await asyncio.to_thread(process.start)
        try:
            await reader.readline()  # It is ready, so the first snapshot that it reads is fresh.
            self._writer, self._sent_s = writer, time.monotonic()
            while line := await reader.readline():
                task = asyncio.create_task(self._answer(writer, **json.loads(line)))
                self._answering.add(task)
                task.add_done_callback(self._answering.discard)
        finally:
            self._writer = None
            writer.close()
            try:
                await asyncio.to_thread(process.join, _SAVES_WITHIN_S)
            finally:
                process.kill()
            await asyncio.to_thread(process.join)

    async def _answer(
        self,
        writer: asyncio.StreamWriter,
        number: int,
        command: str,
        operator: str,
        arguments: dict[str, object],
    ) -> None:
        answer = await self._carry_out(command, operator, arguments)
        with suppress(Exception):
            self.publish()  # First, so that the client's next status shows what it has done.
        if not writer.is_closing():
            writer.write(b"A" + json.dumps([number, answer]).encode() + b"\n")


def _become_web_process(setup: WebSetup, channel: socket.socket) -> None:
    # Ctrl-C reaches the whole process group. The console should show the run being closed.
    for number in FROM_A_TERMINAL:
        signal.signal(number, signal.SIG_IGN)
    from shedctl.controller.service.web.server import serve_web

    serve_web(setup, channel)
