"""The guards. They stand outside the state machine, see every scan, and have the last word.

An interlock returns the cause while its condition stands, and None otherwise.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from controller.calc.totaliser import Totaliser
from controller.config import Limits, Station
from controller.confirmations import CONFIRMATIONS, NO_FLOW_GPM, NO_PRESSURE_INH2O
from controller.heartbeat import Heartbeat
from controller.propane import PropaneGuard
from plc_maps import signals as s
from plc_maps.signals import GUARD_SIGNALS, SIGNALS, Value, Values

UNKNOWN_FOR_S = 2.0
COAST_S = 2.0
"""Fuel still flows for a moment after the pump is told to stop."""

GAS_INTERLOCKS = ("hc_limit", "gas_lel")
"""These lead to the emergency purge. Any other leads to `faulted`, with the same safe values."""


@dataclass
class Duty:
    """What the interlocks are told of the step that is running."""

    inputs: Collection[str] = tuple(sorted(n for n in GUARD_SIGNALS if not SIGNALS[n].is_output))
    pressurises: bool = False
    fuel_cap_gal: float = 0.0
    vouched: dict[str, bool] = field(default_factory=dict)
    """Inputs that the map lacks, as an operator has confirmed them."""


@dataclass(slots=True)
class Scan:
    limits: Limits
    heartbeat: Heartbeat
    duty: Duty = field(default_factory=Duty)
    now_s: float = 0.0
    inputs: Values = field(default_factory=dict)
    outputs: Values = field(default_factory=dict)
    """As the state machine wants them."""
    dead_links: Mapping[str, str] = field(default_factory=dict)
    """While there are any, `link_lost` speaks for every input that is unknown."""
    connecting: bool = True
    """In the first seconds, a device that has not answered yet is no fault."""
    fid_on_bottle: bool = False
    """The FID has zero or span gas, or has not yet been flushed of it."""
    fid_response: float = 1.0
    """What the FID reads for each ppmC of the fuel last in the cell."""


Interlock: TypeAlias = Callable[[Scan], str | None]


def make_interlocks(station: Station) -> dict[str, Interlock]:
    """In the order of blame: of two that fire in one scan, the first is reported."""
    return {
        "hc_limit": hc_limit,
        "gas_lel": gas_lel,
        "link_lost": link_lost,
        "emergency_stop": emergency_stop,
        "second_controller": second_controller,
        "blind_guard": blind_guard,
        "plc_tripped": plc_tripped,
        "plc_restarted": plc_restarted,
        "echo_frozen": EchoFrozen(station.settings.scan),
        "door_open": door_open,
        "tank_overpressure": tank_overpressure,
        "enclosure_overpressure": enclosure_overpressure,
        "fuel_permissive": fuel_permissive,
        "fuel_cap": FuelCap(),
        "uncommanded_flow": UncommandedFlow(),
        "propane": PropaneGuard(),
        "input_lost": InputLost(station),
        "not_confirmed": NotConfirmed(station),
    }


def hc_limit(scan: Scan) -> str | None:
    hc, limit = scan.inputs[s.HC], scan.limits.hc * scan.fid_response
    if hc is not None and hc > limit and not scan.fid_on_bottle:
        return f"`hc` is {hc:,.0f} ppmC, above the emergency purge limit of {limit:,.0f}"
    return None


def gas_lel(scan: Scan) -> str | None:
    gas, limit = scan.inputs[s.GAS_LEL], scan.limits.gas_lel
    if gas is not None and gas >= limit:
        return f"`gas_lel` is {gas:.1f} % of the explosive limit, and {limit:g} % is the most"
    return None


def link_lost(scan: Scan) -> str | None:
    if not scan.dead_links or scan.connecting:
        return None
    return "; ".join(f"no link to `{name}`: {cause}" for name, cause in scan.dead_links.items())


def emergency_stop(scan: Scan) -> str | None:
    return "the emergency stop is pressed" if scan.inputs[s.ESTOP_OK] is False else None


def second_controller(scan: Scan) -> str | None:
    if scan.heartbeat.rival_seen:
        return "another controller's heartbeat is on this PLC; stop it, or wait for it to finish"
    return None


def blind_guard(scan: Scan) -> str | None:
    inputs = scan.inputs
    if scan.dead_links:
        return None
    if inputs[s.GAS_LEL] is None:
        return "the gas detector cannot be read; check `gas_lel`"
    if inputs[s.ESTOP_OK] is None:
        return "the emergency stop cannot be read; check `estop_ok`"
    if scan.fid_on_bottle:
        return None
    if not inputs[s.FID_READY]:
        return "the FID is not ready, and without a flame it reads clean air; relight it"
    return "the FID cannot be read; check `hc`" if inputs[s.HC] is None else None


def plc_tripped(scan: Scan) -> str | None:
    if scan.inputs[s.PLC_TRIPPED]:
        return "the PLC has tripped on its watchdog, its gas detector or the emergency stop"
    return None


def plc_restarted(scan: Scan) -> str | None:
    return "the PLC restarted: its echo fell to 0" if scan.heartbeat.plc_restarted else None


class EchoFrozen:
    def __init__(self, scan_s: float) -> None:
        self._limit_s = max(1.5, 2 * scan_s) - 1e-6

    def __call__(self, scan: Scan) -> str | None:
        if scan.heartbeat.still_s >= self._limit_s and scan.heartbeat.owns_cell:
            return "the heartbeat's echo is frozen; check that the PLC's program is running"
        return None


def door_open(scan: Scan) -> str | None:
    if scan.outputs.get(s.SEAL) and not scan.inputs[s.DOOR_CLOSED]:
        return "the seal was called for, and the door is not known to be closed"
    return None


def tank_overpressure(scan: Scan) -> str | None:
    # A tank left on the test line after an abort is still plugged, and can still warm up.
    if scan.duty.pressurises or (
        scan.inputs.get(s.TEST_LINE_CONNECTED) and s.TANK_VENT in scan.outputs
    ):
        for name in (s.TANK_PRESSURE, s.SOURCE_PRESSURE):
            if (inh2o := scan.inputs.get(name) or 0.0) > scan.limits.tank_pressure:
                return (
                    f"`{name}` is {inh2o:.1f} inH2O, above {scan.limits.tank_pressure:g}; "
                    "check the regulator and the fuel's temperature"
                )
    return None


def enclosure_overpressure(scan: Scan) -> str | None:
    inh2o, limit = scan.inputs.get(s.ENCLOSURE_PRESSURE), scan.limits.enclosure_pressure
    if inh2o is not None and abs(inh2o) > limit:
        return f"`enclosure_pressure` is {inh2o:.1f} inH2O, beyond ±{limit:g}; the seal is released"
    return None


_FUEL_NEEDS = (
    s.SEALED,
    s.VEHICLE_GROUNDED,
    s.NOZZLE_INSERTED,
    s.MIXING_FAN_RUNNING,
    s.SPILL_BLOWER_RUNNING,
)
_FUEL_EXCLUDES = (s.PRESSURE_SOURCE, s.FID_ZERO_GAS, s.FID_SPAN_GAS)


def fuel_permissive(scan: Scan) -> str | None:
    inputs, outputs = scan.inputs, scan.outputs
    if not outputs.get(s.DISPENSER):
        return None
    lacks = [f"`{n}`" for n in _FUEL_NEEDS if not inputs.get(n, scan.duty.vouched.get(n))]
    lacks += [f"`{n}` on" for n in (s.SEAL, s.MIXING_FAN, s.SPILL_BLOWER) if not outputs.get(n)]
    lacks += [f"`{n}` off" for n in _FUEL_EXCLUDES if outputs.get(n)]
    source_inh2o = inputs.get(s.SOURCE_PRESSURE, 0.0)
    if source_inh2o is None or source_inh2o > NO_PRESSURE_INH2O:
        lacks.append("`source_pressure` at zero")
    if scan.fid_on_bottle:
        lacks.append("the FID on sample")
    if inputs[s.FUEL_FLOW] is None and inputs[s.FUEL_TOTAL] is None:
        lacks.append("a reading of the meter")
    return f"fuel was called for without {', '.join(lacks)}" if lacks else None


class FuelCap:
    """Keeps its own count, and believes whichever of the total and the flow says more."""

    def __init__(self) -> None:
        self._duty: Duty | None = None
        self._fuel = Totaliser()

    def __call__(self, scan: Scan) -> str | None:
        pumping = scan.outputs.get(s.DISPENSER)
        if scan.duty is not self._duty:
            if not pumping:
                return None
            self._duty, self._fuel = scan.duty, Totaliser()
        self._fuel.add(scan.now_s, scan.inputs[s.FUEL_TOTAL], scan.inputs[s.FUEL_FLOW])
        gal = max(self._fuel.metered_gal, self._fuel.flowed_gal)
        if pumping and gal >= scan.duty.fuel_cap_gal:
            return (
                f"{gal:.1f} gal reached the cap of {scan.duty.fuel_cap_gal:g} gal with no "
                "shut-off; check the nozzle and the vehicle's `tank_capacity`"
            )
        return None


class UncommandedFlow:
    def __init__(self) -> None:
        self._commanded_s = -math.inf

    def __call__(self, scan: Scan) -> str | None:
        if scan.outputs.get(s.DISPENSER):
            self._commanded_s = scan.now_s
            return None
        gpm = scan.inputs.get(s.FUEL_FLOW) or 0.0
        if gpm > NO_FLOW_GPM and scan.now_s - self._commanded_s > COAST_S:
            return f"fuel flows at {gpm:.1f} gal/min without a command; cut the dispenser's power"
        return None


class InputLost:
    def __init__(self, station: Station) -> None:
        self._points = station.map.points
        self._since_s: dict[str, float] = {}

    def __call__(self, scan: Scan) -> str | None:
        inputs = scan.inputs
        unknown = [name for name in scan.duty.inputs if inputs[name] is None]
        if not (unknown or self._since_s) or scan.dead_links:
            return None
        self._since_s = {name: self._since_s.get(name, scan.now_s) for name in unknown}
        for name, since_s in self._since_s.items():
            if scan.now_s - since_s >= UNKNOWN_FOR_S:
                place = self._points[name].place
                return f"{place} has had no good value for {UNKNOWN_FOR_S:g} s; check the sensor"
        return None


class NotConfirmed:
    def __init__(self, station: Station) -> None:
        self._points = points = station.map.points
        self._confirmations = [c for c in CONFIRMATIONS if c.output in points and c.input in points]
        self._waiting: dict[str, tuple[Value, float]] = {}

    def __call__(self, scan: Scan) -> str | None:
        if scan.dead_links or not scan.heartbeat.owns_cell:
            self._waiting = {}
            return None
        inputs, outputs, cause = scan.inputs, scan.outputs, None
        waiting = {}
        for confirmation in self._confirmations:
            output = confirmation.output
            commanded = outputs[output]
            if inputs[confirmation.input] is commanded or confirmation.is_met(commanded, inputs):
                continue
            wait = self._waiting.get(output)
            waiting[output] = wait = (
                wait if wait and wait[0] is commanded else (commanded, scan.now_s)
            )
            if scan.now_s - wait[1] >= confirmation.timeout_s and not cause:
                cause = (
                    f"`{output}` {'on' if commanded else 'off'} not confirmed within "
                    f"{confirmation.timeout_s:g} s: {self._points[confirmation.input].place} is "
                    f"{describe_value(inputs[confirmation.input])}; {confirmation.advice}"
                )
        self._waiting = waiting
        return cause


def describe_value(value: Value) -> str:
    if value is None:
        return "unknown"
    return str(value).lower() if isinstance(value, bool) else f"{value:.4g}"
