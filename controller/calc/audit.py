"""A vehicle's audit results over repeated tests, 86.609-98(b) and (c)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from shedctl.controller.calc.rounding import initial_result, places_of, round_decimal


@dataclass(frozen=True)
class Deterioration:
    factor: Decimal = Decimal(1)
    additive: bool = False

    @property
    def applied(self) -> Decimal:
        """The factor after the floors of 86.609-98(c)(1): a vehicle never improves with age."""
        return max(self.factor, Decimal(0 if self.additive else 1))

    def apply(self, result: Decimal) -> Decimal:
        return result + self.applied if self.additive else result * self.applied


def final_result(initial_results: Sequence[Decimal], standard: Decimal) -> Decimal:
    """The mean of the already rounded initial results, rounded to the same number of places."""
    return initial_result(sum(initial_results, Decimal(0)) / len(initial_results), standard)


def deteriorated_result(
    final: Decimal,
    standard: Decimal,
    deterioration: Deterioration,
    reactivity: Decimal = Decimal(1),
) -> Decimal:
    return round_decimal(deterioration.apply(final) * reactivity, places_of(standard))
