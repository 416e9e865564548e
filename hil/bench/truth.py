"""What the plant really did between the readings of each step."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shedctl.sim.plant.constants import (
    FT3_M3,
    GAL_M3,
    GAS_CONSTANT,
    INH2O_PA,
    SEA_LEVEL_PA,
    STANDARD_MOL_PER_M3,
    fahrenheit,
)
from shedctl.sim.plant.fuel import ALCOHOL_G_PER_MOL_CARBON
from shedctl.sim.plant.impingers import Sample
from shedctl.sim.plant.orifice import conductance
from shedctl.sim.plant.plant import Plant
from shedctl.sim.plant.settings import PlantSettings

_REAGENT_ML = 15.0
_FIRST_IMPINGER_CATCHES = 0.97


_COLUMNS = (
    "t_s",
    "mass_g",
    "fuel_system_g",
    "propane_g",
    "gal",
    "tank_inh2o",
    "spilled_g",
    "butane_g",
    "escaped_g",
)


def true_drop_inh2o(settings: PlantSettings) -> float:
    """The pressure lost through this vehicle's hole alone, in five minutes from 14.5 inH2O."""
    plant = Plant(settings)
    tank, air_pa = plant.tank, plant.ambient_pa
    tank.line_connected = True
    tank.source_gauge_pa = 14.5 * INH2O_PA
    for second in range(-100, 300):
        tank.source_opening = float(second < 0)
        tank.step(1.0, plant.climate.temperature_k, air_pa, filling=False)
    return 14.5 - (tank.pressure_pa - air_pa) / INH2O_PA


def effective_diameter_in(bore_m: float) -> float:
    """The diameter that 1066.985(d)(8) gives for a simulated hole's nitrogen flow at 14.5 inH2O.

    That is the quantity which the standard limits. It is not quite the bore, since holes differ in
    shape.
    """
    drop_pa, kelvin = 14.5 * INH2O_PA, 298.15
    inlet_pa = SEA_LEVEL_PA + drop_pa
    mol_per_pa_s = conductance(bore_m, drop_pa, inlet_pa / (GAS_CONSTANT * kelvin), 0.028014)
    drive = math.sqrt((inlet_pa**2 - SEA_LEVEL_PA**2) / 1e6 / (0.967 * kelvin))
    return float(7.844 * (mol_per_pa_s * drop_pa / STANDARD_MOL_PER_M3 / drive) ** 0.5057)


class TruthLog:
    """The plant's true totals, noted as each phase begins and ends.

    A reading is a short phase, and its time is the middle of that phase.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._rows: list[tuple[float, ...]] = []
        self._samples: list[tuple[float, Sample]] = []

    def note(self, t_s: float) -> None:
        plant = self.plant
        gauge_inh2o = (plant.tank.pressure_pa - plant.enclosure.pressure_pa) / INH2O_PA
        gal = plant.dispenser.dispensed_m3 / GAL_M3
        emitted_g = plant.emitted_g, plant.fuel_system_emitted_g, plant.propane_g
        butane_g = plant.butane.fed_g, plant.butane.escaped_g
        self._rows.append((t_s, *emitted_g, gal, gauge_inh2o, plant.spill.dried_g, *butane_g))
        if plant.impingers.drawing:
            self._samples.append((t_s, plant.impingers.drawing))

    def changes(self, name: str, times_s: Sequence[float]) -> list[float]:
        """The change in one of the noted quantities, from each of these times to the next."""
        columns = np.array(self._rows).T
        found: list[float] = np.diff(
            np.interp(times_s, columns[0], columns[_COLUMNS.index(name)])
        ).tolist()
        return found

    def change(self, name: str, results: dict[str, Any]) -> float:
        return self.changes(name, (results["initial_reading_s"], results["final_reading_s"]))[0]

    def between_readings(self, results: dict[str, Any]) -> dict[str, Any]:
        """The true mass between the step's first and last readings, with any spill and samples.

        It works for any step whose results give the times of two readings, including a lab's own.
        """
        if results.get("final_reading_s") is None:
            return {}
        truth: dict[str, Any] = {"mass_g": self.change("mass_g", results)}
        readings_s = results.get("readings_s") or (
            results["initial_reading_s"],
            results["final_reading_s"],
        )
        if spilled_g := sum(self.changes("spilled_g", readings_s)):
            truth["spilled_g"] = spilled_g
        if "equivalent_mass_g" in results and self._samples:
            truth["impingers"] = [self._analysed(reading_s) for reading_s in readings_s]
        return truth

    def _analysed(self, reading_s: float) -> dict[str, float]:
        """What a faultless laboratory would find in the sample that began with that reading."""
        _, sample = min(self._samples, key=lambda noted: abs(noted[0] - reading_s))
        g_per_mol = ALCOHOL_G_PER_MOL_CARBON[self.plant.settings.fuel.alcohol]
        ug_per_ml = 1e6 * sample.alcohol_carbon_mol * g_per_mol / _REAGENT_ML
        return {
            "volume_ft3": sample.volume_m3 / FT3_M3,
            "temperature_f": fahrenheit(sample.temperature_k),
            "first_ug_per_ml": ug_per_ml * _FIRST_IMPINGER_CATCHES,
            "first_ml": _REAGENT_ML,
            "second_ug_per_ml": ug_per_ml * (1 - _FIRST_IMPINGER_CATCHES),
            "second_ml": _REAGENT_ML,
        }
