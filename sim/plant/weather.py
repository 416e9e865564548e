"""The barometer: highs and lows that pass in days, and the atmosphere's twice-daily tide."""

import math

from shedctl.sim.plant.constants import air_pressure_pa
from shedctl.sim.plant.settings import SiteSettings

_WEATHER_RAD_PER_S = math.tau / (6 * 86_400)
_TIDE_RAD_PER_S = math.tau / 43_200
_TIDE = 0.2
"""The size of the tide, as a share of the weather's swing."""


class Weather:
    def __init__(self, settings: SiteSettings) -> None:
        self._usual_pa = air_pressure_pa(settings.altitude)
        self._swing_pa = settings.barometer_swing

    def pressure_pa(self, time_s: float) -> float:
        tide = _TIDE * (math.cos(_TIDE_RAD_PER_S * time_s) - 1)
        return self._usual_pa + self._swing_pa * (math.sin(_WEATHER_RAD_PER_S * time_s) + tide)
