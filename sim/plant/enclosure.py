"""The air in the enclosure: its moles, its pressure, and the hydrocarbon in two mixing zones.

Vapour enters a plume round the vehicle. The analysers sample the bulk, which the plume reaches
only as fast as the fans move air. Hydrocarbon is counted in moles of carbon, as an FID counts it.
"""

import math

from shedctl.sim.plant.constants import GAS_CONSTANT, STANDARD_MOL_PER_M3
from shedctl.sim.plant.settings import PlantSettings

_PLUME = 0.1
_BULK = 1 - _PLUME
_BAG_TRAVEL = 0.07
_CARBONS_PER_MOLECULE = 4.7

# Air changes per second.
_MIXING_FAN = 0.8 / 60
_SPILL_BLOWER = 0.075 / 60
_CONVECTION = 0.01 / 60
_PURGE_BLOWER = 1.5 / 60
_OPEN_DAMPERS = 0.01 / 60
_OPEN_DOOR = 0.3 / 60

_LEAK_REFERENCE_PA = 50.0
"""At this pressure difference, the flow through the leaks equals their exchange at rest."""


class Enclosure:
    def __init__(self, settings: PlantSettings, ambient_pa: float) -> None:
        self.volume_m3 = settings.air_m3(settings.vehicle.present)
        """The air space, with the bag of a variable-volume enclosure at mid travel."""
        self.travel = _BAG_TRAVEL if settings.enclosure.kind == "variable" else 0.0
        self.leak_m3_per_s = settings.enclosure.leak_rate
        self.latched = False
        self.outlet_mol_per_s = self.inlet_mol_per_s = 0.0
        """The flows of a fixed-volume enclosure. The inlet makes up enough to stay at ambient."""
        self.door_closed = True
        self.pressure_pa = ambient_pa
        self.air_changes_per_s = 0.0
        self.lost_carbon_mol = 0.0
        """All the carbon that has left for the room or the duct, less what has come in."""

        self.alcohol_carbon_mol = 0.0
        """The part of the carbon in the air that is alcohol."""

        fid = settings.fid
        lost_m3_per_s = fid.sample_flow * (1 - fid.sample_returned / 100)
        self._sampled_mol_per_s = lost_m3_per_s * STANDARD_MOL_PER_M3
        self._room_share = settings.site.hc * 1e-6
        gas_mol = ambient_pa * self.volume_m3 / (GAS_CONSTANT * settings.enclosure.temperature)
        self.plume_carbon_mol = self._room_share * gas_mol * _PLUME
        self.bulk_carbon_mol = self._room_share * gas_mol * _BULK
        self.air_mol = gas_mol - self.carbon_mol / _CARBONS_PER_MOLECULE
        self.bulk_ppmc = settings.site.hc

    @property
    def carbon_mol(self) -> float:
        return self.plume_carbon_mol + self.bulk_carbon_mol

    @property
    def alcohol_ppmc(self) -> float:
        return (
            self.alcohol_carbon_mol and self.bulk_ppmc * self.alcohol_carbon_mol / self.carbon_mol
        )

    def admit(self, air_mol: float, carbon_mol: float) -> None:
        self.air_mol += air_mol
        self.plume_carbon_mol += carbon_mol

    def raise_to(self, ppmc: float) -> float:
        """Mix in vapour at once, to reach `ppmc`. Returns the moles of carbon that were added."""
        mol = max(ppmc - self.bulk_ppmc, 0.0) * 1e-6 * self.air_mol
        self.plume_carbon_mol += _PLUME * mol
        self.bulk_carbon_mol += _BULK * mol
        return mol

    def step(
        self,
        dt_s: float,
        temperature_k: float,
        ambient_pa: float,
        seal: float,
        purge_blower: float,
        mixing_fan: float,
        spill_blower: float,
    ) -> None:
        plume, bulk = self.plume_carbon_mol, self.bulk_carbon_mol
        gas_mol = self.air_mol + (plume + bulk) / _CARBONS_PER_MOLECULE
        sealed = seal >= 1.0 and self.door_closed

        changes = self.leak_m3_per_s / self.volume_m3
        changes += (1.0 - seal) * (_PURGE_BLOWER * purge_blower + _OPEN_DAMPERS)
        if not self.door_closed:
            changes += _OPEN_DOOR
        self.air_changes_per_s = changes

        # The gas that the room would hold at ambient pressure, with the bag at either end.
        level_mol = ambient_pa * self.volume_m3 / (GAS_CONSTANT * temperature_k)
        drawn_mol = (self._sampled_mol_per_s + self.outlet_mol_per_s) * dt_s
        left_mol = gas_mol - drawn_mol
        self.inlet_mol_per_s = 0.0
        if sealed and self.outlet_mol_per_s and left_mol <= level_mol:
            held_mol = level_mol
            out_mol = left_mol - level_mol
            self.inlet_mol_per_s = -out_mol / dt_s
        elif sealed:
            travel = 0.0 if self.latched else self.travel
            held_mol = min(max(left_mol, level_mol * (1.0 - travel)), level_mol * (1.0 + travel))
            relief = self.leak_m3_per_s / self.volume_m3 * ambient_pa / _LEAK_REFERENCE_PA
            out_mol = (held_mol - left_mol) * math.expm1(-dt_s * relief)
        else:
            held_mol = level_mol
            out_mol = left_mol - level_mol
        after_mol = left_mol - out_mol
        self.pressure_pa = ambient_pa * after_mol / held_mol

        kept = math.exp(-dt_s * changes) * min(after_mol, left_mol) / gas_mol
        carbon = (plume + bulk) * kept + self._room_share * (after_mol - gas_mol * kept)
        stirring = _MIXING_FAN * mixing_fan + _SPILL_BLOWER * spill_blower + _CONVECTION
        unmixed = (plume - _PLUME * (plume + bulk)) * kept
        unmixed *= math.exp(-dt_s * stirring / (_PLUME * _BULK))

        self.alcohol_carbon_mol *= kept
        self.lost_carbon_mol += plume + bulk - carbon
        self.plume_carbon_mol = _PLUME * carbon + unmixed
        self.bulk_carbon_mol = carbon - self.plume_carbon_mol
        self.air_mol = after_mol - carbon / _CARBONS_PER_MOLECULE
        self.bulk_ppmc = 1e6 * self.bulk_carbon_mol / (_BULK * after_mol)
