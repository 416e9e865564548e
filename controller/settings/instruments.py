"""What follows from an instrument's figures: how long to wait for it, and to average it."""

import math
from dataclasses import dataclass

from shedctl.plc_maps.instruments.figures import Figures

MEDIAN_COSTS = 1.25
"""The standard error of a median, over that of a mean."""


@dataclass(frozen=True)
class Instrument:
    figures: Figures

    def deviation(self, reading: float) -> float:
        """The standard deviation of one sample, from the instrument's noise and ripple."""
        figures = self.figures
        return math.hypot(figures.noise.at(reading), figures.ripple.at(reading) / math.sqrt(2))

    def step(self, reading: float) -> float:
        return self.figures.resolution.at(reading)

    def standard_error(self, reading: float, samples: int) -> float:
        """The standard error of the median of that many samples."""
        return MEDIAN_COSTS * self.deviation(reading) / math.sqrt(max(samples, 1))

    def samples_for(self, standard_error: float, reading: float) -> int:
        return math.ceil((self.standard_error(reading, 1) / standard_error) ** 2)

    def settling_s(self, change: float, within: float) -> float:
        """The time after a step of `change` until the reading is no further off than `within`."""
        return self.figures.delay + self.figures.lag * math.log(max(change / within, 1.0))
