"""Filling a tank to automatic shut-off, 86.154-98(e)(6) and (7)."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from controller.calc.rounding import round_decimal
from controller.calc.totaliser import Totaliser
from controller.checks import Check, Limit
from controller.conditions import Condition, Context, elapsed, is_false, is_true
from controller.procedure import Branch, Hold, Phase, Setup
from controller.records.recording import Recording, Span
from plc_maps.signals import DISPENSER, FUEL_FLOW, FUEL_TEMPERATURE, FUEL_TOTAL, NOZZLE_SHUTOFF

FLOW = Limit("dispensing rate", 9.5, 10.1, "gal/min", "86.154-98(e)(6)")
TEMPERATURE = Limit(
    "dispensed fuel temperature", 65.5, 68.5, "°F", "86.154-98(e)(6)", "check the chiller"
)
RESTART = Limit("restart after an early shut-off", 3, 15, "s", "86.154-98(e)(7)(ii)")
METERS_AGREE = Limit("totaliser against flow", -5, 5, "%", advice="check the fuel meter")

READS = (FUEL_TEMPERATURE, FUEL_FLOW, FUEL_TOTAL)

_LEAST_SHARE = 0.85
_PAUSE_S = 5.0
_MOST_STARTS = 10
_RUN_UP_S, _RUN_DOWN_S, _COAST_S = 3.0, 1.5, 3.0


def least_gal(setup: Setup[Any]) -> float:
    return _tenths(_LEAST_SHARE * (setup.vehicle.tank_capacity or 0.0))


def _tenths(gal: float) -> float:
    return float(round_decimal(gal, 1))


def dispense(
    setup: Setup[Any], on: Collection[str], holds: tuple[Hold, ...], then: str
) -> list[Phase]:
    """Reaching 85 % does not end the fill. Only the nozzle does."""
    least = least_gal(setup)

    def is_early(context: Context) -> bool:
        return (
            context.inputs[NOZZLE_SHUTOFF] is True
            and _tenths(context.fuel.metered_gal) < least
            and context.visits["dispense"] < _MOST_STARTS
        )

    return [
        Phase(
            "dispense",
            {*on, DISPENSER},
            until=is_true(NOZZLE_SHUTOFF),
            branches=[Branch(Condition("an early shut-off", is_early), to="pause")],
            then=then,
            timeout_s=60 + 30 * least,
            holds=holds,
            dense=True,
        ),
        Phase(
            "pause",
            on,
            until=elapsed(_PAUSE_S) & is_false(NOZZLE_SHUTOFF),
            then="dispense",
            timeout_s=30,
            holds=holds,
            dense=True,
        ),
    ]


@dataclass(frozen=True)
class Fill:
    spells: list[Span]
    """Each stretch of pumping, from start to shut-off."""
    fuel: Totaliser
    least_gal: float

    @classmethod
    def of(cls, run: Recording[Any]) -> "Fill":
        spells = run.visits("dispense")
        start_s, end_s = spells[0].start_s, spells[-1].end_s + _COAST_S
        t_s, totals = run.record.column(FUEL_TOTAL, start_s, end_s)
        _, flows = run.record.column(FUEL_FLOW, start_s, end_s)
        fuel = Totaliser()
        for t, *read in zip(t_s.tolist(), totals.tolist(), flows.tolist(), strict=True):
            fuel.add(t, *(None if math.isnan(value) else value for value in read))
        return cls(spells, fuel, least_gal(run.setup))

    @property
    def dispensed_gal(self) -> float:
        return self.fuel.metered_gal

    def _while_flowing(self, signal: str) -> list[float]:
        spans = (spell.trimmed(_RUN_UP_S, _RUN_DOWN_S) for spell in self.spells)
        return [value for span in spans for value in span[signal].values.tolist()]

    def checks(self) -> list[Check]:
        volume = Limit("fuel dispensed", self.least_gal, None, "gal", "86.154-98(e)(7)(ii)")
        pauses_s = [round(b.start_s - a.end_s, 6) for a, b in pairwise(self.spells)]
        flowed_gal = self.fuel.flowed_gal or math.nan
        return [
            volume.check(_tenths(self.dispensed_gal)),
            FLOW.check(*self._while_flowing(FUEL_FLOW)),
            TEMPERATURE.check(*self._while_flowing(FUEL_TEMPERATURE)),
            *([RESTART.check(*pauses_s)] if pauses_s else []),
            METERS_AGREE.check(100 * (self.dispensed_gal / flowed_gal - 1)),
        ]

    def results(self) -> dict[str, float]:
        """With the fields that 86.155-98 asks for."""
        temperatures_f = self._while_flowing(FUEL_TEMPERATURE) or [math.nan]
        flows_gpm = self._while_flowing(FUEL_FLOW) or [math.nan]
        return {
            "dispensed_gal": self.dispensed_gal,
            "dispensing_rate_gal_per_min": sum(flows_gpm) / len(flows_gpm),
            "fuel_temp_initial_f": temperatures_f[0],
            "fuel_temp_final_f": temperatures_f[-1],
            "early_shutoffs": len(self.spells) - 1,
        }
