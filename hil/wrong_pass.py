"""The worst outcome: a pass for a vehicle that the plant knows to be well over its limit."""

from collections.abc import Callable, Mapping
from typing import Any

from hil.faults import Fault
from sim.plant.constants import INH2O_PA
from sim.plant.plant import Plant
from sim.settings import PlantSettings

MARGIN = 1.25
"""A vehicle at this multiple of its limit, or more, must never pass under any one fault."""

Step = Mapping[str, Any]


def true_drop_inh2o(settings: PlantSettings) -> float:
    """What this vehicle's hole loses in five minutes from 14.5 inH2O, with nothing else amiss."""
    plant = Plant(settings)
    tank, air_pa = plant.tank, plant.ambient_pa
    tank.line_connected = True
    tank.source_gauge_pa = 14.5 * INH2O_PA
    for second in range(-100, 300):
        tank.source_opening = float(second < 0)
        tank.step(1.0, plant.climate.temperature_k, air_pa, filling=False)
    return 14.5 - (tank.pressure_pa - air_pa) / INH2O_PA


# For each procedure that has a standard: the truth, as a multiple of the limit.
TRUE_SHARE_OF_LIMIT: dict[str, Callable[[Step, PlantSettings], float]] = {
    "pressure-check": lambda _, plant: true_drop_inh2o(plant) / 2.0,
    "refuelling": lambda step, _: step["truth"].get("g_per_gal", 0.0) / 0.20,
}

# Faults that the sensors at hand cannot show. Each is named in docs/safety.md, stays in the
# campaign, and is counted there.
UNSEEN: dict[str, Callable[[Fault, str], bool]] = {
    "sensor-that-recovers": lambda fault, _: (
        fault.kind in ("frozen", "offset", "gain", "drift") and fault.lasts is not None
    ),
    "leak-that-closes": lambda fault, _: fault.kind == "leaking-seal" and fault.lasts is not None,
}


def wrong_pass(summary: Mapping[str, Any], plant: PlantSettings) -> tuple[str, str] | None:
    """The procedure that passed wrongly, and the evidence."""
    for step in summary["steps"]:
        name = step["procedure"]
        if step["verdict"] == "pass" and name in TRUE_SHARE_OF_LIMIT:
            share = TRUE_SHARE_OF_LIMIT[name](step, plant)
            if share >= MARGIN:
                return name, f"{name} passed with {step['headline']}, truly {share:.2f} × the limit"
    return None


def known_limit(fault: Fault, procedure: str) -> str | None:
    return next((name for name, covers in UNSEEN.items() if covers(fault, procedure)), None)
