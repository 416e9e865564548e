"""Every signal that shedctl knows. Code knows signals by these names and in these units only.

The reference maps, the PLC's program, the metrics and the manual's table follow from this file.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeAlias

Value: TypeAlias = float | None
"""A number, or True or False. None is unknown, and never stands for zero or false."""

Values: TypeAlias = dict[str, Value]


LAB_PREFIX = "lab_"
"""The prefix of a lab's own signals, so that no built-in signal can ever take their names."""


def describe_value(value: Value) -> str:
    if value is None:
        return "unknown"
    return str(value).lower() if isinstance(value, bool) else f"{value:.4g}"


def getter(names: Sequence[str]) -> Callable[[Values], tuple[Value, ...]]:
    """A fast function that picks these signals out of a scan's values."""
    if len(names) > 1:
        return itemgetter(*names)
    return lambda values: tuple([values[name] for name in names])


@dataclass(frozen=True)
class Feedback:
    """The input that shows a command to have been obeyed, and how long that may take."""

    input: str
    timeout_s: float
    advice: str
    on_above: float = 0.5
    off_below: float = 0.5

    def is_met(self, commanded: object, inputs: Values) -> bool:
        value = inputs[self.input]
        if value is None:
            return False
        return value > self.on_above if commanded else value < self.off_below


@dataclass(frozen=True)
class Signal:
    name: str
    meaning: str
    is_output: bool
    unit: str | None = None
    """None for a switch, and "count" for a whole number without a unit."""
    safe: float = False
    """What an output is set to on a trip, and whenever no phase commands it."""
    feedback: Feedback | None = None
    guarded_by: tuple[str, ...] = ()
    """The signals that this output's interlocks need in the map, whichever procedure uses it."""
    hazardous: bool = False
    """It lets in fuel, gas or pressure, so it is never on without a controller."""
    rides_through: bool = False
    """The PLC holds it through a passive soak while the controller is away."""
    proves: str = ""
    """For an input that a station may declare not fitted: what is not proved without it."""
    assumed: Value = None
    """The value assumed if the input is not fitted. For a feedback, only while its output is on."""

    @property
    def is_switch(self) -> bool:
        return self.unit is None

    @property
    def is_labs_own(self) -> bool:
        return self.name.startswith(LAB_PREFIX)


_OUTPUTS: dict[str, Signal] = {}
_INPUTS: dict[str, Signal] = {}


def _output(name: str, meaning: str, unit: str | None = None, **traits: Any) -> str:
    _OUTPUTS[name] = Signal(name, meaning, True, unit, **{"safe": 0 if unit else False, **traits})
    return name


def _input(name: str, meaning: str, unit: str | None = None, **traits: Any) -> str:
    _INPUTS[name] = Signal(name, meaning, False, unit, **traits)
    return name


NO_FLOW_GPM = 0.5
NO_PRESSURE_INH2O = 1.0
NO_PROPANE_G_PER_MIN = 0.02
NO_BUTANE_G_PER_H = 2.0

# The reference maps give out addresses in the order of these two lists, and PLCs are programmed
# to those addresses. So a new signal goes at the end of its list.

HC = _input("hc", "hydrocarbon concentration, from the FID", "ppmC")
GAS_LEL = _input("gas_lel", "share of the lower explosive limit, from its own detector", "%")
ENCLOSURE_TEMPERATURE = _input("enclosure_temperature", "mean of the wall sensors", "°F")
TANK_TEMPERATURE = _input(
    "tank_temperature",
    "fuel in the vehicle's tank",
    "°F",
    proves="warming fuel did not hide a leak",
)
FUEL_TEMPERATURE = _input(
    "fuel_temperature",
    "fuel at the nozzle",
    "°F",
    proves="the dispensed fuel was at its temperature",
)
BAROMETER = _input("barometer", "air pressure at the cell, not corrected to sea level", "inHg")
CENTRAL_BAROMETER = _input("central_barometer", "the laboratory's barometer", "inHg")
ENCLOSURE_PRESSURE = _input(
    "enclosure_pressure",
    "enclosure above the room",
    "inH2O",
    proves="the enclosure kept within its pressure",
    assumed=0.0,
)
TANK_PRESSURE = _input("tank_pressure", "tank above the enclosure", "inH2O")
SOURCE_PRESSURE = _input(
    "source_pressure",
    "source, ahead of the isolation valve",
    "inH2O",
    proves="the regulator was sound before it met the tank",
    assumed=14.5,
)
FUEL_FLOW = _input("fuel_flow", "dispensing rate", "gal/min")
FUEL_TOTAL = _input("fuel_total", "running total dispensed, from any start", "gal")
HEARTBEAT_ECHO = _input("heartbeat_echo", "the heartbeat, copied by the PLC's program", "count")
PURGE_BLOWER_RUNNING = _input(
    "purge_blower_running",
    "the purge blower moves air",
    proves="the purge blower ran",
    assumed=True,
)
MIXING_FAN_RUNNING = _input(
    "mixing_fan_running", "the mixing fan moves air", proves="the air was being mixed", assumed=True
)
SPILL_BLOWER_RUNNING = _input(
    "spill_blower_running",
    "the spill blower moves air",
    proves="the spill blower ran",
    assumed=True,
)
SEALED = _input(
    "sealed",
    "the seal is inflated and the dampers are shut",
    proves="the enclosure was sealed throughout",
    assumed=True,
)
ISOLATION_VALVE_OPEN = _input(
    "isolation_valve_open",
    "the isolation valve is off its seat",
    proves="the isolation valve shut",
    assumed=True,
)
FID_READY = _input(
    "fid_ready",
    "the FID's flame is lit and it reports no error",
    proves="the FID's flame stayed lit",
    assumed=True,
)
ESTOP_OK = _input("estop_ok", "no emergency stop is pressed")
DOOR_CLOSED = _input(
    "door_closed", "the door is closed", proves="the door stayed closed", assumed=True
)
PLC_TRIPPED = _input("plc_tripped", "the PLC has latched a trip of its own")
NOZZLE_SHUTOFF = _input("nozzle_shutoff", "the nozzle has shut itself off")
VEHICLE_PRESENT = _input("vehicle_present", "a vehicle is in the enclosure")
VEHICLE_GROUNDED = _input("vehicle_grounded", "the ground clamp is on the vehicle")
CAP_REMOVED = _input("cap_removed", "the fuel cap is off")
NOZZLE_INSERTED = _input("nozzle_inserted", "the nozzle is fully in")
TEST_LINE_CONNECTED = _input("test_line_connected", "the pressure line is on the fuel system")
UNDERBODY_TEMPERATURE = _input(
    "underbody_temperature",
    "air under the fuel tank",
    "°F",
    proves="the air under the tank kept to the profile",
)
FID_LIT_TIME = _input("fid_lit_time", "how long the FID's flame has been lit", "min")
# Flows of gas are at standard conditions: 20 °C and 101.325 kPa.
PROPANE_FLOW = _input("propane_flow", "propane into the enclosure", "g/min")
SOURCE_FLOW = _input("source_flow", "standard flow from the source to the tank", "L/min")
CANISTER_FLOW = _input("canister_flow", "standard flow of air through the canister", "cfm")
HUMIDITY = _input("humidity", "water in the air that purges the canister", "grain/lb")
OUTLET_FLOW = _input("outlet_flow", "standard flow out of a fixed-volume enclosure", "cfm")
INLET_FLOW = _input("inlet_flow", "standard flow into a fixed-volume enclosure", "cfm")
INLET_HC = _input("inlet_hc", "hydrocarbon in the air at the inlet", "ppmC")
FIELD_OK = _input("field_ok", "the PLC can reach its terminals, so its sensors are up to date")
BUTANE_FLOW = _input("butane_flow", "butane to the canister, without its nitrogen", "g/h")

# The FID's gases are confirmed by the zero and span checks, and the vent by its phase's time-out.
_FAN_ADVICE = "check its starter and flow switch"
PURGE_BLOWER = _output(
    "purge_blower",
    "run the purge blower",
    safe=True,
    feedback=Feedback(PURGE_BLOWER_RUNNING, 15, _FAN_ADVICE),
    rides_through=True,
)
MIXING_FAN = _output(
    "mixing_fan",
    "run the mixing fan",
    safe=True,
    feedback=Feedback(MIXING_FAN_RUNNING, 15, _FAN_ADVICE),
    rides_through=True,
)
SPILL_BLOWER = _output(
    "spill_blower", "run the spill blower", feedback=Feedback(SPILL_BLOWER_RUNNING, 15, _FAN_ADVICE)
)
SEAL = _output(
    "seal",
    "inflate the door seal and shut the purge dampers",
    feedback=Feedback(SEALED, 20, "check the seal's air supply and the dampers"),
    guarded_by=(DOOR_CLOSED, ENCLOSURE_PRESSURE),
    rides_through=True,
)
PRESSURE_SOURCE = _output(
    "pressure_source",
    "supply 14.5 inH2O",
    feedback=Feedback(
        SOURCE_PRESSURE,
        10,
        "check the gas supply, its valve and the regulator",
        on_above=5.0,
        off_below=NO_PRESSURE_INH2O,
    ),
    guarded_by=(TANK_PRESSURE, "tank_vent", "isolation_valve", ISOLATION_VALVE_OPEN),
    hazardous=True,
)
ISOLATION_VALVE = _output(
    "isolation_valve",
    "open the source to the tank",
    feedback=Feedback(ISOLATION_VALVE_OPEN, 5, "check the valve and its switch"),
    guarded_by=(TANK_PRESSURE, "tank_vent"),
    hazardous=True,
)
TANK_VENT = _output("tank_vent", "vent the tank to the exhaust duct, not through the canister")
DISPENSER = _output(
    "dispenser",
    "pump fuel",
    feedback=Feedback(
        FUEL_FLOW,
        5,
        "check the pump, the nozzle's latch and the meter",
        on_above=1.0,
        off_below=NO_FLOW_GPM,
    ),
    guarded_by=(FUEL_TOTAL, NOZZLE_SHUTOFF, SEALED, SPILL_BLOWER_RUNNING),
    hazardous=True,
)
FID_ZERO_GAS = _output("fid_zero_gas", "feed zero gas to the FID")
FID_SPAN_GAS = _output("fid_span_gas", "feed span gas to the FID")
PROPANE_VALVE = _output(
    "propane_valve",
    "inject propane into the enclosure",
    feedback=Feedback(
        PROPANE_FLOW,
        5,
        "check the bottle, the valve and the meter",
        on_above=2 * NO_PROPANE_G_PER_MIN,
        off_below=NO_PROPANE_G_PER_MIN,
    ),
    guarded_by=(SEALED,),
    hazardous=True,
)
CANISTER_PURGE = _output(
    "canister_purge",
    "draw air through the canister, to the exhaust duct",
    feedback=Feedback(CANISTER_FLOW, 10, "check the pump and its line", 0.2, 0.1),
)
VOLUME_LATCH = _output("volume_latch", "hold a variable-volume enclosure at its nominal volume")
AIR_EXCHANGE = _output(
    "air_exchange",
    "open a fixed-volume enclosure's inlet and outlet",
    feedback=Feedback(OUTLET_FLOW, 20, "check its pump and valves", 0.05, 0.05),
)
IMPINGER_PUMP = _output("impinger_pump", "draw a sample through the next pair of impingers")
RIDE_THROUGH = _output("ride_through", "this phase is a passive soak that the PLC may hold")
PLC_RESET = _output("plc_reset", "clear the PLC's latched trip")
TEMPERATURE_SETPOINT = _output(
    "temperature_setpoint",
    "enclosure temperature wanted; 0 holds the last one",
    "°F",
    rides_through=True,
)
OPERATOR_REQUEST = _output("operator_request", "what a person is asked to do; 0 is none", "count")
HEARTBEAT = _output("heartbeat", "1 to 65,535, a step each scan; 0 is no controller", "count")
BUTANE_VALVE = _output(
    "butane_valve",
    "feed butane and nitrogen, half and half, to the canister",
    feedback=Feedback(
        BUTANE_FLOW,
        10,
        "check the bottles, the valve and the meter",
        on_above=2 * NO_BUTANE_G_PER_H,
        off_below=NO_BUTANE_G_PER_H,
    ),
    guarded_by=(SEALED, DOOR_CLOSED),
    hazardous=True,
)
BUTANE_RATE = _output("butane_rate", "set point of the butane's flow controller", "g/h")
GAS_DIVIDER = _output("gas_divider", "share of span gas in zero gas; 0 leaves it undiluted", "%")

SIGNALS = _OUTPUTS | _INPUTS
"""The signals of the reference cell."""

# Some cells have these as well. They are in no reference map.
FID_RANGE = _input("fid_range", "the FID's range in use, counted from 1", "count")
FID_RANGE_SELECT = _output(
    "fid_range_select", "hold this range and choose its span gas; 0 lets the FID choose", "count"
)
SECOND_SENSORS = {
    name: _input(f"{name}_2", f"a second sensor, which makes `{name}` a mean", SIGNALS[name].unit)
    # No trip rests on any of these, since a mean would halve what one sensor sees.
    for name in (
        ENCLOSURE_TEMPERATURE,
        UNDERBODY_TEMPERATURE,
        TANK_TEMPERATURE,
        FUEL_TEMPERATURE,
        BAROMETER,
    )
}
KNOWN_SIGNALS = SIGNALS | _OUTPUTS | _INPUTS

GUARD_SIGNALS = frozenset(
    {PURGE_BLOWER, PURGE_BLOWER_RUNNING, MIXING_FAN, MIXING_FAN_RUNNING}
    | {HEARTBEAT, HEARTBEAT_ECHO, PLC_RESET, PLC_TRIPPED}
    | {HC, FID_READY, GAS_LEL, ESTOP_OK}
)
"""The signals that every cell needs, whatever it runs, except any that it declares not fitted."""

LATER_SIGNALS = (FIELD_OK, BUTANE_FLOW, BUTANE_VALVE, BUTANE_RATE, GAS_DIVIDER)
"""A PLC that was programmed for the first release has none of these."""

PLC_SIGNALS = frozenset({HEARTBEAT, HEARTBEAT_ECHO, RIDE_THROUGH, PLC_RESET, PLC_TRIPPED, FIELD_OK})
"""The signals that exist only in the PLC's program. Every other has a terminal in the field."""


def or_not_fitted(missing: Iterable[str]) -> str:
    """Advice to list under `not_fitted` those missing signals that allow it, or else empty."""
    optional = ", ".join(
        f"`{name}`" for name in missing if name in SIGNALS and SIGNALS[name].proves
    )
    return optional and f", or list {optional} under `not_fitted` in the station file"
