"""What the plant really did between the readings of each step."""

from typing import Any

import numpy as np

from sim.plant.constants import GAL_M3, INH2O_PA
from sim.plant.plant import Plant


class TruthLog:
    """Noted as each phase begins and ends. A reading is a short phase, timed at its middle."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._rows: list[tuple[float, ...]] = []

    def note(self, t_s: float) -> None:
        plant = self._plant
        gauge_inh2o = (plant.tank.pressure_pa - plant.enclosure.pressure_pa) / INH2O_PA
        gal = plant.dispenser.dispensed_m3 / GAL_M3
        self._rows.append((t_s, plant.emitted_g, plant.fuel_system_emitted_g, gal, gauge_inh2o))

    def of_step(self, results: dict[str, Any]) -> dict[str, Any]:
        if results.get("final_reading_s") is None:
            return {}
        t_s, *columns = np.array(self._rows).T
        readings_s = results["initial_reading_s"], results["final_reading_s"]
        mass_g, fuel_system_g, gal, rise_inh2o = (
            float(np.diff(np.interp(readings_s, t_s, column))[0]) for column in columns
        )
        truth = {"mass_g": mass_g}
        if "drop_inh2o" in results:
            truth["drop_inh2o"] = -rise_inh2o
        if "dispensed_gal" in results and gal > 0:
            truth |= {"dispensed_gal": gal, "g_per_gal": fuel_system_g / gal}
        return truth
