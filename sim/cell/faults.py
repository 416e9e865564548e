"""Faults of the plant, the sensors and the PLC. They reach the cell directly, by no protocol."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from shedctl.plc_maps import signals as s
from shedctl.sim.cell.cell import Cell
from shedctl.sim.instruments.fault_kind import FaultKind
from shedctl.sim.instruments.sensor_faults import SENSOR_FAULTS, SensorFault

Undo: TypeAlias = Callable[[], None]
Inject: TypeAlias = Callable[[Cell, str, Any], Undo]
"""Starts a fault, given the cell, the signal and the value. Returns the function that ends it."""

CELL_FAULTS: dict[str, FaultKind] = {}
INJECTORS: dict[str, Inject] = {}


def _fault(name: str, meaning: str, **options: Any) -> Callable[[Inject], Inject]:
    def register(inject: Inject) -> Inject:
        CELL_FAULTS[name], INJECTORS[name] = FaultKind(meaning, **options), inject
        return inject

    return register


def _set(cell: Cell, part: object, attribute: str, value: object) -> Undo:
    """Override an attribute of a part, and return the function that undoes it.

    Faults that overlap may end in any order. The latest of those that remain applies.
    """
    values = cell.overridden.setdefault((part, attribute), [[getattr(part, attribute)]])
    values.append(ours := [value])
    setattr(part, attribute, value)

    def undo() -> None:
        values[:] = [held for held in values if held is not ours]
        setattr(part, attribute, values[-1][0])
        if len(values) == 1:
            del cell.overridden[part, attribute]

    return undo


def _setting(
    name: str, meaning: str, part: Callable[[Cell], object], attribute: str, value: object
) -> None:
    _fault(name, meaning)(lambda cell, *_: _set(cell, part(cell), attribute, value))


def nothing_to_undo() -> None:
    """Nothing to undo: this fault is a single event."""


# The plant

_setting("door-opened", "the door is opened", lambda c: c.plant.enclosure, "door_closed", False)
_setting("emergency-stop", "the button is pressed", lambda c: c.plant, "estop_pressed", True)
_setting("technician-absent", "nobody comes", lambda c: c.technician, "present", False)
_setting("heater-failure", "no heating", lambda c: c.plant.climate, "heater_works", False)
_setting("cooling-failure", "no cooling", lambda c: c.plant.climate, "chiller_works", False)
_setting("nozzle-never", "no shut-off", lambda c: c.plant.dispenser, "senses_level", False)


@_fault("chiller-failure", "the dispensed fuel warms to the room's temperature")
def _chiller_failure(cell: Cell, *_: object) -> Undo:
    return _set(cell, cell.plant.dispenser, "chilled_to_k", cell.plant.climate.room_k)


@_fault("spill", "fuel lands on the floor", unit="g", default="20 g")
def _spill(cell: Cell, _: str, fuel_g: float) -> Undo:
    cell.plant.pour_on_floor(fuel_g)
    return nothing_to_undo


@_fault("saturated-canister", "the canister has no room left")
def _saturated_canister(cell: Cell, *_: object) -> Undo:
    canister = cell.plant.tank.canister
    return _set(cell, canister, "capacity_g", max(canister.load_g, 1e-6))


@_fault(
    "leaking-seal", "air is exchanged, though `sealed` is true", unit="m3/s", default="5 m3/min"
)
def _leaking_seal(cell: Cell, _: str, m3_per_s: float) -> Undo:
    enclosure = cell.plant.enclosure
    return _set(cell, enclosure, "leak_m3_per_s", enclosure.leak_m3_per_s + m3_per_s)


@_fault("stuck-on", "a valve is stuck open, or a fan or the pump runs on", signal="actuator")
def _stuck_on(cell: Cell, signal: str, _: object) -> Undo:
    return _set(cell, cell.plant.actuators[signal], "stuck", True)


@_fault("stuck-off", "a valve is stuck shut, a fan is dead or the seal deflates", signal="actuator")
def _stuck_off(cell: Cell, signal: str, _: object) -> Undo:
    return _set(cell, cell.plant.actuators[signal], "stuck", False)


@_fault("valve-passes", "the shut isolation valve passes gas", unit="%", default="1 %")
def _valve_passes(cell: Cell, _: str, share_pct: float) -> Undo:
    return _set(cell, cell.plant, "valve_seat_leak", share_pct / 100)


@_fault("regulator", "the source gives this pressure", unit="Pa", default="30 inH2O")
def _regulator(cell: Cell, _: str, gauge_pa: float) -> Undo:
    return _set(cell, cell.plant, "regulator_pa", gauge_pa)


@_fault("fuel-warming", "heat reaches the tank", unit="K/s", default="0.2 °F/min")
def _fuel_warming(cell: Cell, _: str, k_per_s: float) -> Undo:
    return _set(cell, cell.plant.tank, "warming_k_per_s", k_per_s)


@_fault("nozzle-early", "the nozzle clicks off once, if fuel is flowing")
def _nozzle_early(cell: Cell, *_: object) -> Undo:
    dispenser = cell.plant.dispenser
    dispenser.shut_off = dispenser.shut_off or dispenser.flow_m3_per_s > 0
    return nothing_to_undo


@_fault("nozzle-out", "the nozzle slips out of the filler")
def _nozzle_out(cell: Cell, *_: object) -> Undo:
    cell.plant.dispenser.nozzle_inserted = False
    return nothing_to_undo


@_fault("ground-lost", "the ground clamp falls off")
def _ground_lost(cell: Cell, *_: object) -> Undo:
    cell.plant.grounded = False
    return nothing_to_undo


# Sensors

_setting("flame-out", "the FID's flame dies", lambda c: c.instruments.fid, "flame_lit", False)
_setting("empty-span-bottle", "no span gas", lambda c: c.instruments.fid, "span_gas_ppmc", 0.0)


@_fault("sample-leak", "this share of the FID's sample is room air", unit="%")
def _sample_leak(cell: Cell, _: str, share_pct: float) -> Undo:
    return _set(cell, cell.instruments.fid, "room_air_share", min(max(share_pct / 100, 0.0), 1.0))


def _distort(fault: SensorFault, cell: Cell, signal: str, value: Any) -> Undo:
    return cell.instruments.distort(fault, signal, value, cell.inputs)


for _name, (_kind, _distortion) in SENSOR_FAULTS.items():
    CELL_FAULTS[_name] = _kind
    INJECTORS[_name] = partial(_distort, _distortion)


# The PLC

FIELD_BUS_LOST = "field-bus-lost"
INSIDE_THE_PLC = ("frozen-program", "plc-restart", "second-controller")
"""The faults that work only on the simulator's own PLC, since they reach inside it."""

_setting(FIELD_BUS_LOST, "the PLC loses its terminals", lambda c: c.plc, "field_bus_works", False)
_setting(
    "frozen-program", "the PLC answers, but is stopped", lambda c: c.plc, "program_runs", False
)


@_fault("plc-restart", "the PLC loses every command")
def _plc_restart(cell: Cell, *_: object) -> Undo:
    cell.plc.restart()
    cell.inputs[s.HEARTBEAT_ECHO] = cell.plc.echo
    return nothing_to_undo


@_fault("second-controller", "another controller writes its own heartbeat, once")
def _second_controller(cell: Cell, *_: object) -> Undo:
    cell.inputs[s.HEARTBEAT_ECHO] = cell.plc.echo = (cell.plc.echo + 30_000) % 65_535 + 1
    return nothing_to_undo
