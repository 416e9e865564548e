"""Tells people what they should know, once each. It runs in the web process, and in threads."""

import asyncio
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from shedctl.controller.records.chain import utc_text
from shedctl.controller.service.messages import Receivers
from shedctl.controller.service.state_files import Document, read_document, write_document
from shedctl.controller.service.status import Status
from shedctl.controller.service.web.history import History
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import printable

SENT_NAME = "messages.json"

_RETRY_S = 30.0
_DUE_SOON = timedelta(days=7)
_REMEMBERED = 2000


class Message(NamedTuple):
    topic: str
    key: str
    """Identifies the news, so that it is sent only once."""
    title: str
    body: str


class Sent(Document):
    since_utc: str
    """When messages were first set up. Runs that ended earlier are not reported."""
    keys: tuple[str, ...] = ()


class Messenger:
    def __init__(
        self, receivers: Receivers, data: Path, status: Callable[[], Status], history: History
    ) -> None:
        self._receivers, self._status, self._history = receivers, status, history
        self._path = data / SENT_NAME
        self._sent = Sent(since_utc=utc_text(time.time() - 60))
        with suppress(BadInput):
            self._sent = read_document(Sent, self._path) or self._sent

    async def keep_telling(self) -> None:
        """Each receiver has a loop of its own, so a dead one holds up no other."""
        self._remember()
        urls = enumerate(self._receivers.urls, 1)
        await asyncio.gather(*(self._keep_telling(number, url) for number, url in urls))

    async def _keep_telling(self, number: int, url: str) -> None:
        waiting: dict[str, Message] = {}
        retry_s, is_failing = -math.inf, False
        while True:
            for message in self._news():
                key = f"{number} {message.key}"
                if message.topic in self._receivers.settings.when and key not in self._sent.keys:
                    waiting.setdefault(key, message)
            while waiting and time.monotonic() >= retry_s:
                key, message = next(iter(waiting.items()))
                if await asyncio.to_thread(_send, url, message):
                    del waiting[key]
                    is_failing = False
                    self._remember(key)
                else:
                    if not is_failing:
                        print(
                            f"messages cannot be sent to URL {number}", file=sys.stderr, flush=True
                        )
                    retry_s, is_failing = time.monotonic() + _RETRY_S, True
            await asyncio.sleep(0.5)

    def _remember(self, *keys: str) -> None:
        kept = (*self._sent.keys, *keys)[-_REMEMBERED:]
        self._sent = self._sent.model_copy(update={"keys": kept})
        with suppress(OSError):  # At worst, a message is sent again after a restart.
            write_document(self._sent, self._path)

    def _news(self) -> Iterator[Message]:
        status = self._status()
        station, run = status.station + " (simulated)" * status.simulated, status.run
        after_s = self._receivers.settings.operator_after
        if run and run.prompt and (run.phase_elapsed_s or 0) >= after_s:
            key = f"operator {run.run_id} {run.step} {run.phase}"
            body = f"{run.prompt.text}. Vehicle {run.vehicle}, {run.sequence}."
            yield Message("operator", key, f"{station} needs an operator", body)
        for alarm in status.alarms:
            key = f"trip {alarm.name} {alarm.utc}"
            yield Message("trip", key, f"{station} has tripped", alarm.cause.replace("`", ""))
        for ended in reversed(self._history.endings):
            if ended["ended_utc"] >= self._sent.since_utc:
                title = f"{station}: {ended['sequence']} ended as {ended['verdict']}"
                body = f"Vehicle {ended['vehicle']}, run {ended['run_id']}. {ended['reason'] or ''}"
                yield Message("run", f"run {ended['run_id']}", title, body.strip())
        calibration = self._history.last_calibration
        for due in calibration.calibrations if calibration else ():
            if due.next_due and due.next_due - datetime.now(UTC) < _DUE_SOON:
                when = due.overdue or f"it is due on {due.next_due:%Y-%m-%d}"
                key = f"calibration {due.procedure} {when}"
                yield Message(
                    "calibration", key, f"{station} needs its {due.procedure}", f"{when}."
                )


def _send(url: str, message: Message) -> bool:
    """Send a message as plain text, which Apprise escapes for a receiver that shows HTML."""
    import apprise

    title, body = printable(message.title), printable(message.body)
    with suppress(Exception):  # Its log stays off, since that may hold the URL.
        return bool(apprise.Apprise(url).notify(body, title, body_format=apprise.NotifyFormat.TEXT))
    return False
