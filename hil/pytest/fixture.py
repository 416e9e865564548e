"""What the `shed` fixture offers a test."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pytest

from shedctl.controller.planning.plan import make_plan
from shedctl.controller.planning.sequence import load_sequence
from shedctl.controller.records.store import Store
from shedctl.controller.runtime.single_run import run_once
from shedctl.controller.settings.station import load_station
from shedctl.controller.supervision.supervisor import Refused
from shedctl.hil.bench.faults import parse_faults
from shedctl.hil.bench.rig import Rig
from shedctl.hil.bench.transport import Transport
from shedctl.hil.campaign.random_trials import draw_scenario
from shedctl.hil.scenarios.scenario_file import Scenario, parse_scenario
from shedctl.hil.scenarios.suite import Result, run_scenario, why_not_on_rig, why_not_on_this_host


def require_pass(
    transport: Transport, scenario: Scenario, data: Path, rig: Rig | None, pytrace: bool = True
) -> Result:
    __tracebackhide__ = True
    if rig and (why := why_not_on_rig(transport, scenario, rig)):
        pytest.skip(f"cannot run on a rig: {why}")
    if why := why_not_on_this_host(scenario):
        pytest.skip(why)
    try:
        result = run_scenario(transport, scenario, data, rig)
    except Refused as refusal:
        raise pytest.fail.Exception(str(refusal), pytrace=False) from None
    if result.failures:
        pytest.fail("\n".join(result.complaint), pytrace=pytrace)
    return result


class Shed:
    def __init__(
        self, transport: Transport, station: Path | None, data: Path, folder: Path, rig: Rig | None
    ) -> None:
        self._transport, self._station, self._data, self._folder = transport, station, data, folder
        self._rig = rig
        self._faults: list[dict[str, Any]] = []

    def inject(self, kind: str, **keys: Any) -> None:
        """Add a fault to the next run. The keys are those of a scenario's `[[fault]]`."""
        self._need_simulator("injects a fault")
        self._faults.append({"kind": kind, **keys})
        parse_faults(self._faults)

    def run(
        self,
        sequence: str | PathLike[str],
        *,
        vehicle: Mapping[str, Any] | None = None,
        plant: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> dict[str, Any]:
        """Run a sequence, and return what `shedctl run --json` prints.

        A sequence file is looked for in the test's folder.
        """
        __tracebackhide__ = True
        if plant:
            self._need_simulator("sets the plant")
        if self._station:
            loaded = load_sequence(fspath(sequence), vehicle, self._folder)
            plan = make_plan(load_station(self._station), loaded)
            run_id = self._transport.run(run_once(plan, self._data, "pytest"))
            with Store(self._data) as store:
                return store.record(run_id).summary()
        faults, self._faults = self._faults, []
        keys = {"vehicle": vehicle or {}, "plant": plant or {}, "seed": seed, "fault": faults}
        return self._examine({"sequence": fspath(sequence), **keys}, strict=True)

    def campaign_seed(self, seed: int) -> dict[str, Any]:
        """One seed of `shedctl hil campaign`."""
        __tracebackhide__ = True
        self._need_simulator("runs a campaign")
        if self._rig:
            pytest.skip("cannot run on a rig: a seed replays only in virtual time")
        return self._examine(draw_scenario(self._transport, seed), strict=False)

    def _examine(self, table: Mapping[str, Any], strict: bool) -> dict[str, Any]:
        __tracebackhide__ = True
        scenario = parse_scenario(table, self._folder / "shed")
        result = require_pass(self._transport, scenario, self._data, self._rig)
        if strict and result.findings.unfired:
            pytest.fail(f"the fault never happened: {result.findings.unfired[0]}")
        return result.findings.summary

    def _need_simulator(self, because: str) -> None:
        if self._station:
            pytest.skip(f"needs the simulator: it {because}")
