"""The virtual-time tier: a scenario on the lockstep bench, with the checkers on every scan."""

from collections.abc import Iterable

from shedctl.controller.records.store import Store
from shedctl.controller.supervision.supervisor import Refused
from shedctl.hil.bench.lockstep import TECHNICIAN, Bench, open_bench
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import prepare
from shedctl.hil.checkers.safety import Allowances, SafetyCheckers, Violation
from shedctl.hil.scenarios.findings import Findings, Stopwatch, add_safety, assess
from shedctl.hil.scenarios.scenario_file import Scenario
from shedctl.sim.plant.engine import Engine

_CLEARING_S = 1800.0
_SETTLING_S = 120.0


async def examine(
    transport: Transport,
    scenario: Scenario,
    store: Store,
    *,
    disabled_interlocks: Iterable[str] = (),
) -> Findings:
    trial = scenario.trial
    async with open_bench(transport, trial, store) as bench:
        bench.disable(disabled_interlocks)
        settings = bench.station.settings
        checkers = SafetyCheckers(bench.cell, Allowances(settings.scan, settings.fid.settling_time))
        stopwatch = Stopwatch(bench.cell)
        bench.watchers.append(lambda: checkers.check(bench.can_act))
        bench.watchers.append(lambda: stopwatch.check(bench.schedule))

        run_id = bench.begin(trial.sequence, trial.faults)
        bound_s = bench.plan.longest_s
        await bench.finish(run_id, bound_s)
        faults = bench.schedule.fired, bench.schedule.unfired
        findings = assess(scenario, store.record(run_id), *faults, stopwatch.safe_after_s)
        if bench.scanner.supervisor.is_busy:
            findings.violations.append(Violation("bounded-time", f"no end after {bound_s:g} s"))
        elif scenario.then and (failure := await _recover(bench, scenario.then)):
            findings.violations.append(Violation("recovery", failure))
        add_safety(findings, checkers)
        findings.simulated_s = bench.now_s
        return findings


async def _recover(bench: Bench, sequence_name: str) -> str | None:
    bench.schedule.end_all()
    cell, trial = bench.cell, bench.trial
    cell.plant.wipe_the_floor()
    settled_s = bench.now_s + _SETTLING_S
    await bench.step_until(lambda: bench.now_s >= settled_s)

    sequence, usual = prepare(sequence_name, {})
    cell.plant.settings = trial.plant.model_copy(update={"vehicle": usual.vehicle})
    cell.plant.swap_vehicle()
    cell.plant.engine = Engine(usual.vehicle)
    await bench.step()

    supervisor = bench.scanner.supervisor
    if supervisor.latch.causes:
        await bench.step_until(lambda: not supervisor.latch.uncleared(), _CLEARING_S)
        try:
            supervisor.reset(TECHNICIAN)
        except Refused as refusal:
            return f"the reset was refused: {refusal}"
        await bench.step_until(lambda: not supervisor.latch.reset_by, _CLEARING_S)
        if supervisor.latch.causes:
            return f"the reset did not hold: {supervisor.latch.active}"
    run_id = bench.begin(sequence)
    summary = await bench.finish(run_id, bench.plan.longest_s)
    if summary["verdict"] != "pass":
        return f"the next run came to {summary['verdict']}: {summary['reason']}"
    return None
