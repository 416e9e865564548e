"""A sweep's record, kept in memory in pieces that can be joined, and a cache of its judging."""

import json
import math
import struct
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from hashlib import sha256
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from shedctl.controller.records import events
from shedctl.controller.records.chain import to_json
from shedctl.controller.records.record import ROWS_AT_ONCE, Floats, Record, StoredEvent
from shedctl.controller.records.store import Store
from shedctl.controller.steps.checks import Outcome
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import Values

T = TypeVar("T")
_Read: TypeAlias = tuple[int, int, int]
"""The samples that were read: a column, the first row, and the row after the last."""


class Stretch(NamedTuple):
    """The record of some consecutive scans."""

    samples: bytes = b""
    """Packed doubles. For each scan: its time, and then the header's `columns`."""
    events: tuple[tuple[float, str, str], ...] = ()
    """The time, the kind, and the detail as JSON."""

    @classmethod
    def joined(cls, stretches: Iterable["Stretch"]) -> "Stretch":
        samples, told = zip(*stretches, strict=True)
        return cls(b"".join(samples), sum(filter(None, told), ()))


class Tape:
    """Stands in for a scanner's recorder and writer. At a scan of 1 s, every scan is a sample."""

    failure = None

    def __init__(self, cell_map: CellMap) -> None:
        self.header: dict[str, Any] = {}
        self._pack = struct.Struct(f"<{1 + len(cell_map.inputs + cell_map.outputs)}d").pack
        self._unwritten: Values = dict.fromkeys(cell_map.outputs)
        self._samples: list[bytes] = []
        self._events: list[tuple[float, str, str]] = []

    def record(
        self,
        t_s: float,
        inputs: Values,
        outputs: Values | None,
        told: list[events.Event],
        dense: bool,
    ) -> None:
        values = (t_s, *inputs.values(), *(outputs or self._unwritten).values())
        try:
            self._samples.append(self._pack(*values))
        except struct.error:
            self._samples.append(self._pack(*(math.nan if x is None else x for x in values)))
        for kind, detail in told:
            if kind == events.RUN_STARTED:
                self.header = json.loads(to_json(detail))
            else:
                self._events.append((t_s, kind, to_json(detail)))

    def ask(self, question: Callable[[Store], T]) -> Future[T]:
        """Return a future that never completes. A taped run stops where its judging would begin."""
        return Future()

    def cut(self) -> Stretch:
        """Remove and return everything recorded since the last cut."""
        stretch = Stretch(b"".join(self._samples), tuple(self._events))
        self._samples, self._events = [], []
        return stretch


class TapedRecord(Record):
    """A record that notes which samples are read.

    It gives out ranges of row numbers in place of rows, so no sample can be read unnoticed.
    """

    def __init__(self, header: dict[str, Any], whole: Stretch) -> None:
        self.run_id = header["run_id"]
        self.rows = np.frombuffer(whole.samples, "<f8").reshape(-1, 1 + len(header["columns"]))
        self.reads: set[_Read] = {(0, 0, len(self.rows))}
        self._t_s = self.rows[:, 0].copy()
        told = [(t_s, kind, json.loads(detail)) for t_s, kind, detail in whole.events]
        self.events = [
            StoredEvent(number, t_s, "", kind, detail)
            for number, (t_s, kind, detail) in enumerate(
                [(0.0, events.RUN_STARTED, header), *told], 1
            )
        ]

    @property
    def last_s(self) -> float:
        return float(self._t_s[-1])

    def hold(self, start_s: float, end_s: float) -> None:
        """Nothing to do: the whole record is already in memory."""

    def samples(
        self, start_s: float = 0.0, end_s: float = math.inf
    ) -> Iterator[tuple[Floats, Any]]:
        rows = self._between(start_s, end_s)
        for first in rows[::ROWS_AT_ONCE]:
            some = range(first, min(first + ROWS_AT_ONCE, rows.stop))
            yield self._t_s[some.start : some.stop], some

    def pick(self, signal: str, rows: Any) -> Floats:
        if signal not in self.header["columns"]:
            return super().pick(signal, rows)
        column = 1 + self.header["columns"].index(signal)
        self.reads.add((column, rows.start, rows.stop))
        return self.rows[rows.start : rows.stop, column].copy()

    def column(
        self, signal: str, start_s: float = 0.0, end_s: float = math.inf
    ) -> tuple[Floats, Floats]:
        rows = self._between(start_s, end_s)
        return self._t_s[rows.start : rows.stop].copy(), self.pick(signal, rows)

    def longest_gap_s(self, start_s: float, end_s: float) -> float:
        rows = self._between(start_s, end_s)
        return float(
            np.diff(self._t_s[rows.start : rows.stop], prepend=start_s, append=end_s).max()
        )

    def _between(self, start_s: float, end_s: float) -> range:
        if not start_s <= end_s:
            return range(0)
        return range(self._t_s.searchsorted(start_s), self._t_s.searchsorted(end_s, "right"))


class Judge:
    """Judges records, and reuses an earlier outcome where it can.

    Judging is a pure function of the record. So a record with the same events as an earlier one,
    and the same values wherever that one was read, has the same outcome.
    """

    def __init__(self, header: dict[str, Any], judging: Callable[[Record], Outcome]) -> None:
        self._header, self._judging = header, judging
        self._judged: dict[
            object, dict[frozenset[_Read], tuple[NDArray[np.int32], dict[bytes, Outcome]]]
        ] = {}
        """By the events, then by what was read: those values' positions, and outcomes by hash."""

    def outcome(self, whole: Stretch) -> Outcome:
        values = np.frombuffer(whole.samples, "<f8")
        alike = self._judged.setdefault((len(values), whole.events), {})
        for places, outcomes in alike.values():
            if known := outcomes.get(sha256(values.take(places).data).digest()):
                return known
        record = TapedRecord(self._header, whole)
        outcome = self._judging(record)
        if (reads := frozenset(record.reads)) not in alike:
            was_read = np.zeros(record.rows.shape, bool)
            for column, first, end in reads:
                was_read[first:end, column] = True
            alike[reads] = np.flatnonzero(was_read).astype(np.int32), {}
        places, outcomes = alike[reads]
        outcomes[sha256(values.take(places).data).digest()] = outcome
        return outcome
