"""The rule that comes before every other: this PLC's terminals are the simulator's."""

from shedctl.controller.commissioning.script import Scans
from shedctl.hil.plc.probe import SETTLING_S, Broken, Probe, listed
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Values

RECONNECTING_S = 10.0
"""The time allowed for a PLC to find terminals that have just come within reach."""

_LISTENING_S = 1.5
"""Longer than the slowest scan of another controller."""
_HARMLESS = (s.MIXING_FAN, s.SPILL_BLOWER, s.PURGE_BLOWER)
_REAL_CELL = "It may be wired to a real cell"


def loop(probe: Probe) -> Scans[str]:
    yield from probe.connect()
    if echo := probe.inputs[s.HEARTBEAT_ECHO]:
        moved = yield from probe.watch(lambda: probe.inputs[s.HEARTBEAT_ECHO] != echo, _LISTENING_S)
        if moved is not None:
            raise Broken("refused: another controller's heartbeat is on this PLC; stop it first")
    inward_s = yield from _inputs_come_back(probe)

    yield from probe.restore()
    harmless = [name for name in _HARMLESS if name in probe.actuators]
    for name in harmless:
        if (outward_s := (yield from _reaches_the_plant(probe, name))) is not None:
            probe.expects_writes = True
            return (
                f"inputs came back in {inward_s:.2f} s, and `{name}` arrived in {outward_s:.2f} s"
            )
    raise Broken(
        f"refused: the PLC reads the plant, but none of {listed(harmless)} reached it. "
        f"{_REAL_CELL}, so nothing else was moved"
    )


def _inputs_come_back(probe: Probe) -> Scans[float]:
    """Check that the PLC reports what the plant puts on its inputs, and return the delay.

    Most of the analogue inputs must follow three changes, which no real cell could do by chance.
    """
    numbers = {name: probe.levels[name] for name in probe.sensors}
    numbers = {name: levels for name, levels in numbers.items() if not levels.signal.is_switch}
    put: Values = {}

    def most_follow() -> bool:
        following = sum(one.agree(probe.inputs[name], put[name]) for name, one in numbers.items())
        return following > len(numbers) / 2

    took_s, limit_s = 0.0, RECONNECTING_S
    for place in (0, None, -1, None):
        put = probe.put({} if place is None else {n: x.probes[place] for n, x in numbers.items()})
        if (seen_s := (yield from probe.watch(most_follow, limit_s))) is None:
            silent = "" if probe.cell.remote_io.is_driven else ", and it writes to no terminal"
            raise Broken(
                f"refused: what the plant puts on the inputs does not come back through the PLC"
                f"{silent}. {_REAL_CELL}, so nothing was written to it"
            )
        took_s, limit_s = seen_s, SETTLING_S
    return took_s


def _reaches_the_plant(probe: Probe, name: str) -> Scans[float | None]:
    """The time that a command takes to reach its terminal, or None if it does not arrive.

    The output is switched both ways, so that a terminal which is stuck cannot pass.
    """
    levels = probe.levels[name]
    took_s = None
    for level in (levels.rest, levels.probes[0], levels.rest):

        def has_arrived(level: float = level) -> bool:
            return probe.cell.remote_io.is_driven and probe.terminal(name) == level

        if (took_s := (yield from probe.until(has_arrived, {name: level}, SETTLING_S))) is None:
            break
    return took_s
