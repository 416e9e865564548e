"""A script on both sides of the PLC: it acts as the controller, and it sets the sensors."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from shedctl.controller.commissioning.script import Scans, Script, Stop
from shedctl.controller.runtime.links import Links
from shedctl.controller.settings.station import Station
from shedctl.hil.plc.levels import Levels
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK
from shedctl.plc_maps.signals import Value, Values
from shedctl.sim.cell.remote_io import FieldCell

LOOP = "loop"
SETTLING_S = 2.0
"""The time allowed for a value to get through the PLC, where no rule sets one."""

_PAUSE_S = 0.2
_RESET_TRIES = 3

Rule: TypeAlias = Callable[["Probe"], Scans[str]]
"""The check of one rule. It returns what it measured, as text, or raises `Broken`."""


class Broken(Exception):
    """The PLC does not keep this rule. The message says what was seen."""


@dataclass(frozen=True)
class Ruling:
    name: str
    ok: bool
    detail: str
    tried: bool = True
    took_s: float = 0.0


class Probe(Script):
    def __init__(
        self,
        station: Station,
        links: Links,
        cell: FieldCell,
        field: CellMap,
        rules: Mapping[str, Rule],
        tell: Callable[[Ruling], None],
        interrupts: Collection[str] = (),
    ) -> None:
        """The first rule must be `loop`. Anything that appears in `interrupts` ends the check."""
        super().__init__(station, links)
        self.cell, self.mapped = cell, station.map.points
        self.levels = {
            name: Levels([point, *filter(None, [self.mapped.get(name)])])
            for name, point in field.points.items()
            if name != BUS_CHECK.name
        }
        self.sensors = [name for name in field.inputs if name in self.mapped]
        self.actuators = [name for name in field.outputs if name in self.mapped]
        self.miswired: set[str] = set()
        """Outputs that the `outputs` rule has reported. The rules after it pass over them."""
        self.held_back: set[str] = set()
        """Outputs that the PLC would not switch on with the rest, for the rule in hand."""
        self.expects_writes = False
        self._rest: Values = {name: self.levels[name].rest for name in field.inputs}
        self._terminals = [name for name in field.outputs if name in self.levels]
        self._setpoint_f: Value = None
        self._rules, self._tell, self._interrupts = rules, tell, interrupts
        self.put()

    def script(self) -> Scans[None]:
        why_not = None
        for name, rule in self._rules.items():
            if why_not:
                self._tell(Ruling(name, False, f"not tried: {why_not}", tried=False))
                continue
            began_s, is_kept, self.held_back = self.now_s, False, set()
            try:
                if name != LOOP:
                    yield from self.restore()
                detail, is_kept = (yield from rule(self)), True
                if self.held_back:
                    detail += f"; not proved for {listed(sorted(self.held_back))}, which stayed off"
            except (Broken, Stop) as error:
                detail = str(error)
                if name == LOOP or isinstance(error, Stop):
                    why_not = "the loop is not proved" if name == LOOP else "the check was stopped"
            self._tell(Ruling(name, is_kept, detail, took_s=self.now_s - began_s))

    def guard(self) -> None:
        super().guard()
        for interrupt in self._interrupts:
            raise Stop(f"stopped by {interrupt}")
        if self.expects_writes and not self.cell.remote_io.is_driven:
            raise Stop("the PLC has stopped writing to the terminals; it must write in every cycle")
        self._setpoint_f = self.cell.commands[s.TEMPERATURE_SETPOINT] or self._setpoint_f

    def put(self, readings: Mapping[str, Value] = {}) -> Values:
        """Put these readings on the input terminals, and the others at rest. Returns them all."""
        self.cell.forced = {**self._rest, **readings}
        self.cell.inputs.update(self.cell.forced)
        return self.cell.forced

    def terminal(self, name: str) -> Value:
        """The value at an output terminal. A set point of 0 means the previous set point."""
        return self._setpoint_f if name == s.TEMPERATURE_SETPOINT else self.cell.commands[name]

    def astray(self, levels: Mapping[str, float]) -> list[str]:
        """The output terminals that are not at these levels. Any not in `levels` must be safe."""
        wanted = {name: self.levels[name].rest for name in self._terminals} | dict(levels)
        judged = set(self._terminals) - self.miswired - ({s.TEMPERATURE_SETPOINT} - levels.keys())
        return [
            name
            for name in self._terminals
            if name in judged and not self.levels[name].agree(self.terminal(name), wanted[name])
        ]

    def is_tripped(self) -> bool:
        return self.inputs[s.PLC_TRIPPED] is not False

    def watch(self, met: Callable[[], object], limit_s: float) -> Scans[float | None]:
        """Like `until`, but it writes nothing to the PLC."""
        began_s = self.now_s
        while self.now_s - began_s < limit_s:
            yield None
            self.guard()
            if met():
                return self.now_s - began_s
        return None

    def hold(self, levels: Mapping[str, float], seconds: float = _PAUSE_S) -> Scans[None]:
        yield from self.until(lambda: False, levels, seconds)

    def restore(self) -> Scans[None]:
        """Put the inputs at rest, command safe values with a heartbeat, and clear any trip."""
        self.put()
        for _ in range(_RESET_TRIES):
            yield from self.hold({})
            if not self.is_tripped():
                return
            yield from self.until(lambda: not self.is_tripped(), {s.PLC_RESET: True}, 1.0)
        raise Broken(
            "the PLC stays tripped with no cause at its terminals; check `plc_reset`, `gas_lel`, "
            "`estop_ok`, and that it finds its field bus sound"
        )


def listed(names: Collection[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
