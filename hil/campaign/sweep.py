"""The sweep: every single fault, from every phase to every later one, for bad subjects."""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import Any, NamedTuple

from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.steps.recording import Span
from shedctl.hil.bench.subjects.table import SUBJECTS, Subject
from shedctl.hil.bench.subjects.truths import Table
from shedctl.hil.campaign.case_run import Case, CaseRun
from shedctl.hil.campaign.cases import at_multiple, step_scenario
from shedctl.hil.campaign.single_faults import SingleFault, single_faults
from shedctl.hil.campaign.sweep_branches import Branches
from shedctl.hil.campaign.workers import Workers, in_order
from shedctl.plc_maps.maps.cell_map import CellMap

FAULTS_IN_A_PIECE = 8
"""Each piece first runs its step with no fault, which costs about as much as half a fault."""


@dataclass
class Swept:
    cases: int = 0
    wrong_passes: list[dict[str, Any]] = field(default_factory=list)
    """Each has its `detail`, and the table of a `scenario` that shows it."""
    known_limits: Counter[str] = field(default_factory=Counter)
    simulated_hours: float = 0.0
    not_swept: list[str] = field(default_factory=list)
    """Procedures with no limit, or whose true result the bench does not know."""

    def add(self, table: Table, case: Case) -> None:
        self.cases += 1
        self.simulated_hours += case.simulated_s / 3600
        if case.wrong and case.wrong.known_limit:
            self.known_limits[case.wrong.known_limit] += 1
        elif case.wrong:
            scenario = table | {"fault": [case.fault]}
            self.wrong_passes.append({"detail": case.wrong.evidence, "scenario": scenario})


class _Piece(NamedTuple):
    table: Table
    cell_map: CellMap
    faults: list[SingleFault]


def sweep(
    sequences: Iterable[Sequence],
    cell_map: CellMap,
    plant: Mapping[str, Any],
    *,
    shard: tuple[int, int] = (1, 1),
    jobs: int | Workers = 1,
    wanted: Callable[[Table], bool] = lambda _: True,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> Swept:
    """Sweep the steps of these sequences.

    `shard` is (n, count): only the nth of that many parts is run. `wanted` chooses the faults.
    """
    swept, tables = Swept(), list[Table]()
    for sequence in sequences:
        for index, (procedure, _) in enumerate(sequence.steps):
            if not SUBJECTS.get(procedure.name, Subject()).defect:
                swept.not_swept += [procedure.name] * (procedure.name not in swept.not_swept)
            elif (table := step_scenario(sequence, index, plant)) not in tables:
                tables.append(table)
    cases = (
        at_multiple(table, multiple, cell_map)
        for table in tables
        for multiple in SUBJECTS[table["sequence"]["step"][0]["procedure"]].multiples
    )
    pieces = [piece for case in cases for piece in _pieces(case, cell_map, shard, wanted)]
    Random(0).shuffle(pieces)  # So that those which are done are a fair guide to the time left.
    for table, found in in_order(_run, pieces, jobs, progress):
        for case in found:
            swept.add(table, case)
    swept.wrong_passes.sort(key=str)
    return swept


def _pieces(
    table: Table, cell_map: CellMap, shard: tuple[int, int], wanted: Callable[[Table], bool]
) -> Iterator[_Piece]:
    # By its own text, so that a fault keeps its shard whatever else is swept.
    ours = [
        fault
        for fault in faults_of(table, cell_map)
        if wanted(fault.table)
        and zlib.crc32(f"{table['plant']} {fault.table}".encode()) % shard[1] == shard[0] - 1
    ]
    count = math.ceil(len(ours) / FAULTS_IN_A_PIECE)
    return (_Piece(table, cell_map, ours[first::count]) for first in range(count))


def faults_of(table: Table, cell_map: CellMap) -> list[SingleFault]:
    run = CaseRun(table, cell_map)
    with run.bench.store:
        run.go_until(lambda: False)
        return list(single_faults(run.bench.plan.steps[0], cell_map, _swings(run)))


def _swings(run: CaseRun) -> dict[str, tuple[float, float]]:
    """Each input's median in the step's first reading of its subject, and in its last.

    If there is only one reading, the first value is from the step's first phase.
    """
    record = run.bench.store.record(run.run_id)
    bottled = ("zero-reading", "span-reading", "confirm-reading")
    readings = [v for v in record.visits if v.is_reading and not v.phase.endswith(bottled)]
    ends = (
        (readings[0] if len(readings) > 1 else record.visits[0], readings[-1]) if readings else ()
    )
    spans = [Span(record, visit.start_s, visit.end_s) for visit in ends]
    inputs = run.bench.station.map.inputs if spans else ()
    return {name: (spans[0][name].median, spans[1][name].median) for name in inputs}


def _run(piece: _Piece) -> tuple[Table, list[Case]]:
    branches = Branches(piece.table, piece.cell_map)
    return piece.table, [case for fault in piece.faults for case in branches.cases(fault)]
