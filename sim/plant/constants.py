"""Physical constants and unit factors."""

GAS_CONSTANT = 8.314462
AIR_KG_PER_MOL = 0.028965
SEA_LEVEL_PA = 101_325.0
STANDARD_MOL_PER_M3 = SEA_LEVEL_PA / (GAS_CONSTANT * 293.15)

GAL_M3 = 3.785411784e-3
FT3_M3 = 0.028316846592
PSI_PA = 6894.757293
INH2O_PA = 249.089
INHG_PA = 3386.389


def kelvin(fahrenheit: float) -> float:
    return (fahrenheit + 459.67) / 1.8


def fahrenheit(kelvin: float) -> float:
    return kelvin * 1.8 - 459.67


def air_pressure_pa(altitude_m: float) -> float:
    """The air pressure at this altitude, by the International Standard Atmosphere."""
    return float(SEA_LEVEL_PA * (1 - 2.25577e-5 * altitude_m) ** 5.25588)
