"""The real-time tier: a scenario on the real-time bench, with the checkers on every step."""

import asyncio
import tempfile
from pathlib import Path

from shedctl.controller.records.store import Store
from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.supervision.supervisor import Refused
from shedctl.hil.bench.real_time import POLL_S, RealTimeBench
from shedctl.hil.bench.rig import Rig
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import prepare
from shedctl.hil.checkers.safety import Allowances, SafetyCheckers, Violation
from shedctl.hil.plc.check import require_loop
from shedctl.hil.scenarios.findings import Findings, Stopwatch, add_safety, assess
from shedctl.hil.scenarios.on_a_rig import JITTER_S, for_rig
from shedctl.hil.scenarios.scenario_file import Scenario
from shedctl.plc_maps.files.problems import BadInput
from shedctl.sim.cell.real_time import overload
from shedctl.sim.cell.remote_io import FieldCell

_RESET_LIMIT_S = 60.0
_SETTLING_S = 120.0
_CLEARING_S = 1800.0


def examine_in_real_time(
    transport: Transport, scenario: Scenario, data: Path, rig: Rig | None = None
) -> Findings:
    """Run a scenario in real time, with its record in `data`. Only the transport's map is used."""
    # A scenario written for virtual time may leave a cause that never clears, such as a spill.
    must_reset = scenario.real_time
    scenario = for_rig(scenario, rig) if rig else scenario
    plan = transport.plan(scenario.trial)
    with (
        tempfile.TemporaryDirectory(prefix="shedctl-") as folder,
        new_runner() as runner,
        Store(data) as store,
    ):
        bench = RealTimeBench(scenario.trial, plan, Path(folder), data, store, rig)
        return runner.run(_examine(bench, scenario, must_reset))


async def _examine(bench: RealTimeBench, scenario: Scenario, must_reset: bool) -> Findings:
    settings, trial = bench.plan.station.settings, scenario.trial
    allowances = Allowances(settings.scan, settings.fid.settling_time, JITTER_S)
    async with bench.wired():
        await _make_ready(bench)
        checkers, stopwatch = SafetyCheckers(bench.cell, allowances), Stopwatch(bench.cell)
        bench.watchers.append(lambda: checkers.check(bench.can_act))
        bench.watchers.append(lambda: stopwatch.check(bench.schedule))

        has_ended = await bench.run(trial.sequence, trial.faults)
        while any(fault.kind == "sigkill" for fault, *_ in bench.schedule.active):
            await asyncio.sleep(POLL_S)
        outcome = bench.schedule.fired, bench.schedule.unfired, stopwatch.safe_after_s
        bench.schedule.end_all()
        if not bench.run_id:
            raise BadInput(f"{scenario.name}: no run began: {bench.log}")
        # The next controller also closes the record of one that was killed.
        was_reset = await _reset(bench)
        bench.add_truth()

        findings = assess(scenario, bench.store.record(bench.run_id), *outcome)
        if not has_ended:
            overrun = f"no end after {bench.plan.longest_s:g} s"
            findings.violations.append(Violation("bounded-time", overrun))
        elif scenario.then and (failure := await _recover(bench, scenario.then)):
            findings.violations.append(Violation("recovery", failure))
        elif must_reset and not was_reset:
            findings.violations.append(Violation("recovery", f"the reset failed: {bench.log}"))
    add_safety(findings, checkers)
    if findings.violations and (lag := overload(bench.cell)):
        findings.violations.append(Violation("real-time", lag))
    findings.simulated_s = bench.cell.plant.time_s
    return findings


async def _make_ready(bench: RealTimeBench) -> None:
    """On a rig, prove the loop and reset any trip that the previous scenario left behind."""
    if bench.rig and bench.field_bus and isinstance(bench.cell, FieldCell):
        await require_loop(bench.rig, bench.cell, bench.field_bus)
        if bench.store.standing_trips(bench.plan.station.settings.name) and not await _reset(bench):
            raise Refused(f"the rig could not be reset: {bench.log}")


async def _reset(bench: RealTimeBench) -> bool:
    return await bench.shedctl(_RESET_LIMIT_S, "reset") == 0


async def _recover(bench: RealTimeBench, sequence_name: str) -> str | None:
    plant = bench.cell.plant
    await asyncio.sleep(_SETTLING_S)
    sequence, usual = prepare(sequence_name, {})
    plant.settings = bench.trial.plant.model_copy(update={"vehicle": usual.vehicle})
    plant.swap_vehicle()

    deadline_s = plant.time_s + _CLEARING_S
    while not await _reset(bench):
        if plant.time_s > deadline_s:
            return f"the reset failed: {bench.log}"
    if not (await bench.run(sequence) and bench.run_id):
        return f"the next run came to no end: {bench.log}"
    summary = bench.store.record(bench.run_id).summary()
    if summary["verdict"] != "pass":
        return f"the next run came to {summary['verdict']}: {summary['reason']}"
    return None
