"""What a person enters in a vehicle's file. Each entry is a record of its own, like a run."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.procedures import soak
from shedctl.controller.procedures.vehicle_tests import ENTRIES
from shedctl.controller.records.chain import utc_text
from shedctl.controller.results.run_header import run_header
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.settings.vehicle import UNNAMED, Vehicle
from shedctl.controller.steps.logs.log import Log, moment
from shedctl.controller.steps.procedure import LONGEST_GAP_S
from shedctl.controller.steps.whole_test import CLOCKS_AGREE_S, when
from shedctl.controller.worksheets.logs.calendar_times import parse_moment, place_in
from shedctl.controller.worksheets.logs.columns import DATE, TIME, headings_to_expect
from shedctl.controller.worksheets.logs.drafting import Draft, from_an_outside_log
from shedctl.controller.worksheets.logs.judge import about_the_log, file_origin
from shedctl.controller.worksheets.logs.log_file import read_log
from shedctl.controller.worksheets.logs.preparation import with_means, without_impossible_values
from shedctl.controller.worksheets.logs.timeline import transitions
from shedctl.controller.worksheets.logs.times import split_stamp
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.tables import Table, key, read_long_table, unit_in_heading
from shedctl.plc_maps.files.toml_settings import validate
from shedctl.plc_maps.files.units import conversion
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE, SECOND_SENSORS

_ELSEWHERE = "outside the cell"
_NOT_THE_AIR = re.compile("dew|fuel|tank|set|target|outside|outdoor|(^|_)s[pv](_|$)")


@dataclass(frozen=True)
class Entrant:
    """Who enters it, and for which vehicle."""

    vehicle: str
    operator: str
    simulated: bool = False


@dataclass(frozen=True)
class OutsideSoak:
    log: Path
    start: str
    end: str
    room: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    before: str = "diurnal"


class Entry(NamedTuple):
    """What `judge_into` stores. All that can be refused has been refused by now."""

    draft: Draft
    header: dict[str, Any]


def figure_entry(kind: str, figures: Mapping[str, Any], by: Entrant) -> Entry:
    """Prepare an entry of a kind in `ENTRIES`, which has figures and no samples."""
    if not (procedure := ENTRIES.get(kind)):
        raise BadInput(f"kind: `{kind}` is not known; {suggest(kind, ENTRIES)}")
    options = validate(procedure.options, figures, kind)
    sequence = Sequence(kind, _vehicle(by), ((procedure, options),))
    nothing = Log(kind, np.empty(0), np.empty(0, np.int64), {})
    draft = Draft(sequence, _place(None), nothing, transitions([("entered", moment(0.0))]))
    return _entry(draft, by, about_the_log(draft, {}), time.time())


def soak_entry(given: OutsideSoak, by: Entrant) -> Entry:
    start, end = parse_moment("--from", given.start), parse_moment("--to", given.end)
    if end <= start:
        raise BadInput("--to: is not after --from; give the start of the soak, and then its end")
    if end.timestamp() > time.time() + CLOCKS_AGREE_S and not by.simulated:
        raise BadInput(
            f"--to: {when(end.timestamp())} has yet to come; enter a soak after its end, and "
            "check the time zone"
        )
    options = validate(soak.Options, {"before": given.before}, "soak")
    signals = [ENCLOSURE_TEMPERATURE, SECOND_SENSORS[ENCLOSURE_TEMPERATURE]]
    table, _ = read_long_table(given.log, headings_to_expect(signals[:1], given.columns))
    found = _the_calendar(table) | _the_thermometer(table) if table.rows else {}
    logged = read_log(given.log, signals, {**found, **given.columns})
    logged.log.require(ENCLOSURE_TEMPERATURE)
    start_s, assumed = place_in(logged, start, end)
    log, flags = without_impossible_values(logged, _part_of(logged.log, start_s, start, end))
    sequence = Sequence("soak", _vehicle(by), ((soak.PROCEDURE, options),), (*assumed, *flags))
    draft = from_an_outside_log(logged, with_means(log), sequence, _place(given.room))
    about = file_origin(given.log) | about_the_log(draft, logged.headings)
    return _entry(draft, by, about, start.timestamp())


def _the_calendar(table: Table) -> dict[str, str]:
    """Find a date-and-time column. It is preferred to elapsed times, which cannot be checked."""
    found = []
    for column in table.columns:
        with suppress(ValueError):
            if ":" in (text := table.rows[0].text(column)) and split_stamp(text)[0]:
                found.append(column.heading)
    is_only_the_date = table.column(DATE) and table.column(TIME)
    return {TIME: found[0]} if len(found) == 1 and not is_only_the_date else {}


def _the_thermometer(table: Table) -> dict[str, str]:
    """Take a log's only temperature column for the air, since a logger may call it anything."""
    found = []
    for column in table.columns:
        with suppress(ValueError):
            conversion(column.unit or unit_in_heading(column.heading)[1] or "s", "°F")
            found.append(column.heading)
    is_air = len(found) == 1 and not _NOT_THE_AIR.search(key(found[0]))
    return {ENCLOSURE_TEMPERATURE: found[0]} if is_air else {}


def _part_of(log: Log, start_s: float, start: datetime, end: datetime) -> Log:
    """The soak's rows, timed from its start. Each end that falls between rows gets an empty one."""
    t_s, length_s = np.round(log.t_s - start_s, 3), end.timestamp() - start.timestamp()
    inside, slack_s = (t_s >= 0) & (t_s <= length_s), max(log.interval_s, LONGEST_GAP_S)
    if t_s[0] > slack_s or t_s[-1] < length_s - slack_s or inside.sum() < 2:
        first, last = (when(start.timestamp() + s) for s in (t_s[0], t_s[-1]))
        raise log.problem(
            f"run from {first} to {last}, and do not cover a soak from {when(start.timestamp())} "
            f"to {when(end.timestamp())}; check the times, their zone, and the file"
        )
    t_s = t_s[inside]
    ends = int(t_s[0] > 0), int(t_s[-1] < length_s)
    values = {n: np.pad(v[inside], ends, constant_values=np.nan) for n, v in log.values.items()}
    return replace(
        log,
        t_s=np.pad(t_s, ends, constant_values=(0.0, length_s)),
        rows=np.pad(log.rows[inside], ends, "edge"),
        values={name: column for name, column in values.items() if np.isfinite(column).any()},
    )


def _vehicle(by: Entrant) -> Vehicle:
    vehicle = validate(Vehicle, {"id": by.vehicle}, "vehicle")
    if vehicle.id.casefold() == UNNAMED:
        raise BadInput(f"`{UNNAMED}` stands for any vehicle without an id; give this one's own")
    return vehicle


def _place(room: str | None) -> StationSettings:
    """A placeholder station, since every record names one. Nothing reads its volume."""
    table = {"map": "none", "device": {}, "enclosure": {"volume": "100 ft3"}}
    return validate(StationSettings, table | {"name": room or _ELSEWHERE}, "--room")


def _entry(draft: Draft, by: Entrant, about: dict[str, Any], began_utc_s: float) -> Entry:
    header = run_header(
        draft.sequence,
        draft.station,
        {"signal": {}},
        list(draft.log.values),
        operator=by.operator,
        simulated=by.simulated,
    )
    return Entry(draft, header | {"outside_log": about | {"began_utc": utc_text(began_utc_s)}})
