"""When fuel may flow, and how much."""

import math

from shedctl.controller.calc.totaliser import Totaliser
from shedctl.controller.safety.interlocks.scan import Duty, Scan
from shedctl.controller.settings.station import Station
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import NO_FLOW_GPM, NO_PRESSURE_INH2O

COAST_S = 2.0
"""Fuel still flows for a moment after the pump is told to stop."""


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
    """Trips at the fuel cap. It counts fuel by both the total and the flow, and uses the larger."""

    def __init__(self) -> None:
        self._duty: Duty | None = None
        self._fuel = Totaliser()

    def check(self, scan: Scan) -> str | None:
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
    """Trips on flow with the dispenser off, allowing for a damped meter's reading to die away."""

    def __init__(self, station: Station) -> None:
        self._meter = station.settings.sensors[s.FUEL_FLOW].figures
        self._commanded_s, self._stopped_at_gpm = -math.inf, 0.0

    def check(self, scan: Scan) -> str | None:
        gpm = scan.inputs.get(s.FUEL_FLOW) or 0.0
        if scan.outputs.get(s.DISPENSER):
            self._commanded_s, self._stopped_at_gpm = scan.now_s, gpm
            return None
        stopped_s = scan.now_s - self._commanded_s - self._meter.delay
        if gpm <= NO_FLOW_GPM or stopped_s <= COAST_S:
            return None
        # The pump is given half of its time to coast, and the meter then has its own lag.
        fading = math.exp(-(stopped_s - COAST_S / 2) / self._meter.lag) if self._meter.lag else 0.0
        if gpm > NO_FLOW_GPM + self._stopped_at_gpm * fading:
            return f"fuel flows at {gpm:.1f} gal/min without a command; cut the dispenser's power"
        return None
