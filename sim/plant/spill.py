"""Fuel on the floor, which dries faster under the spill blower."""

import math

_STILL_AIR_S = 200.0
_BLOWN_S = 15.0


class Spill:
    def __init__(self) -> None:
        self.puddle_g = self.dried_g = 0.0

    def evaporate(self, dt_s: float, blower: float) -> float:
        """Returns the grams that go into the air."""
        evaporated_g = -self.puddle_g * math.expm1(-dt_s * (1 / _STILL_AIR_S + blower / _BLOWN_S))
        self.puddle_g -= evaporated_g
        self.dried_g += evaporated_g
        return evaporated_g
