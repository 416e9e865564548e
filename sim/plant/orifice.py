"""Gas flow through a small hole, at pressures low enough to leave its density unchanged."""

import math

DISCHARGE_COEFFICIENT = 0.715
"""Midway between a hole in a thin plate (0.61) and a short tube (0.82)."""

# Below this the flow is taken as laminar, which keeps the conductance finite.
_LAMINAR_BELOW_PA = 2.0


def conductance(diameter_m: float, drop_pa: float, mol_per_m3: float, kg_per_mol: float) -> float:
    """Flow in mol/s for each pascal, at this pressure drop."""
    area_m2 = math.pi / 4 * diameter_m * diameter_m
    drop_pa = max(abs(drop_pa), _LAMINAR_BELOW_PA)
    return DISCHARGE_COEFFICIENT * area_m2 * math.sqrt(2 * mol_per_m3 / (kg_per_mol * drop_pa))
