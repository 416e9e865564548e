"""The outcome of a step from an outside log. What the log cannot show is listed, and not void."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from shedctl.controller.records.record import Record
from shedctl.controller.results.judging import hold_checks, recorded_setup, with_uncertainty
from shedctl.controller.steps.checks import Check, judge
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.second_sensors import disagreements
from shedctl.controller.steps.whole_test import INDICATIVE
from shedctl.plc_maps.signals import HC

ENTERED = "entered"
"""The verdict of an entry that has nothing to be held against."""


def judge_logged_step(record: Record, step: int, procedure: Procedure) -> dict[str, Any]:
    """Judge a step of an outside log. Returns `Outcome.as_dict`, with `not_checked` added."""
    run = Recording(record, step, recorded_setup(record, step, procedure))
    assumed = (record.outside_log or {})["assumed"]
    outcome = procedure.evaluate(run)
    checks = [*hold_checks(run, procedure), *outcome.checks]
    validity = [check for check in checks if check.kind == "validity"]
    made = [check for check in validity if check.value is not None and check.name not in assumed]
    not_checked = [
        *assumed,
        *_holds_never_seen(run, procedure, validity),
        *(check.name for check in validity if check not in made),
        *_gaps(run, procedure, made),
    ]
    settled = judge(valid_if=made, passes_if=[c for c in checks if c.kind == "standard"])
    flags = (*outcome.flags, *disagreements(run))
    outcome = replace(
        outcome, verdict=settled.verdict, reason=settled.reason, checks=settled.checks, flags=flags
    )
    judged = with_uncertainty(outcome, run, procedure).as_dict()
    if judged["verdict"] == "pass" and procedure.reads and not judged["uncertainty"]:
        judged |= {"verdict": "void", "reason": "its readings hold no values, so it has no result"}
    elif not_checked and judged["verdict"] == "pass":
        reason = "it is within its limit, but the log cannot show that the test was valid"
        judged |= {"verdict": INDICATIVE, "reason": reason}
    elif not checks:
        judged |= {"verdict": ENTERED}
    return judged | {"not_checked": list(dict.fromkeys(not_checked))}


def _holds_never_seen(
    run: Recording[Any], procedure: Procedure, seen: list[Check]
) -> Iterator[str]:
    names = {check.name for check in seen}
    for phase in procedure.phases(run.setup):
        for hold in phase.holds:
            if hold.limit.name not in names and run.setup.is_fitted(hold.signal):
                yield "the FID's zero and span" if hold.signal == HC else hold.limit.name


def _gaps(run: Recording[Any], procedure: Procedure, made: list[Check]) -> Iterator[str]:
    """Describe each gap that is too long in a signal that a result or a check depends on."""
    allowed_s, whole = procedure.allowed_gap_s(run.setup), run.whole
    used = {*procedure.reads, *(check.band.signal for check in made if check.band)}
    numbers = [name for name, signal in run.record.signals.items() if name in used and signal.unit]
    last_s = dict.fromkeys(numbers, whole.start_s)
    longest_s = dict.fromkeys(numbers, 0.0)
    for t_s, rows in run.record.samples(whole.start_s, whole.end_s):
        for name in numbers:
            known_s = np.append(last_s[name], t_s[np.isfinite(run.record.pick(name, rows))])
            longest_s[name] = max(longest_s[name], float(np.diff(known_s).max(initial=0)))
            last_s[name] = float(known_s[-1])
    for name in numbers:
        if (gap_s := round(max(longest_s[name], whole.end_s - last_s[name]))) > allowed_s:
            yield f"`{name}` in a gap of {gap_s} s, where 86.107-98(e) allows {allowed_s:g} s"
