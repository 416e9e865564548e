"""One stored run, read back."""

import json
import math
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shedctl.controller.calc.site import altitude_class
from shedctl.controller.records import events
from shedctl.controller.records.packing import values_of
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.units import parse_quantity
from shedctl.plc_maps.maps.lab_signals import lab_signal
from shedctl.plc_maps.maps.map_file import SignalEntry
from shedctl.plc_maps.signals import KNOWN_SIGNALS, Signal

Floats: TypeAlias = NDArray[np.float64]

ROWS_AT_ONCE = 2000
_PARTS_HELD = 3


class StoredEvent(NamedTuple):
    number: int
    t_s: float
    utc: str
    kind: str
    detail: dict[str, Any]


class Visit(NamedTuple):
    """One stay in one phase."""

    step: int
    phase: str
    start_s: float
    end_s: float
    ended_by: str | None
    """The trigger that ended the visit. None if the record ends here."""

    @property
    def is_reading(self) -> bool:
        return self.phase.endswith("-reading")


@contextmanager
def snapshot(connection: sqlite3.Connection) -> Iterator[None]:
    """Every read inside sees the file at one moment, though a run is being written to it."""
    connection.execute("SAVEPOINT reading")
    try:
        yield
    finally:
        if connection.in_transaction:
            connection.execute("RELEASE reading")


class Record:
    """Events are read once; samples stay on disk until they are asked for."""

    def __init__(self, connection: sqlite3.Connection, key: int, run_id: str) -> None:
        self.connection, self.key, self.run_id = connection, key, run_id
        self._held: tuple[float, float, Floats, Floats] | None = None

    @property
    def file_stem(self) -> str:
        """The run's id as a safe file name, so that a foreign database cannot escape a folder."""
        return re.sub(r"[^\w-]", "_", self.run_id)

    @cached_property
    def events(self) -> list[StoredEvent]:
        rows = self.connection.execute(
            "SELECT number, t_s, utc, kind, detail FROM events WHERE run = ? ORDER BY number",
            (self.key,),
        )
        with suppress(ValueError):
            stored = [StoredEvent(n, t, utc, kind, json.loads(d)) for n, t, utc, kind, d in rows]
            timed = all(isinstance(event.t_s, float) for event in stored)
            if stored and timed and stored[0].kind == events.RUN_STARTED:
                return stored
        raise self.damaged()

    def damaged(self) -> BadInput:
        return BadInput(f"run {self.run_id}: its record is damaged; `shedctl verify` says where")

    def details(self, kind: str) -> list[dict[str, Any]]:
        return [event.detail for event in self.events if event.kind == kind]

    @property
    def header(self) -> dict[str, Any]:
        """The settings, map, sequence, versions and columns with which the run began."""
        return self.events[0].detail

    def header_alone(self) -> dict[str, Any]:
        """The same as `header`, but without reading the other events."""
        query = "SELECT detail FROM events WHERE run = ? AND number = 1"
        try:
            return dict(json.loads(self.connection.execute(query, (self.key,)).fetchone()[0]))
        except (TypeError, ValueError):
            raise self.damaged() from None

    @property
    def rules_edition(self) -> int:
        return int(self.header.get("rules_edition", 1))

    @property
    def outside_log(self) -> dict[str, Any] | None:
        """Details of the outside log that was judged. None if shedctl recorded the run itself."""
        return self.header.get("outside_log")

    @property
    def is_entered(self) -> bool:
        """Whether a person entered this record in a vehicle's file."""
        return "began_utc" in (self.outside_log or {})

    @property
    def began_utc(self) -> str:
        """The time that the record's seconds count from. For an entry, the person stated it."""
        return str((self.outside_log or {}).get("began_utc", self.events[0].utc))

    @property
    def interval_s(self) -> float:
        """The usual time between the rows of an outside log. It is 0 for shedctl's own runs."""
        return float((self.outside_log or {}).get("interval_s", 0.0))

    def as_it_ended(self) -> "Record":
        """The record without the entries that were added after the run."""
        ended = Record(self.connection, self.key, self.run_id)
        ended.events = self.events[: len(self.events) - len(self.later_entries)]
        return ended

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """The signal of each column. The lab's own come from the record's copy of the map."""
        entries = self.header["map"]["signal"]
        return {
            name: KNOWN_SIGNALS.get(name)
            or lab_signal(name, SignalEntry.model_validate(entries[name]))
            for name in self.header["columns"]
        }

    @property
    def ending(self) -> dict[str, Any] | None:
        return next(iter(self.details(events.RUN_ENDED)), None)

    @property
    def judgements(self) -> dict[int, dict[str, Any]]:
        """The judgement of each step, by its index. If a step was judged again, the latest."""
        return {detail["step"]: detail for detail in self.details(events.STEP_JUDGED)}

    @property
    def conclusion(self) -> dict[str, Any]:
        """The verdict and reason that stand: the ending's, unless a later entry revised them."""
        last = [self.ending or {}, *self.details(events.VERDICT_REVISED)][-1]
        return {"verdict": last.get("verdict"), "reason": last.get("reason")}

    @property
    def declared_void(self) -> dict[str, Any] | None:
        """The later entry by which a person voided it."""
        revisions = self.details(events.VERDICT_REVISED)
        return next((entry for entry in revisions if not entry.get("impingers")), None)

    @property
    def later_entries(self) -> list[StoredEvent]:
        ends = [event.number for event in self.events if event.kind == events.RUN_ENDED]
        return [event for event in self.events if ends and event.number > ends[0]]

    @property
    def approvals(self) -> list[dict[str, Any]]:
        """The approvals that were given for the current verdict."""
        return [
            {"operator": event.detail["operator"], "utc": event.utc}
            for event in self.later_entries
            if event.kind == events.APPROVED
            and event.detail["verdict"] == self.conclusion["verdict"]
        ]

    @property
    def ended_utc(self) -> str:
        """When the run ended or, if it has not ended, the time of its last event."""
        return self.events[-1 - len(self.later_entries)].utc

    @property
    def altitude_m(self) -> float | None:
        altitude = self.header["station"].get("altitude")
        return None if altitude is None else parse_quantity(altitude, "m")

    @property
    def last_s(self) -> float:
        query = "SELECT coalesce(max(t_s), 0.0) FROM samples WHERE run = ? AND t_s < 1e99"
        return float(self.connection.execute(query, (self.key,)).fetchone()[0])

    @cached_property
    def visits(self) -> list[Visit]:
        visits: list[Visit] = []
        resuming = False
        for event in self.events:
            detail = event.detail
            if event.kind == events.RUN_RESUMED:
                resuming = True
            elif event.kind != events.TRANSITION:
                continue
            elif resuming and detail["trigger"] in ("ready", "start"):
                resuming = detail["trigger"] == "ready"  # The interrupted visit goes on.
            else:
                if visits and visits[-1].ended_by is None:
                    visits[-1] = visits[-1]._replace(end_s=event.t_s, ended_by=detail["trigger"])
                if detail["phase"]:
                    visits.append(Visit(detail["step"], detail["phase"], event.t_s, math.inf, None))
        if visits and visits[-1].ended_by is None:
            visits[-1] = visits[-1]._replace(end_s=self.last_s)
        return visits

    def samples(
        self, start_s: float = 0.0, end_s: float = math.inf
    ) -> Iterator[tuple[Floats, Floats]]:
        """Times, and a row of all the header's `columns` for each, a few thousand at once."""
        if self._held and self._held[0] <= start_s <= end_s <= self._held[1]:
            t_s, values = self._held[2:]
            first, last = t_s.searchsorted(start_s, "left"), t_s.searchsorted(end_s, "right")
            for start in range(first, last, ROWS_AT_ONCE):
                part = slice(start, min(start + ROWS_AT_ONCE, last))
                yield t_s[part], values[part]
            return
        rows = self.connection.execute(
            "SELECT t_s, signals FROM samples WHERE run = ? AND t_s BETWEEN ? AND ? ORDER BY t_s",
            (self.key, start_s, end_s),
        )
        width = len(self.header["columns"])
        while some := rows.fetchmany(ROWS_AT_ONCE):
            times, signals = zip(*some, strict=True)
            try:
                values = values_of(signals).reshape(len(some), width)
            except (TypeError, ValueError):
                raise self.damaged() from None
            yield np.array(times), values

    def hold(self, start_s: float, end_s: float) -> None:
        """Keeps that stretch in memory if it is short, for a reader who will ask for it often."""
        parts = list(islice(self.samples(start_s, end_s), _PARTS_HELD + 1))
        if 0 < len(parts) <= _PARTS_HELD:
            t_s, values = map(np.concatenate, zip(*parts, strict=True))
            self._held = start_s, end_s, t_s, values

    def longest_gap_s(self, start_s: float, end_s: float) -> float:
        query = "SELECT t_s FROM samples WHERE run = ? AND t_s BETWEEN ? AND ? ORDER BY t_s"
        stored = (t_s for (t_s,) in self.connection.execute(query, (self.key, start_s, end_s)))
        return float(max(b - a for a, b in pairwise(chain([start_s], stored, [end_s]))))

    def pick(self, signal: str, rows: Floats) -> Floats:
        """One signal from rows of `samples`. A standard signal that the record lacks gives NaN."""
        columns = self.header["columns"]
        if signal not in columns and signal in KNOWN_SIGNALS:
            return np.full(len(rows), math.nan)
        return rows[:, columns.index(signal)].copy()

    def column(
        self, signal: str, start_s: float = 0.0, end_s: float = math.inf
    ) -> tuple[Floats, Floats]:
        """Times and values of one signal. NaN is unknown; true and false are 1 and 0."""
        parts = [(t_s, self.pick(signal, rows)) for t_s, rows in self.samples(start_s, end_s)]
        times, values = zip(*parts, strict=True) if parts else ([np.empty(0)], [np.empty(0)])
        return np.concatenate(times), np.concatenate(values)

    def summary(self) -> dict[str, Any]:
        """What `shedctl run --json` prints. Steps that were never begun are left out."""
        ending = self.ending or {}
        judged = self.judgements
        truths = {detail["step"]: detail["truth"] for detail in self.details(events.TRUTH)}
        unfinished = {"verdict": ending.get("verdict"), "reason": ending.get("reason")}
        steps = []
        for index in sorted({visit.step for visit in self.visits}):
            step = {"procedure": self.header["sequence"]["step"][index]["procedure"]}
            step |= judged.get(index, {**unfinished, "results": {}, "checks": [], "flags": []})
            step.pop("step", None)
            steps.append(step | {"truth": truths.get(index, {})})
        return {
            "run_id": self.run_id,
            **self.conclusion,
            "simulated": self.header["simulated"],
            "rules_edition": self.rules_edition,
            "altitude": None if self.altitude_m is None else altitude_class(self.altitude_m),
            "scans": ending.get("scans"),
            "trace_sha256": ending.get("trace_sha256"),
            "flags": self.header["flags"],
            "approvals": self.approvals,
            "voided_by": (self.declared_void or {}).get("operator"),
            "steps": steps,
        } | self._about_the_log(steps)

    def _about_the_log(self, steps: list[dict[str, Any]]) -> dict[str, Any]:
        not_checked = dict.fromkeys(name for step in steps for name in step.get("not_checked", ()))
        about = {"outside_log": self.outside_log, "not_checked": list(not_checked)}
        return about if self.outside_log else {}
