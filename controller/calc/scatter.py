"""How far a figure from sound instruments may lie from the truth."""

import math
from dataclasses import dataclass

STANDARD_ERRORS = 5.0
"""Noise alone goes this far about once in two million times."""


@dataclass(frozen=True)
class Scatter:
    standard_error: float = 0.0
    rounding: float = 0.0
    """The most that the instruments' resolution can add. It does not average out."""

    @property
    def bound(self) -> float:
        return STANDARD_ERRORS * self.standard_error + self.rounding

    @property
    def at_95_pct(self) -> float:
        return math.hypot(2 * self.standard_error, self.rounding)

    def __add__(self, other: "Scatter") -> "Scatter":
        """The scatter of the sum, or of the difference, of two values."""
        standard_error = math.hypot(self.standard_error, other.standard_error)
        return Scatter(standard_error, self.rounding + other.rounding)

    def __mul__(self, factor: float) -> "Scatter":
        return Scatter(self.standard_error * abs(factor), self.rounding * abs(factor))
