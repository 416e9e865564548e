"""Every case of a fault, from each phase to each later one, with no scan run twice.

Cases branch: one whose fault ends has the same beginning as one whose fault goes on. They also
merge, since most faults leave no trace. When a run reaches a state that another run has been in,
the rest of that other run is reused.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from shedctl.controller.records.record import Record
from shedctl.controller.results.judging import judge_step, recorded_setup
from shedctl.controller.steps.checks import Outcome
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Recording
from shedctl.hil.bench.faults import parse_faults
from shedctl.hil.bench.subjects.truths import Table
from shedctl.hil.campaign.case_run import Case, CaseRun, from_the_start
from shedctl.hil.campaign.single_faults import SingleFault
from shedctl.hil.campaign.snapshots import Camera, Snapshot
from shedctl.hil.campaign.sweep_tape import Judge, Stretch, Tape
from shedctl.plc_maps.maps.cell_map import CellMap

_LONGEST = 3.0
"""The longest that a case may last, as a multiple of the length of the run with no fault.

A case that lasts longer is waiting for a time-out.
"""
_FIRST_LOOK_SCANS = 2
_NEEDS_A_STORE = "sigkill"
"""This fault needs a real store, since the restarted controller recovers from its database."""


@dataclass(eq=False)
class _Way:
    """The part of a run from one state to the next snapshot, with links to what follows it."""

    begins_s: float
    ends_s: float = inf
    stretch: Stretch = Stretch()  # noqa: RUF009
    is_being_judged: bool = False
    onward: "_Way | None" = None
    if_ended: "_Way | None" = None
    """If a phase begins here while the fault is active: what follows if the fault ends here."""

    def to_the_end(self) -> list["_Way"]:
        ways = [way := self]
        while way.onward:
            ways.append(way := way.onward)
        return ways


class Course(NamedTuple):
    """A case, up to the point where its verdict is settled."""

    fault: Table
    record: Stretch
    simulated_s: float
    is_being_judged: bool
    """Otherwise it was aborted, or is waiting for a time-out."""


class Branches:
    """The cases that branch from one scenario, which has one step and no fault."""

    def __init__(self, table: Table, cell_map: CellMap) -> None:
        self._table, self._map = table, cell_map
        self._run = run = CaseRun(table, cell_map)
        self._tape = Tape(run.bench.station.map)
        scanner: Any = run.bench.scanner
        scanner.recorder = scanner.writer = self._tape
        run.to_next_phase()
        machine = run.bench.scanner.supervisor.machine
        unchanging = [
            *machine.definition,
            run.bench.station.map.points,
            scanner.supervisor.run.header,
        ]
        self._camera = Camera(run, [self._tape, *run.bench.surroundings, *unchanging])
        self._known = WeakValueDictionary[bytes, _Way]()

        first, opening = self._camera.take(), self._tape.cut()
        run.go_until(lambda: False)
        self.longest_s, unbroken = _LONGEST * run.bench.now_s, self._tape.cut()
        first.restore()
        run.longest_s = self.longest_s
        self._entries: dict[str, tuple[Snapshot, list[Stretch]]] = {}
        """For each phase: the state as it is entered, and the record until then."""
        before = [opening]
        while not run.is_settled:
            self._entries[run.phases[-1]] = self._camera.take(), [*before]
            run.to_next_phase()
            before.append(self._tape.cut())
        next(iter(self._entries.values()))[0].restore()
        self._sound = self._follow(slowing=1)
        if Stretch.joined(way.stretch for way in self._sound.to_the_end()) != unbroken:
            raise RuntimeError("a run did not repeat itself from a snapshot; some state was missed")
        procedure = run.bench.plan.steps[0].procedure
        self._evaluator = Judge(self._tape.header, partial(_evaluated, procedure))
        self.judge = Judge(self._tape.header, lambda record: judge_step(record, 0, procedure))
        outcome = self._evaluator.outcome(Stretch.joined([opening, unbroken]))
        is_wrong = outcome.verdict == "pass" and from_the_start(table, cell_map, None, inf).wrong
        self._unfaulted = None if is_wrong else outcome

    def cases(self, single: SingleFault) -> Iterator[Case]:
        """Every case of this fault.

        A case that passes is run again from the start, so no finding rests on a short cut. The
        exception is for subjects that are sound: a pass with exactly the figures of their run with
        no fault is as correct as that run.
        """
        if single.table["kind"] == _NEEDS_A_STORE:
            yield from (self._in_full(single.table | {"phase": phase}) for phase in self._entries)
            return
        for course in self.courses(single):
            if course.is_being_judged and self._may_pass(course.record):
                yield self._in_full(course.fault)
            else:
                yield Case(course.fault, course.simulated_s)

    def _may_pass(self, record: Stretch) -> bool:
        """Whether this record might give a new pass.

        The procedure's own evaluation comes first: it is half of the work, and fails most cases.
        """
        try:
            outcome = self._evaluator.outcome(record)
            is_new_pass = outcome.verdict == "pass" and outcome != self._unfaulted
            return is_new_pass and self.judge.outcome(record).verdict == "pass"
        except Exception:  # The run itself will show what the controller makes of that.
            return True

    def courses(self, single: SingleFault) -> Iterator[Course]:
        (fault,) = parse_faults([single.table])
        for phase, (snapshot, before) in self._entries.items():
            snapshot.restore()
            self._run.bench.begin_fault(fault)
            if not single.can_end:
                self._end_fault()
            # Reassigning this frees the previous phase's ways, except those that this run joined.
            unending = self._follow().to_the_end()
            table = single.table | {"phase": phase}
            for index, way in enumerate(unending):
                if way.if_ended:
                    lasts = {"lasts": f"{way.begins_s - unending[0].begins_s:g} s"}
                    yield _course(
                        table | lasts, before, unending[:index] + way.if_ended.to_the_end()
                    )
            yield _course(table, before, unending)

    def _follow(self, slowing: int = 2) -> _Way:
        """Run on until the verdict is settled, or a state is reached that was seen before.

        While a fault is active, the state is compared at each new phase. Otherwise it is compared
        at scan numbers that are multiples of a growing power of two, so that runs which have merged
        compare at the same scans.
        """
        run, bench, stride = self._run, self._run.bench, _FIRST_LOOK_SCANS
        first = way = _Way(bench.now_s)
        while True:
            if bench.schedule.active:
                goes_on = run.to_next_phase()
            else:
                look_at = (bench.scans // stride + 1) * stride
                goes_on = run.go_until(lambda: bench.scans == look_at)  # noqa: B023
                stride *= slowing
            way.stretch, way.ends_s = self._tape.cut(), bench.now_s
            way.is_being_judged = run.is_being_judged
            if not goes_on:
                return first
            bench.schedule.fired.clear()  # It only tells of the past.
            snapshot = self._camera.take()
            if known := self._known.get(snapshot.digest):
                way.onward = known
                return first
            way.onward = self._known[snapshot.digest] = _Way(bench.now_s)
            way = way.onward
            if bench.schedule.active:
                self._end_fault()
                way.if_ended = self._follow()
                snapshot.restore()

    def _end_fault(self) -> None:
        self._run.bench.schedule.end_all()

    def _in_full(self, fault: Table) -> Case:
        return from_the_start(self._table, self._map, fault, self.longest_s)


def _course(fault: Table, before: list[Stretch], ways: list[_Way]) -> Course:
    record = Stretch.joined([*before, *[way.stretch for way in ways]])
    return Course(fault, record, ways[-1].ends_s, ways[-1].is_being_judged)


def _evaluated(procedure: Procedure, record: Record) -> Outcome:
    run = Recording(record, 0, recorded_setup(record, 0, procedure))
    return Outcome("void") if run.was_cut_short else procedure.evaluate(run)
