"""The plant's settings for a subject that is at some multiple of its limit."""

import math
from typing import Any

from shedctl.controller.settings.vehicle import Vehicle
from shedctl.hil.bench.subjects.truths import INCH_M, Table
from shedctl.hil.bench.truth import true_drop_inh2o
from shedctl.sim.plant.settings import PlantSettings


def holed_tank(multiple: float, plant: PlantSettings, *_: object) -> Table:
    """A tank with a hole that loses about this multiple of the allowed pressure.

    The pressure falls about exponentially, at a rate in proportion to the hole's area.
    """
    trial_in = 0.008
    holed = plant.vehicle.model_copy(update={"leak_diameter": trial_in * INCH_M})
    lost_inh2o = true_drop_inh2o(plant.model_copy(update={"vehicle": holed}))
    areas = math.log1p(-min(2.0 * multiple, 14.0) / 14.5) / math.log1p(-lost_inh2o / 14.5)
    return {"vehicle.leak_diameter": f"{trial_in * math.sqrt(areas):.5f} in"}


def holed_line(multiple: float, _: PlantSettings, __: Vehicle, options: Any) -> Table:
    return {"vehicle.leak_diameter": f"{options.limit * multiple:.5f} in"}


def slipping_canister(multiple: float, *_: object) -> Table:
    """A canister lets about 0.026 g/gal through for each per cent of slip."""
    if (slip_pct := 0.20 * multiple / 0.026) >= 100:
        return {"vehicle.canister": "absent"}
    return {"vehicle.canister_slip": f"{slip_pct:.2f} %"}


def _giving_off(grams: float, within_s: float) -> Table:
    return {"vehicle.background_rate": f"{grams / within_s:.4g} g/s"}


def small_canister(multiple: float, *_: object) -> Table:
    """A canister that is too small, or absent.

    Below a multiple of 1 the canister is sound. That case tests whether a fault can fake its
    breakthrough.
    """
    if multiple > 2:
        return {"vehicle.canister": "absent"}
    return {"vehicle.canister_capacity": f"{2.0 / multiple:.4g} g"}


def cooking_off(grams: float, within_s: float | None) -> Table:
    """An engine that gives off `grams` in this time, at 3/4 of its residue in the first hour."""
    share = 1 - 0.25 ** ((within_s or 3600) / 3600)
    return {"vehicle.hot_soak_mass": f"{grams / share:.4g} g"}


def permeating(multiple: float, _: PlantSettings, vehicle: Vehicle, options: Any) -> Table:
    limit_g = getattr(options, "limit_g", vehicle.evaporative_limit)
    return _giving_off(limit_g * multiple, options.cycling.profile.duration_s)


def permeating_in_europe(multiple: float, _: PlantSettings, __: Vehicle, options: Any) -> Table:
    days_g = 2.0 * multiple - 2 * options.permeability_g
    return _giving_off(days_g, 2 * options.schedule.cycling.profile.duration_s)


def dirty_walls(multiple: float, _: PlantSettings, __: Vehicle, options: Any) -> Table:
    return {
        "enclosure.background_rate": f"{0.05 * multiple / (options.shortened_to or 14_400):.4g} g/s"
    }


def draughty(multiple: float, plant: PlantSettings, _: Vehicle, options: Any) -> Table:
    changes = -math.log1p(-min(0.03 * multiple, 0.9))
    m3_per_s = changes * plant.enclosure.volume / options.cycling.profile.duration_s
    return {"enclosure.leak_rate": f"{m3_per_s:.4g} m3/s"}
