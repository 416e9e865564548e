"""Whether a stored run is as it was written. Nothing here trusts a row to be well formed."""

import json
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Any

from shedctl.controller.records import events
from shedctl.controller.records.chain import first_digest, link
from shedctl.controller.records.packing import plain
from shedctl.controller.records.record import ROWS_AT_ONCE, Record, snapshot
from shedctl.controller.records.store import index_entry
from shedctl.plc_maps.files.problems import BadInput

MOST_NAMED = 20
"""The most faults in one chain that are listed. The rest are only counted."""

_SAMPLES = (
    "SELECT number, t_s, CAST(signals AS BLOB), CAST(digest AS BLOB), typeof(signals) = 'blob'"
    " FROM samples WHERE run = ? ORDER BY number"
)
_EVENTS = (
    "SELECT number, t_s, CAST(utc || char(10) || kind || char(10) || detail AS BLOB),"
    " CAST(digest AS BLOB), typeof(detail) = 'text' FROM events WHERE run = ? ORDER BY number"
)

_Stored = tuple[Any, Any, bytes, bytes, bool]


@dataclass
class Walk:
    """The result of checking one chain of rows."""

    noun: str
    last_digest: bytes
    last_number: int = 0
    rows: int = 0
    faults: int = 0
    named: list[str] = field(default_factory=list)

    def note(self, fault: str) -> None:
        self.faults += 1
        if self.faults <= MOST_NAMED:
            self.named.append(fault)

    def note_missing(self, first: int, last: int, place: str) -> None:
        which = f" {first} was" if first == last else f"s {first} to {last} were"
        self.note(f"{self.noun}{which} deleted{place}")

    @property
    def problems(self) -> list[str]:
        more = self.faults - len(self.named)
        return [*self.named, *([f"and {more} more faults in the {self.noun}s"] if more else [])]


@dataclass(frozen=True)
class Integrity:
    samples: int
    events: int
    digest: str
    """The digest of the last event. It depends on everything in the record."""
    problems: list[str]


def check_integrity(record: Record) -> Integrity:
    # Read afresh and at one moment, or an entry added meanwhile would look like tampering.
    with snapshot(record.connection):
        return _check(Record(record.connection, record.key, record.run_id))


def _check(record: Record) -> Integrity:
    told = _walk(record, "event", record.connection.execute(_EVENTS, (record.key,)))
    seal = _seal(record)
    sampled = _walk(record, "sample", _samples(record), seal[0] if seal else None)
    if seal and sampled.last_number < seal[0]:
        sampled.note_missing(sampled.last_number + 1, seal[0], " from the end")
    elif seal and sampled.last_digest.hex() != seal[1] and not sampled.faults:
        sampled.note("the samples were rewritten: they are not those that the run's end sealed")
    if not told.faults:
        for problem in _index_problems(record, told):
            told.note(problem)
    problems = told.problems + sampled.problems
    return Integrity(sampled.rows, told.rows, told.last_digest.hex(), problems)


def _samples(record: Record) -> Iterator[_Stored]:
    rows = record.connection.execute(_SAMPLES, (record.key,))
    while some := rows.fetchmany(ROWS_AT_ONCE):
        numbers, times, signals, digests, well_typed = zip(*some, strict=True)
        contents = plain([stored or b"" for stored in signals])
        yield from zip(numbers, times, contents, digests, well_typed, strict=True)


def has_digest(record: Record, digest: str) -> bool:
    """Whether this was ever the record's last digest. Each later entry gives it a new one."""
    query = "SELECT 1 FROM events WHERE run = ? AND hex(digest) = upper(?)"
    return record.connection.execute(query, (record.key, digest)).fetchone() is not None


def _walk(record: Record, noun: str, rows: Iterable[_Stored], most: int | None = None) -> Walk:
    walk = Walk(noun, first_digest(record.run_id))
    # A row must follow from the previous row's stored digest, or the one that it should have had.
    before = {walk.last_digest}
    for number, group in groupby(rows, itemgetter(0)):
        same = list(group)
        walk.rows += len(same)
        if not isinstance(number, int) or number < 1 or (most is not None and number > most):
            walk.note(f"{noun} {number!r}{_when(same[0])} was inserted")
            continue
        if after_gap := number > walk.last_number + 1:
            walk.note_missing(walk.last_number + 1, number - 1, _when(same[0], "before"))
        sound = next((row for row in same if row[3] in _digests(before, row)), None)
        kept = sound or same[0]
        if not (sound or after_gap):
            walk.note(f"{noun} {number}{_when(kept)} was edited")
        same.remove(kept)
        for extra in same:
            walk.note(f"a second {noun} {number}{_when(extra)} was inserted")
        before = {kept[3]} if sound else {kept[3], *_digests([walk.last_digest], kept)}
        walk.last_number, walk.last_digest = number, kept[3]
    return walk


def _digests(before: Iterable[bytes], row: _Stored) -> list[bytes]:
    number, t_s, content, _, well_typed = row
    try:
        return [link(digest, number, t_s, content) for digest in before if well_typed]
    except (struct.error, TypeError):
        return []


def _when(row: _Stored, word: str = "at") -> str:
    return f" ({word} {row[1]:.10g} s)" if isinstance(row[1], float) else ""


def _seal(record: Record) -> tuple[int, str] | None:
    query = "SELECT CAST(detail AS BLOB) FROM events WHERE run = ? AND kind = ? ORDER BY number"
    found = record.connection.execute(query, (record.key, events.RUN_ENDED)).fetchone()
    with suppress(TypeError, ValueError, KeyError):
        ending = json.loads(found[0])
        return int(ending["samples"]), str(ending["samples_digest"])
    return None


def _index_problems(record: Record, told: Walk) -> Iterator[str]:
    cursor = record.connection.execute("SELECT * FROM runs WHERE id = ?", (record.key,))
    listed = dict(zip((name for name, *_ in cursor.description), cursor.fetchone(), strict=True))
    if listed["last_digest"] != told.last_digest:
        yield (
            f"events after number {told.last_number} were deleted, or the last was rewritten: "
            "the list of runs remembers another last event"
        )
        return
    try:
        recorded = index_entry(record.header, record.events[0].utc) | record.conclusion
    except (BadInput, LookupError, TypeError):
        yield "the events were rewritten, and no longer describe a run"
        return
    for name, value in recorded.items():
        if listed[name] != value:
            yield (
                f"the list of runs was edited: its `{name}` is {listed[name]!r}, "
                f"and the record says {value!r}"
            )
