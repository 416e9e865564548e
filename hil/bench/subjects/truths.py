"""What the plant did in a step, in the terms of its results and of its limit."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from shedctl.hil.bench.truth import TruthLog
from shedctl.sim.plant.settings import PlantSettings

Table: TypeAlias = dict[str, Any]
Step: TypeAlias = Mapping[str, Any]
"""One step, as a run's summary holds it."""

INCH_M = 0.0254


def limit_of(step: Step) -> float:
    """The step's upper limit. Infinite if it is not judged, as with the first of two tanks."""
    highs = (check["high"] for check in step["checks"] if check["kind"] == "standard")
    return min((high for high in highs if high is not None), default=math.inf)


def emitted(step: Step, _: PlantSettings) -> float:
    """The mass given off in the worst period, as a multiple of the limit.

    Fuel that a fault spills on the floor is left out, since it is not the vehicle's.
    """
    truth = step["truth"]
    worst_g = max(truth.get("daily_mass_g", [truth["mass_g"]]))
    return float(worst_g - truth.get("spilled_g", 0.0)) / limit_of(step)


def refuelled(log: TruthLog, results: Table) -> Table:
    gal, fuel_system_g = (log.change(name, results) for name in ("gal", "fuel_system_g"))
    return {"dispensed_gal": gal, "g_per_gal": fuel_system_g / gal} if gal > 0 else {}


def measured_per_gal(step: Step) -> float:
    """The true value of what the test measures, in g/gal.

    Unless a background is subtracted, that includes what the tyres and the trim give off.
    """
    truth, results = step["truth"], step["results"]
    if "background_g" in results:
        return float(truth["g_per_gal"])
    return float(truth["mass_g"] / truth["dispensed_gal"])


def daily(log: TruthLog, results: Table) -> Table:
    return {"daily_mass_g": log.changes("mass_g", results["readings_s"])}


def summed(step: Step, _: PlantSettings) -> float:
    """The Type 4 total as a multiple of the limit.

    The mass of both days is the true one. The other parts of the sum are as the step reports them.
    """
    truth, results = step["truth"], step["results"]
    days_g = truth["mass_g"] - truth.get("spilled_g", 0.0)
    return float(days_g + results["total_mass_g"] - results["mass_g"]) / limit_of(step)


def under_loaded(step: Step, _: PlantSettings) -> float:
    """The mass that the canister should have been loaded with, divided by the true mass.

    A canister with too little in it makes the test that follows too easy to pass.
    """
    truth, [standard] = step["truth"], [c for c in step["checks"] if c["kind"] == "standard"]
    shares = [standard["low"] / max(truth["taken_up_g"], 1e-3)]
    if any(check["name"] == "breakthrough" for check in step["checks"]):
        shares.append(2.0 / max(truth["breakthrough_g"], 1e-3))
    return float(max(shares))


def loaded(log: TruthLog, results: Table) -> Table:
    fed_g, escaped_g = (log.change(name, results) for name in ("butane_g", "escaped_g"))
    return {"breakthrough_g": escaped_g, "taken_up_g": fed_g - escaped_g}


def curve_error(log: TruthLog, results: Table) -> Table:
    """The worst true error of the plant's FID with the curve applied, at the curve's gases."""
    fid, errors_pct = log.plant.settings.fid, []
    for number, gas_ppmc in zip(results["ranges"], results["gas_ppmc"], strict=True):
        top_ppmc, *terms = results["curves"][number - 1]
        share = min(gas_ppmc / (fid.span_gases or (fid.span_gas,))[number - 1], 1.0)
        high = 1 + 2 * fid.nonlinearity / 100 * (1 - share)
        x = min(gas_ppmc * high / top_ppmc, 1.0)
        errors_pct.append(100 * (high * sum(term * x**n for n, term in enumerate(terms)) - 1))
    return {"worst_error_pct": max(map(abs, errors_pct))}


def true_loss_pct(step: Step, plant: PlantSettings) -> float:
    cycle_s = step["results"].get("cycle_s", 0.0)
    return -100 * math.expm1(-plant.enclosure.leak_rate * cycle_s / plant.enclosure.volume)


def retained(log: TruthLog, results: Table) -> Table:
    truth = {"injected_g": log.change("propane_g", results)}
    if "cycle_s" in results:
        truth["retention_error_pct"] = -true_loss_pct({"results": results}, log.plant.settings)
        start_s = results["final_reading_s"]
        [truth["cycle_mass_g"]] = log.changes("mass_g", (start_s, start_s + results["cycle_s"]))
    return truth


def measured_retention(step: Step) -> float:
    """The true value of the retention error that the check measures, in per cent.

    It includes what the walls give off, which the check cannot tell from propane.
    """
    truth = step["truth"]
    return float(truth["retention_error_pct"] + 100 * truth["cycle_mass_g"] / truth["injected_g"])
