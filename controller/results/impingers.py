"""Impinger results, which come from the laboratory after the run. They settle a pending verdict."""

import csv
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from shedctl.controller.calc.methanol import Sample
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records import events
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.controller.results.judging import judge_step
from shedctl.controller.results.older_rules import judged_with_later_entries
from shedctl.controller.steps.checks import Limit, describe_band
from shedctl.controller.steps.edition import RULES_EDITION
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.tables import Column, Row, Table, key, read_table

# By the field of `Sample`. The name is the column's heading.
_COLUMNS = {
    "volume_ft3": Limit("sample volume", 1e-4, 10, "ft3"),
    "temperature_f": Limit("sample temperature", 45, 300, "°F"),
    "first_ug_per_ml": Limit("first concentration", 0, 1e5, "ug/mL"),
    "first_ml": Limit("first reagent", 0.5, 1000, "mL"),
    "second_ug_per_ml": Limit("second concentration", 0, 1e5, "ug/mL"),
    "second_ml": Limit("second reagent", 0.5, 1000, "mL"),
}


class Drawn(NamedTuple):
    step: int
    reading: str


def samples_drawn(record: Record) -> list[Drawn]:
    """The impinger samples of the steps that were left pending, in order."""
    judged = record.details(events.STEP_JUDGED)
    waiting = {detail["step"] for detail in judged if detail["verdict"] == "pending"}
    drawn = [
        Drawn(visit.step, visit.phase.removesuffix("-sample"))
        for visit in record.visits
        if visit.step in waiting and visit.phase.endswith("-sample")
    ]
    if not drawn:
        raise BadInput(f"run {record.run_id}: has no result that rests on impingers")
    return drawn


def form(record: Record) -> str:
    """A table to fill in, as CSV. For a simulated run it holds what the impingers caught."""
    truths = {detail["step"]: detail["truth"] for detail in record.details(events.TRUTH)}
    caught = {step: iter(truth.get("impingers", ())) for step, truth in truths.items()}
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["step", "reading", *(f"{c.name} ({c.unit})" for c in _COLUMNS.values())])
    for step, reading in samples_drawn(record):
        sample = next(caught.get(step, iter(())), None)
        cells = (f"{sample[field]:.6f}" if sample else "" for field in _COLUMNS)
        table.writerow([step + 1, reading, *cells])
    return text.getvalue()


def enter_impingers(store: Store, run_id: str, path: Path, operator: str) -> None:
    """Append the results, each step's new judgement, and the run's. A second entry corrects one."""
    record = store.record(run_id)
    if not record.ending:
        raise BadInput(f"run {record.run_id}: has not ended; wait for it")
    if record.declared_void:
        raise BadInput(f"run {record.run_id}: was declared void: {record.conclusion['reason']}")
    samples = _read_samples(path, samples_drawn(record))
    rows = [{**drawn._asdict(), "sample": asdict(sample)} for drawn, sample in samples.items()]
    store.append_event(record.run_id, events.IMPINGERS, {"operator": operator, "samples": rows})

    judge_again = judge_step if record.rules_edition == RULES_EDITION else judged_with_later_entries
    verdicts: list[dict[str, Any]] = []
    for step in sorted({drawn.step for drawn in samples}):
        name = record.header["sequence"]["step"][step]["procedure"]
        # Read afresh, since a step's result may rest on that of the one before.
        outcome = judge_again(store.record(record.run_id), step, shipped_procedures()[name])
        store.append_event(record.run_id, events.STEP_JUDGED, {"step": step, **outcome.as_dict()})
        if outcome.verdict != "pass":
            verdicts.append({"verdict": outcome.verdict, "reason": f"{name}: {outcome.reason}"})
    if record.ending["verdict"] == "pending":
        verdict = [*verdicts, {"verdict": "pass", "reason": None}][0]
        revision = {**verdict, "operator": operator, "impingers": True}
        store.append_event(record.run_id, events.VERDICT_REVISED, revision)


def _read_samples(path: Path, wanted: list[Drawn]) -> dict[Drawn, Sample]:
    table = read_table(path, ["step", "reading", *(limit.name for limit in _COLUMNS.values())])
    columns = _columns(table)
    by_cells = {(str(drawn.step + 1), key(drawn.reading)): drawn for drawn in wanted}
    seen, samples, problems = set(), {}, list[str]()
    for row in table.rows:
        step = row.text(columns["step"]).removesuffix(".0")
        drawn = by_cells.get((step, key(row.text(columns["reading"]))))
        if drawn is None or drawn in seen:
            cause = "repeats a sample" if drawn else "names no sample of this run"
            problems.append(f"{row.place}: {cause}; keep the steps and readings of the form")
            continue
        seen.add(drawn)
        try:
            samples[drawn] = _sample(row, columns)
        except BadInput as error:
            problems += error.problems
    problems += [
        f"{path}: has no row for step {drawn.step + 1}, reading {drawn.reading}; add it"
        for drawn in wanted
        if drawn not in seen
    ]
    if problems:
        raise BadInput(*problems)
    return samples


def _columns(table: Table) -> dict[str, Column]:
    found = {name: table.column(name) for name in ("step", "reading")}
    found |= {field: table.quantity(c.name, c.unit) for field, c in _COLUMNS.items()}
    headings = {field: f"{c.name} ({c.unit})" for field, c in _COLUMNS.items()}
    if missing := [headings.get(name, name) for name, column in found.items() if not column]:
        raise BadInput(*(f"{table.source}: has no column `{name}`; add it" for name in missing))
    return {name: column for name, column in found.items() if column}


def _sample(row: Row, columns: dict[str, Column]) -> Sample:
    values, problems = {}, list[str]()
    for field, limit in _COLUMNS.items():
        cell = row[columns[field]]
        try:
            values[field] = value = cell.value(limit.unit)
            if not limit.admits(value):
                band = describe_band(limit.low, limit.high, limit.unit)
                raise cell.problem(f"{value:g} {limit.unit} is outside {band}; check the unit")
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    return Sample(**values)
