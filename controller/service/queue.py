"""The queue as a value: what waits, what is under way, and what follows from a verdict."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, FiniteFloat, StrictBool, StrictInt

from shedctl.controller.service.state_files import Document, read_document
from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.files.problems import BadInput

QUEUE_NAME = "queue.json"
MAX_ENTRIES = 100

Text = Annotated[str, Field(max_length=200)]
Rule = Literal["stop", "continue"]


class Order(BaseModel):
    """A sequence to run, when, how often, and what to do if it does not pass."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    sequence: Text
    """One of the names from `GET /api/v1/sequences`."""
    vehicle: dict[Text, Text | StrictBool | FiniteFloat | list[Text] | dict[Text, Text]] = {}
    """Keys of the sequence's `[vehicle]` table, such as `id` and `tank_capacity`."""
    start_at: AwareDatetime | None = None
    """Not before this time, which must state its offset from UTC."""
    repeats: Annotated[StrictInt, Field(ge=1, le=1000)] = 1
    """How many runs in all."""
    on_fail: Rule = "stop"
    on_void: Rule = "stop"
    first: StrictBool = False
    """Go to the head of the queue, not its tail."""


class Entry(Order):
    id: int
    operator: str
    simulated: bool = False
    """The cell was a simulator when this was queued, so it never starts on a real one."""
    started: int = 0
    """How many of the repeats have been started."""
    flags: tuple[str, ...] = ()
    """What had to be assumed, such as the size of the tank."""


class UnderWay(BaseModel):
    run_id: str
    entry: Entry


class Queue(Document):
    station: str
    simulated: bool
    entries: tuple[Entry, ...] = ()
    under_way: UnderWay | None = None
    """Stored before the run begins, so that no crash can make it run twice."""
    held: str | None = None
    """Why nothing starts until a person resumes the queue."""
    next_id: int = 1

    def adding(
        self, order: Order, operator: str, *, simulated: bool = False, flags: tuple[str, ...] = ()
    ) -> Self:
        if len(self.entries) >= MAX_ENTRIES:
            raise Refused(f"the queue is full, with {MAX_ENTRIES} entries; remove one")
        entry = Entry(
            **dict(order), id=self.next_id, operator=operator, simulated=simulated, flags=flags
        )
        entries = (entry, *self.entries) if order.first else (*self.entries, entry)
        return self._with(entries=entries, next_id=self.next_id + 1)

    def removing(self, entry_id: int) -> Self:
        gone = self.entry(entry_id)
        return self._with(entries=tuple(entry for entry in self.entries if entry is not gone))

    def moving(self, entry_id: int, place: int) -> Self:
        """`place` counts from 1."""
        entries = list(self.removing(entry_id).entries)
        entries.insert(place - 1, self.entry(entry_id))
        return self._with(entries=tuple(entries))

    def editing(self, entry_id: int, order: Order, operator: str, flags: tuple[str, ...]) -> Self:
        """Replace an entry's order. It keeps its place, and its count of started repeats."""
        old = self.entry(entry_id)
        if order.repeats <= old.started:
            raise Refused(f"{old.started} of its runs have started; give more, or remove it")
        new = old.model_copy(update=dict(order) | {"operator": operator, "flags": flags})
        return self._with(entries=tuple(new if entry is old else entry for entry in self.entries))

    def entry(self, entry_id: int) -> Entry:
        for entry in self.entries:
            if entry.id == entry_id:
                return entry
        raise Refused(f"the queue has no entry {entry_id}; it may have started already")

    def holding(self, reason: str) -> Self:
        """Hold the queue. If it is held already, the first reason is kept."""
        return self._with(held=self.held or reason)

    def resuming(self, reason: str) -> Self:
        """Lift the hold that has this reason, but not another that has come since."""
        return self._with(held=None) if self.held == reason else self

    def due(self, now: datetime) -> Entry | None:
        """Entries never overtake: one that waits for its time keeps the rest waiting."""
        if self.held or self.under_way or not self.entries:
            return None
        head = self.entries[0]
        return head if head.start_at is None or head.start_at <= now else None

    def starting(self, run_id: str) -> Self:
        head, *rest = self.entries
        head = head.model_copy(update={"started": head.started + 1})
        entries = (head, *rest) if head.started < head.repeats else tuple(rest)
        return self._with(entries=entries, under_way=UnderWay(run_id=run_id, entry=head))

    def ending(self, verdict: str, *, tripped: bool) -> Self:
        """Apply a run's verdict. A trip adds no hold: its latch stops the queue until the reset."""
        assert self.under_way
        entry, ended = self.under_way.entry, self._with(under_way=None)
        stops = {
            "fail": entry.on_fail == "stop",
            "void": entry.on_void == "stop",
            "aborted": not tripped,
        }
        if self.entries and stops.get(verdict):
            return ended.holding(f"run {self.under_way.run_id} ended with the verdict {verdict}")
        return ended

    def _with(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


def load_queue(data: Path, station: str, *, simulated: bool) -> Queue:
    """Work that was queued for one cell, or for the simulator, never runs on another."""
    path = data / QUEUE_NAME
    queue = read_document(Queue, path)
    if queue and (queue.station, queue.simulated) == (station, simulated):
        return queue
    if queue and queue.entries:
        owner = "the simulator" if queue.simulated else f"the station `{queue.station}`"
        raise BadInput(f"{path}: holds work for {owner}; use another --data folder, or remove it")
    return Queue(station=station, simulated=simulated)
