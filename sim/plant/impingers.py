"""Pairs of impingers, which wash the alcohol out of a metered sample of the enclosure's air."""

from dataclasses import dataclass

from shedctl.sim.plant.constants import GAS_CONSTANT
from shedctl.sim.plant.enclosure import Enclosure

_FLOW_M3_PER_S = 1e-3 / 60


@dataclass
class Sample:
    temperature_k: float
    volume_m3: float = 0.0
    """The volume at `temperature_k` and the enclosure's pressure."""
    alcohol_carbon_mol: float = 0.0


class Impingers:
    """The sampler. A sample is under 0.01 % of the enclosure, and is left out of its balance."""

    def __init__(self) -> None:
        self.drawing: Sample | None = None

    def step(self, dt_s: float, pump: float, enclosure: Enclosure, air_k: float) -> None:
        if not pump:
            self.drawing = None
            return
        if not self.drawing:
            self.drawing = Sample(air_k)
        sample, volume_m3 = self.drawing, _FLOW_M3_PER_S * pump * dt_s
        gas_mol = enclosure.pressure_pa * volume_m3 / (GAS_CONSTANT * sample.temperature_k)
        sample.volume_m3 += volume_m3
        sample.alcohol_carbon_mol += gas_mol * enclosure.alcohol_ppmc * 1e-6
