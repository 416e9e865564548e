"""From a refuelling mass to grams per gallon: 86.156-98 and 86.608-98(a)(2)(xi)."""

from decimal import Decimal

from shedctl.controller.calc.rounding import round_decimal

STANDARD_G_PER_GAL = Decimal("0.20")  # 86.1813-17(b)(2)


def whole_seconds(duration_s: float) -> float:
    return float(round_decimal(duration_s, 0))


def background_rate_g_per_min(background_g: float, background_s: float) -> float:
    """The vehicle's background emission rate, 86.608-98(a)(2)(xi)(H)."""
    return background_g / whole_seconds(background_s) * 60


def adjusted_mass_g(mass_g: float, rate_g_per_min: float, between_readings_s: float) -> float:
    """The mass less the background, 86.608-98(a)(2)(xi)(I).

    The time is from reading to reading, not the time spent pumping.
    """
    return mass_g - rate_g_per_min * whole_seconds(between_readings_s) / 60
