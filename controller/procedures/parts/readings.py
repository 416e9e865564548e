"""A pair of enclosure readings, and the mass that they show (86.143-96)."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from controller.calc.mass import FUEL_VAPOUR_K, RANKINE_AT_0_F, Atmosphere, mass_g
from controller.checks import Check, Limit
from controller.conditions import elapsed
from controller.config import NOMINAL_VEHICLE_FT3, StationSettings
from controller.procedure import Hold, Phase
from controller.procedures.parts.fid import READING_S, Calibration
from controller.records.recording import Recording, Span
from plc_maps import signals as s

READS = (s.HC, s.ENCLOSURE_TEMPERATURE, s.BAROMETER)

_INHABITED_INHG = (17.0, 32.0)
_WEATHER = 0.05
"""The most that weather moves a barometer from the standard atmosphere, as a share."""


def reading(name: str, on: Collection[str], holds: tuple[Hold, ...]) -> Phase:
    return Phase(f"{name}-reading", on, until=elapsed(READING_S), holds=holds, dense=True)


def atmosphere(span: Span, calibration: Calibration) -> Atmosphere:
    return Atmosphere(
        calibration.correct(span[s.HC].median),
        span[s.ENCLOSURE_TEMPERATURE].median,
        span[s.BAROMETER].median,
    )


@dataclass(frozen=True)
class Measurement:
    station: StationSettings
    initial: Atmosphere
    final: Atmosphere
    initial_s: float
    final_s: float

    @classmethod
    def of(cls, run: Recording[Any], initial: Calibration, final: Calibration) -> "Measurement":
        first, last = run.phase("initial-reading"), run.phase("final-reading")
        air = atmosphere(first, initial), atmosphere(last, final)
        return cls(run.setup.station, *air, first.middle_s, last.middle_s)

    @property
    def duration_s(self) -> float:
        return round(self.final_s - self.initial_s, 6)

    @property
    def net_volume_ft3(self) -> float:
        return self.station.enclosure.volume - NOMINAL_VEHICLE_FT3

    @property
    def mass_g(self) -> float:
        return mass_g(self.initial, self.final, self.net_volume_ft3)

    @property
    def g_per_ppmc(self) -> float:
        return FUEL_VAPOUR_K * self.net_volume_ft3 * 1e-4 * self.initial.inhg_per_rankine

    def results(self) -> dict[str, float]:
        return {
            "volume_ft3": self.station.enclosure.volume,
            "net_volume_ft3": self.net_volume_ft3,
            "hc_initial_ppmc": self.initial.hc_ppmc,
            "hc_final_ppmc": self.final.hc_ppmc,
            "temp_initial_f": self.initial.temperature_f,
            "temp_final_f": self.final.temperature_f,
            "baro_initial_inhg": self.initial.barometer_inhg,
            "baro_final_inhg": self.final.barometer_inhg,
            "initial_reading_s": self.initial_s,
            "final_reading_s": self.final_s,
            "duration_s": self.duration_s,
            "mass_g": self.mass_g,
        }

    def workings(self) -> list[str]:
        final, initial = (
            f"{air.hc_ppmc:.3f} ppmC × {air.barometer_inhg:.3f} inHg"
            f" ÷ {air.temperature_f + RANKINE_AT_0_F:.2f} °R"
            for air in (self.final, self.initial)
        )
        return [
            f"Mass (86.143-96(b)(1)(ii)) = {FUEL_VAPOUR_K} × {self.net_volume_ft3:g} ft³ × 10⁻⁴"
            f" × ({final} − {initial}) = {self.mass_g:.4f} g"
        ]

    def barometer_check(self) -> Check:
        """A barometer that reads low understates the mass, so far too low voids the test."""
        low, high = _INHABITED_INHG
        if self.station.altitude is not None:
            low = round((1 - 2 * _WEATHER) * _usual_inhg(self.station.altitude), 2)
        limit = Limit("barometer", low, high, "inHg", advice="check its unit and `altitude`")
        return limit.check(self.initial.barometer_inhg, self.final.barometer_inhg)

    def flags(self) -> list[str]:
        altitude_m, read_inhg = self.station.altitude, self.initial.barometer_inhg
        if altitude_m is None or abs(read_inhg / _usual_inhg(altitude_m) - 1) <= _WEATHER:
            return []
        return [
            f"the barometer read {read_inhg:.2f} inHg, where {_usual_inhg(altitude_m):.2f} is usual"
            f" at {altitude_m:g} m; it may be corrected to sea level"
        ]


def _usual_inhg(altitude_m: float) -> float:
    """The barometric formula, with a scale height of 8.3 km: within 1.5 % up to 3,000 m."""
    return 29.92 * math.exp(-altitude_m / 8300)
