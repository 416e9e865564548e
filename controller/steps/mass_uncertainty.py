"""The uncertainty of a mass between two FID readings, from the station's accuracies.

It is worked out from the results that `Measurement` and `Equivalent` give, so that a later step can
ask for that of an earlier one.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from shedctl.controller.calc.mass import FUEL_VAPOUR_K, RANKINE_AT_0_F
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.analyser import READING_S
from shedctl.controller.steps.recording import Recording
from shedctl.plc_maps.signals import HC

Results: TypeAlias = Mapping[str, Any]

_READINGS = (
    "mass_g",
    "net_volume_ft3",
    "temp_initial_f",
    "baro_initial_inhg",
    "hc_initial_ppmc",
    "hc_final_ppmc",
)


def are_known(results: Results, *keys: str) -> bool:
    values = (results.get(key) for key in keys)
    return all(isinstance(value, float) and math.isfinite(value) for value in values)


def mass_uncertainty(run: Recording[Any], results: Results) -> dict[str, Budget]:
    """The default `uncertainty` of a procedure. It is empty if there is no pair of readings."""
    return mass_budgets(results, run.setup.station)


def mass_budgets(
    results: Results, station: StationSettings, *, one_calibration: bool = False
) -> dict[str, Budget]:
    """The uncertainty of the FID's mass, then of the alcohol and the equivalent if they differ."""
    if not are_known(results, *_READINGS):
        return {}
    mass_g, ppmc = results["mass_g"], (results["hc_initial_ppmc"], results["hc_final_ppmc"])
    budget = between_readings(mass_g, ppmc, results, station, one_calibration=one_calibration)
    budgets = {"mass_g": budget}
    if are_known(results, "alcohol_mass_g", "equivalent_mass_g"):
        share = {"impingers": station.accuracy.impingers / 100, "volume": _volume(results, station)}
        budgets["alcohol_mass_g"] = Budget(share) * results["alcohol_mass_g"]
        added_g = results["equivalent_mass_g"] - mass_g
        budgets["equivalent_mass_g"] = budget + Budget(share) * added_g
    elif are_known(results, "equivalent_mass_g") and results["equivalent_mass_g"] != mass_g:
        budgets["equivalent_mass_g"] = budget * (results["equivalent_mass_g"] / mass_g)
    return budgets


def chief(budgets: Mapping[str, Budget]) -> Budget:
    return [Budget({}), *budgets.values()][-1]


def g_per_ppmc(results: Results) -> float:
    inhg_per_rankine = results["baro_initial_inhg"] / (results["temp_initial_f"] + RANKINE_AT_0_F)
    return float(FUEL_VAPOUR_K * results["net_volume_ft3"] * 1e-4 * inhg_per_rankine)


def between_readings(
    mass_g: float,
    ppmc: tuple[float, float],
    results: Results,
    station: StationSettings,
    *,
    one_calibration: bool = False,
) -> Budget:
    accuracy = station.accuracy
    exchanged_g = results.get("mass_out_g", 0.0) - results.get("mass_in_g", 0.0)
    inside_g = mass_g - exchanged_g
    rankine = results["temp_initial_f"] + RANKINE_AT_0_F
    lasting = {
        "span_gas": mass_g * accuracy.span_gas / 100,
        "fid_linearity": mass_g * accuracy.fid_linearity / 100,
        "volume": inside_g * _volume(results, station),
        "temperature": inside_g * accuracy.temperature / rankine,
        "barometer": inside_g * accuracy.barometer / results["baro_initial_inhg"],
        "air_flow": exchanged_g * accuracy.air_flow / 100,
    }
    # The readings of the air scatter, and so do those of zero and span, which correct them.
    initial, final = (reading / station.fid.span_gas for reading in ppmc)
    if one_calibration:
        effects = [1, 1, final - initial, final - initial]
    else:
        effects = [1, 1, initial, 1 - initial, final, 1 - final]
    # The noise that is left in a reading may be more than the stated repeatability.
    noise_ppmc = 2 * station.sensors[HC].standard_error(
        ppmc[1], round(results.get("reading_s", READING_S) / station.scan)
    )
    repeatability_ppmc = max(accuracy.fid_repeatability, noise_ppmc)
    return Budget(lasting, g_per_ppmc(results) * repeatability_ppmc * math.hypot(*effects))


def _volume(results: Results, station: StationSettings) -> float:
    gross_ft3 = station.enclosure.volume
    return float(station.accuracy.volume / 100 * gross_ft3 / results["net_volume_ft3"])
