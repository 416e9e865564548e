"""Purging and sealing the enclosure, and what must hold while it is sealed."""

from collections.abc import Collection
from typing import Any

from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.conditions import elapsed, is_true, settled, within
from shedctl.controller.steps.fid import warm_up_holds
from shedctl.controller.steps.phase import Hold, Phase
from shedctl.controller.steps.setup import Left, Setup
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.wire.requests import (
    BRING_VEHICLE,
    CLOSE_DOOR,
    CONNECT_CANISTER,
    REMOVE_VEHICLE,
    Request,
)

_SETTLED_F = 1.5
_PURGED_PPMC = 1.0
_CONDITIONING_S = 1800.0


def stays_true(signal: str, name: str, rule: str, advice: str) -> Hold:
    return Hold(signal, Limit(name, 1, 1, "", rule, advice))


SEALED_HOLDS = (
    stays_true(s.DOOR_CLOSED, "closed door", "86.107-96(a)", "keep the door closed"),
    stays_true(s.SEALED, "enclosure seal", "86.107-96(a)", "check the seal's air supply"),
    stays_true(s.MIXING_FAN_RUNNING, "mixing fan", "86.107-96(h)", "check its starter and belt"),
    Hold(
        s.ENCLOSURE_PRESSURE,
        Limit("enclosure pressure", -2, 2, "inH2O", "86.107-96(a)(1)"),
        filtered=True,
    ),
)
SPILL_BLOWER_HOLD = stays_true(
    s.SPILL_BLOWER_RUNNING, "spill blower", "86.107-98(h)(5)", "check its starter"
)


def purge(setup: Setup[Any], temperature_f: float) -> Phase:
    """The regulation says "several minutes". We also wait for a steady FID and the temperature."""
    purge_s = setup.station.enclosure.purge_time
    warm = Limit("", temperature_f - _SETTLED_F, temperature_f + _SETTLED_F, "°F")
    return Phase(
        "purge",
        until=elapsed(purge_s)
        & settled(s.HC, setup.station.sensors[s.HC], _PURGED_PPMC, for_s=30)
        & within(s.ENCLOSURE_TEMPERATURE, warm),
        timeout_s=purge_s + _CONDITIONING_S,
        holds=warm_up_holds(setup),
        setpoint_f=temperature_f,
    )


def ask(*requests: Request, on: Collection[str] = (), holds: tuple[Hold, ...] = ()) -> list[Phase]:
    """A phase for each job that needs an operator, named after its request."""
    return [Phase(request.name, on, request=request, holds=holds) for request in requests]


def shut_in(setup: Setup[Any], *, empty: bool = False) -> list[Phase]:
    """The vehicle in, or out, and the door closed.

    Where the step before left it so, nobody is asked again: it may have ended in the night.
    """
    left_so = (Left.EMPTY if empty else Left.VEHICLE_INSIDE) in setup.left
    if left_so and s.VEHICLE_PRESENT not in setup.mapped:
        return ask(CLOSE_DOOR)
    return ask(REMOVE_VEHICLE if empty else BRING_VEHICLE, CLOSE_DOOR)


def reconnection(setup: Setup[Any]) -> list[Request]:
    """The request to reconnect the canister, if the step before left it disconnected.

    86.153-98(e)(2) has the canister off for the soak, and no input shows that it is back on.
    """
    return [CONNECT_CANISTER] if Left.CANISTER_DISCONNECTED in setup.left else []


def seal(on: Collection[str] = ()) -> Phase:
    # Longer than the seal's own confirmation, whose message is the more useful.
    return Phase("seal", {*on, s.SEAL}, until=is_true(s.SEALED), timeout_s=30)
