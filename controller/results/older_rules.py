"""A run that was judged under an earlier edition of the rules. Its own limits still apply.

No copy of the old procedures is kept. Today's code works the numbers out from the samples, and the
record supplies the limits to hold them against.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from shedctl.controller.records.record import Record
from shedctl.controller.results.judging import evaluated, standing_checks
from shedctl.controller.steps.checks import Band, Check, Limit, Outcome, judge
from shedctl.controller.steps.procedure import Procedure


def by_todays_rules(record: Record, step: int, procedure: Procedure) -> Outcome:
    """Judge a step by today's rules.

    If the stored judgement has results, the step is evaluated even if today's holds would void it.
    """
    standing = standing_checks(record, step, procedure)
    has_results = record.judgements[step]["results"]
    return evaluated(record, step, procedure, standing) if has_results else standing


def stored_checks(judged: Mapping[str, Any]) -> list[Check]:
    return [
        Check(**check | {"band": check.get("band") and Band(**check["band"])})
        for check in judged["checks"]
    ]


def broken_by_own_limits(judged: Mapping[str, Any], today: Outcome) -> Iterator[str]:
    """Where the stored verdict does not follow from the stored limits."""
    checks = stored_checks(judged)
    for check in checks:
        limit = Limit(check.name, check.low, check.high, check.unit, check.rule)
        if check.ok != (check.value is not None and limit.admits(check.value)):
            yield f"the check `{check.name}` is stored with a verdict that its own limits deny"
        again = [c.value for c in today.checks if _is_same(c, check) and c.value is not None]
        if check.ok and again and not any(map(limit.admits, again)):
            yield f"the samples break a stored limit: {limit.check(*again)}"
    follows = _judged(checks).verdict
    # A step may also be void because it never ended, or pending until the impingers' results.
    if judged["verdict"] not in (follows, "void", "pending" if follows == "pass" else None):
        yield f"the verdict is stored as {judged['verdict']}, and its checks give {follows}"
    for key, spread in judged["uncertainty"].items():
        if judged["results"].get(key, spread["value"]) != spread["value"]:
            yield f"the uncertainty of `{key}` is stored around another value"


def added_by_todays_rules(judged: Mapping[str, Any], today: Outcome) -> Iterator[str]:
    stored = stored_checks(judged)
    for check in today.checks:
        same = [old for old in stored if _is_same(old, check)]
        if not same:
            outcome = "it is met" if check.ok else "it is not met"
            outcome = "this record cannot show it" if check.value is None else outcome
            yield f"today's rules add the check `{check.name}`, and {outcome}"
        elif not check.ok and all(old.ok for old in same):
            yield f"under today's rules, {check}"
    yield from (f"today's rules note that {f}" for f in today.flags if f not in judged["flags"])


def judged_with_later_entries(record: Record, step: int, procedure: Procedure) -> Outcome:
    """Judge a step again. Its stored checks stand, and only those of later entries are added."""
    ended = record.as_it_ended()
    without, outcome = (by_todays_rules(one, step, procedure) for one in (ended, record))
    brought = [c for c in outcome.checks if not any(_is_same(c, old) for old in without.checks)]
    checks = stored_checks(ended.judgements[step]) + brought
    settled = _judged(checks)
    flags = [
        *ended.judgements[step]["flags"],
        *(f for f in outcome.flags if f not in without.flags),
    ]
    return replace(
        outcome,
        verdict=settled.verdict,
        reason=settled.reason,
        checks=settled.checks,
        flags=tuple(flags),
    )


def _is_same(one: Check, other: Check) -> bool:
    return (one.name, one.unit) == (other.name, other.unit)


def _judged(checks: list[Check]) -> Outcome:
    return judge(
        valid_if=[check for check in checks if check.kind == "validity"],
        passes_if=[check for check in checks if check.kind == "standard"],
    )
