"""The effective diameter of a leak, 1066.985(d)(8).

The symbols and the worked example were read in the paragraph. Its equation was not: the form and
the two constants here come from a test stand's program, and reproduce that example.
"""

import math

from shedctl.controller.calc.mass import RANKINE_AT_0_F

NITROGEN_SPECIFIC_GRAVITY = 0.967

KPA_PER_INH2O = 0.249089
KPA_PER_INHG = 3.386389
M3_PER_GAL = 3.785411784e-3

STANDARD_KPA, _STANDARD_K = 101.325, 293.15


def kelvin(temperature_f: float) -> float:
    return (temperature_f + RANKINE_AT_0_F) / 1.8


def effective_diameter_in(
    flow_m3_s: float,
    inlet_kpa: float,
    baro_kpa: float,
    temp_k: float,
    specific_gravity: float = NITROGEN_SPECIFIC_GRAVITY,
) -> float:
    """The leak's diameter, from a flow at standard conditions and two absolute pressures.

    Zero flow gives zero. With no pressure to drive a flow the diameter is unknown, which is NaN.
    """
    if not inlet_kpa > baro_kpa:
        return math.nan
    drive = math.sqrt((inlet_kpa - baro_kpa) * (inlet_kpa + baro_kpa) / (specific_gravity * temp_k))
    return float(7.844 * (max(flow_m3_s, 0.0) / drive) ** 0.5057)


def diameter_from_decay_in(
    start_kpa: float, end_kpa: float, duration_s: float, space_m3: float, temp_k: float
) -> float:
    """Estimate a leak's diameter from a fall in gauge pressure. This is not a regulatory method.

    It assumes gasoline of about 9 psi, at sea level. The fall shows only the air that leaves,
    because the fuel replaces the vapour that goes with it.
    """
    if not start_kpa > 0:
        return math.nan
    # Through an orifice, the square root of the pressure falls at a steady rate.
    kpa_per_s = 2 * start_kpa * (1 - math.sqrt(max(end_kpa, 0.0) / start_kpa)) / duration_s
    air_m3_s = space_m3 * kpa_per_s / STANDARD_KPA * _STANDARD_K / temp_k
    # Vapour is 46 % of the gas at 300 K, doubles every 22 K, and is 2.3 times as dense as air.
    vapour = min(0.46 * 2 ** ((temp_k - 300) / 22), 0.9)
    inlet_kpa = STANDARD_KPA + start_kpa
    gas_m3_s, specific_gravity = air_m3_s / (1 - vapour), 1 + 1.3 * vapour
    return effective_diameter_in(gas_m3_s, inlet_kpa, STANDARD_KPA, temp_k, specific_gravity)
