"""The expanded uncertainty of a step's masses, to first order, from the station's accuracies.

Each accuracy is stated at 95 %, so the root of the sum of their squared effects is at 95 % too.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from controller.calc.mass import FUEL_VAPOUR_K, RANKINE_AT_0_F
from controller.config import StationSettings

Results: TypeAlias = Mapping[str, Any]
Budget: TypeAlias = dict[str, float]
"""How far each instrument's error moves a result, in the result's unit, by its accuracy's key."""

_READINGS = ("mass_g", "net_volume_ft3", "temp_initial_f", "baro_initial_inhg", "hc_final_ppmc")


def uncertainties(
    results: Results, station: StationSettings, background: Results | None = None
) -> dict[str, Any]:
    """By the key of each result that has one. The step's chief result comes last."""
    if not all(_is_known(results.get(key)) for key in _READINGS):
        return {}
    scatter_g = _scatter_g(results, station)
    budgets = {"mass_g": _mass_budget(results["mass_g"], scatter_g, results, station)}
    if _is_known(results.get("g_per_gal")):
        if background and "background_g" in results:
            share = results["duration_s"] / background["duration_s"]
            scatter_g = math.hypot(scatter_g, share * _scatter_g(background, station))
        # The same instruments measured the background, so their errors act on the difference.
        adjusted = _mass_budget(results["adjusted_mass_g"], scatter_g, results, station)
        per_gallon = {name: g / results["dispensed_gal"] for name, g in adjusted.items()}
        per_gallon["fuel_meter"] = results["g_per_gal"] * station.accuracy.fuel_meter / 100
        budgets |= {"adjusted_mass_g": adjusted, "g_per_gal": per_gallon}
    return {
        key: _combined(budget, "g/gal" if key == "g_per_gal" else "g")
        for key, budget in budgets.items()
    }


def plus_or_minus(value: float, spread: Mapping[str, Any]) -> str:
    """The uncertainty to two figures, and the value to the same place."""
    expanded = spread["expanded"]
    places = max(0, 1 - math.floor(math.log10(expanded))) if expanded else 4
    return f"{value:.{places}f} ± {expanded:.{places}f} {spread['unit']}"


def _is_known(value: Any) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _mass_budget(
    mass_g: float, scatter_g: float, results: Results, station: StationSettings
) -> Budget:
    """An error that lasts from one reading to the next scales the whole mass."""
    accuracy = station.accuracy
    shares = {
        "span_gas": accuracy.span_gas / 100,
        "fid_linearity": accuracy.fid_linearity / 100,
        "volume": accuracy.volume / 100 * station.enclosure.volume / results["net_volume_ft3"],
        "temperature": accuracy.temperature / (results["temp_initial_f"] + RANKINE_AT_0_F),
        "barometer": accuracy.barometer / results["baro_initial_inhg"],
    }
    return {name: mass_g * share for name, share in shares.items()} | {
        "fid_repeatability": scatter_g
    }


def _scatter_g(results: Results, station: StationSettings) -> float:
    """Every reading of the FID errs by itself: those of the air, and those of zero and span."""
    initial, final = (
        results[f"hc_{when}_ppmc"] / station.fid.span_gas for when in ("initial", "final")
    )
    if "dispensed_gal" in results:  # 86.154-98 corrects both readings by one zero and span.
        effects = [1, 1, final - initial, final - initial]
    else:
        effects = [1, 1, initial, 1 - initial, final, 1 - final]
    inhg_per_rankine = results["baro_initial_inhg"] / (results["temp_initial_f"] + RANKINE_AT_0_F)
    g_per_ppmc = FUEL_VAPOUR_K * results["net_volume_ft3"] * 1e-4 * inhg_per_rankine
    return float(g_per_ppmc * station.accuracy.fid_repeatability * math.hypot(*effects))


def _combined(budget: Budget, unit: str) -> dict[str, Any]:
    expanded = math.hypot(*budget.values())
    largest_first = sorted(budget.items(), key=lambda item: -abs(item[1]))
    contributors = [
        {"name": name, "expanded": abs(effect), "share_pct": 100 * (effect / expanded) ** 2}
        for name, effect in largest_first
        if effect
    ]
    return {"expanded": expanded, "unit": unit, "contributors": contributors}
