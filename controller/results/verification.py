"""`verify`: the record is as it was written, and its results follow from its samples."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from shedctl.controller.procedures.vehicle_tests import ENTRIES
from shedctl.controller.records.integrity import check_integrity, has_digest
from shedctl.controller.records.record import Record
from shedctl.controller.results.judging import judge_step
from shedctl.controller.results.older_rules import (
    added_by_todays_rules,
    broken_by_own_limits,
    by_todays_rules,
)
from shedctl.controller.results.outside_logs import judge_logged_step
from shedctl.controller.steps.edition import RULES_EDITION
from shedctl.controller.steps.procedure import Procedure
from shedctl.plc_maps.files.problems import BadInput


def verify_run(
    record: Record, procedures: Mapping[str, Procedure], digest: str | None = None
) -> dict[str, Any]:
    """Only `procedures` are run. A name in the record selects among them, and loads nothing."""
    integrity = check_integrity(record)
    problems = list(integrity.problems)
    if digest and not has_digest(record, digest):
        problems.append("the record never had the digest that you gave, so it was rewritten")
    steps: list[dict[str, Any]] = []
    notes: list[str] = []
    try:
        if record.ending is None:
            problems.append("the run has no end: it is still running, or was cut short")
        for index, stored in record.judgements.items():
            name = record.header["sequence"]["step"][index]["procedure"]
            entry = ENTRIES.get(name) if record.is_entered else None
            found, noted = _rework(record, index, procedures.get(name) or entry, stored)
            problems += [f"step {index + 1} ({name}): {problem}" for problem in found]
            notes += [f"step {index + 1} ({name}): {note}" for note in noted]
            steps.append({"procedure": name, "verdict": stored["verdict"], "reproduced": not found})
        problems += _unearned_pass(record, [step["verdict"] for step in steps])
    except (AttributeError, BadInput, LookupError, TypeError, ValueError):
        problems.append("the events cannot be read, so no result was worked out again")
    verified = {"run_id": record.run_id, "ok": not problems, **asdict(integrity)}
    return verified | {"problems": problems, "notes": notes, "steps": steps}


def step_problems(record: Record, step: int, procedure: Procedure) -> list[str]:
    """Where that step's stored judgement does not follow from its samples."""
    return _rework(record, step, procedure, record.judgements[step])[0]


def _rework(
    record: Record, step: int, procedure: Procedure | None, stored: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """Judge a stored step again, and return the problems and the notes from comparing the two."""
    if procedure is None:
        return ["is not one of shedctl's procedures; name its Python file with --procedure"], []
    if record.rules_edition > RULES_EDITION:
        return ["was judged by a later edition of the rules than this; upgrade shedctl"], []
    try:
        if record.outside_log:  # Under older rules, only its numbers must come out the same.
            kept = _figures if record.rules_edition == RULES_EDITION else _results
            logged = judge_logged_step(record, step, procedure)
            return list(_differences(kept(stored), kept(logged))), []
        if record.rules_edition == RULES_EDITION:
            again = judge_step(record, step, procedure).as_dict()
            return list(_differences(_figures(stored), _figures(again))), []
        today = by_todays_rules(record, step, procedure)
        problems = [
            *_differences(_results(stored), _results(today.as_dict())),
            *broken_by_own_limits(stored, today),
        ]
        return problems, list(added_by_todays_rules(stored, today))
    except Exception as error:  # A record that was tampered with can break anything.
        return [f"cannot be worked out again: {type(error).__name__}: {error}"], []


def _results(outcome: Mapping[str, Any]) -> dict[str, Any]:
    return {f"`{key}`": value for key, value in outcome["results"].items()}


def _figures(outcome: Mapping[str, Any]) -> dict[str, Any]:
    """The figures that must come out the same. Wording is left out, as releases may change it."""
    figures = {"the verdict": outcome["verdict"], **_results(outcome)}
    for key, uncertainty in outcome["uncertainty"].items():
        figures[f"the uncertainty of `{key}`"] = uncertainty["expanded"]
    for check in outcome["checks"]:
        seen = figures.setdefault(f"the check `{check['name']}` (value, low, high)", [])
        seen += [check["value"], check["low"], check["high"]]
    return figures


def _differences(stored: Mapping[str, Any], again: Mapping[str, Any]) -> Iterator[str]:
    if stored.get("the verdict") != again.get("the verdict") and not stored.keys() <= again.keys():
        stored = {"the verdict": stored["the verdict"]}  # The rest would only repeat it.
    for name, value in stored.items():
        if name not in again:
            yield f"{name} is stored as {value}, and the samples give none"
        elif not _same(value, again[name]):
            yield f"{name} is stored as {value}, and the samples give {again[name]}"


def _same(one: Any, other: Any) -> bool:
    """Compare to nine figures, since another machine may round the last bit the other way."""
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return all(key in other and _same(value, other[key]) for key, value in one.items())
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12)
    return bool(one == other)


def _unearned_pass(record: Record, verdicts: list[str]) -> list[str]:
    all_passed = verdicts == ["pass"] * len(record.header["sequence"]["step"])
    if record.conclusion["verdict"] == "pass" and not all_passed:
        return ["the run is stored as a pass, though not every step passed"]
    return []
