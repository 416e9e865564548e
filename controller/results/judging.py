"""A step's outcome, worked out from nothing but its record."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from shedctl.controller.calc.uncertainty import Budget, plus_or_minus
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records.record import Record, Visit
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.checks import Band, Check, Limit, Outcome, judge
from shedctl.controller.steps.filtering import filtered_check
from shedctl.controller.steps.metric import Units
from shedctl.controller.steps.phase import Hold
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Recording, Span
from shedctl.controller.steps.second_sensors import disagreements
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.files.toml_settings import Settings
from shedctl.plc_maps.files.units import unit_of_key

_AFTER_ENTRY_S = 1e-4
"""Skips a phase's first sample, which was read under the outputs of the phase before."""


def recorded_setup(record: Record, step: int, procedure: Procedure | None) -> Setup[Any]:
    """Rebuild a step's `Setup` from its record. If `procedure` is None, it has no options."""
    header = record.header
    options = dict(header["sequence"]["step"][step])
    del options["procedure"]
    before = header["sequence"]["step"][step - 1]["procedure"] if step else ""
    return Setup(
        *_station_and_vehicle(json.dumps([header["station"], header["sequence"]["vehicle"]])),
        procedure.options.model_validate(options) if procedure else Settings(),
        frozenset(header["columns"]),
        shipped_procedures()[before].leaves if before in shipped_procedures() else (),
    )


@lru_cache(maxsize=8)
def _station_and_vehicle(tables: str) -> tuple[StationSettings, Vehicle]:
    station, vehicle = json.loads(tables)
    return StationSettings.model_validate(station), Vehicle.model_validate(vehicle)


def judge_step(record: Record, step: int, procedure: Procedure) -> Outcome:
    """Judge a step. A broken hold or a gap in the record voids it, and it is not evaluated."""
    standing = standing_checks(record, step, procedure)
    return standing if standing.verdict == "void" else evaluated(record, step, procedure, standing)


def standing_checks(record: Record, step: int, procedure: Procedure) -> Outcome:
    run = Recording(record, step, recorded_setup(record, step, procedure))
    record.hold(run.whole.start_s, run.whole.end_s)
    holds, gap = hold_checks(run, procedure), _gap_check(run, procedure)
    # What is read straight after too long a gap may be of another gas, so the gap is the cause.
    checks = [*holds, gap] if gap.ok else [gap, *holds]
    return _in_its_units(judge(valid_if=checks, unfinished=run.was_cut_short), record)


def evaluated(record: Record, step: int, procedure: Procedure, standing: Outcome) -> Outcome:
    run = Recording(record, step, recorded_setup(record, step, procedure))
    outcome = procedure.evaluate(run)
    flags = (*outcome.flags, *disagreements(run))
    outcome = replace(outcome, checks=standing.checks + outcome.checks, flags=flags)
    return with_uncertainty(_in_its_units(outcome, record), run, procedure)


def _in_its_units(outcome: Outcome, record: Record) -> Outcome:
    cause = next((c for c in outcome.checks if not c.ok and str(c) == outcome.reason), None)
    return (
        replace(outcome, reason=str(Units.of_the_test(record).check(cause))) if cause else outcome
    )


def hold_checks(run: Recording[Any], procedure: Procedure) -> list[Check]:
    phases = {phase.name: phase for phase in procedure.phases(run.setup)}
    held: dict[str, tuple[Hold, list[Visit]]] = {}
    for visit in run.record.visits:
        if visit.step == run.step and visit.phase in phases:
            # For a reading that was repeated, check only the holds that apply to the whole step.
            phase = phases[visit.phase]
            phase = phases[phase.again_from or phase.name] if visit.ended_by == "again" else phase
            for hold in (h for h in phase.holds if run.setup.is_fitted(h.signal)):
                visits = held.get(hold.limit.name, (hold, []))[1]
                held[hold.limit.name] = hold, [*visits, visit]
    checks = []
    for hold, visits in held.values():
        limit = replace(hold.limit, band=Band(hold.signal, visits[0].phase, visits[-1].phase))
        spans = _stretches(run.record, visits)
        if hold.filtered:
            dense = all(phases[visit.phase].dense for visit in visits)
            checks.append(filtered_check(run.setup.station, limit, hold.signal, spans, dense=dense))
        else:
            checks.append(limit.check(*(v for span in spans for v in _extremes(span, hold.signal))))
    # Where a broken hold cut a phase short, the others may not have had a sample yet.
    return sorted(checks, key=lambda check: check.value is None)


def _extremes(span: Span, signal: str) -> tuple[float, ...]:
    """The signal's minimum and maximum over the span, or nothing if it was never known."""
    least = most = math.nan
    for _, rows in span.record.samples(span.start_s, span.end_s):
        values = span.record.pick(signal, rows)
        least, most = np.fmin.reduce(values, initial=least), np.fmax.reduce(values, initial=most)
    return () if math.isnan(least) else (float(least), float(most))


def _stretches(record: Record, visits: list[Visit]) -> list[Span]:
    """The spans of time that the visits cover, with back-to-back visits joined."""
    spans: list[Span] = []
    for visit in visits:
        joins = spans and spans[-1].end_s == visit.start_s
        start_s = spans.pop().start_s if joins else visit.start_s + _AFTER_ENTRY_S
        spans.append(Span(record, start_s, visit.end_s))
    return spans


def with_uncertainty(outcome: Outcome, run: Recording[Any], procedure: Procedure) -> Outcome:
    budgets = procedure.uncertainty(run, outcome.results)
    spreads = {key: _spread(key, budget, outcome.results) for key, budget in budgets.items()}
    outcome = replace(outcome, uncertainty=spreads)
    if not spreads or outcome.verdict not in ("pass", "fail"):
        return outcome
    *_, chief = spreads.values()
    lowest, highest = (chief["value"] + sign * chief["expanded"] for sign in (-1, 1))
    # Rounding passes results a little over the limit, so a result near that edge is marginal too.
    lowest = min(lowest, procedure.rounded_as_judged(lowest))
    alike = [c for c in outcome.checks if c.kind == "standard" and c.unit == chief["unit"]]
    own = [check for check in alike if check.value == chief["value"]]
    for check in own or alike:  # The check of a rounded result has another value.
        if check.high is not None and highest >= check.high and (check.ok or lowest <= check.high):
            limit = check.high
        elif own and check.low is not None and lowest <= check.low <= highest:
            limit = check.low
        else:
            continue
        flag = (
            f"marginal: {plus_or_minus(chief)} is within its uncertainty of the limit, "
            f"{limit:g} {check.unit}; the verdict stays the regulation's"
        )
        return replace(outcome, marginal=True, flags=(*outcome.flags, flag))
    return outcome


def _spread(key: str, budget: Budget | float, results: Mapping[str, Any]) -> dict[str, Any]:
    """`key[2]` stands for the second item of a list."""
    name, _, number = key.removesuffix("]").partition("[")
    value = results[name][int(number) - 1] if number else results[name]
    budget = budget if isinstance(budget, Budget) else Budget({"declared": budget})
    return budget.around(value, unit_of_key(name) or "")


def _gap_check(run: Recording[Any], procedure: Procedure) -> Check:
    longest_s = run.record.longest_gap_s(run.whole.start_s, run.whole.end_s)
    allowed_s = procedure.allowed_gap_s(run.setup)
    limit = Limit("longest gap in the record", None, allowed_s, "s", "86.107-98(e)")
    return limit.check(round(longest_s, 6))
