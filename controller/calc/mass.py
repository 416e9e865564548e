"""Hydrocarbon mass from two sets of enclosure readings, 86.143-96(b)(1), in US units."""

from dataclasses import dataclass

FUEL_VAPOUR_K = 2.97  # 86.143-96(b)(1)(ii)(L)
PROPANE_K = 3.05  # 86.117-96(d)(2)(x)
RANKINE_AT_0_F = 459.67
STANDARD_INHG_PER_RANKINE = 29.92 / (68 + RANKINE_AT_0_F)


@dataclass(frozen=True)
class Atmosphere:
    hc_ppmc: float
    temperature_f: float
    barometer_inhg: float

    @property
    def inhg_per_rankine(self) -> float:
        return self.barometer_inhg / (self.temperature_f + RANKINE_AT_0_F)


def mass_g(
    initial: Atmosphere, final: Atmosphere, net_volume_ft3: float, k: float = FUEL_VAPOUR_K
) -> float:
    change = final.hc_ppmc * final.inhg_per_rankine - initial.hc_ppmc * initial.inhg_per_rankine
    return k * net_volume_ft3 * 1e-4 * change


def short_form_mass_g(
    rise_ppmc: float, sealed_with: Atmosphere, net_volume_ft3: float, k: float = FUEL_VAPOUR_K
) -> float:
    """The mass by (b)(1)(iii), for a variable-volume enclosure, which always holds the same air."""
    return k * net_volume_ft3 * 1e-4 * sealed_with.inhg_per_rankine * rise_ppmc


def carried_g(ppmc_standard_ft3: float, k: float = FUEL_VAPOUR_K) -> float:
    """(b)(1)(ii)(M) and (N): the mass in a stream, from its concentration times its volume."""
    return k * 1e-4 * STANDARD_INHG_PER_RANKINE * ppmc_standard_ft3
