"""The SQLite file that holds every run. A `Store` belongs to the thread that opened it."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path, PurePath
from typing import Any, Self
from urllib.parse import quote

from shedctl.controller.records import events
from shedctl.controller.records.chain import Chain, EventRow, LogRow, Row, SampleRow, utc_text
from shedctl.controller.records.files import give_to_folders_owner
from shedctl.controller.records.packing import packed
from shedctl.controller.records.record import Record, snapshot
from shedctl.controller.records.schema import PACKED_FROM, open_database
from shedctl.plc_maps.files.problems import BadInput, suggest

DATABASE_NAME = "shed.db"

_RUN = "(SELECT id FROM runs WHERE run_id = ?)"
_LISTED = ("run_id", "verdict", "reason", "station", "sequence", "vehicle", "started_utc")


def index_entry(header: dict[str, Any], started_utc: str) -> dict[str, Any]:
    """What the list of runs repeats from a run's first event."""
    return {
        "station": header["station"]["name"],
        "sequence": header["name"],
        "vehicle": header["sequence"]["vehicle"]["id"],
        "simulated": header["simulated"],
        "started_utc": started_utc,
    }


def _uri(path: Path | None, create: bool) -> str:
    """The URI to open. One on a read-only disk is marked immutable, or SQLite could not read it."""
    if path is None:
        return ":memory:"
    is_archive = not (create or os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists())
    return file_uri(path.resolve()) + ("?immutable=1" if is_archive else "")


def file_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows share goes into the path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), "/:")


class Store:
    def __init__(self, folder: Path | None, *, create: bool = True) -> None:
        """Without a folder, the store lives in memory, where packing would only cost time.

        Without `create`, a file of an earlier release keeps its version, so a backup stays usable.
        """
        self.folder = folder
        path = folder / DATABASE_NAME if folder else None
        is_new = path and not path.exists()
        if is_new and not create:
            raise BadInput(f"{folder}: holds no runs; give the --data folder that they went to")
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
            if path and is_new:
                path.touch(0o644)
                give_to_folders_owner(path)  # SQLite gives its own side files to the same owner.
            self.connection, version = open_database(_uri(path, create), upgrade=create)
        except OSError as error:
            raise BadInput(f"{path}: cannot be opened: {error}; check the --data folder") from None
        except sqlite3.Error as error:
            mend = "check the --data folder, or restore a backup"
            raise BadInput(f"{path}: cannot be opened: {error}; {mend}") from None
        except ValueError as error:
            raise BadInput(f"{path}: {error}") from None
        # So that text which was damaged can be found and named, and does not stop the reading.
        self.connection.text_factory = lambda stored: stored.decode(errors="replace")
        self.connection.create_function("casefold", 1, lambda text: str(text).casefold())
        self._packs = folder is not None and version >= PACKED_FROM

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Read from one snapshot of the file, and raise `BadInput` if it is damaged."""
        try:
            with snapshot(self.connection):
                yield
        except sqlite3.DatabaseError as error:
            raise BadInput(
                f"{self.folder}: its database is damaged: {error}; restore a backup"
            ) from None

    def append(self, rows: Iterable[Row]) -> None:
        """Store the rows in one transaction: all of them, or none."""
        with self.connection:
            self._insert(rows)

    def append_event(self, run_id: str, kind: str, detail: dict[str, Any]) -> None:
        """Add a later entry to a run that is no longer being recorded. Nothing is overwritten."""
        with self.connection:
            self.connection.execute("BEGIN IMMEDIATE")
            record = self.record(run_id)
            chain = self.chain(record.run_id)
            self._insert([chain.event(record.last_s, utc_text(time.time()), kind, detail)])

    def chain(self, run_id: str) -> Chain:
        """The heads of a stored run's chains, to go on from."""
        chain = Chain(run_id)
        last = "SELECT number, digest FROM {} WHERE run = " + _RUN + " ORDER BY {} DESC LIMIT 1"
        if row := self.connection.execute(last.format("samples", "t_s"), (run_id,)).fetchone():
            chain.samples, chain.sample_digest = row
        if row := self.connection.execute(last.format("events", "number"), (run_id,)).fetchone():
            chain.events, chain.event_digest = row
        return chain

    def runs(
        self,
        limit: int = -1,
        offset: int = 0,
        *,
        station: str | None = None,
        vehicle: str | None = None,
        verdict: str | None = None,
        since_utc: str | None = None,
    ) -> list[dict[str, Any]]:
        """Newest first. The verdict of a run that has not ended is None.

        `vehicle` is any part of an id, in any letter case.
        """
        wanted = {
            "station = ?": station,
            "instr(casefold(vehicle), casefold(?))": vehicle,
            "verdict = ?": verdict,
            "started_utc >= ?": since_utc,
        }
        given = {test: value for test, value in wanted.items() if value}
        rows = self.connection.execute(
            f"SELECT {', '.join(_LISTED)}, simulated FROM runs WHERE {' AND '.join(given) or 1}"
            " ORDER BY id DESC LIMIT ? OFFSET ?",
            (*given.values(), limit, offset),
        )
        return [dict(zip(_LISTED, row, strict=False), simulated=bool(row[-1])) for row in rows]

    def open_runs(self, station: str) -> list[str]:
        query = "SELECT run_id FROM runs WHERE verdict IS NULL AND station = ? ORDER BY id"
        return [run_id for (run_id,) in self.connection.execute(query, (station,))]

    def record(self, run_id: str) -> Record:
        """`latest` names the newest run."""
        if run_id == "latest":
            query, arguments = "SELECT id, run_id FROM runs ORDER BY id DESC LIMIT 1", list[str]()
        else:
            query, arguments = "SELECT id, run_id FROM runs WHERE run_id = ?", [run_id]
        if row := self.connection.execute(query, arguments).fetchone():
            return Record(self.connection, *row)
        recent = [run["run_id"] for run in self.runs(limit=5)]
        mend = suggest(run_id, recent) if recent else "it has none yet"
        raise BadInput(f"{self.folder}: has no run `{run_id}`; {mend}")

    def records_of(self, vehicle: str) -> list[Record]:
        """A vehicle's records, oldest first.

        Each run's first event is searched too, so that editing the list of runs cannot hide one.
        """
        rows = self.connection.execute(
            "SELECT id, run_id FROM runs LEFT JOIN events ON run = id AND number = 1"
            " WHERE casefold(vehicle) = ?1 OR CASE WHEN json_valid(detail)"
            " THEN casefold(json_extract(detail, '$.sequence.vehicle.id')) END = ?1"
            " ORDER BY id",
            (vehicle.casefold(),),
        )
        return [Record(self.connection, *row) for row in rows]

    def logged(
        self, station: str, kind: str, since_utc: str = ""
    ) -> list[tuple[str, dict[str, Any]]]:
        """The time and the detail of each such entry in the station's log, oldest first."""
        query = "SELECT utc, detail FROM station_log WHERE station = ? AND kind = ? AND utc >= ?"
        rows = self.connection.execute(f"{query} ORDER BY id", (station, kind, since_utc))
        return [(utc, json.loads(detail)) for utc, detail in rows]

    def standing_trips(self, station: str) -> dict[str, str]:
        """The trips that nobody has reset, by name, with their causes."""
        rows = self.connection.execute(
            "SELECT detail FROM station_log WHERE station = ?1 AND kind = ?2 AND id > (SELECT"
            " coalesce(max(id), 0) FROM station_log WHERE station = ?1 AND kind = ?3) ORDER BY id",
            (station, events.TRIP, events.RESET),
        )
        trips: dict[str, str] = {}
        for trip in (json.loads(detail) for (detail,) in rows):
            if trip["latches"]:
                trips.setdefault(trip["name"], trip["cause"])
        return trips

    def _insert(self, rows: Iterable[Row]) -> None:
        for kind, group in groupby(rows, type):
            if kind is SampleRow:
                self._insert_samples(group)
            elif kind is LogRow:
                self.connection.executemany("INSERT INTO station_log VALUES (NULL,?,?,?,?)", group)
            else:
                for row in group:
                    assert isinstance(row, EventRow)
                    self._index(row)
                    self.connection.execute(f"INSERT INTO events VALUES ({_RUN},?,?,?,?,?,?)", row)

    def _insert_samples(self, rows: Iterable[Sequence[Any]]) -> None:
        if self._packs:
            run_ids, numbers, times, signals, digests = zip(*rows, strict=True)
            rows = zip(run_ids, numbers, times, packed(signals), digests, strict=True)
        self.connection.executemany(f"INSERT INTO samples VALUES ({_RUN},?,?,?,?)", rows)

    def _index(self, row: EventRow) -> None:
        """Update `runs`, which repeats the events to list runs and to reveal a deleted ending."""
        if row.kind == events.RUN_STARTED:
            self.connection.execute(
                "INSERT INTO runs (run_id, station, sequence, vehicle, simulated, started_utc)"
                " VALUES (:run_id, :station, :sequence, :vehicle, :simulated, :started_utc)",
                {"run_id": row.run_id, **index_entry(json.loads(row.detail), row.utc)},
            )
        elif row.kind in (events.RUN_ENDED, events.VERDICT_REVISED):
            ending = json.loads(row.detail)
            self.connection.execute(
                "UPDATE runs SET verdict = ?, reason = ? WHERE run_id = ?",
                (ending["verdict"], ending["reason"], row.run_id),
            )
        self.connection.execute(
            "UPDATE runs SET last_digest = ? WHERE run_id = ?", (row.digest, row.run_id)
        )
