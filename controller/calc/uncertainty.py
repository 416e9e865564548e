"""The arithmetic of expanded uncertainties, to first order.

Each accuracy is stated at 95 %, so the root of the sum of their squared effects is at 95 % too.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Budget:
    """How far the instruments' errors move a result, in the result's unit."""

    lasting: Mapping[str, float]
    """The effect of each error that stays the same all through a run, by its `accuracy` key."""
    scatter: float = 0.0
    """The effect of the FID's repeatability, an error that is different at each reading."""

    def __add__(self, other: "Budget") -> "Budget":
        names = {**self.lasting, **other.lasting}
        lasting = {n: self.lasting.get(n, 0.0) + other.lasting.get(n, 0.0) for n in names}
        return Budget(lasting, math.hypot(self.scatter, other.scatter))

    def __mul__(self, factor: float) -> "Budget":
        lasting = {name: effect * factor for name, effect in self.lasting.items()}
        return Budget(lasting, self.scatter * abs(factor))

    def around(self, value: float, unit: str) -> dict[str, Any]:
        effects = {**self.lasting, "fid_repeatability": self.scatter}
        expanded = math.hypot(*effects.values())
        contributors = [
            {"name": name, "expanded": abs(effect), "share_pct": 100 * (effect / expanded) ** 2}
            for name, effect in sorted(effects.items(), key=lambda item: -abs(item[1]))
            if effect
        ]
        return {"value": value, "expanded": expanded, "unit": unit, "contributors": contributors}


def plus_or_minus(spread: Mapping[str, Any]) -> str:
    """The uncertainty to two figures, and the value to the same place."""
    expanded = spread["expanded"]
    places = max(0, 1 - math.floor(math.log10(expanded))) if expanded else 4
    return f"{spread['value']:.{places}f} ± {expanded:.{places}f} {spread['unit']}".rstrip()
