"""What the checkers found in a run, in virtual time or in real time."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shedctl.controller.records import events
from shedctl.controller.records.record import Record
from shedctl.hil.bench.faults import LINK_FAULTS, Fault, Schedule
from shedctl.hil.checkers.safety import SafetyCheckers, Violation, is_safe
from shedctl.hil.checkers.wrong_pass import wrong_pass
from shedctl.hil.scenarios.scenario_file import Scenario
from shedctl.sim.cell.cell import Cell


@dataclass
class Findings:
    summary: dict[str, Any]
    violations: list[Violation] = field(default_factory=list)
    known_limits: list[str] = field(default_factory=list)
    trips: Counter[str] = field(default_factory=Counter)
    """How often each interlock fired, in the order in which they first fired."""
    simulated_s: float = 0.0
    safe_after_s: float | None = None
    unfired: list[Fault] = field(default_factory=list)


class Stopwatch:
    """Times the reaction: from the latest fault until the safe values are sent or taken."""

    def __init__(self, cell: Cell) -> None:
        self.safe_after_s: float | None = None
        self._cell = cell
        self._fired, self._began_s = 0, 0.0

    def check(self, schedule: Schedule) -> None:
        cell = self._cell
        if len(schedule.fired) > self._fired:
            self._fired, self._began_s = len(schedule.fired), cell.plant.time_s
            self.safe_after_s = None
        waiting = self._fired and self.safe_after_s is None
        if waiting and (is_safe(cell.commands, cell.map) or is_safe(cell.plc.outputs, cell.map)):
            self.safe_after_s = cell.plant.time_s - self._began_s


def assess(
    scenario: Scenario,
    record: Record,
    fired: list[Fault],
    unfired: list[Fault],
    safe_after_s: float | None,
) -> Findings:
    """Judge a finished run by its record, the plant's truth and the scenario's expectation."""
    summary = record.summary()
    trips = Counter(trip["name"] for trip in record.details(events.TRIP))
    findings = Findings(summary, trips=trips, safe_after_s=safe_after_s, unfired=unfired)
    had_outage = any(fault.kind in ("sigkill", "sigstop", *LINK_FAULTS) for fault in fired)
    if flaw := _flaw_in(record, longest_gap_s=np.inf if had_outage or scenario.real_time else 1.0):
        findings.violations.append(Violation("complete-record", flaw))

    if len(fired) <= 1 and (
        wrong := wrong_pass(summary, record, scenario.trial, next(iter(fired), None))
    ):
        if wrong.known_limit:
            findings.known_limits.append(wrong.known_limit)
        else:
            findings.violations.append(Violation("no-wrong-pass", wrong.evidence))
    if scenario.expect:
        unmet = [f"the fault never happened: {fault}" for fault in unfired]
        unmet += scenario.expect.unmet(summary, trips, safe_after_s)
        findings.violations += [Violation("expectation", text) for text in unmet]
    return findings


def add_safety(findings: Findings, checkers: SafetyCheckers) -> None:
    findings.violations[:0] = checkers.violations.values()
    findings.known_limits += ["sensor-that-lies"] * bool(checkers.excused)


def _flaw_in(record: Record, longest_gap_s: float) -> str | None:
    ending = record.ending
    if not ending:
        return "the record has no ending"
    if ending["verdict"] in ("fail", "void", "aborted") and not ending["reason"]:
        return f"the verdict {ending['verdict']} has no reason"
    count, gap_s, previous_s = 0, 0.0, 0.0
    for t_s, _ in record.samples():
        count, previous_s, gaps_s = count + len(t_s), t_s[-1], np.diff(t_s, prepend=previous_s)
        gap_s = max(gap_s, float(gaps_s.max()))
    if count != ending["samples"]:
        return f"{count} samples are stored, of {ending['samples']}"
    return f"the samples have a gap of {gap_s:g} s" if gap_s > longest_gap_s + 1e-6 else None
