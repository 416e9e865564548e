"""The input that shows each command to have been obeyed, and how long it may take."""

from dataclasses import dataclass

from plc_maps import signals as s
from plc_maps.signals import Values

NO_FLOW_GPM = 0.5
NO_PRESSURE_INH2O = 1.0
NO_PROPANE_G_PER_MIN = 0.02


@dataclass(frozen=True)
class Confirmation:
    output: str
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


# The FID's gases are confirmed by the zero and span checks, and the vent by its phase's time-out.
CONFIRMATIONS = (
    Confirmation(s.PURGE_BLOWER, s.PURGE_BLOWER_RUNNING, 15, "check its starter and flow switch"),
    Confirmation(s.MIXING_FAN, s.MIXING_FAN_RUNNING, 15, "check its starter and flow switch"),
    Confirmation(s.SPILL_BLOWER, s.SPILL_BLOWER_RUNNING, 15, "check its starter and flow switch"),
    Confirmation(s.SEAL, s.SEALED, 20, "check the seal's air supply and the dampers"),
    Confirmation(s.ISOLATION_VALVE, s.ISOLATION_VALVE_OPEN, 5, "check the valve and its switch"),
    Confirmation(
        s.PRESSURE_SOURCE,
        s.SOURCE_PRESSURE,
        10,
        "check the gas supply, its valve and the regulator",
        on_above=5.0,
        off_below=NO_PRESSURE_INH2O,
    ),
    Confirmation(
        s.DISPENSER,
        s.FUEL_FLOW,
        5,
        "check the pump, the nozzle's latch and the meter",
        on_above=1.0,
        off_below=NO_FLOW_GPM,
    ),
    Confirmation(
        s.PROPANE_VALVE,
        s.PROPANE_FLOW,
        5,
        "check the bottle, the valve and the meter",
        on_above=2 * NO_PROPANE_G_PER_MIN,
        off_below=NO_PROPANE_G_PER_MIN,
    ),
    Confirmation(s.CANISTER_PURGE, s.CANISTER_FLOW, 10, "check the pump and its line", 0.2, 0.1),
    Confirmation(s.AIR_EXCHANGE, s.OUTLET_FLOW, 20, "check its pump and valves", 0.05, 0.05),
)
