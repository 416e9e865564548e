"""The PLC's own program: the watchdog, ride-through and its latched trips."""

from collections.abc import Iterable

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import SIGNALS, Signal, Values

WATCHDOG_S = 2.0
RIDE_THROUGH_S = 600.0
GAS_TRIP_PCT_LEL = 25.0
FIELD_LOST_S = 1.0
"""How long the field bus may be silent before the PLC takes it as lost."""
REMOTE_IO_WATCHDOG_S = 2.0
"""Terminals that nobody has written to for this long take the safe values by themselves."""


class Plc:
    def __init__(self, signals: Iterable[Signal] = SIGNALS.values()) -> None:
        outputs = [signal for signal in signals if signal.is_output]
        self._held = [signal.name for signal in outputs if signal.rides_through]
        self._safe: Values = {signal.name: signal.safe for signal in outputs}
        self.commands: Values = dict(self._safe)
        """The commands, as the controller last wrote them."""
        self.outputs: Values = self._safe
        """The outputs, as they stand at the terminals."""
        self.tripped = False
        self.echo = 0.0
        self.program_runs = True
        """False under a fault: the network card still answers, but the outputs go safe."""
        self.field_bus_works = True
        """False under a fault: nothing passes between the PLC and its terminals."""
        self.cut_off_s = 0.0
        """How long the PLC has been without its terminals."""
        self._silent_s = 0.0
        self._was_resetting = False

    @property
    def field_ok(self) -> bool:
        return self.cut_off_s < FIELD_LOST_S - 1e-9

    def restart(self) -> None:
        """A power cycle, which loses every command."""
        self.commands.update(self._safe)
        self.echo, self._silent_s = 0.0, 0.0

    def scan(self, inputs: Values, dt_s: float) -> None:
        self.cut_off_s = 0.0 if self.field_bus_works else self.cut_off_s + dt_s
        wanted = self._decide(inputs, dt_s) if self.program_runs else self._safe
        if self.field_bus_works:
            self.outputs = wanted
        elif self.cut_off_s < REMOTE_IO_WATCHDOG_S - 1e-9:
            self.outputs = dict(self.outputs)
        else:
            self.outputs = self._safe

    def _decide(self, inputs: Values, dt_s: float) -> Values:
        commands = self.commands
        heartbeat = commands[s.HEARTBEAT] or 0
        self._silent_s = self._silent_s + dt_s if heartbeat and heartbeat == self.echo else 0.0
        self.echo = heartbeat

        gas = inputs[s.GAS_LEL]
        gas_alarm = gas is None or not gas < GAS_TRIP_PCT_LEL
        silent = self._silent_s >= WATCHDOG_S - 1e-9
        riding = silent and commands[s.RIDE_THROUGH] and self._silent_s <= RIDE_THROUGH_S
        resetting = bool(commands[s.PLC_RESET])
        if gas_alarm or not inputs[s.ESTOP_OK] or (silent and not riding) or not self.field_ok:
            self.tripped = True
        elif resetting and not self._was_resetting:
            self.tripped = False
        self._was_resetting = resetting

        if self.tripped or not heartbeat:
            return self._safe
        if riding:
            return self._safe | {name: commands[name] for name in self._held}
        return commands
