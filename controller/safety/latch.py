"""Trips that stay until a person resets them, and the outputs during that time."""

import math
from collections import Counter

from shedctl.controller.safety.interlocks import GAS_INTERLOCKS, URGENT_INTERLOCKS
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import NO_PRESSURE_INH2O, Values

RESET_PULSE_S = 2.0
RELIEF_S = 60.0
CLEAR_SHARE, CLEAR_FOR_S = 0.5, 30.0
"""After gas, a reset needs both guards under this share of their trips, for this long.

That is longer than the slowest FID and the mixing take, so a pocket of vapour has shown by then.
"""

_CLEARED_BY_RESET = ("plc_tripped", "second_controller")


class Latch:
    def __init__(self, safe: Values) -> None:
        self.causes: dict[str, str] = {}
        """The cause of each trip since the last reset, by name. The first is the one to report."""
        self.active: dict[str, str] = {}
        """The interlocks whose condition stood in the last scan."""
        self.counts: Counter[str] = Counter()
        self.reset_by: str | None = None
        """Who asked for the reset that is under way."""
        self._safe = safe
        self._pulse_ends_s: float | None = None
        self._relief_ends_s = -math.inf
        self.gas_is_high = False
        self.gas_clears_in_s = 0.0
        self._gas_high_s = -math.inf

    @property
    def first_cause(self) -> str | None:
        return next(iter(self.causes.values()), None)

    @property
    def is_relieving(self) -> bool:
        return self._relief_ends_s > -math.inf

    def standing(self) -> dict[str, str]:
        """The causes that still stand, less those that only a reset can clear."""
        causes = {n: cause for n, cause in self.active.items() if n not in _CLEARED_BY_RESET}
        if self.gas_clears_in_s:
            waits = (
                "has yet to fall"
                if self.gas_is_high
                else f"needs {self.gas_clears_in_s:.0f} s more"
            )
            gas = f"the gas must stay under half of its trip for {CLEAR_FOR_S:g} s, and {waits}"
            # The PLC does not say why it tripped, so that may have been for gas too.
            causes = {n: gas for n in (*GAS_INTERLOCKS, "plc_tripped") if n in self.causes} | causes
        return causes

    def uncleared(self) -> list[str]:
        return list(dict.fromkeys(self.standing().values()))

    def watch_gas(self, share_of_trip: float, now_s: float, *, has_tripped: bool) -> None:
        """Call on each scan while there are causes, with the higher of the two guards."""
        self.gas_is_high = share_of_trip >= CLEAR_SHARE
        if self.gas_is_high or has_tripped:
            self._gas_high_s = now_s
        self.gas_clears_in_s = max(self._gas_high_s + CLEAR_FOR_S - now_s, 0.0)

    def trip(self, name: str, cause: str) -> None:
        self.causes[name] = cause
        self.counts[name] += 1
        self.reset_by = None

    def begin_reset(self, operator: str) -> None:
        self.reset_by, self._pulse_ends_s = operator, None

    def cancel_reset_if_uncleared(self) -> None:
        """A cause that comes back during a reset, however briefly, needs a person again."""
        if self.active.keys() - {"plc_tripped"} or self.standing():
            self.reset_by = None

    def levels(self, inputs: Values, now_s: float, may_write: bool) -> Values:
        """The outputs while tripped: safe values, plus the tank's vent or the PLC's reset pulse."""
        if "tank_overpressure" in self.active and not self.is_relieving:
            self._relief_ends_s = now_s + RELIEF_S
        if now_s < self._relief_ends_s:
            tank_inh2o = inputs[s.TANK_PRESSURE]
            vented = tank_inh2o is not None and tank_inh2o < NO_PRESSURE_INH2O
            if not vented and URGENT_INTERLOCKS.isdisjoint(self.active):
                return self._safe | {s.TANK_VENT: True}
        self._relief_ends_s = -math.inf
        if self.reset_by is None or not may_write:
            return self._safe
        if self._pulse_ends_s is None:
            self._pulse_ends_s = now_s + RESET_PULSE_S
        return self._safe | {s.PLC_RESET: now_s < self._pulse_ends_s}

    def finish_reset(self, now_s: float) -> dict[str, object] | None:
        """Once the pulse is over: what was cleared and by whom, if no interlock still fires."""
        if self.reset_by is None or self._pulse_ends_s is None or now_s < self._pulse_ends_s:
            return None
        operator, self.reset_by = self.reset_by, None
        if self.active:
            return None
        cleared, self.causes = self.causes, {}
        return {"operator": operator, "cleared": cleared}
