"""A step's outcome, worked out from nothing but its record."""

from dataclasses import replace
from typing import Any

import numpy as np

from controller.checks import Check, Limit, Outcome, judge
from controller.config import StationSettings
from controller.procedure import Hold, Procedure, Setup
from controller.records.record import Record
from controller.records.recording import Recording
from controller.vehicle import Vehicle

_AFTER_ENTRY_S = 1e-4
"""The sample that opens a phase was read under the outputs of the phase before."""


def recorded_setup(record: Record, step: int, procedure: Procedure) -> Setup[Any]:
    header = record.header
    options = dict(header["sequence"]["step"][step])
    del options["procedure"]
    return Setup(
        StationSettings.model_validate(header["station"]),
        Vehicle.model_validate(header["sequence"]["vehicle"]),
        procedure.options.model_validate(options),
        frozenset(header["columns"]),
    )


def judge_step(record: Record, step: int, procedure: Procedure) -> Outcome:
    run = Recording(record, step, recorded_setup(record, step, procedure))
    standing = judge(valid_if=[*_hold_checks(run, procedure), _gap_check(run, procedure)])
    if standing.verdict == "void":
        return standing
    outcome = procedure.evaluate(run)
    return replace(outcome, checks=standing.checks + outcome.checks)


def _hold_checks(run: Recording[Any], procedure: Procedure) -> list[Check]:
    holds: dict[str, Hold] = {}
    seen: dict[str, list[float]] = {}
    for phase in procedure.phases(run.setup):
        for visit in run.visits(phase.name):
            for hold in phase.holds:
                series = visit.trimmed(_AFTER_ENTRY_S, 0)[hold.signal]
                holds[hold.limit.name] = hold
                seen.setdefault(hold.limit.name, []).extend(
                    series.extremes if len(series.values) else ()
                )
    checks = [hold.limit.check(*seen[name]) for name, hold in holds.items()]
    # Where a broken hold cut a phase short, the others may not have had a sample yet.
    return sorted(checks, key=lambda check: check.value is None)


def _gap_check(run: Recording[Any], procedure: Procedure) -> Check:
    longest_s, previous_s = 0.0, run.whole.start_s
    for t_s, _ in run.record.samples(run.whole.start_s, run.whole.end_s):
        longest_s = max(longest_s, float(np.diff(t_s, prepend=previous_s).max()))
        previous_s = t_s[-1]
    limit = Limit("longest gap in the record", None, procedure.longest_gap_s, "s", "86.107-98(e)")
    return limit.check(round(longest_s, 6))
