"""What a controller finds when it starts: trips that nobody has reset, and runs cut short."""

import time
from collections import Counter
from contextlib import suppress
from datetime import datetime
from typing import Any

from shedctl.controller.planning.lab_procedures import recorded_procedures
from shedctl.controller.planning.plan import make_plan
from shedctl.controller.planning.sequence import parse_sequence
from shedctl.controller.records import events
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.edition import RULES_EDITION
from shedctl.controller.supervision.run import Resumption, Run
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.signals import TEMPERATURE_SETPOINT

WATCH_ENDING = {"verdict": "watched", "reason": "another system drove the cell", "left_safe": None}
_RECALLED_RUNS = 1000


def recover(
    scanner: Scanner, store: Store, now_s: float, *, resume: bool, utc_s: float | None = None
) -> Run | None:
    """Restore the latch, and close each interrupted run, or go on with one that was in a soak.

    Only the holder of the cell's lock may call this. Returns the run that was resumed.
    """
    name = scanner.station.settings.name
    trips = store.standing_trips(name)
    for trip, cause in trips.items():
        scanner.supervisor.fault(trip, f"an earlier trip has not been reset: {cause}")
    _recall_fuel(scanner, store)
    resumed = None
    for run_id in store.open_runs(name):
        record = store.record(run_id)
        if record.outside_log:  # Another process is judging it.
            continue
        if resume and not trips and run_id == store.open_runs(name)[-1]:
            resumed = _resumable(scanner, record, now_s, time.time() if utc_s is None else utc_s)
        if resumed:
            scanner.recorder.continue_chain(store.chain(run_id))
            scanner.supervisor.start(resumed)
        else:
            close_unfinished(store, record)
    return resumed


def _recall_fuel(scanner: Scanner, store: Store) -> None:
    """Tell the supervisor which fuels may be in the cell, from the last run begun and any since."""
    for run in store.runs(limit=_RECALLED_RUNS, station=scanner.station.settings.name):
        with suppress(BadInput):  # A damaged record must not keep the cell unguarded.
            record = store.record(run["run_id"])
            if record.outside_log:
                continue
            fuel = record.header["sequence"]["vehicle"].get("fuel", "gasoline")
            scanner.supervisor.expect_fuel(fuel)
            if record.visits:
                return


def close_unfinished(store: Store, record: Record) -> None:
    place = f" in {record.visits[-1].phase}" if record.visits else ""
    reason = f"the controller stopped{place} without ending the run"
    ending: dict[str, Any] = {"verdict": "aborted", "reason": reason, "left_safe": False}
    if record.header.get("watched"):
        ending = dict(WATCH_ENDING)
    ending |= {"scans": None, "trace_sha256": None, **store.chain(record.run_id).seal()}
    store.append_event(record.run_id, events.RUN_ENDED, ending)


def _resumable(scanner: Scanner, record: Record, now_s: float, utc_s: float) -> Run | None:
    header, station = record.header, scanner.station
    # Compare the settings as this release reads them, since an upgrade may have added keys.
    settings = station.settings.model_dump(mode="json", exclude_none=True)
    then = StationSettings.model_validate(header["station"])
    unchanged = then.model_dump(mode="json", exclude_none=True) == settings
    unchanged &= header["map"] == station.map.table
    unchanged &= record.rules_edition == RULES_EDITION
    if not (unchanged and record.visits) or record.visits[-1].ended_by:
        return None
    try:
        own = recorded_procedures(header["versions"])
        plan = make_plan(station, parse_sequence(header["sequence"], header["name"], own))
    except BadInput:
        return None
    last = record.visits[-1]
    phase = plan.steps[last.step].phases.get(last.phase)
    # No monotonic clock outlives a reboot, so the gap is the one duration taken from UTC.
    anchor = record.events[-1]
    t_s = anchor.t_s + utc_s - datetime.fromisoformat(anchor.utc).timestamp()
    if not (phase and phase.passive) or t_s <= record.last_s:
        return None
    visits = [visit for visit in record.visits if visit.step == last.step]
    resumption = Resumption(
        last.step,
        last.phase,
        entered_s={visit.phase: visit.start_s for visit in visits},
        visits=Counter(visit.phase for visit in visits),
        last_sample_s=record.last_s,
        origin_s=now_s - t_s,
        setpoint_f=_last_setpoint_f(record),
    )
    return Run(record.run_id, plan, header, resumption)


def _last_setpoint_f(record: Record) -> float | None:
    written = (change.get(TEMPERATURE_SETPOINT) for change in record.details(events.OUTPUTS))
    return next(filter(None, reversed(list(written))), None)
