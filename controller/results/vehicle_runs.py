"""A vehicle's runs from several data folders: each once, checked, and placed in time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.procedures.vehicle_tests import ENTRIES, JOINED
from shedctl.controller.records.integrity import check_integrity, has_digest
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.controller.results.judging import recorded_setup
from shedctl.controller.results.verification import step_problems
from shedctl.controller.settings.vehicle import UNNAMED
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.setup import Left
from shedctl.controller.steps.whole_test import UNFINISHED, Part
from shedctl.plc_maps.files.problems import BadInput, suggest

_SUGGESTED_FROM_RUNS = 50


@dataclass
class Filed:
    """One of the vehicle's runs."""

    record: Record
    folder: Path | None
    digest: str
    problems: list[str] = field(default_factory=list)
    """Why it is not verified. If there are any, nothing else about it can be relied on."""


@contextmanager
def opened(folders: Sequence[Path]) -> Iterator[list[Store]]:
    """Open the folders read-only. A missing one is an error, since it may hold a failure."""
    with ExitStack() as stack:
        stores = [stack.enter_context(Store(folder, create=False)) for folder in folders]
        for store in stores:
            store.connection.execute("PRAGMA query_only = ON")
            stack.enter_context(store.reading())
        yield stores


def runs_of(stores: Sequence[Store], vehicle: str) -> list[Filed]:
    if vehicle.casefold() == UNNAMED:
        raise BadInput(f"`{UNNAMED}` stands for any vehicle without an id; give each run an id")
    runs: dict[str, Filed] = {}
    for store in stores:
        for record in store.records_of(vehicle):
            integrity = check_integrity(record)
            run = Filed(record, store.folder, integrity.digest, list(integrity.problems))
            runs[record.run_id] = _the_later_copy(runs.get(record.run_id, run), run)
    if not runs:
        known = {run["vehicle"] for s in stores for run in s.runs(limit=_SUGGESTED_FROM_RUNS)}
        mend = suggest(vehicle, known) if known else "there are no runs yet"
        raise BadInput(f"there is no run of `{vehicle}`; {mend}")
    for run in runs.values():
        run.problems = run.problems or list(_results_that_do_not_follow(run.record))
    return list(runs.values())


def _the_later_copy(one: Filed, other: Filed) -> Filed:
    """Choose between two copies of a run. A backup may lack the later entries."""
    if one.problems or other.problems:
        return one if one.problems else other
    if has_digest(one.record, other.digest):
        return one
    if not has_digest(other.record, one.digest):
        other.problems.append(f"its copy in {one.folder} has other entries")
    return other


def _results_that_do_not_follow(record: Record) -> Iterator[str]:
    try:
        for part in parts_of(record, 0.0):
            if part.judged and part.procedure in JOINED:
                yield from step_problems(record, part.run.step, JOINED[part.procedure])
    except (LookupError, TypeError, ValueError):
        yield "this release cannot read its settings; upgrade shedctl if a later one wrote it"


def origins_utc_s(records: Sequence[Record]) -> dict[str, float]:
    """When each run began. An entry states that itself.

    A simulated run takes seconds, and stands for hours. So it is taken to begin no sooner than
    the end of those that were made before it.
    """
    origins: dict[str, float] = {}
    ends_s: dict[Record, float] = {}
    for record in sorted(records, key=lambda record: record.events[0].utc):
        origin_s = _utc_s(record.began_utc)
        if record.header["simulated"] and not record.is_entered:
            standing = (s for r, s in ends_s.items() if not _was_withdrawn(r, record.began_utc))
            origin_s = max([origin_s, *standing])
        origins[record.run_id], ends_s[record] = origin_s, origin_s + record.last_s
    return origins


def _was_withdrawn(record: Record, by_utc: str) -> bool:
    return bool(record.is_entered and record.declared_void) and record.events[-1].utc < by_utc


def parts_of(record: Record, origin_utc_s: float) -> Iterator[Part]:
    """Each step that was begun, unless it is about an empty enclosure or the analyser."""
    begun = sorted({visit.step for visit in record.visits})
    for step in begun:
        name = record.header["sequence"]["step"][step]["procedure"]
        procedure = (shipped_procedures() | ENTRIES).get(name)
        if procedure and (Left.EMPTY in procedure.leaves or procedure.is_of_the_fid):
            continue
        setup = recorded_setup(record, step, procedure)
        run = Recording(record, step, setup)
        phases = procedure.phases(setup) if procedure else ()
        has_acted = not procedure or any(p.on and run.visits(p.name) for p in phases)
        verdict, reason = _standing(record, step, is_last=step == begun[-1])
        judged, clock_step_s = record.judgements.get(step, {}), _clock_step_s(record)
        yield Part(name, run, judged, verdict, reason, origin_utc_s, clock_step_s, has_acted)


def _standing(record: Record, step: int, *, is_last: bool) -> tuple[str, str | None]:
    """The verdict and reason that count for a step.

    A step that ended well stands even if a later one was lost. So does a failure, unless a person
    declared the run void.
    """
    ended, judged = record.conclusion, record.judgements.get(step)
    is_in_doubt = is_last and ended["verdict"] in (None, "void", "aborted")
    if record.declared_void or not judged or (is_in_doubt and judged["verdict"] != "fail"):
        return ended["verdict"] or UNFINISHED, ended["reason"]
    return judged["verdict"], judged["reason"]


def _clock_step_s(record: Record) -> float:
    """How far the computer's clock was moved during the run, against the run's own seconds."""
    if record.header["simulated"] or record.outside_log:
        return 0.0
    starts_s = [_utc_s(event.utc) - event.t_s for event in record.as_it_ended().events]
    return max(starts_s) - min(starts_s)


def _utc_s(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
