"""Running scenario files, in either tier, and keeping the report of each that fails."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from controller.records.report import write_report
from controller.records.store import Store
from hil.faults import TARGETS
from hil.findings import Findings
from hil.realtime import examine_in_real_time
from hil.rig import Rig
from hil.scenario import Scenario, load_scenario
from hil.trial import Trial
from hil.virtual import examine
from plc_maps.problems import BadInput

_REAL_TIME_AT_ONCE = 3
"""They mostly wait. Too many at once would starve one another, and trip a watchdog."""


@dataclass(frozen=True)
class Result:
    name: str
    findings: Findings
    took_s: float
    report: Path | None

    @property
    def failures(self) -> list[str]:
        return [f"{checker}: {detail}" for checker, detail in self.findings.violations]


def load_all(rig: Rig, paths: Sequence[Path]) -> list[Scenario]:
    """Every problem of every file is reported before anything runs."""
    scenarios, problems = [], list[str]()
    for path in paths:
        try:
            scenarios.append(load_scenario(path))
            rig.plan(scenarios[-1].trial)
        except BadInput as error:
            problems += [p if p.startswith(str(path)) else f"{path}: {p}" for p in error.problems]
    if problems:
        raise BadInput(*problems)
    return scenarios


def fitting(rig: Rig, paths: Sequence[Path]) -> list[Path]:
    """Those for which the rig's map has the signals. A cell needs only its own procedures'."""

    def fits(trial: Trial) -> bool:
        sensors = {f.signal for f in trial.faults if f.signal in TARGETS["input"]}
        return sensors <= rig.map.points.keys() and rig.can_run(trial)

    return [path for path in paths if fits(load_scenario(path).trial)]


def run_scenario(rig: Rig, scenario: Scenario, data: Path) -> Result:
    began_s = time.monotonic()
    with (
        tempfile.TemporaryDirectory(prefix="shedctl-") as scratch,
        Store(Path(scratch) if scenario.real_time else None) as store,
    ):
        if scenario.real_time:
            findings = examine_in_real_time(rig, scenario, Path(scratch))
        else:
            findings = rig.run(examine(rig, scenario, store))
        record = store.record(findings.summary["run_id"])
        report = write_report(record, data) if findings.violations else None
    return Result(scenario.name, findings, time.monotonic() - began_s, report)


def run_scenarios(rig: Rig, scenarios: Sequence[Scenario], data: Path) -> Iterator[Result]:
    for scenario in scenarios:
        if not scenario.real_time:
            yield run_scenario(rig, scenario, data)
    # An OPC UA server that is starting keeps every other simulated device of this process waiting.
    has_opcua = any(rig.map.protocol(device) == "opcua" for device in rig.map.devices)
    with ThreadPoolExecutor(1 if has_opcua else _REAL_TIME_AT_ONCE) as threads:
        in_real_time = [scenario for scenario in scenarios if scenario.real_time]
        yield from threads.map(lambda scenario: run_scenario(rig, scenario, data), in_real_time)
