"""Carbon monoxide at idle, 86.1544. Every figure is in per cent by volume."""

DILUTE_WATER_PCT = 2.0  # (b)(5)
WATER_BELOW_CO2_PCT = 0.5  # (b)(3)


def raw_water_pct(raw_dry_co2_pct: float) -> float:
    """(b)(3): what may be assumed where the water is not measured."""
    return raw_dry_co2_pct - WATER_BELOW_CO2_PCT


def wet_pct(dry_pct: float, water_pct: float) -> float:
    return dry_pct * (1 - water_pct / 100)


def dry_pct(wet_pct: float, water_pct: float) -> float:
    return wet_pct / (1 - water_pct / 100)


def dilution_factor(
    raw_wet_co2_pct: float, dilute_co2_pct: float, background_co2_pct: float
) -> float:
    """The dilution factor of (b)(4)."""
    return (raw_wet_co2_pct - background_co2_pct) / (dilute_co2_pct - background_co2_pct)
