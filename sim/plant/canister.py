"""The carbon canister: vapour slips through when it comes fast, or when the bed is nearly full.

A loaded bed also bleeds by diffusion, and air drawn back through it strips it.
"""

import math

from shedctl.sim.plant.constants import GAL_M3, STANDARD_MOL_PER_M3
from shedctl.sim.plant.settings import VehicleSettings

RESISTANCE_PA_S_PER_MOL = 15_000.0
"""The resistance to flow, which gives about 1.5 inH2O at the refuelling rate."""

_REFUELLING_M3_PER_S = 9.8 * GAL_M3 / 60
_FRONT_WIDTH = 0.04
"""The width of the adsorption front, as a share of the bed."""
_STRIPPING_BED_VOLUMES = 30.0
"""The bed volumes of air that leave 1/e of the load. Fitted: a night strips about a quarter."""


class Canister:
    def __init__(self, settings: VehicleSettings) -> None:
        self.capacity_g = settings.canister_capacity
        self.load_g = settings.canister_load
        self._fresh_slip = settings.canister_slip / 100 if settings.canister == "working" else 1.0
        self._stripping_mol = (
            _STRIPPING_BED_VOLUMES * settings.canister_volume * STANDARD_MOL_PER_M3
        )
        self._bleed_per_s = settings.canister_bleed / settings.canister_capacity

    def adsorb(self, vapour_g: float, gas_m3_per_s: float) -> float:
        """Take in vapour that comes in this flow of gas, and return the grams that get through."""
        # Plug flow: the share that gets through falls exponentially with the time in the bed.
        slip: float = self._fresh_slip ** (_REFUELLING_M3_PER_S / gas_m3_per_s)
        spare = 1.0 - self.load_g / self.capacity_g
        broken_through = math.exp(-max(spare, 0.0) / _FRONT_WIDTH)
        through_g = vapour_g * (slip + (1.0 - slip) * broken_through)
        self.load_g += vapour_g - through_g
        return through_g

    def strip(self, air_mol: float) -> float:
        """Draw in clean air at the vent, and return the grams that it carries off."""
        stripped_g = -self.load_g * math.expm1(-air_mol / self._stripping_mol)
        self.load_g -= stripped_g
        return stripped_g

    def bleed(self, dt_s: float, warmth: float) -> float:
        """Returns the grams that diffuse out of the vent."""
        bled_g = min(self._bleed_per_s * warmth * dt_s, 1.0) * self.load_g
        self.load_g -= bled_g
        return bled_g
