"""The process image: the latest value of every input, with its quality and age."""

import asyncio
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from shedctl.controller.drivers.driver import Driver, LinkError
from shedctl.controller.settings.station import Station
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import PLC_SIGNALS, Value, Values


@dataclass(frozen=True)
class Reading:
    value: Value
    quality: Literal["good", "bad", "stale"]
    age_s: float


class Link:
    """One device, and how its exchanges have gone.

    A device that has been out of reach may have restarted. It gets no more commands until it has
    been read again and a scan has seen the answer, so old commands never bring it back to life.
    """

    def __init__(self, name: str, driver: Driver, station: Station) -> None:
        self.name = name
        self.driver = driver
        self.values: Values = {p.name: None for p in station.map.on(name) if not p.signal.is_output}
        self.unknown = dict(self.values)
        self.stale_after_s = station.settings.device[name].stale_after + 1e-6
        self.read_at_s = -math.inf
        self.write_failing_since_s = math.inf
        self.read_error = "no reply yet"
        self.write_error = ""
        self.failed_reads = self.failed_writes = 0
        self._blind: Values = dict.fromkeys(self.values.keys() - PLC_SIGNALS)
        self._outputs = [point for point in station.map.on(name) if point.signal.is_output]
        self._contact: Literal["lost", "read", "seen"] = "lost"
        self._landed: Values | None = None
        self._echo: Value = None

    async def read(self, now_s: float) -> None:
        try:
            values = await self.driver.read()
        except Exception as error:
            self.read_error, self._contact = _describe(error), "lost"
            self.failed_reads += 1
            return
        # A driver may reconnect without a failure. Then only the echo shows the restart.
        echo, self._echo = self._echo, values.get(s.HEARTBEAT_ECHO)
        if self._contact == "lost" or (echo and self._echo == 0):
            self._contact = "read"
        self.values = values if values.get(s.FIELD_OK, True) else values | self._blind
        self.read_at_s, self.read_error = now_s, "no reply in time"

    def take_values(self) -> Values:
        """Hand the latest values to the scan that is about to decide, and note that it saw them."""
        if self._contact == "read":
            self._contact = "seen"
        return self.values

    async def write(self, outputs: Values, now_s: float) -> None:
        if self._contact != "seen" and not self._makes_safe(outputs):
            if self._contact == "lost":
                self._fail_write(self.write_error or self.read_error, now_s)
            return
        try:
            await self.driver.write(outputs)
        except Exception as error:
            self._contact = "lost"
            self._fail_write(_describe(error), now_s)
        else:
            self.write_error, self.write_failing_since_s, self._landed = "", math.inf, outputs

    def _fail_write(self, cause: str, now_s: float) -> None:
        self.write_error = cause
        self.write_failing_since_s = min(self.write_failing_since_s, now_s)
        self.failed_writes += 1

    def _makes_safe(self, outputs: Values) -> bool:
        """Whether this write makes the device safe.

        Such a write is never held back, because it may land even where no reply comes back.
        """

        def is_safe(levels: Values) -> bool:
            return all(point.is_safe_at(levels[point.name]) for point in self._outputs)

        is_change = self._landed is not None and not is_safe(self._landed)
        return not outputs.get(s.HEARTBEAT) or (is_change and is_safe(outputs))


def _describe(error: Exception) -> str:
    """Describe a failed exchange. An unexpected error from a library must not end the scan."""
    return str(error) if isinstance(error, LinkError) else f"{type(error).__name__}: {error}"


class Links:
    """The links to all devices, each waited for in turn. For lockstep, where time stands still."""

    def __init__(self, station: Station, drivers: Mapping[str, Driver]) -> None:
        self.links = [Link(name, driver, station) for name, driver in drivers.items()]
        self.inputs: Values = dict.fromkeys(station.map.inputs)
        self._derived = station.map.derived or None
        self.dead: dict[str, str] = {}
        """The cause, for each device whose values are stale or whose writes keep failing."""

    @property
    def failed_writes(self) -> int:
        return sum(link.failed_writes for link in self.links)

    def readings(self, now_s: float) -> dict[str, Reading]:
        readings = {}
        for link in self.links:
            age_s = now_s - link.read_at_s
            for name in link.values:
                value = self.inputs[name]
                if age_s > link.stale_after_s:
                    readings[name] = Reading(None, "stale", age_s)
                else:
                    readings[name] = Reading(value, "bad" if value is None else "good", age_s)
        return readings

    async def read(self, now_s: float) -> Values:
        for link in self.links:
            await link.read(now_s)
        return self._gather(now_s)

    async def write(self, outputs: Values, now_s: float) -> None:
        for link in self.links:
            await link.write(outputs, now_s)

    async def write_last(self, outputs: Values) -> None:
        """Write the final outputs on stopping, and wait for every device."""
        await self.write(outputs, 0.0)

    async def close(self) -> None:
        for link in self.links:
            await link.driver.close()

    def _gather(self, now_s: float) -> Values:
        self.dead = {}
        for link in self.links:
            if now_s - link.read_at_s > link.stale_after_s:
                self.dead[link.name] = link.read_error
                self.inputs.update(link.unknown)
                continue
            self.inputs.update(link.take_values())
            if now_s - link.write_failing_since_s > link.stale_after_s:
                self.dead[link.name] = link.write_error
        return self._derived.apply(self.inputs) if self._derived else self.inputs


class PacedLinks(Links):
    """For real time. Each device works at its own pace, and a slow one is not waited for."""

    def __init__(self, station: Station, drivers: Mapping[str, Driver]) -> None:
        super().__init__(station, drivers)
        self._scan_s = station.settings.scan
        self._patience_s = 0.4 * self._scan_s
        self._due_s = math.inf
        self._workers = [_Worker(link, self._patience_s) for link in self.links]

    async def read(self, now_s: float) -> Values:
        await self._wait([(worker, worker.begin_read()) for worker in self._workers])
        missed_s, self._due_s = now_s - self._due_s, now_s + self._scan_s
        if missed_s > self._scan_s:
            # This process was stalled, which is no fault of a link that was sound until then.
            pairs = zip(self.links, self._workers, strict=True)
            sound = [worker for link, worker in pairs if link.name not in self.dead]
            await asyncio.gather(*(worker.catch_up(now_s, missed_s) for worker in sound))
        return self._gather(now_s)

    async def write(self, outputs: Values, now_s: float) -> None:
        await self._wait([(worker, worker.begin_write(outputs)) for worker in self._workers])

    async def write_last(self, outputs: Values) -> None:
        await asyncio.gather(*(worker.begin_write(outputs) for worker in self._workers))

    async def close(self) -> None:
        await asyncio.gather(*(worker.stop() for worker in self._workers))
        await super().close()

    async def _wait(self, work: list[tuple["_Worker", asyncio.Task[None]]]) -> None:
        if prompt := [task for worker, task in work if worker.is_prompt]:
            await asyncio.wait(prompt, timeout=self._patience_s)
        for worker, task in work:
            worker.is_prompt = worker.is_prompt and task.done()


class _Worker:
    """Keeps one exchange at a time on a link. Of outputs that queue up, only the latest go."""

    def __init__(self, link: Link, patience_s: float) -> None:
        self.is_prompt = True
        self._link, self._patience_s = link, patience_s
        self._turn = asyncio.Lock()
        self._reading: asyncio.Task[None] | None = None
        self._writing: asyncio.Task[None] | None = None
        self._unsent: Values | None = None

    def begin_read(self) -> asyncio.Task[None]:
        if not self._reading or self._reading.done():
            self._reading = asyncio.create_task(self._read())
        return self._reading

    def begin_write(self, outputs: Values) -> asyncio.Task[None]:
        self._unsent = outputs
        if not self._writing or self._writing.done():
            self._writing = asyncio.create_task(self._write())
        return self._writing

    async def catch_up(self, now_s: float, missed_s: float) -> None:
        """Give the link back the time that it missed, to renew values that have turned stale."""
        link = self._link
        deadline_s = now_s + min(missed_s, link.stale_after_s)
        for _ in range(2):  # The first may be the read that was cut off.
            left_s = deadline_s - time.monotonic()
            if now_s - link.read_at_s > link.stale_after_s and left_s > 0:
                await asyncio.wait([self.begin_read()], timeout=left_s)
        if link.write_failing_since_s < now_s:
            link.write_failing_since_s = min(link.write_failing_since_s + missed_s, now_s)

    async def stop(self) -> None:
        tasks = [task for task in (self._reading, self._writing) if task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _read(self) -> None:
        async with self._turn:
            began_s = time.monotonic()
            await self._link.read(began_s)
            self.is_prompt = time.monotonic() - began_s < self._patience_s

    async def _write(self) -> None:
        while self._unsent is not None:
            async with self._turn:
                outputs, self._unsent = self._unsent, None
                await self._link.write(outputs, time.monotonic())
