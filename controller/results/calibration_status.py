"""When the calibrations were last passed and are next due: 86.117-96(a), (c) and 86.121-90(b)."""

import json
import math
import statistics
from calendar import monthrange
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from shedctl.controller.planning.plan import Plan
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records.chain import LogRow, to_json, utc_text
from shedctl.controller.records.store import Store
from shedctl.controller.settings.station import EnclosureSettings
from shedctl.controller.steps.procedure import Recurring
from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.signals import SEAL

REPAIR, ANOTHER_ENCLOSURE = "repair", "another enclosure"
_ENDED_BY = {
    "fail": "it failed",
    REPAIR: "the enclosure was repaired",
    ANOTHER_ENCLOSURE: "it was passed with another volume or kind of enclosure",
}

_INTERVALS = {1: "monthly", 3: "quarterly", 12: "yearly"}
_HALF_A_MONTH = timedelta(days=15)
"""shedctl's own rule for counting calibrations in a row.

Two checks closer together than this count as one, and a check this late breaks the row.
"""
_TREND_POINTS = 24

# The condition on `events` is that of its index `events_calibrations`.
_JUDGED = """
SELECT utc, run_id, runs.verdict, detail, (
    SELECT json_extract(first.detail, '$.station.enclosure') FROM events AS first
    WHERE first.run = runs.id AND first.number = 1
) FROM events CROSS JOIN runs ON runs.id = events.run
WHERE kind = 'step_judged' AND instr(detail, '"calibration"') AND station = ? AND simulated = ?
"""


class Entry(NamedTuple):
    """A calibration that passed or failed, or a repair."""

    utc: datetime
    verdict: str
    run_id: str | None
    results: dict[str, Any]


@dataclass(frozen=True)
class Due:
    procedure: str
    interval: str
    last_passed: datetime | None
    last_run_id: str | None
    next_due: datetime | None
    """None if it was never run. After a failure or a repair, it is the time of that event."""
    overdue: str | None
    """Why it is overdue, if it is."""


@dataclass(frozen=True)
class Recovery:
    utc: datetime
    run_id: str | None
    verdict: str
    recovery_error_pct: float
    retention_error_pct: float | None


@dataclass(frozen=True)
class CalibrationStatus:
    calibrations: tuple[Due, ...]
    recoveries: tuple[Recovery, ...]
    """The latest propane recoveries, oldest first."""
    recovery_bias_pct: float | None
    """Their mean: the long-term bias that 86.117-96(c)(1)(ix) asks a lab to watch."""
    recovery_trend_pct_per_year: float | None
    """The slope of the recovery error. None until three recoveries span two months."""

    def as_dict(self) -> dict[str, Any]:
        """The status as plain JSON values."""
        plain: dict[str, Any] = json.loads(json.dumps(asdict(self), default=datetime.isoformat))
        return plain


def _calibrations() -> dict[str, Recurring]:
    """The recurring calibrations by name, with the enclosure's before the FID's."""
    found = [(name, p.recurring) for name, p in shipped_procedures().items() if p.recurring]
    return dict(sorted(found, key=lambda named: named[1].of_the_fid))


def calibration_status(
    store: Store,
    station_name: str,
    now: datetime,
    *,
    simulated: bool = False,
    enclosure: EnclosureSettings | None = None,
) -> CalibrationStatus:
    """Simulated runs count only for a simulated station, and real runs only for a real one.

    With `enclosure`, a calibration counts only if it proved that volume and kind.
    """
    history = _history(store, station_name, simulated, enclosure)
    recoveries = tuple(
        Recovery(utc, run_id, verdict, *(seen[key] for key in recurring.trend))
        for name, recurring in _calibrations().items()
        for utc, verdict, run_id, seen in history[name]
        if recurring.trend and verdict in ("pass", "fail")
    )[-_TREND_POINTS:]
    errors_pct = [recovery.recovery_error_pct for recovery in recoveries]
    years = [(recovery.utc - now) / timedelta(days=365.25) for recovery in recoveries]
    has_trend = len(years) >= 3 and years[-1] - years[0] >= 59 / 365.25
    return CalibrationStatus(
        tuple(
            _due(name, history[name], recurring, now) for name, recurring in _calibrations().items()
        ),
        recoveries,
        statistics.fmean(errors_pct) if errors_pct else None,
        statistics.linear_regression(years, errors_pct).slope if has_trend else None,
    )


def note_repair(store: Store, station_name: str, what: str, operator: str, now: datetime) -> None:
    """Log a repair: the enclosure's calibrations fall due, and the count to quarterly restarts."""
    detail = to_json({"what": what, "operator": operator})
    store.append([LogRow(station_name, utc_text(now.timestamp()), REPAIR, detail)])


def admit(plan: Plan, store: Store, now: datetime) -> Plan:
    """The plan, with the FID's curve, and flagged if it measures with an overdue calibration.

    The station may refuse it instead.
    """
    plan = _with_the_curve(plan, store)
    wanted = list(_calibrations())
    for step in plan.steps:
        recurring = step.procedure.recurring
        if not recurring and SEAL in step.commands:
            break
        if recurring and step.procedure.name in wanted and recurring.counts(step.setup.options):
            wanted.remove(step.procedure.name)
    else:
        return plan
    settings, simulated = plan.station.settings, plan.station.is_simulated()
    refuses = settings.when_unready == "refuse"
    status = calibration_status(
        store, settings.name, now, simulated=simulated, enclosure=settings.enclosure
    )
    flags = [
        f"the {'FID' if _calibrations()[due.procedure].of_the_fid else 'enclosure'} is overdue "
        f"for {due.procedure}: {due.overdue}"
        for due in status.calibrations
        # A simulated cell is made for each run, and is as good as new.
        if due.overdue and due.procedure in wanted and (refuses or due.next_due or not simulated)
    ]
    if flags and refuses:
        raise Refused(f'{"; ".join(flags)}; run it first, or set `when_unready` to "flag"')
    return replace(plan, sequence=replace(plan.sequence, flags=(*plan.sequence.flags, *flags)))


def _with_the_curve(plan: Plan, store: Store) -> Plan:
    """Add the FID's latest curve to the plan, even if overdue. After a failed one there is none."""
    history = _history(store, plan.station.settings.name, plan.station.is_simulated(), None)
    for *_, last in filter(None, history.values()):
        if last.verdict == "pass" and "curves" in last.results:
            curve = {"run_id": last.run_id, "curves": last.results["curves"]}
            return replace(plan, sequence=replace(plan.sequence, fid_curve=curve))
    return plan


def _history(
    store: Store, station_name: str, simulated: bool, enclosure: EnclosureSettings | None
) -> dict[str, list[Entry]]:
    query = "SELECT utc FROM station_log WHERE station = ? AND kind = ?"
    repairs = store.connection.execute(query, (station_name, REPAIR)).fetchall()
    history = {
        name: [Entry(datetime.fromisoformat(utc), REPAIR, None, {}) for (utc,) in repairs]
        * (not recurring.of_the_fid)
        for name, recurring in _calibrations().items()
    }
    for utc, run_id, ended, detail, proved in store.connection.execute(
        _JUDGED, (station_name, simulated)
    ):
        judged = json.loads(detail)
        verdict, results = judged["verdict"], judged["results"]
        # A pass needs its run to have ended well. A failure stands unless its run is void.
        stands = {"pass": ended in ("pass", "fail", "pending"), "fail": ended != "void"}
        if stands.get(verdict) and results.get("calibration") in history:
            is_moot = verdict != "pass" or _calibrations()[results["calibration"]].of_the_fid
            if enclosure and not (is_moot or _is_the_same(enclosure, proved)):
                verdict = ANOTHER_ENCLOSURE
            entry = Entry(datetime.fromisoformat(utc), verdict, run_id, results)
            history[results["calibration"]].append(entry)
    return {name: sorted(entries, key=lambda e: e.utc) for name, entries in history.items()}


def _is_the_same(enclosure: EnclosureSettings, recorded: str | None) -> bool:
    """Whether the kind and volume match, to 1 in 10,000 to allow for a change of unit."""
    proved = EnclosureSettings.model_validate_json(recorded) if recorded else enclosure
    return proved.kind == enclosure.kind and math.isclose(
        proved.volume, enclosure.volume, rel_tol=1e-4
    )


def _months(history: list[Entry], recurring: Recurring) -> int:
    """The months between calibrations.

    The longer interval applies after enough passes in a row, on time and with no corrective action.
    """
    enough, relaxed_months = recurring.relaxed or (0, recurring.months)
    passes, counted, due = 0, None, None
    for entry in history:
        if entry.verdict != "pass" or (due and entry.utc > due + _HALF_A_MONTH):
            passes, counted, due = 0, None, None
        if entry.verdict == "pass":
            if not counted or entry.utc >= counted + _HALF_A_MONTH:
                passes, counted = passes + 1, entry.utc
            due = _months_after(entry.utc, relaxed_months if passes >= enough else recurring.months)
    return relaxed_months if passes >= enough else recurring.months


def _due(procedure: str, history: list[Entry], recurring: Recurring, now: datetime) -> Due:
    months = _months(history, recurring)
    passed = next((entry for entry in reversed(history) if entry.verdict == "pass"), None)
    next_due, overdue = None, None
    if not history:
        overdue = None if recurring.of_the_fid else "it has never been passed"
    elif history[-1] is passed:
        next_due = _months_after(passed.utc, months)
        overdue = f"it was due on {next_due:%Y-%m-%d}" if now > next_due else None
    else:
        next_due = history[-1].utc
        overdue = f"{_ENDED_BY[history[-1].verdict]} on {next_due:%Y-%m-%d}"
    last_passed, run_id = (passed.utc, passed.run_id) if passed else (None, None)
    return Due(procedure, _INTERVALS[months], last_passed, run_id, next_due, overdue)


def _months_after(moment: datetime, months: int) -> datetime:
    """The end of the same day of that month, in UTC."""
    year, month = divmod(12 * moment.year + moment.month - 1 + months, 12)
    day = min(moment.day, monthrange(year, month + 1)[1])
    return datetime(year, month + 1, day, 23, 59, 59, tzinfo=UTC)
