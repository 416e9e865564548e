"""The interlocks. They are outside the state machine, see every scan, and can overrule it.

An interlock returns the cause while its condition is true, and None otherwise.
"""

from collections.abc import Callable
from typing import TypeAlias

from shedctl.controller.safety.interlocks.atmosphere import (
    blind_guard,
    emergency_stop,
    gas_lel,
    hc_limit,
)
from shedctl.controller.safety.interlocks.equipment import InputLost, NotConfirmed
from shedctl.controller.safety.interlocks.fuel import FuelCap, UncommandedFlow, fuel_permissive
from shedctl.controller.safety.interlocks.gases import BUTANE, PROPANE, GasGuard
from shedctl.controller.safety.interlocks.plc import (
    EchoFrozen,
    field_lost,
    link_lost,
    plc_restarted,
    plc_tripped,
    second_controller,
)
from shedctl.controller.safety.interlocks.pressure import (
    TankOverpressure,
    door_open,
    enclosure_overpressure,
)
from shedctl.controller.safety.interlocks.scan import Scan
from shedctl.controller.settings.station import Station

Interlock: TypeAlias = Callable[[Scan], str | None]

GAS_INTERLOCKS = ("hc_limit", "gas_lel")
"""These lead to the emergency purge. Any other leads to `faulted`, with the same safe values."""
URGENT_INTERLOCKS = frozenset({*GAS_INTERLOCKS, "emergency_stop"})
"""For these the safe values go out even before we know that no other controller has the cell."""


def make_interlocks(station: Station) -> dict[str, Interlock]:
    """The interlocks by name, in priority order: if two fire in one scan, the first is reported."""
    return {
        "hc_limit": hc_limit,
        "gas_lel": gas_lel,
        "link_lost": link_lost,
        "field_lost": field_lost,
        "emergency_stop": emergency_stop,
        "second_controller": second_controller,
        "blind_guard": blind_guard,
        "plc_restarted": plc_restarted,
        "plc_tripped": plc_tripped,
        "echo_frozen": EchoFrozen(station.settings.scan).check,
        "door_open": door_open,
        "tank_overpressure": TankOverpressure().check,
        "enclosure_overpressure": enclosure_overpressure,
        "fuel_permissive": fuel_permissive,
        "fuel_cap": FuelCap().check,
        "uncommanded_flow": UncommandedFlow(station).check,
        "propane": GasGuard(PROPANE).check,
        "butane": GasGuard(BUTANE).check,
        "input_lost": InputLost(station).check,
        "not_confirmed": NotConfirmed(station).check,
    }
