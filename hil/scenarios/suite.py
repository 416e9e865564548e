"""Running scenario files, in either tier, and keeping the report of each that fails."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from shedctl.controller.records.store import Store
from shedctl.controller.results.report import write_report
from shedctl.hil.bench.child_signals import HAS_POSIX_SIGNALS
from shedctl.hil.bench.faults import CONTROLLER_FAULTS, fault_targets
from shedctl.hil.bench.rig import Rig
from shedctl.hil.bench.transport import Transport
from shedctl.hil.scenarios.findings import Findings
from shedctl.hil.scenarios.on_a_rig import obstacles
from shedctl.hil.scenarios.real_time_tier import examine_in_real_time
from shedctl.hil.scenarios.scenario_file import Scenario, load_scenario
from shedctl.hil.scenarios.virtual_tier import examine
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.signals import FIELD_OK, SIGNALS

_REAL_TIME_AT_ONCE = 3
"""How many real-time scenarios run together.

They mostly wait, but too many at once would starve one another and trip a watchdog.
"""


@dataclass(frozen=True)
class Result:
    name: str
    findings: Findings
    took_s: float
    report: Path | None

    @property
    def failures(self) -> list[str]:
        return [f"{checker}: {detail}" for checker, detail in self.findings.violations]

    @property
    def complaint(self) -> list[str]:
        """The lines that report the failures. Empty if nothing failed."""
        return [*self.failures, f"Report: {self.report}"] if self.failures else []


def load_all(transport: Transport, paths: Sequence[Path], rig: Rig | None = None) -> list[Scenario]:
    """Load the scenarios. Every problem of every file is reported before anything runs."""
    scenarios, problems = [], list[str]()
    for path in paths:
        try:
            scenarios.append(load_scenario(path))
            if not (rig and why_not_on_rig(transport, scenarios[-1], rig)):
                transport.plan(scenarios[-1].trial)
        except BadInput as error:
            problems += [p if p.startswith(str(path)) else f"{path}: {p}" for p in error.problems]
    if problems:
        raise BadInput(*problems)
    return scenarios


def fitting(transport: Transport, paths: Sequence[Path]) -> list[Path]:
    """The scenarios whose signals the map has. A cell needs only those of its own procedures."""
    return [path for path in paths if _fits(transport, load_scenario(path))]


def _fits(transport: Transport, scenario: Scenario) -> bool:
    trial = scenario.trial
    needed = {f.signal for f in trial.faults if f.signal in fault_targets(SIGNALS)["input"]}
    if scenario.expect and scenario.expect.trip == "field_lost":
        needed.add(FIELD_OK)
    return needed <= transport.map.points.keys() and transport.can_run(trial)


def why_not_on_this_host(scenario: Scenario, rig: Rig | None = None) -> str | None:
    signals = {fault.kind for fault in scenario.trial.faults} & CONTROLLER_FAULTS.keys()
    if signals - {"sigkill"} and (rig or scenario.real_time) and not HAS_POSIX_SIGNALS:
        return "it sends the controller a signal that this system does not have"
    return None


def why_not_on_rig(transport: Transport, scenario: Scenario, rig: Rig) -> str | None:
    """Why the scenario cannot run on the rig, or None if it can.

    The transport must have the rig's map. Raises `BadInput` for a mistake in the scenario.
    """
    with Transport() as reference:
        if not _fits(transport, scenario) and reference.can_run(scenario.trial):
            return "it needs signals that the station's map lacks"
    found = obstacles(scenario, transport.plan(scenario.trial), rig)
    return next(found, None) or why_not_on_this_host(scenario, rig)


def run_scenario(
    transport: Transport, scenario: Scenario, data: Path, rig: Rig | None = None
) -> Result:
    """Run one scenario. A failure's report goes into `data`, and on a rig so does every record."""
    began_s = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="shedctl-") as scratch:
        records = data if rig else Path(scratch) if scenario.real_time else None
        with Store(records) as store:
            if records:
                findings = examine_in_real_time(transport, scenario, records, rig)
            else:
                findings = transport.run(examine(transport, scenario, store))
            record = store.record(findings.summary["run_id"])
            report = write_report(record, data) if findings.violations else None
    return Result(scenario.name, findings, time.monotonic() - began_s, report)


def run_scenarios(
    transport: Transport, scenarios: Sequence[Scenario], data: Path
) -> Iterator[Result]:
    for scenario in scenarios:
        if not scenario.real_time:
            yield run_scenario(transport, scenario, data)
    # An OPC UA server that is starting keeps every other simulated device of this process waiting.
    has_opcua = any(transport.map.protocol(device) == "opcua" for device in transport.map.devices)
    with ThreadPoolExecutor(1 if has_opcua else _REAL_TIME_AT_ONCE) as threads:
        in_real_time = [scenario for scenario in scenarios if scenario.real_time]
        yield from threads.map(
            lambda scenario: run_scenario(transport, scenario, data), in_real_time
        )
