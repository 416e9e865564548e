"""Alcohol from impingers, and its hydrocarbon equivalent: 86.143-96(b)(1)(i) and (c).

The symbols and densities were read in the regulation. The equations were not, and are the ones
that the ideal gas law gives for those symbols.
"""

from dataclasses import dataclass

from shedctl.controller.calc.mass import RANKINE_AT_0_F, Atmosphere

ETHANOL_FACTOR = 1.08  # 86.1813-17(a)(1)(iv)

# For each carbon atom, at 20 °C and 101.325 kPa: 1066.1005(f).
HYDROCARBON_G_PER_M3 = 576.816
ALCOHOL_G_PER_M3 = {"methanol": 1332.02, "ethanol": 957.559}

_METHANOL_PPMC = 1.501e-3  # 86.143-96(b)(1)(ii)(C)


@dataclass(frozen=True)
class Sample:
    """Air drawn through two impingers in a row, and what the chromatograph found in each."""

    volume_ft3: float
    temperature_f: float
    first_ug_per_ml: float
    first_ml: float
    second_ug_per_ml: float
    second_ml: float

    @property
    def caught_ug(self) -> float:
        return self.first_ug_per_ml * self.first_ml + self.second_ug_per_ml * self.second_ml

    def ug_per_ft3(self, air: Atmosphere) -> float:
        """The concentration in the enclosure, whose air may be warmer or cooler than the sample."""
        warmer = (self.temperature_f + RANKINE_AT_0_F) / (air.temperature_f + RANKINE_AT_0_F)
        return self.caught_ug / self.volume_ft3 * warmer

    def ppmc(self, air: Atmosphere, alcohol: str) -> float:
        per_ug = _METHANOL_PPMC * ALCOHOL_G_PER_M3["methanol"] / ALCOHOL_G_PER_M3[alcohol]
        return per_ug * self.ug_per_ft3(air) / air.inhg_per_rankine


def equivalent_mass_g(fid_g: float, alcohol_g: float, alcohol: str, response: float) -> float:
    """86.143-96(c): what the FID saw, plus the part of the alcohol that it did not."""
    return fid_g + HYDROCARBON_G_PER_M3 * alcohol_g / ALCOHOL_G_PER_M3[alcohol] * (1 - response)
