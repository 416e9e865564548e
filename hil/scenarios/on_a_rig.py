"""What changes in a scenario when a real PLC is in the loop, and which cannot run there."""

from collections.abc import Iterator
from dataclasses import replace

from shedctl.controller.planning.plan import Plan
from shedctl.hil.bench.faults import CONTROLLER_FAULTS, LINK_FAULTS
from shedctl.hil.bench.rig import Rig
from shedctl.hil.scenarios.scenario_file import Scenario
from shedctl.plc_maps.wire.endpoint import SerialLine
from shedctl.sim.cell.faults import INSIDE_THE_PLC

STATION_NAME = "simulated-rig"
"""Not the station's own, whose calibrations and trips may share the data folder."""
JITTER_S = 0.5
"""Extra time allowed in real time, for the scheduling of the processes and a PLC's cycle."""

_BRIEFEST_S = 1.0


def for_rig(scenario: Scenario, rig: Rig) -> Scenario:
    """The scenario with the rig's scan period. A time written for lockstep gets an allowance."""
    scan_s, expect = rig.station.settings.scan, scenario.expect
    station = {**scenario.trial.station, "name": STATION_NAME, "scan": f"{scan_s} s"}
    if expect and expect.safe_within is not None and not scenario.real_time:
        expect = expect.model_copy(update={"safe_within": expect.safe_within + scan_s + JITTER_S})
    trial = replace(scenario.trial, station=station)
    return replace(scenario, trial=trial, expect=expect, real_time=True)


def obstacles(scenario: Scenario, plan: Plan, rig: Rig) -> Iterator[str]:
    """The reasons why the scenario cannot run on this rig."""
    soaks = {
        f"{step.procedure.name}.{name}"
        for step in plan.steps
        for name, phase in step.phases.items()
        if phase.passive
    }
    for fault in scenario.trial.faults:
        kind = fault.kind
        if kind in INSIDE_THE_PLC:
            yield f"`{kind}` reaches into the simulator's own PLC"
        elif kind in LINK_FAULTS and isinstance(rig.link.endpoint.wire, SerialLine):
            yield f"`{kind}` needs a socket, and this PLC is on a serial line"
        elif scenario.real_time:
            continue
        elif kind == "spike" or fault.duration_s < _BRIEFEST_S:
            yield f"`{kind}` must meet one particular scan, which needs virtual time"
        elif kind in CONTROLLER_FAULTS and not (fault.phase or fault.after):
            yield f"`{kind}` must come before the first scan, which needs virtual time"
        elif kind == "sigkill" and fault.phase in soaks:
            yield "only the station service resumes a soak, and a rig uses `shedctl run`"
