"""Filling a tank, to automatic shut-off or by a set volume: 86.154-98(e)(6) and (7)."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from shedctl.controller.calc.rounding import round_decimal
from shedctl.controller.calc.totaliser import Totaliser
from shedctl.controller.steps.checks import Band, Check, Limit
from shedctl.controller.steps.conditions import Condition, Context, elapsed, is_false, is_true
from shedctl.controller.steps.filtering import filtered_check
from shedctl.controller.steps.phase import Branch, Hold, Phase
from shedctl.controller.steps.recording import Recording, Span
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.signals import (
    DISPENSER,
    FUEL_FLOW,
    FUEL_TEMPERATURE,
    FUEL_TOTAL,
    NOZZLE_SHUTOFF,
)

RATE_GPM, SLOWEST_GPM, RATE_TOLERANCE_GPM = 9.8, 4.0, 0.3
PARTIAL_TOLERANCE_GAL = 0.1
TEMPERATURE = Limit(
    "dispensed fuel temperature",
    65.5,
    68.5,
    "°F",
    "86.154-98(e)(6)",
    "check the chiller",
    Band(FUEL_TEMPERATURE, "dispense", "dispense"),
)
RESTART = Limit("restart after an early shut-off", 3, 15, "s", "86.154-98(e)(7)(ii)")

READS = (FUEL_TEMPERATURE, FUEL_FLOW, FUEL_TOTAL)

_LEAST_SHARE = 0.85
_PAUSE_S = 5.0
_RUN_UP_S, _RUN_DOWN_S, _COAST_S = 3.0, 1.5, 3.0


class Options(Settings):
    rate: Annotated[float, Unit("gal/min", SLOWEST_GPM, RATE_GPM)] = RATE_GPM
    """What the dispenser has been set to. Only EPA may go slower ((e)(6))."""
    partial: Annotated[float, Unit("gal", 0.1, 250)] | None = None
    """The fuel used in the drive, for the partial test of (e)(7)(i)."""
    tank: Annotated[int, Field(ge=1, strict=True)] = 1
    """Which tank to fill ((e)(9)). Tank 1 is `tank_capacity`, and the rest are `other_tanks`."""
    restarts: Annotated[int, Field(ge=0, le=1000, strict=True)] = 9
    """After this many early shut-offs the fill is given up. (e)(7) sets no number."""

    @property
    def tank_index(self) -> int:
        return self.tank - 1


def least_gal(setup: Setup[Options]) -> float:
    if partial_gal := setup.options.partial:
        return round(partial_gal - PARTIAL_TOLERANCE_GAL, 6)
    return _tenths(_LEAST_SHARE * setup.tank_gal)


def _tenths(gal: float) -> float:
    return float(round_decimal(gal, 1))


def dispense(
    setup: Setup[Options], on: Collection[str], holds: tuple[Hold, ...], then: str
) -> list[Phase]:
    """The phases of the fill. A full one ends at the nozzle's shut-off, not on reaching 85 %."""
    least, partial_gal = least_gal(setup), setup.options.partial
    # The pump can only be stopped on a scan, so stop it half a scan early.
    ahead_min = (setup.station.dispenser_overrun + setup.station.scan / 2) / 60

    def is_there(context: Context) -> bool:
        coming_gal = (context.inputs[FUEL_FLOW] or 0.0) * ahead_min
        return context.fuel.metered_gal + coming_gal >= (partial_gal or math.inf)

    def is_short(gal: float) -> bool:
        return (gal if partial_gal else _tenths(gal)) < least

    def is_early(context: Context) -> bool:
        return (
            context.inputs[NOZZLE_SHUTOFF] is True
            and is_short(context.fuel.metered_gal)
            and context.visits["dispense"] <= setup.options.restarts
        )

    return [
        Phase(
            "dispense",
            {*on, DISPENSER},
            until=is_true(NOZZLE_SHUTOFF),
            branches=[
                Branch(Condition("an early shut-off", is_early), to="pause"),
                *([Branch(Condition(f"{partial_gal} gal", is_there), then)] if partial_gal else []),
            ],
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
    setup: Setup[Options]

    @classmethod
    def of(cls, run: Recording[Any]) -> "Fill":
        spells = run.visits("dispense")
        start_s, end_s = spells[0].start_s, spells[-1].end_s + _COAST_S + run.record.interval_s
        t_s, totals = run.record.column(FUEL_TOTAL, start_s, end_s)
        _, flows = run.record.column(FUEL_FLOW, start_s, end_s)
        fuel = Totaliser()
        for t, *read in zip(t_s.tolist(), totals.tolist(), flows.tolist(), strict=True):
            fuel.add(t, *(None if math.isnan(value) else value for value in read))
        return cls(spells, fuel, run.setup)

    @property
    def dispensed_gal(self) -> float:
        """The volume from the meter's total, or from the flow if an outside log has no total."""
        return self.fuel.metered_gal if FUEL_TOTAL in self.setup.mapped else self.fuel.flowed_gal

    @property
    def _flowing(self) -> list[Span]:
        """Each spell, from when the pump and its meter have both come up to speed."""
        meter = self.setup.station.sensors[FUEL_FLOW]
        run_up_s = max(_RUN_UP_S, 0.5 + meter.settling_s(RATE_GPM, RATE_TOLERANCE_GPM / 3))
        unsure_s = self.spells[0].record.interval_s  # A log places each end only to within a row.
        return [spell.trimmed(run_up_s + unsure_s, _RUN_DOWN_S + unsure_s) for spell in self.spells]

    def _while_flowing(self, signal: str) -> list[float]:
        return [value for span in self._flowing for value in span[signal].values.tolist()]

    def checks(self) -> list[Check]:
        options, least = self.setup.options, least_gal(self.setup)
        if options.partial:
            most = round(options.partial + PARTIAL_TOLERANCE_GAL, 6)
            advice = "set the station's `dispenser_overrun`"
            volume = Limit("fuel dispensed", least, most, "gal", "86.154-98(e)(7)(i)", advice)
        else:
            volume = Limit("fuel dispensed", least, None, "gal", "86.154-98(e)(7)(ii)")
        slowest, fastest = (round(options.rate + sign * RATE_TOLERANCE_GPM, 6) for sign in (-1, 1))
        band = Band(FUEL_FLOW, "dispense", "dispense")
        flow = Limit("dispensing rate", slowest, fastest, "gal/min", "86.154-98(e)(6)", band=band)
        floor = Limit("mean dispensing rate", SLOWEST_GPM, None, "gal/min", flow.rule)
        mean_gpm = _tenths(self.results()["dispensing_rate_gal_per_min"])
        pauses_s = [round(b.start_s - a.end_s, 6) for a, b in pairwise(self.spells)]
        station = self.setup.station
        # Each may be out by the meter's accuracy, and adding up a flow costs a little more.
        apart_pct = 2 * station.accuracy.fuel_meter + 1
        agree = Limit(
            "totaliser against flow", -apart_pct, apart_pct, "%", advice="check the fuel meter"
        )
        metered_gal = self.fuel.metered_gal if FUEL_TOTAL in self.setup.mapped else math.nan
        chilled = filtered_check(station, TEMPERATURE, FUEL_TEMPERATURE, self._flowing, dense=True)
        return [
            volume.check(self.dispensed_gal if options.partial else _tenths(self.dispensed_gal)),
            filtered_check(station, flow, FUEL_FLOW, self._flowing, dense=True),
            *([floor.check(mean_gpm)] if slowest < SLOWEST_GPM else []),
            *([chilled] if self.setup.is_fitted(FUEL_TEMPERATURE) else []),
            *([RESTART.check(*pauses_s)] if pauses_s else []),
            agree.check(100 * (metered_gal / (self.fuel.flowed_gal or math.nan) - 1)),
        ]

    def results(self) -> dict[str, float]:
        """The results of the fill, with the fields that 86.155-98 asks for."""
        temperatures_f = self._while_flowing(FUEL_TEMPERATURE) or [math.nan]
        flows_gpm = self._while_flowing(FUEL_FLOW) or [math.nan]
        return {
            "dispensed_gal": self.dispensed_gal,
            "dispensing_rate_gal_per_min": sum(flows_gpm) / len(flows_gpm),
            "fuel_temp_initial_f": temperatures_f[0],
            "fuel_temp_final_f": temperatures_f[-1],
            "early_shutoffs": len(self.spells) - 1,
        }
