"""Settings for good subjects in sound cells that might read as a wrong pass did."""

import math

from shedctl.hil.bench.subjects.truths import Step, Table
from shedctl.hil.bench.truth import effective_diameter_in
from shedctl.plc_maps.instruments.grades import GRADES
from shedctl.plc_maps.signals import SOURCE_FLOW, TANK_TEMPERATURE
from shedctl.sim.plant.settings import PlantSettings

_FLOW_EXPONENT = 0.5057  # 1066.985(d)(8)
CLEAN = {
    "vehicle.canister": "working",
    "vehicle.canister_slip": "0 %",
    "vehicle.canister_load": "0 g",
    "vehicle.leak_diameter": "0 in",
    "vehicle.background_rate": "0 g/h",
    "vehicle.permeation_rate": "0 g/h",
    "vehicle.hot_soak_mass": "0 g",
    "enclosure.background_rate": "0 g/h",
}


def clean(*_: object) -> list[Table]:
    return [CLEAN]


def tight_tank(_: Step, plant: PlantSettings) -> list[Table]:
    """Two tight tanks: one as warm as this one began, one warmer by too little to be read."""
    step_f = GRADES[plant.instruments].figures[TANK_TEMPERATURE].resolution.at(0.0)
    return [CLEAN, CLEAN | {"vehicle.temperature": f"{plant.vehicle.temperature + step_f / 3.6} K"}]


def canister_as_measured(step: Step, _: PlantSettings) -> list[Table]:
    """One that takes up what the step reported, and one that lets through all that it saw."""
    capacities_g = step["results"]["taken_up_g"], 10_000
    return [CLEAN | {"vehicle.canister_capacity": f"{grams} g"} for grams in capacities_g]


def tighter(step: Step, plant: PlantSettings) -> list[Table]:
    """Two enclosures: one that loses what was measured, and one that loses nearly the limit."""
    losses_pct = max(-step["results"]["retention_error_pct"], 0.0), 2.9
    m3_per_s = plant.enclosure.volume / step["results"]["cycle_s"]
    return [
        {"enclosure.leak_rate": f"{-math.log1p(-pct / 100) * m3_per_s} m3/s"} for pct in losses_pct
    ]


def smaller_hole(step: Step, plant: PlantSettings) -> list[Table]:
    """Holes of about the measured diameter.

    Several are tried, since that diameter gives the share of the flow only to about 2 %.
    """
    true_in = effective_diameter_in(plant.vehicle.leak_diameter)
    share = (step["results"]["diameter_in"] / true_in) ** (1 / _FLOW_EXPONENT)
    return [twin for near in (1.015, 1.0, 0.985) for twin in _scaled_down(plant, near * share)]


def _scaled_down(plant: PlantSettings, share: float) -> list[Table]:
    """Two twins: one with only the hole scaled down, one with the tank, supply and vent too."""
    hole = {"vehicle.leak_diameter": f"{plant.vehicle.leak_diameter * math.sqrt(share)} m"}
    zero_l_per_min = GRADES[plant.instruments].figures[SOURCE_FLOW].zero * min(share, 1.0)
    similar = {
        "instrument.source_flow.zero": f"{zero_l_per_min} L/min",
        "vehicle.tank_capacity": f"{max(plant.vehicle.tank_capacity * share, 0.002)} m3",
        "source.flow": f"{max(plant.source.flow * share, 1e-7)} m3/s",
        "source.vent_bore": f"{max(plant.source.vent_bore * math.sqrt(share), 1e-4)} m",
    }
    return [hole, hole | similar]
