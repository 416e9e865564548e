"""Each instrument's noise and step, measured in a cell at rest, against what the station states."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from shedctl.controller.drivers.driver import Driver, LinkError
from shedctl.controller.planning.plan import make_plan
from shedctl.controller.planning.sequence import load_sequence
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.signals import SIGNALS, Values

READS, _APART_S = 25, 0.1
_CLEARLY_MORE = 2.0
"""How many times the stated noise or step a measured one must be, to be reported.

Noise measured from so few readings is good to about 15 %, so a factor of two is not chance.
"""
_ROUNDING = 1e-5
"""A step below this share of the reading comes from the number format, not the instrument."""


class Measured(NamedTuple):
    reading: float
    noise: float
    """One standard deviation, about a straight line."""
    step: float | None
    """The resolution. None unless the readings were seen to repeat a few values."""


async def measure_instruments(
    station: Station, drivers: Mapping[str, Driver]
) -> dict[str, Measured]:
    seen = defaultdict(list)
    for _ in range(READS):
        inputs: Values = dict.fromkeys(station.map.inputs)
        for driver in drivers.values():
            with suppress(LinkError):
                inputs |= await driver.read()
        for name, value in station.map.derived.apply(inputs).items():
            if value is not None and name in station.settings.sensors:
                seen[name].append(value)
        await asyncio.sleep(_APART_S)
    return {name: measured(values) for name, values in seen.items() if len(values) > READS / 2}


def measured(values: Sequence[float]) -> Measured:
    places, levels = np.arange(len(values)), np.unique(values)
    residuals = np.array(values) - np.polyval(np.polyfit(places, values, 1), places)
    noise = float(np.std(residuals, ddof=2)) if len(levels) > 1 else 0.0
    # A slow instrument repeats itself too, but it does not come back to the same few values.
    changes = np.count_nonzero(np.diff(values))
    step = float(np.min(np.diff(levels))) if 1 < len(levels) < changes else None
    return Measured(float(np.median(values)), noise, step)


def worse_than_stated(station: Station, found: Mapping[str, Measured]) -> Iterator[str]:
    for name, (reading, noise, step) in found.items():
        stated, unit = station.settings.sensors[name], SIGNALS[name].unit
        least = _ROUNDING * max(abs(reading), 1.0)
        for key, figure, expected in (
            ("noise", noise, stated.deviation(reading) + max(stated.step(reading), step or 0) / 2),
            ("resolution", step or 0.0, stated.step(reading) + stated.deviation(reading)),
        ):
            if figure > _CLEARLY_MORE * expected + least:
                yield (
                    f"the {key} of `{name}` is more than the station allows for, which can void "
                    f'good tests; put {key} = "{figure:.2g} {unit}" in [instrument.{name}]'
                )


def too_coarse(station: Station) -> list[str]:
    """The warnings that planning would give for each procedure that the map can run."""
    warnings = []
    for name in shipped_procedures():
        with suppress(BadInput):
            warnings += make_plan(station, load_sequence(name)).warnings
    return list(dict.fromkeys(warnings))
