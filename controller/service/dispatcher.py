"""Works through the queue. Files are read and written in threads, so that no scan waits.

A change that lets something start is stored first and takes effect afterwards. One that stops
things takes effect at once, and is stored when the disk allows.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from shedctl.controller.planning.plan import make_plan
from shedctl.controller.planning.vehicle_change import vehicle_change
from shedctl.controller.records import events
from shedctl.controller.records.store import Store
from shedctl.controller.results.calibration_status import admit
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.service.catalogue import Catalogue
from shedctl.controller.service.disk import Disk
from shedctl.controller.service.equipment import Equipment, Job
from shedctl.controller.service.queue import QUEUE_NAME, Entry, Order, Queue
from shedctl.controller.service.state_files import write_document
from shedctl.controller.supervision.machine import IDLE
from shedctl.controller.supervision.run import Run
from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.files.problems import BadInput

T = TypeVar("T")

_LOOK_EVERY_S = 0.1


class Dispatcher:
    def __init__(
        self, scanner: Scanner, equipment: Equipment, catalogue: Catalogue, data: Path, queue: Queue
    ) -> None:
        self.queue = self._stored = queue
        self.disk = Disk(data, scanner.writer)
        self.stopping = False
        self._scanner, self._equipment, self._catalogue = scanner, equipment, catalogue
        self._path = data / QUEUE_NAME
        self._turn = asyncio.Lock()
        self._cannot_store = False

    @property
    def obstacle(self) -> str | None:
        """What keeps any run from starting, apart from the queue itself."""
        supervisor = self._scanner.supervisor
        if self.stopping:
            return "the station is stopping"
        if supervisor.latch.causes:
            return "a trip has not been reset"
        if problem := self.disk.problem:
            return problem
        if supervisor.is_busy:
            return "a run is in progress"
        return None if supervisor.machine.state == IDLE else "the station is starting"

    @property
    def is_stored(self) -> bool:
        """True once the queue is saved, or if the disk cannot save it."""
        return self.queue == self._stored or self._cannot_store or bool(self.disk.problem)

    async def add(self, order: Order, operator: str) -> Entry:
        if problem := self.disk.problem:
            raise Refused(problem)
        flags = (await asyncio.to_thread(self._load, order)).plan.sequence.flags
        await self._catch_up()  # A run that is already over must not hold this entry.
        simulated = self._scanner.station.is_simulated()
        await self._commit(
            lambda queue: queue.adding(order, operator, simulated=simulated, flags=flags)
        )
        return self.queue.entries[0 if order.first else -1]

    async def remove(self, entry_id: int) -> None:
        await self._commit(lambda queue: queue.removing(entry_id))

    async def move(self, entry_id: int, place: int) -> None:
        await self._commit(lambda queue: queue.moving(entry_id, place))

    async def edit(self, entry_id: int, order: Order, operator: str) -> Entry:
        flags = (await asyncio.to_thread(self._load, order)).plan.sequence.flags
        await self._commit(lambda queue: queue.editing(entry_id, order, operator, flags))
        return self.queue.entry(entry_id)

    async def resume(self) -> None:
        if not (reason := self.queue.held):
            raise Refused("the queue is not held")
        await self._commit(lambda queue: queue.resuming(reason))

    def hold(self, reason: str) -> None:
        self.queue = self.queue.holding(reason)

    async def keep_dispatching(self) -> None:
        while True:
            await self._catch_up()
            with suppress(Refused):  # A disk failure, which has an alarm of its own.
                await self._start_next()
            await asyncio.sleep(_LOOK_EVERY_S)

    async def _catch_up(self) -> None:
        """Apply the stored verdict of a run that is over, and store whatever has changed."""
        with suppress(Refused, OSError, BadInput):
            under_way = self.queue.under_way
            if under_way and not self._scanner.supervisor.is_busy:
                verdict, tripped = await self.ask(lambda store: _ending(store, under_way.run_id))
                if self.queue.under_way is under_way:
                    self.queue = self.queue.ending(verdict, tripped=tripped)
            if self.queue != self._stored:
                await self._commit(lambda queue: queue)

    async def _start_next(self) -> None:
        async with self._turn:
            if not (entry := self._next()):
                return
            try:
                job, run = await self.ask(lambda store: self._prepare(entry, store))
            except Exception as error:
                self.hold(f"entry {entry.id} cannot start: {error}")
                return
            await self._store(self.queue.starting(run.run_id))
            if self._next() is entry:  # An abort or a trip may have come meanwhile.
                self._scanner.start(run)
                job.set_up()
                self.queue = self.queue.starting(run.run_id)

    def _next(self) -> Entry | None:
        return None if self.obstacle else self.queue.due(datetime.now(UTC))

    def _load(self, order: Order) -> Job:
        folder = self._catalogue.folder_of(order.sequence)
        return self._equipment.load(order.sequence, order.vehicle, folder)

    def _prepare(self, entry: Entry, store: Store) -> tuple[Job, Run]:
        if entry.simulated and not self._scanner.station.is_simulated():
            raise Refused("it was queued for the simulator, and this cell is real; remove it")
        job = self._load(entry)
        plan, station = job.plan, self._scanner.station
        sequence = plan.sequence
        if change := vehicle_change(
            store, station.settings.name, sequence.vehicle.id, sequence.steps
        ):
            plan = make_plan(plan.station, sequence, change.phases())
        plan = admit(plan, store, datetime.now(UTC))
        return job, self._scanner.prepare(plan, entry.operator, job.simulation)

    async def ask(self, question: Callable[[Store], T]) -> T:
        return await asyncio.wrap_future(self._scanner.writer.ask(question))

    async def _commit(self, change: Callable[[Queue], Queue]) -> None:
        async with self._turn:
            await self._store(change(self.queue))
            self.queue = change(self.queue)  # Applied again, to keep a hold that came meanwhile.

    async def _store(self, queue: Queue) -> None:
        try:
            await asyncio.to_thread(write_document, queue, self._path)
        except OSError as error:
            self._cannot_store = True
            raise Refused(f"the queue cannot be stored: {error.strerror}; check the disk") from None
        self._stored, self._cannot_store = queue, False


def _ending(store: Store, run_id: str) -> tuple[str, bool]:
    """The verdict, and whether a trip alone brought it about."""
    try:
        record = store.record(run_id)
    except BadInput:
        return "aborted", False  # The controller died before the first rows were stored.
    interrupted = record.details(events.ABORT) or record.details(events.RUN_RESUMED)
    tripped = bool(record.details(events.TRIP)) and not interrupted
    return (record.ending or {}).get("verdict", "aborted"), tripped
