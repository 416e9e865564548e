"""Each short cut of the sweep, held against the same cases run from the start with a real store."""

import random
import threading
from hashlib import sha256
from itertools import islice

import numpy as np
import pytest

from shedctl.controller.planning.sequence import load_sequence
from shedctl.controller.results.judging import judge_step
from shedctl.hil.bench.subjects.table import SUBJECTS
from shedctl.hil.bench.without_loop import at_once
from shedctl.hil.campaign import sweep_branches, sweep_tape
from shedctl.hil.campaign.case_run import CaseRun, from_the_start
from shedctl.hil.campaign.cases import at_multiple, step_scenario
from shedctl.hil.campaign.single_faults import SingleFault
from shedctl.hil.campaign.snapshots import Camera
from shedctl.hil.campaign.sweep import faults_of
from shedctl.hil.campaign.sweep_branches import Branches

OFFSET = {"kind": "offset", "signal": "tank_pressure", "value": "0.3 inH2O"}


def scenario(name, cell_map, multiple=2.0):
    table = step_scenario(load_sequence(name), 0, {"instruments": "typical"})
    return at_multiple(table, multiple, cell_map)


@pytest.fixture(scope="module")
def pressure_check(transport):
    table = scenario("pressure-check", transport.map)
    return table, Branches(table, transport.map)


def counted(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or real(*given))
    return calls


def assert_same_as_from_the_start(table, cell_map, branches, course, outcome):
    run = CaseRun(table | {"fault": [course.fault]}, cell_map, branches.longest_s)
    run.go_until(lambda: False)
    bench = run.bench
    width = 1 + len(cell_map.inputs + cell_map.outputs)
    signals = np.frombuffer(course.record.samples).reshape(-1, width)[:, 1:]
    branched = sha256(signals.tobytes()).hexdigest(), course.simulated_s, course.is_being_judged
    real = bench.scanner.recorder.trace_sha256, bench.now_s, run.is_being_judged
    assert branched == real, course.fault
    with bench.store:
        if course.is_being_judged:
            stored = judge_step(bench.store.record(run.run_id), 0, bench.plan.steps[0].procedure)
            assert outcome.as_dict() == stored.as_dict(), course.fault
        else:  # It was stopped early. Left to go on, it would not have passed.
            summary = at_once(bench.finish(run.run_id, branches.longest_s))
            assert summary["verdict"] != "pass", course.fault


def judged_courses(branches, single):
    for course in branches.courses(single):
        yield course, course.is_being_judged and branches.judge.outcome(course.record)


@pytest.mark.parametrize(
    "fault",
    [
        OFFSET,
        {"kind": "drift", "signal": "tank_temperature", "value": "0.2 °F/min"},
        {"kind": "stuck-on", "signal": "tank_vent"},
        {"kind": "lost-replies"},
    ],
    ids=lambda fault: fault["kind"],
)
def test_a_branched_case_has_the_trace_and_outcome_of_one_run_from_the_start(
    transport, pressure_check, fault
):
    table, branches = pressure_check
    for course, outcome in list(judged_courses(branches, SingleFault(fault, True)))[::7]:
        assert_same_as_from_the_start(table, transport.map, branches, course, outcome)


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name, subject in SUBJECTS.items() if subject.defect])
def test_so_have_cases_drawn_from_the_sweep_of_each_procedure(transport, name):
    table, draw = scenario(name, transport.map, 1.25), random.Random(name)
    branches = Branches(table, transport.map)
    faults = [f for f in faults_of(table, transport.map) if f.table["kind"] != "sigkill"]
    for single in draw.sample(faults, 3):
        judged = list(islice(judged_courses(branches, single), 90))  # From two phases or more.
        for course, outcome in draw.sample(judged, 3):
            assert_same_as_from_the_start(table, transport.map, branches, course, outcome)


def test_a_fault_is_tried_from_every_phase_to_every_later_one_with_little_work(
    pressure_check, monkeypatch
):
    _, branches = pressure_check
    looks = counted(monkeypatch, Camera, "take")
    judgings = counted(monkeypatch, sweep_tape, "TapedRecord")
    in_full = counted(monkeypatch, sweep_branches, "from_the_start")
    fault = {"kind": "offset", "signal": "gas_lel", "value": "2 %"}
    cases = list(branches.cases(SingleFault(fault, True)))

    phases = 12
    assert len({str(case.fault) for case in cases}) == len(cases) == phases * (phases + 1) // 2
    assert len(looks) < 5 * phases
    assert (judgings, in_full) == ([], [])  # The pressure check's result never reads it.


@pytest.mark.long
def test_the_findings_are_those_of_running_every_case_from_the_start(transport, monkeypatch):
    monkeypatch.setattr("shedctl.controller.procedures.pressure_check._doubts", lambda *_: ())
    table = scenario("pressure-check", transport.map)
    branches = Branches(table, transport.map)
    cases = list(branches.cases(SingleFault({"kind": "frozen", "signal": "tank_pressure"}, True)))
    assert {bool(case.wrong) for case in cases} == {True, False}
    assert cases == [
        from_the_start(table, transport.map, case.fault, branches.longest_s) for case in cases
    ]


@pytest.mark.parametrize(
    ("one", "other"), [(0.0, -0.0), (1, 1.0), (1, True), ([1], (1,)), ({1: 2}, {2: 1})]
)
def test_a_snapshot_tells_the_least_difference_and_takes_it_back(one, other):
    inner = [one]
    camera = Camera({"seen only through a closure": lambda: inner})
    before = camera.take()
    inner[0] = other
    assert camera.take().digest != before.digest
    before.restore()
    assert (inner[0] is one, camera.take().digest) == (True, before.digest)


def test_a_snapshot_refuses_what_it_could_not_take_back():
    with pytest.raises(TypeError, match="cannot hold"):
        Camera([threading.Lock()]).take()
