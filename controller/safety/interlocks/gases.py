"""When propane and butane may flow, and how much."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from shedctl.controller.safety.interlocks.scan import Duty, Scan
from shedctl.controller.settings.station import Limits
from shedctl.plc_maps import signals as s

_RUN_ON_S = 3.0


@dataclass(frozen=True)
class Gas:
    name: str
    valve: str
    meter: str
    per_s: float
    """The seconds in the meter's unit of time: 60 for g/min, and 3600 for g/h."""
    no_flow: float
    most_g: Callable[[Limits], float]
    most_open_s: float
    """The longest that the valve may be open in one step, in case the meter reads low.

    `most_g` is also a limit for one step.
    """
    setpoint: str = ""
    """The flow's set point output, if any. The dose counts the higher of it and the meter."""
    may_be_purged: bool = False
    """It may also flow in an open enclosure whose purge blower runs."""


PROPANE = Gas(
    "propane",
    s.PROPANE_VALVE,
    s.PROPANE_FLOW,
    per_s=60.0,
    no_flow=s.NO_PROPANE_G_PER_MIN,
    most_g=lambda _: 2.0,  # Twice the largest dose of 86.117-96(c)(1)(vii).
    most_open_s=600.0,
)
BUTANE = Gas(
    "butane",
    s.BUTANE_VALVE,
    s.BUTANE_FLOW,
    per_s=3600.0,
    no_flow=s.NO_BUTANE_G_PER_H,
    most_g=lambda limits: limits.butane,
    most_open_s=39 * 3600.0,  # 500 g at 13 g/h, the slowest of 86.132-96(h)(1)(iii).
    setpoint=s.BUTANE_RATE,
    may_be_purged=True,
)


class GasGuard:
    def __init__(self, gas: Gas) -> None:
        self._gas = gas
        self._duty: Duty | None = None
        self._dosed_g = self._open_s = 0.0
        self._commanded_s = -math.inf
        self._was_open = False

    def check(self, scan: Scan) -> str | None:
        gas = self._gas
        flow = scan.inputs.get(gas.meter) or 0.0
        if not scan.outputs.get(gas.valve):
            self._was_open = False
            if flow > gas.no_flow and scan.now_s - self._commanded_s > _RUN_ON_S:
                unit = s.SIGNALS[gas.meter].unit
                return f"{gas.name} flows at {flow:.2f} {unit} without a command; shut its bottle"
            return None
        if scan.duty is not self._duty:
            self._duty, self._dosed_g, self._open_s = scan.duty, 0.0, 0.0
        elif self._was_open:
            open_s = scan.now_s - self._commanded_s
            self._open_s += open_s
            self._dosed_g += max(flow, scan.outputs.get(gas.setpoint) or 0.0) * open_s / gas.per_s
        self._was_open, self._commanded_s = True, scan.now_s
        if self._dosed_g >= gas.most_g(scan.limits) or self._open_s >= gas.most_open_s:
            return (
                f"{gas.name} reached its cap, at {self._dosed_g:.2f} g in {self._open_s:.0f} s; "
                "check its regulator and meter"
            )
        lacks = self._lacks(scan)
        return f"{gas.name} was called for without {', '.join(lacks)}" if lacks else None

    def _lacks(self, scan: Scan) -> list[str]:
        inputs, outputs = scan.inputs, scan.outputs
        is_purged = self._gas.may_be_purged and not outputs.get(s.SEAL)
        output, *proofs = (
            (s.PURGE_BLOWER, s.PURGE_BLOWER_RUNNING, s.DOOR_CLOSED)
            if is_purged
            else (s.SEAL, s.SEALED)
        )
        lacks = [f"`{name}`" for name in (*proofs, s.MIXING_FAN_RUNNING) if not inputs[name]]
        lacks += [f"`{output}` on"] * (not outputs.get(output))
        bottled = outputs.get(s.FID_ZERO_GAS) or outputs.get(s.FID_SPAN_GAS)
        return lacks + ["the FID on sample"] * bool(scan.fid_on_bottle or bottled)
