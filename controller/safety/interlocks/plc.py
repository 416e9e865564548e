"""The link to the cell, and the PLC at its other end."""

from shedctl.controller.safety.interlocks.scan import Scan
from shedctl.plc_maps import signals as s

FIELD_BUS = "the PLC's field bus"
"""Listed among the dead links, so that one trip covers all the sensors behind the field bus."""


def link_lost(scan: Scan) -> str | None:
    if not scan.dead_links or FIELD_BUS in scan.dead_links or scan.connecting or scan.is_riding:
        return None
    return "; ".join(f"no link to `{name}`: {cause}" for name, cause in scan.dead_links.items())


def field_lost(scan: Scan) -> str | None:
    if FIELD_BUS not in scan.dead_links:
        return None
    return "the PLC has lost its field bus, so its sensors are unknown; check the remote I/O"


def second_controller(scan: Scan) -> str | None:
    if scan.heartbeat.rival_seen:
        return "another controller's heartbeat is on this PLC; stop it, or wait for it to finish"
    return None


def plc_tripped(scan: Scan) -> str | None:
    if scan.inputs[s.PLC_TRIPPED]:
        return (
            "the PLC has tripped on its watchdog, gas, the emergency stop, its field bus or a "
            "restart, and needs a reset"
        )
    return None


def plc_restarted(scan: Scan) -> str | None:
    return "the PLC restarted: its echo fell to 0" if scan.heartbeat.plc_restarted else None


class EchoFrozen:
    def __init__(self, scan_s: float) -> None:
        self._limit_s = max(1.5, 2 * scan_s) - 1e-6

    def check(self, scan: Scan) -> str | None:
        if scan.heartbeat.still_s >= self._limit_s and scan.heartbeat.owns_cell:
            return "the heartbeat's echo is frozen; check that the PLC's program is running"
        return None
