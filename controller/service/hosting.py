"""What `serve` and `watch` share: the ports, the web process, the journal and periodic tasks."""

import asyncio
import gc
import math
import sys
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from shedctl.controller.runtime.interrupts import on_interrupt
from shedctl.controller.runtime.real_time import exclusively
from shedctl.controller.runtime.scan_loop import ScanTiming
from shedctl.controller.service.journal import Journal
from shedctl.controller.service.listening import Listening, bind
from shedctl.controller.service.messages import Receivers
from shedctl.controller.service.observer import Observer
from shedctl.controller.service.operators import read_operators
from shedctl.controller.service.systemd import Watchdog
from shedctl.controller.service.web_process import CarryOut, WebProcess
from shedctl.controller.service.web_setup import WebSetup
from shedctl.controller.settings.station import Station

Chore: TypeAlias = Callable[[], Coroutine[Any, Any, None]]

_PUBLISH_EVERY_S = 0.19
_SWITCH_INTERVAL_S = 0.0005
"""How long a thread that is judging a step or reading a sequence may keep the scan waiting."""


@contextmanager
def hosting(
    station: Station,
    data: Path,
    sequences: Path | None,
    listening: Listening,
    receivers: Receivers | None = None,
) -> Iterator["Host"]:
    with ExitStack() as stack:
        refusal = f"another station service is using {data}; give each its own --data folder"
        stack.enter_context(exclusively(data / "serve.lock", refusal))
        read_operators(data)
        listener = stack.enter_context(bind("--listen", listening.address))
        metrics = listening.metrics and bind("--metrics-listen", listening.metrics)
        if metrics:
            stack.enter_context(metrics)
        others = tuple(station.folder / name for name in station.settings.other_data)
        setup = WebSetup(data, sequences, listening, listener, metrics, receivers, others)
        host = Host(setup, stack.enter_context(closing(Journal())), [])
        stack.enter_context(on_interrupt(host.interrupts.append))
        yield host


@dataclass(frozen=True)
class Host:
    setup: WebSetup
    journal: Journal
    interrupts: list[str]

    @asynccontextmanager
    async def serving(
        self, observer: Observer, carry_out: CarryOut, chores: Iterable[Chore]
    ) -> AsyncIterator[Callable[[ScanTiming], None]]:
        """Run the web process and the chores. Yields the function to call after each scan."""
        web = WebProcess(self.setup, carry_out, observer.snapshot, self.journal.write)
        watchdog, published_s = Watchdog(), -math.inf

        def after_scan(timing: ScanTiming) -> None:
            nonlocal published_s
            watchdog.feed()
            try:
                observer.after_scan(timing)
                if (now_s := time.monotonic()) - published_s >= _PUBLISH_EVERY_S:
                    published_s = now_s
                    web.publish()
            except Exception as error:  # The console goes stale, and the test goes on.
                self.journal.write(f"no status could be made: {type(error).__name__}: {error}")

        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        gc.freeze()  # A full collection of the libraries' objects would outlast a scan's slack.
        tasks = [asyncio.create_task(self._keep_up(chore)) for chore in (*chores, web.keep_alive)]
        try:
            yield after_scan
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)

    async def _keep_up(self, chore: Chore) -> None:
        """Run a chore, and restart it after an error. The cell must stay guarded regardless."""
        while True:
            try:
                await chore()
            except Exception as error:
                self.journal.write(f"{chore.__name__} raised {type(error).__name__}: {error}")
                await asyncio.sleep(1)
