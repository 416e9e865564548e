"""The seal, and the pressures in the enclosure and the tank."""

from shedctl.controller.safety.interlocks.scan import Scan
from shedctl.plc_maps import signals as s


def door_open(scan: Scan) -> str | None:
    if scan.outputs.get(s.SEAL) and not (closed := scan.inputs[s.DOOR_CLOSED]):
        if closed is None and scan.is_riding:
            return None
        return "the seal was called for, and the door is not known to be closed"
    return None


class TankOverpressure:
    """Trips on high tank pressure, also after an abort: a tank left plugged can still warm up."""

    def __init__(self) -> None:
        self._on_line = False

    def check(self, scan: Scan) -> str | None:
        # Keep the last known state of the switch or, if there is none, an operator's confirmation.
        said = scan.inputs.get(s.TEST_LINE_CONNECTED, scan.duty.vouched.get(s.TEST_LINE_CONNECTED))
        if said is not None:
            self._on_line = bool(said)
        if scan.duty.pressurises or (self._on_line and s.TANK_VENT in scan.outputs):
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
