"""The sweep of `audit-refuelling`: what its short cuts save, and how long the whole of it takes."""

import time
from random import Random

from shedctl.controller.planning.sequence import load_sequence
from shedctl.hil.bench.subjects.table import SUBJECTS, Subject
from shedctl.hil.bench.subjects.truths import Table
from shedctl.hil.bench.transport import Transport
from shedctl.hil.benchmarks.figure import Figure, Rounds
from shedctl.hil.campaign.case_run import from_the_start
from shedctl.hil.campaign.cases import at_multiple, step_scenario
from shedctl.hil.campaign.sweep import FAULTS_IN_A_PIECE, faults_of, sweep
from shedctl.hil.campaign.sweep_branches import Branches

_SEQUENCE = "audit-refuelling"
_PLANT = {"instruments": "typical"}
_MULTIPLE = 2.0
_CASES_FROM_THE_START = 150
_LONGEST_MIN = 30.0


def measure_saving(rounds: int) -> list[Figure]:
    """The sweep's speed, against running each case from the start.

    It uses one piece of work for each step, with faults drawn at random, on one core.
    """
    with Transport() as transport:
        cell_map = transport.map
    sequence = load_sequence(_SEQUENCE)
    tables = [
        at_multiple(step_scenario(sequence, index, _PLANT), _MULTIPLE, cell_map)
        for index, (procedure, _) in enumerate(sequence.steps)
        if SUBJECTS.get(procedure.name, Subject()).defect
    ]
    drawn = [Random(0).sample(faults_of(table, cell_map), FAULTS_IN_A_PIECE) for table in tables]
    cases: list[tuple[Table, Table, float]] = []

    def branched() -> float:
        cases.clear()
        began_s = time.perf_counter()
        for table, faults in zip(tables, drawn, strict=True):
            branches = Branches(table, cell_map)
            found = (case for fault in faults for case in branches.cases(fault))
            cases.extend((table, case.fault, branches.longest_s) for case in found)
        return len(cases) / (time.perf_counter() - began_s)

    def one_by_one() -> float:
        began_s = time.perf_counter()
        for table, fault, longest_s in Random(0).sample(cases, _CASES_FROM_THE_START):
            from_the_start(table, cell_map, fault, longest_s)
        return _CASES_FROM_THE_START / (time.perf_counter() - began_s)

    timed = Rounds({"sweep": branched, "each from the start": one_by_one}, rounds)
    return [timed.figure("sweep", "cases/s", "each from the start", at_least=5)]


def measure_whole(_rounds: int) -> list[Figure]:
    """Time the whole sweep. It is run only once, since it takes minutes."""
    with Transport() as transport:
        began_s = time.perf_counter()
        swept = sweep([load_sequence(_SEQUENCE)], transport.map, _PLANT, jobs=2)
    took_min = (time.perf_counter() - began_s) / 60
    name = f"whole sweep, {swept.cases:,} cases"
    return [
        Figure(name, took_min, "min", "the limit", _LONGEST_MIN, took_min / _LONGEST_MIN, at_most=1)
    ]
