"""The rules in their order, and running them on a rig in real time."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

from shedctl.controller.drivers.connect import make_drivers
from shedctl.controller.runtime.links import PacedLinks
from shedctl.controller.runtime.real_time import cell_lock
from shedctl.controller.runtime.scan_loop import scan_until
from shedctl.controller.supervision.supervisor import Refused
from shedctl.hil.bench.field_bus import FieldBus, open_field_bus
from shedctl.hil.bench.rig import Rig
from shedctl.hil.plc import guard, wiring
from shedctl.hil.plc.loop import loop
from shedctl.hil.plc.probe import LOOP, Probe, Rule, Ruling
from shedctl.sim.cell.real_time import overload, running
from shedctl.sim.cell.remote_io import FieldCell
from shedctl.sim.plant.settings import plant_settings

SCAN_S = 0.05
"""Used in place of the station's own scan, since every time is measured to within one scan."""


def plc_rules(quick: bool) -> dict[str, Rule]:
    return {
        LOOP: loop,
        "inputs": wiring.inputs,
        "outputs": wiring.outputs,
        "echo": wiring.echo,
        "no-controller": guard.no_controller,
        "watchdog": guard.watchdog,
        "latch": guard.latch,
        "reset": guard.reset,
        "gas": guard.gas,
        "emergency-stop": guard.emergency_stop,
        "field-loss": guard.field_loss,
        "ride-through": partial(guard.ride_through, to_its_end=not quick),
    }


async def check_plc(
    rig: Rig, quick: bool, tell: Callable[[Ruling], None], interrupts: Collection[str] = ()
) -> None:
    cell = FieldCell(plant_settings({}), rig.station.map, rig.field)
    with cell_lock(rig.station):
        async with open_field_bus(rig, cell) as bus, running(cell):
            await follow_rules(rig, cell, bus, plc_rules(quick), tell, interrupts)


async def require_loop(rig: Rig, cell: FieldCell, bus: FieldBus) -> None:
    """Raise `Refused` unless the PLC is wired to this simulated cell. Leaves the PLC reset."""
    rulings: list[Ruling] = []
    with cell_lock(rig.station):
        await follow_rules(rig, cell, bus, {LOOP: loop}, rulings.append)
    if not rulings[0].ok:
        raise Refused(f"the rig's loop is not closed: {rulings[0].detail}")


async def follow_rules(
    rig: Rig,
    cell: FieldCell,
    bus: FieldBus,
    rules: Mapping[str, Rule],
    tell: Callable[[Ruling], None],
    interrupts: Collection[str] = (),
) -> None:
    def tell_with_cause(ruling: Ruling) -> None:
        if ruling.tried and not ruling.ok:
            causes = ruling.detail, bus.failure, overload(cell)
            ruling = replace(ruling, detail="; ".join(filter(None, causes)))
        cell.worst_lag_s = 0.0
        tell(ruling)

    station = rig.plc_alone()
    station = replace(station, settings=station.settings.model_copy(update={"scan": SCAN_S}))
    links = PacedLinks(station, make_drivers(station))
    probe = Probe(station, links, cell, rig.field, rules, tell_with_cause, interrupts)
    try:
        await scan_until(probe, lambda: probe.is_over)
    finally:
        await probe.close()
        cell.forced = {}
