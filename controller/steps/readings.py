"""A pair of enclosure readings, and the mass that they show (86.143-96)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from shedctl.controller.calc.mass import (
    FUEL_VAPOUR_K,
    PROPANE_K,
    RANKINE_AT_0_F,
    Atmosphere,
    mass_g,
    short_form_mass_g,
)
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.settings.vehicle import NOMINAL_VEHICLE_FT3, volume_flags
from shedctl.controller.steps.barometer import barometer_flags
from shedctl.controller.steps.fid import Calibration, warm_up_flags
from shedctl.controller.steps.recording import Recording, Span
from shedctl.plc_maps import signals as s

READS = (s.HC, s.ENCLOSURE_TEMPERATURE, s.BAROMETER)


def atmosphere(span: Span, calibration: Calibration) -> Atmosphere:
    return Atmosphere(
        calibration.correct(span[s.HC].median),
        span[s.ENCLOSURE_TEMPERATURE].median,
        span[s.BAROMETER].median,
    )


class Constants(NamedTuple):
    """The constants of the mass equation, for a test that does not use those of 86.143-96."""

    k: float
    """For ft³, inHg and °R."""
    inside_ft3: float
    """The volume that the vehicle or the rig takes up."""
    has_short_form: bool = True


@dataclass(frozen=True)
class Measurement:
    station: StationSettings
    initial: Atmosphere
    final: Atmosphere
    initial_s: float
    final_s: float
    names: tuple[str, str] = ("initial", "final")
    flags: tuple[str, ...] = ()
    empty: bool = False
    """True for a calibration, which uses the gross volume and propane's constant (86.117-96(d))."""
    sealed_with: Atmosphere | None = None
    """The air at sealing, if the short form for a variable-volume enclosure is used."""
    out_g: float | None = None
    in_g: float = 0.0
    inlet_ppmc: float = 0.0
    """The outflow, inflow and inlet air of a fixed volume whose outlet and inlet are open."""
    reading_s: float = math.nan
    vehicle_ft3: float | None = None
    """The vehicle's volume, if it was measured."""
    constants: Constants | None = None

    @classmethod
    def of(
        cls,
        run: Recording[Any],
        initial: Calibration,
        final: Calibration,
        first: str = "initial",
        last: str = "final",
        *,
        empty: bool = False,
        constants: Constants | None = None,
    ) -> "Measurement":
        start, end = run.phase(f"{first}-reading"), run.phase(f"{last}-reading")
        air = atmosphere(start, initial), atmosphere(end, final)
        vehicle_ft3 = None if empty or constants else run.setup.vehicle.volume
        return cls(
            run.setup.station,
            *air,
            start.middle_s,
            end.middle_s,
            (first, last),
            (
                *warm_up_flags(run),
                *final.curve_flags(air[1].hc_ppmc),
                *barometer_flags(run, start, end),
                *volume_flags(vehicle_ft3),
            ),
            empty,
            reading_s=end.duration_s,
            vehicle_ft3=vehicle_ft3,
            constants=constants,
        )

    @property
    def k(self) -> float:
        return self._constants.k

    @property
    def _constants(self) -> Constants:
        if self.empty:
            return Constants(PROPANE_K, 0.0)
        return self.constants or Constants(FUEL_VAPOUR_K, self.vehicle_ft3 or NOMINAL_VEHICLE_FT3)

    @property
    def exchanged_g(self) -> float:
        return (self.out_g or 0.0) - self.in_g

    @property
    def duration_s(self) -> float:
        return round(self.final_s - self.initial_s, 6)

    @property
    def net_volume_ft3(self) -> float:
        return self.station.enclosure.volume - self._constants.inside_ft3

    @property
    def mass_g(self) -> float:
        if self.sealed_with:
            rise_ppmc = self.final.hc_ppmc - self.initial.hc_ppmc
            return short_form_mass_g(rise_ppmc, self.sealed_with, self.net_volume_ft3, self.k)
        return mass_g(self.initial, self.final, self.net_volume_ft3, self.k) + self.exchanged_g

    @property
    def g_per_ppmc(self) -> float:
        return self.k * self.net_volume_ft3 * 1e-4 * self.initial.inhg_per_rankine

    def results(self) -> dict[str, float]:
        exchange = {} if self.out_g is None else {"mass_out_g": self.out_g, "mass_in_g": self.in_g}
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
            "reading_s": self.reading_s,
            "duration_s": self.duration_s,
            **exchange,
            "mass_g": self.mass_g,
        }

    def workings(self, name: str = "Mass") -> list[str]:
        def density(air: Atmosphere) -> str:
            return f"{air.barometer_inhg:.3f} inHg ÷ {air.temperature_f + RANKINE_AT_0_F:.2f} °R"

        final, initial = (f"{air.hc_ppmc:.3f} ppmC" for air in (self.final, self.initial))
        if self.sealed_with:
            rule = "86.117-96(d)(3)" if self.empty else "86.143-96(b)(1)(iii)"
            change = f"{density(self.sealed_with)} × ({final} − {initial})"
        else:
            rule = "86.117-96(d)(2)" if self.empty else "86.143-96(b)(1)(ii)"
            change = f"({final} × {density(self.final)} − {initial} × {density(self.initial)})"
        if self.out_g is not None:
            change += f" + {self.out_g:.4f} g out − {self.in_g:.4f} g in"
        return [
            f"{name} ({rule}) = {self.k} × {self.net_volume_ft3:g} ft³ × 10⁻⁴ × {change}"
            f" = {self.mass_g:.4f} g"
        ]
