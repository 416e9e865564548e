"""Hydrocarbon mass from two sets of enclosure readings, 86.143-96(b)(1), in US units."""

from dataclasses import dataclass

FUEL_VAPOUR_K = 2.97  # 86.143-96(b)(1)(ii)(L)
RANKINE_AT_0_F = 459.67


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
