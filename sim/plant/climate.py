"""The enclosure's temperature, and the heater and chiller that hold it."""

import math

_J_PER_K_M3 = 4500.0
"""The heat capacity of the air and the inner panels, for each cubic metre of enclosure."""
_WALL_W_PER_K_M3 = 2.7
_AIR_J_PER_K_M3 = 1200.0
_RATED_W_PER_M3 = 600.0
_RESPONSE_S = 45.0


class Climate:
    def __init__(self, temperature_k: float, room_k: float) -> None:
        self.temperature_k = self.setpoint_k = temperature_k
        self.room_k = room_k
        self.heater_works = True
        self.chiller_works = True

    def step(self, dt_s: float, fan: float, air_changes_per_s: float, gain_w_per_m3: float) -> None:
        """Advance the temperature. The coils work only in the mixing fan's stream."""
        losing = _WALL_W_PER_K_M3 + _AIR_J_PER_K_M3 * air_changes_per_s
        loss_w = losing * (self.temperature_k - self.room_k) - gain_w_per_m3
        wanted_w = loss_w + _J_PER_K_M3 * (self.setpoint_k - self.temperature_k) / _RESPONSE_S
        works = self.heater_works if wanted_w > 0 else self.chiller_works
        rated_w = _RATED_W_PER_M3 * fan * works
        coil_w = wanted_w if -rated_w <= wanted_w <= rated_w else math.copysign(rated_w, wanted_w)
        self.temperature_k += (coil_w - loss_w) * dt_s / _J_PER_K_M3
