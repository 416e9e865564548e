"""One case of the sweep, run from its start with no short cut, as `hil run` would run it."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import NamedTuple

from shedctl.controller.records import events
from shedctl.controller.records.store import Store
from shedctl.controller.steps.phase import END
from shedctl.hil.bench.subjects.truths import Table
from shedctl.hil.bench.without_loop import at_once, memory_bench
from shedctl.hil.checkers.wrong_pass import WrongPass, wrong_pass
from shedctl.hil.scenarios.scenario_file import parse_scenario
from shedctl.plc_maps.maps.cell_map import CellMap


class Case(NamedTuple):
    fault: Table
    simulated_s: float
    """The simulated time from the start of its run until it had nothing left to measure."""
    wrong: WrongPass | None = None


class CaseRun:
    """The run of a scenario with one step. It can be advanced a phase at a time."""

    def __init__(self, table: Table, cell_map: CellMap, longest_s: float = inf) -> None:
        self.trial = parse_scenario(table, Path("case")).trial
        self.bench = memory_bench(self.trial, Store(None), cell_map)
        self.phases: list[str] = []
        """The phases entered so far, each once, as `procedure.phase`."""
        self.is_being_judged = False
        self.longest_s = longest_s
        self.bench.listeners.append(self._hear)
        self.run_id = self.bench.begin(self.trial.sequence, self.trial.faults)

    def _hear(self, event: events.Event) -> None:
        if event.kind == events.TRANSITION and (phase := event.detail["phase"]):
            name = f"{self.bench.plan.steps[0].procedure.name}.{phase}"
            self.is_being_judged = phase == END
            if phase != END and name not in self.phases:
                self.phases.append(name)

    @property
    def is_settled(self) -> bool:
        """Whether further scans cannot change the verdict.

        The run has ended, has only its judging left, or has lasted longer than `longest_s`.
        """
        bench = self.bench
        supervisor = bench.scanner.supervisor
        run = supervisor.latest_run
        has_ended = bool(run.verdict) if run else not (supervisor.is_busy or bench.outages)
        return has_ended or self.is_being_judged or bench.now_s > self.longest_s

    def go_until(self, done: Callable[[], bool]) -> bool:
        """Run until `done()` is true. Returns False if the run was settled first."""
        at_once(self.bench.step_until(lambda: done() or self.is_settled))
        return not self.is_settled

    def to_next_phase(self) -> bool:
        entered = len(self.phases)
        return self.go_until(lambda: len(self.phases) > entered)

    def conclude(self, fault: Table) -> Case:
        """Run to the end, and check for a wrong pass."""
        self.go_until(lambda: False)
        bench, wrong = self.bench, None
        settled_s = bench.now_s
        with bench.store:
            if self.is_being_judged:
                summary = at_once(bench.finish(self.run_id, self.longest_s))
                record = bench.store.record(self.run_id)
                if summary["verdict"] == "pass":
                    wrong = wrong_pass(
                        summary, record, self.trial, next(iter(self.trial.faults), None)
                    )
        return Case(fault, settled_s, wrong)


def from_the_start(table: Table, cell_map: CellMap, fault: Table | None, longest_s: float) -> Case:
    faults = [fault] if fault else []
    return CaseRun(table | {"fault": faults}, cell_map, longest_s).conclude(fault or {})
