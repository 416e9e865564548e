"""`shedctl judge`: a log becomes a record, and the procedure's own code judges it."""

import hashlib
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from shedctl.controller.planning.plan import make_step
from shedctl.controller.planning.sequence import Sequence, sequence_with_files
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records import events
from shedctl.controller.records.chain import Chain, utc_text
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.controller.results.outside_logs import ENTERED, judge_logged_step
from shedctl.controller.results.run_header import new_run_id, run_header
from shedctl.controller.settings.station import Station, StationSettings
from shedctl.controller.settings.vehicle import Vehicle, volume_problems
from shedctl.controller.steps.logs.log import Log
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.whole_test import INDICATIVE
from shedctl.controller.worksheets.logs import drafting
from shedctl.controller.worksheets.logs.log_file import Logged, read_log
from shedctl.controller.worksheets.logs.own_records import (
    Told,
    clock_of,
    events_beside,
    events_of,
    read_record,
)
from shedctl.controller.worksheets.logs.preparation import with_means, without_impossible_values
from shedctl.controller.worksheets.logs.times import Clock
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.toml_settings import validate
from shedctl.plc_maps.maps.shipped import shipped_map
from shedctl.plc_maps.wire.requests import REQUESTS

_ROWS_AT_ONCE = 5000
"""The rows in one transaction: few, so that a station using the same folder never waits long."""
_EARLY_S = 600.0
"""A --from this little before the first row means that row, and not the next day."""
_ALSO_READ = (s.FID_LIT_TIME, s.CENTRAL_BAROMETER, s.TEMPERATURE_SETPOINT)


@dataclass(frozen=True)
class Request:
    procedure: str
    station: Station | None
    volume: str | None
    operator: str
    columns: Mapping[str, str] = field(default_factory=dict)
    start: str | None = None
    end: str | None = None
    vehicle: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)


def draft_of(source: Path | Record, request: Request) -> tuple[drafting.Draft, dict[str, Any]]:
    """The draft of a record, and its header. All that can be refused is refused here."""
    procedure = _procedure(request.procedure)
    told = events_beside(source) if isinstance(source, Path) else events_of(source)
    theirs = told[0].detail if told else {}
    station = _station(request, theirs)
    is_our_run = any(each.kind == events.TRANSITION for each in told)
    if is_our_run and not (request.start or request.end or theirs.get("outside_log")):
        logged = _read(source, request, _every_signal())[0]
        changes = request.vehicle, request.options
        log = replace(
            logged.log, t_s=logged.log.t_s + logged.clock.first_s * bool(logged.clock.unit)
        )
        draft = drafting.from_our_own_run(log, told, procedure, changes, station)
    else:
        step = {"procedure": procedure.name, **request.options}
        table = {"vehicle": dict(request.vehicle), "step": [step]}
        sequence = sequence_with_files(table, procedure.name, Path())
        logged, log = _read(source, request, _signals_of(sequence, station))
        log, flags = without_impossible_values(logged, log)
        # Our own records hold the mean already.
        log = log if told else with_means(log)
        log = replace(log, knows_span_gas=bool(request.station or told))
        sequence = replace(sequence, flags=tuple(flags))
        draft = drafting.from_an_outside_log(logged, log, sequence, station)
    if alcohol := draft.sequence.vehicle.alcohol:
        raise BadInput(f"a test with {alcohol} needs its impingers, which no log holds; see `calc`")
    if problems := volume_problems(draft.sequence.vehicle.volume, station.enclosure.volume):
        raise BadInput(*problems)
    return draft, _header(source, request, draft, logged, told)


def judge_into(store: Store, draft: drafting.Draft, header: dict[str, Any]) -> Record:
    now_s = time.time()
    chain, utc, log = Chain(new_run_id(now_s)), utc_text(now_s), draft.log
    started = Told(0.0, events.RUN_STARTED, {"run_id": chain.run_id, **header})
    store.append(
        [chain.event(t_s, utc, kind, detail) for t_s, kind, detail in (started, *draft.told)]
    )
    ending: dict[str, Any] = {"verdict": "aborted", "reason": "the judging did not finish"}
    end_s = draft.told[-1].t_s
    try:
        for first in range(0, len(log.t_s), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            rows = np.column_stack([log.values[name][part] for name in header["columns"]])
            timed = zip(log.t_s[part].tolist(), rows.astype("<f8"), strict=True)
            store.append([chain.sample(t_s, row.tobytes()) for t_s, row in timed])
        judged = []
        for index, (procedure, _) in enumerate(draft.sequence.steps):
            outcome = judge_logged_step(store.record(chain.run_id), index, procedure)
            store.append([chain.event(end_s, utc, events.STEP_JUDGED, {"step": index, **outcome})])
            reason = outcome["reason"] and f"{procedure.name}: {outcome['reason']}"
            judged.append({"verdict": outcome["verdict"], "reason": reason})
        order = ("void", "fail", INDICATIVE, "pass", ENTERED)
        ending = min(judged, key=lambda each: order.index(each["verdict"]))
    finally:
        ending |= {"left_safe": None, "scans": None, "trace_sha256": None, **chain.seal()}
        store.append([chain.event(end_s, utc, events.RUN_ENDED, ending)])
    return store.record(chain.run_id)


def _procedure(name: str) -> Procedure:
    able = {n: procedure for n, procedure in shipped_procedures().items() if procedure.in_a_log}
    if (wanted := name.strip().lower()) not in able:
        raise BadInput(
            f"--procedure: `{name}` cannot be judged from a log; {suggest(wanted, able)}"
        )
    return able[wanted]


def _station(request: Request, theirs: Mapping[str, Any]) -> StationSettings:
    """The settings given, or else the volume with the source record's settings or the defaults."""
    if request.station:
        return request.station.settings
    table = theirs.get("station") or {"name": "outside log", "map": "none", "device": {}}
    enclosure = table.get("enclosure", {}) | {"volume": request.volume}
    return validate(StationSettings, table | {"enclosure": enclosure}, "--volume")


def _every_signal() -> list[str]:
    return [name for name in s.KNOWN_SIGNALS if name not in s.PLC_SIGNALS | {s.OPERATOR_REQUEST}]


def _signals_of(sequence: Sequence, station: StationSettings) -> list[str]:
    """All that the procedure would read or command in a run of its own."""
    [(procedure, options)] = sequence.steps
    vehicle = Vehicle.model_validate({"tank_capacity": "15 gal"} | sequence.vehicle.as_table())
    setup = Setup(station, vehicle, options, frozenset(s.SIGNALS))
    step = make_step(procedure, setup, shipped_map("reference-modbus"))
    jobs = (r.signal for r in REQUESTS.values() if r.signal and r.name in step.phases)
    used = {*(step.needs | step.does_without) - s.GUARD_SIGNALS, *procedure.reads, *jobs}
    if s.HC in used:
        used |= {s.GAS_LEL, s.MIXING_FAN_RUNNING, *_ALSO_READ}
    used |= {second for name, second in s.SECOND_SENSORS.items() if name in used}
    used -= {s.FID_RANGE, s.FID_RANGE_SELECT}
    return [*dict.fromkeys([*procedure.reads, *(name for name in _every_signal() if name in used)])]


def _read(source: Path | Record, request: Request, wanted: list[str]) -> tuple[Logged, Log]:
    """All that was read, and the part of it that lies between --from and --to."""
    if isinstance(source, Path):
        logged = read_log(source, wanted, request.columns)
        start_s, end_s = _window(logged.clock, request, logged.log.whole.end_s)
    elif request.columns:
        raise BadInput("--column: is for a file; a run's signals have their names already")
    else:
        start_s, end_s = _window(clock_of(source), request, source.last_s)
        logged = read_record(source, wanted, start_s, end_s)
    whole = logged.log
    part = slice(whole.t_s.searchsorted(start_s), whole.t_s.searchsorted(end_s, "right"))
    if len(whole.t_s[part]) < 2:
        cause = f"it covers {whole.whole.duration_s:g} s, and --from and --to leave none of that"
        raise whole.problem(f"{cause}; give times as the log does")
    values = {n: v[part] for n, v in whole.values.items() if np.isfinite(v[part]).any()}
    given = bool(request.start), bool(request.end)
    return logged, Log(whole.source, whole.t_s[part], whole.rows[part], values, *given)


def _window(clock: Clock, request: Request, last_s: float) -> tuple[float, float]:
    ends_s = [0.0, math.inf]
    for index, (flag, text) in enumerate((("--from", request.start), ("--to", request.end))):
        try:
            if text:
                earliest_s = ends_s[0] + 1e-3 if index else -_EARLY_S
                ends_s[index] = clock.since_the_first_row(text.strip(), earliest_s, last_s)
        except ValueError as error:
            raise BadInput(f"{flag}: {error}") from None
    return ends_s[0] - 1e-6, ends_s[1] + 1e-6


def _header(
    source: Path | Record, request: Request, draft: drafting.Draft, logged: Logged, told: list[Told]
) -> dict[str, Any]:
    theirs = told[0].detail if told else {}
    header = run_header(
        draft.sequence,
        draft.station,
        theirs.get("map") or {"signal": {}},
        list(draft.log.values),
        operator=request.operator,
        simulated=bool(theirs.get("simulated") or draft.station.simulated),
    )
    origin = file_origin(source) if isinstance(source, Path) else {"run_id": source.run_id}
    return header | {"outside_log": origin | about_the_log(draft, logged.headings)}


def file_origin(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return {"file": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def about_the_log(draft: drafting.Draft, headings: Mapping[str, str]) -> dict[str, Any]:
    return {
        "columns": headings,
        "rows_taken": list(drafting.rows_taken(draft)),
        "interval_s": draft.interval_s,
        "assumed": draft.assumed,
    }
