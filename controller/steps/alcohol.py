"""Fuels with alcohol, which an FID under-reads: from its mass to the hydrocarbon equivalent."""

import math
from dataclasses import dataclass, replace
from typing import Any

from shedctl.controller.calc.mass import Atmosphere
from shedctl.controller.calc.methanol import (
    ALCOHOL_G_PER_M3,
    ETHANOL_FACTOR,
    HYDROCARBON_G_PER_M3,
    Sample,
    equivalent_mass_g,
)
from shedctl.controller.records import events
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.analyser import SAMPLE_S
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.readings import Measurement
from shedctl.controller.steps.recording import Recording

SAMPLE = Limit("length of an impinger sample", SAMPLE_S - 30, SAMPLE_S + 30, "s", "86.133-96(i)(6)")
SEEN = Limit(
    "alcohol as a share of what the FID read",
    None,
    110,
    "%",
    advice="the impingers hold more than the FID saw; check the entered units and response factor",
)
AWAITS = "the impingers' results have not been entered; see `shedctl impingers`"

_ASSUMED_E10 = (
    f"no fuel was stated, so it is taken to be Tier 3's E10, and the mass is × {ETHANOL_FACTOR} "
    "(86.1813-17(a)(1)(iii) and (iv))"
)
_FIRST_CATCHES = 0.9  # 86.107-96(b)(3)


def ethanol_factor(vehicle: Vehicle) -> float:
    return ETHANOL_FACTOR if vehicle.fuel == "e10" or not vehicle.fuel_is_stated else 1.0


@dataclass(frozen=True)
class Equivalent:
    """The mass that is judged. It is NaN while it `awaits` the impingers."""

    mass_g: float
    alcohol_g: float = math.nan
    awaits: str | None = None
    checks: tuple[Check, ...] = ()
    flags: tuple[str, ...] = ()
    workings: tuple[str, ...] = ()
    factor: float = 1.0
    """The most that `mass_g` changes for each gram of the FID's mass."""

    @classmethod
    def of(
        cls, run: Recording[Any], measured: Measurement, *, allows_factor: bool = True
    ) -> "Equivalent":
        fid_g, vehicle = measured.mass_g, run.setup.vehicle
        if allows_factor and ethanol_factor(vehicle) != 1:
            mass_g = ETHANOL_FACTOR * fid_g
            line = f"{fid_g:.4f} g × {ETHANOL_FACTOR} = {mass_g:.4f} g"
            workings = (f"With ethanol (86.1813-17(a)(1)(iv)) = {line}",)
            flags = () if vehicle.fuel_is_stated else (_ASSUMED_E10,)
            return cls(mass_g, flags=flags, workings=workings, factor=ETHANOL_FACTOR)
        if not vehicle.alcohol:
            return cls(fid_g)
        drawn = (run.phase(f"{n}-reading").to(run.phase(f"{n}-sample")) for n in measured.names)
        length = SAMPLE.check(*(span.duration_s for span in drawn))
        entered = _entered(run)
        if not all(name in entered for name in measured.names):
            return cls(math.nan, awaits=AWAITS, checks=(length,), factor=1 / run.setup.fid_response)
        first, last = (entered[name] for name in measured.names)
        found = _from_impingers(measured, first, last, vehicle.alcohol, run.setup.fid_response)
        return replace(found, checks=(length, *found.checks), factor=1 / run.setup.fid_response)

    def results(self) -> dict[str, float]:
        alcohol = {} if math.isnan(self.alcohol_g) else {"alcohol_mass_g": self.alcohol_g}
        return {"equivalent_mass_g": self.mass_g, **alcohol}


def _entered(run: Recording[Any]) -> dict[str, Sample]:
    """The entered impinger samples, by reading. If one was entered twice, the later is used."""
    return {
        row["reading"]: Sample(**row["sample"])
        for entry in run.record.details(events.IMPINGERS)
        for row in entry["samples"]
        if row["step"] == run.step
    }


def _from_impingers(
    measured: Measurement, first: Sample, last: Sample, alcohol: str, response: float
) -> Equivalent:
    initial, final = measured.initial, measured.final

    def ug_per_ft3(sample: Sample, air: Atmosphere) -> float:
        nominal = measured.sealed_with or air
        return sample.ug_per_ft3(air) * nominal.inhg_per_rankine / air.inhg_per_rankine

    before, after = ug_per_ft3(first, initial), ug_per_ft3(last, final)
    alcohol_g = measured.net_volume_ft3 * (after - before) * 1e-6
    line = f"{measured.net_volume_ft3:g} ft³ × ({after:.3f} − {before:.3f} µg/ft³) × 10⁻⁶"
    flags = [
        f"the {name} sample's first impinger caught under {_FIRST_CATCHES:.0%} (86.107-96(b)(3))"
        for name, sample in zip(measured.names, (first, last), strict=True)
        if sample.first_ug_per_ml * sample.first_ml < _FIRST_CATCHES * sample.caught_ug
    ]
    if measured.out_g is not None:
        # No impinger samples the outlet. Its alcohol is taken to be the same share as inside.
        inside_g = measured.g_per_ppmc * max(final.hc_ppmc - measured.inlet_ppmc, 1.0)
        gone_g = measured.net_volume_ft3 * after * 1e-6 * max(measured.exchanged_g, 0.0) / inside_g
        alcohol_g, line = alcohol_g + gone_g, f"{line} + {gone_g:.4f} g"
        flags.append(f"the {alcohol} that left by the outlet is estimated from the FID's trace")
    mass_g = equivalent_mass_g(measured.mass_g, alcohol_g, alcohol, response)
    seen_pct = (
        100 * response * sample.ppmc(air, alcohol) / max(air.hc_ppmc, 1.0)
        for sample, air in ((first, initial), (last, final))
    )
    workings = (
        f"{alcohol.capitalize()} (86.143-96(b)(1)(i)) = {line} = {alcohol_g:.4f} g",
        f"Hydrocarbon equivalent (86.143-96(c)) = {measured.mass_g:.4f} g + {alcohol_g:.4f} g ×"
        f" {HYDROCARBON_G_PER_M3} ÷ {ALCOHOL_G_PER_M3[alcohol]} × (1 − {response})"
        f" = {mass_g:.4f} g",
    )
    return Equivalent(mass_g, alcohol_g, None, (SEEN.check(*seen_pct),), tuple(flags), workings)
