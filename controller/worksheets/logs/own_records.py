"""Our own records as logs: what `watch` recorded, a run, or a run's CSV export."""

import csv
import json
from collections.abc import Collection
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shedctl.controller.records import events
from shedctl.controller.records.integrity import check_integrity
from shedctl.controller.records.record import Record
from shedctl.controller.steps.logs.log import Log
from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.controller.worksheets.logs.log_file import Logged
from shedctl.controller.worksheets.logs.times import Clock
from shedctl.plc_maps.files.problems import BadInput


class Told(NamedTuple):
    t_s: float
    kind: str
    detail: dict[str, Any]


def events_beside(path: Path) -> list[Told]:
    """Read the events file beside an export's samples. Any other log has no events."""
    beside = path.with_name(path.name.removesuffix("-samples.csv") + "-events.csv")
    if not (path.name.endswith("-samples.csv") and beside.is_file()):
        return []
    try:
        with beside.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        told = [Told(float(row["t_s"]), row["kind"], json.loads(row["detail"])) for row in rows]
    except (csv.Error, KeyError, TypeError, ValueError):
        told = []
    if not told or told[0].kind != events.RUN_STARTED:
        raise BadInput(f"{beside}: is not as shedctl exported it; export it again, or move it away")
    return told


def events_of(record: Record) -> list[Told]:
    if problems := check_integrity(record).problems:
        raise BadInput(f"run {record.run_id}: was altered: {problems[0]}; see `shedctl verify`")
    return [Told(event.t_s, event.kind, event.detail) for event in record.events]


def clock_of(record: Record) -> Clock:
    """The clock of a stored run. Its times of day are UTC."""
    began = datetime.fromisoformat(record.events[0].utc)
    midnight = began.replace(hour=0, minute=0, second=0, microsecond=0)
    first_s = began.toordinal() * DAY_S + (began - midnight).total_seconds()
    return Clock(first_s, date_form="%Y-%m-%d")


def read_record(record: Record, wanted: Collection[str], start_s: float, end_s: float) -> Logged:
    """Only that stretch is loaded, since `watch` may have been recording for months."""
    names = [name for name in record.header["columns"] if name in wanted]
    parts = [
        (t_s, *(record.pick(name, rows) for name in names))
        for t_s, rows in record.samples(start_s, end_s)
    ]
    if sum(len(part[0]) for part in parts) < 2:
        raise BadInput(f"run {record.run_id}: has no samples there; check --from and --to")
    t_s, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
    values = {n: v for n, v in zip(names, columns, strict=True) if np.isfinite(v).any()}
    query = "SELECT number FROM samples WHERE run = ? AND t_s = ?"
    (first,) = record.connection.execute(query, (record.key, t_s[0])).fetchone()
    log = Log(f"run {record.run_id}", t_s, first + np.arange(len(t_s)), values)
    return Logged(log, clock_of(record))
