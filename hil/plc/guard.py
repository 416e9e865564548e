"""The rules of the guard. Each begins with every output away from its safe value.

The numbers are written out again on purpose, so that one wrong in a program is right here.
"""

from collections.abc import Mapping

from shedctl.controller.commissioning.script import Scans
from shedctl.hil.plc.loop import RECONNECTING_S
from shedctl.hil.plc.probe import SETTLING_S, Broken, Probe, listed
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Value, describe_value

REACTION_S = 0.5
"""The time allowed for the PLC's cycle and its field bus, on top of any that a rule gives."""
WATCHDOG_S = 2.0
FIELD_LOSS_S = 2.0
RIDE_THROUGH_S = 600.0
GAS_TRIP_PCT_LEL = 25.0

_STAYS_S = 1.0
_CLOCK_ERROR_S = 2.0
"""How far the PLC's clock may differ from this computer's over ten minutes."""
_PRESSED = {s.ESTOP_OK: False}

_Commands = Mapping[str, float]


def no_controller(probe: Probe) -> Scans[str]:
    on = yield from _energise(probe)
    probe.heartbeat = 0
    took_s = yield from _goes_safe(probe, on, "a heartbeat of 0", REACTION_S, beating=False)
    yield from _stays_safe(probe, on, "with a heartbeat of 0", WATCHDOG_S + REACTION_S, False)
    if probe.is_tripped():
        raise Broken("a heartbeat of 0 latched a trip, so every orderly exit would need a reset")
    return f"safe {took_s:.2f} s after a heartbeat of 0, and nothing latched"


def watchdog(probe: Probe) -> Scans[str]:
    _, took_s = yield from _trip_on_watchdog(probe)
    if took_s < WATCHDOG_S - REACTION_S:
        raise Broken(f"tripped after only {took_s:.2f} s, which a slow scan would set off")
    return f"safe and tripped {took_s:.2f} s after the last heartbeat"


def latch(probe: Probe) -> Scans[str]:
    on, _ = yield from _trip_on_watchdog(probe)
    yield from _stays_tripped(probe, on, "when the heartbeat came back")
    probe.heartbeat = 0
    yield from probe.until(lambda: False, on, REACTION_S, beating=False)
    yield from _stays_tripped(probe, on, "after a heartbeat of 0")
    return "the trip held when the heartbeat came back, and across a heartbeat of 0"


def reset(probe: Probe) -> Scans[str]:
    on = yield from _energise(probe)
    yield from _trip_on(probe, on, _PRESSED, "the emergency stop")
    resetting = {**on, s.PLC_RESET: True}
    yield from _stays_tripped(probe, resetting, "on a reset with the emergency stop still pressed")
    probe.put()
    yield from _stays_tripped(probe, resetting, "on a reset that was held on from before")
    yield from probe.hold(on)
    took_s = yield from probe.until(lambda: not probe.is_tripped(), resetting, SETTLING_S)
    if took_s is None:
        raise Broken("a fresh `plc_reset` did not clear the trip")
    return f"refused while a cause was present or it was held on; a new one took {took_s:.2f} s"


def gas(probe: Probe) -> Scans[str]:
    measured = []
    for what, reading in _gas_causes(probe).items():
        yield from probe.restore()
        on = yield from _energise(probe)
        took_s = yield from _trip_on(probe, on, reading, what)
        seen = probe.inputs.get(s.GAS_LEL)
        if (
            reading[s.GAS_LEL] is None
            and seen is not None
            and probe.levels[s.GAS_LEL].can_carry(None)
        ):
            raise Broken(f"{what} is reported as {describe_value(seen)} %, and must be unknown")
        probe.put()
        yield from _stays_tripped(probe, on, f"once {what} had gone")
        measured.append(f"{took_s:.2f} s after {what}")
    return f"safe and latched {', and '.join(measured)}"


def emergency_stop(probe: Probe) -> Scans[str]:
    on = yield from _energise(probe)
    took_s = yield from _trip_on(probe, on, _PRESSED, "the emergency stop")
    probe.put()
    yield from _stays_tripped(probe, on, "once the emergency stop was released")
    return f"safe and latched {took_s:.2f} s after it was pressed"


def field_loss(probe: Probe) -> Scans[str]:
    on, terminals = (yield from _energise(probe)), probe.cell.remote_io
    probe.expects_writes = terminals.field_bus_works = False
    took_s = yield from probe.until(
        lambda: probe.is_tripped() and not probe.inputs.get(s.FIELD_OK), on, FIELD_LOSS_S
    )
    was_tripped = probe.is_tripped()
    terminals.field_bus_works, terminals.unwritten_s = True, RECONNECTING_S
    back_s = yield from probe.until(
        lambda: terminals.is_driven and probe.inputs.get(s.FIELD_OK, True), on, RECONNECTING_S
    )
    probe.expects_writes = True
    if took_s is None:
        lapse = "`field_ok` was still true" if was_tripped else "the PLC had not tripped"
        raise Broken(f"{FIELD_LOSS_S:g} s after its terminals went out of reach, {lapse}")
    if back_s is None:
        raise Broken(f"the PLC had not found its terminals {RECONNECTING_S:g} s after their return")
    yield from _goes_safe(probe, on, "the field bus came back", REACTION_S)
    yield from _stays_tripped(probe, on, "when the field bus came back")
    told = "and `field_ok` fell" if s.FIELD_OK in probe.mapped else "with no `field_ok` in the map"
    return f"tripped {took_s:.2f} s after its terminals went out of reach, {told}"


def ride_through(probe: Probe, to_its_end: bool) -> Scans[str]:
    if s.RIDE_THROUGH not in probe.mapped:
        return "`ride_through` is not in the map, so the PLC is never asked to hold a soak"
    for what, reading in (_gas_causes(probe) | {"the emergency stop": _PRESSED}).items():
        on, _ = yield from _begin_riding(probe)
        yield from _trip_on(probe, on, reading, f"{what} in a ride-through", beating=False)
        yield from probe.restore()
    measured = "it held the soak but no fuel or pressure, and gas or the emergency stop ended it"
    if not to_its_end:
        return f"{measured}; its ten minutes were not waited for"

    on, began_s = yield from _begin_riding(probe)
    limit_s = began_s + RIDE_THROUGH_S + _CLOCK_ERROR_S - probe.now_s
    yield from probe.until(lambda: probe.astray(_riding(probe, on)), on, limit_s, beating=False)
    if (held_s := probe.now_s - began_s) < RIDE_THROUGH_S - _CLOCK_ERROR_S:
        raise Broken(f"{listed(probe.astray(_riding(probe, on)))} changed after {held_s:.1f} s")
    yield from _goes_safe(probe, on, f"{held_s:.0f} s of ride-through", REACTION_S, beating=False)
    yield from _is_reported(probe, on, "the end of the ride-through", beating=False)
    return f"{measured}; left alone, it tripped after {held_s:.1f} s"


def _energise(probe: Probe, more: Mapping[str, float] = {}) -> Scans[dict[str, float]]:
    """Move every output away from its safe value, and return the commands that do so.

    An output that a lab's own interlock holds back is left out of the commands.
    """
    on = {name: probe.levels[name].probes[-1] for name in probe.actuators}
    yield from probe.until(lambda: not probe.astray(on), {**on, **more}, SETTLING_S)
    if probe.is_tripped() or not probe.astray(_held(on)):
        raise Broken("could not be tried: with no cause to trip, the outputs do not follow")
    for name in probe.astray(on):
        on.pop(name, None)
        probe.held_back.add(name)
    yield from probe.hold({**on, **more})
    return {**on, **more}


def _held(on: _Commands) -> dict[str, float]:
    """The commands that still apply in the safe state: only the set point keeps its last value."""
    return {name: level for name, level in on.items() if name == s.TEMPERATURE_SETPOINT}


def _riding(probe: Probe, on: _Commands) -> dict[str, float]:
    return {name: level for name, level in on.items() if probe.mapped[name].signal.rides_through}


def _gas_causes(probe: Probe) -> dict[str, Mapping[str, Value]]:
    over = GAS_TRIP_PCT_LEL + probe.levels[s.GAS_LEL].step
    return {
        f"gas at {GAS_TRIP_PCT_LEL:g} %": {s.GAS_LEL: over},
        "a failed detector": {s.GAS_LEL: None},
    }


def _goes_safe(
    probe: Probe, on: _Commands, cause: str, limit_s: float, beating: bool = True
) -> Scans[float]:
    took_s = yield from probe.until(lambda: not probe.astray(_held(on)), on, limit_s, beating)
    if took_s is None:
        raise Broken(f"not safe {limit_s:g} s after {cause}: {listed(probe.astray(_held(on)))}")
    return took_s


def _is_reported(probe: Probe, on: _Commands, cause: str, beating: bool) -> Scans[None]:
    if (yield from probe.until(probe.is_tripped, on, REACTION_S, beating)) is None:
        raise Broken(f"`plc_tripped` is not set after {cause}")


def _stays_safe(
    probe: Probe, on: _Commands, when: str, seconds: float, beating: bool = True
) -> Scans[None]:
    yield from probe.until(lambda: probe.astray(_held(on)), on, seconds, beating)
    if astray := probe.astray(_held(on)):
        raise Broken(f"the safe values did not hold {when}: {listed(astray)}")


def _stays_tripped(probe: Probe, on: _Commands, when: str) -> Scans[None]:
    yield from _stays_safe(probe, on, when, _STAYS_S)
    if not probe.is_tripped():
        raise Broken(f"the trip cleared {when}")


def _trip_on(
    probe: Probe, on: _Commands, reading: Mapping[str, Value], cause: str, beating: bool = True
) -> Scans[float]:
    probe.put(reading)
    took_s = yield from _goes_safe(probe, on, cause, REACTION_S, beating)
    yield from _is_reported(probe, on, cause, beating)
    return took_s


def _trip_on_watchdog(probe: Probe) -> Scans[tuple[_Commands, float]]:
    on, cause = (yield from _energise(probe)), "the heartbeat stopped"
    took_s = yield from _goes_safe(probe, on, cause, WATCHDOG_S + REACTION_S, beating=False)
    yield from _is_reported(probe, on, cause, beating=False)
    return on, took_s + probe.station.settings.scan


def _begin_riding(probe: Probe) -> Scans[tuple[_Commands, float]]:
    """Start a ride-through. Returns the commands, and the time when the heartbeat stopped."""
    on = yield from _energise(probe, {s.RIDE_THROUGH: True})
    began_s, riding = probe.now_s - probe.station.settings.scan, _riding(probe, on)
    yield from probe.until(lambda: False, on, WATCHDOG_S + REACTION_S, beating=False)
    astray = probe.astray(riding)
    if loose := [name for name in astray if name not in riding]:
        raise Broken(f"with no controller, these must be safe and are not: {listed(loose)}")
    if astray or probe.is_tripped():
        raise Broken(f"the soak was not held: {listed(astray) or 'the PLC tripped'}")
    return on, began_s
