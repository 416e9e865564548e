"""Evidence that the barometer read rightly. One that reads low understates every mass."""

import math
from collections.abc import Iterator
from typing import Any

from shedctl.controller.calc import site
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.doubts import Doubt
from shedctl.controller.steps.recording import Recording, Span
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.signals import BAROMETER, CENTRAL_BAROMETER

_INHABITED_INHG = (17.0, 32.0)
_WEATHER = 0.05
"""The most that weather moves a barometer from the standard atmosphere, as a share."""


def barometer_check(run: Recording[Any], *readings: Span) -> Check:
    low, high = _INHABITED_INHG
    if (altitude_m := run.setup.station.altitude) is not None:
        low = round((1 - 2 * _WEATHER) * _usual_inhg(altitude_m), 2)
    limit = Limit("barometer", low, high, "inHg", advice="check its unit and `altitude`")
    return limit.check(*(span[BAROMETER].median for span in readings))


def barometer_doubts(run: Recording[Any], reading: Span, mass_g: float) -> list[Doubt]:
    """A doubt about a low barometer, for a station that gives no altitude.

    Only a second barometer can then tell a high site from a faulty instrument.
    """
    if run.setup.station.altitude is not None:
        return []
    central_inhg = _central_inhg(run, reading)
    most_inhg = central_inhg if central_inhg > 0 else _usual_inhg(0.0)
    short_pct = 100 * (most_inhg / (reading[BAROMETER].median or math.nan) - 1)
    name, advice = "barometer's shortfall", "give the station's `altitude`, or check the barometer"
    return [Doubt(name, short_pct, "%", 100 * _WEATHER, mass_g / 100, advice, one_sided=True)]


def barometer_warnings(setup: Setup[Any]) -> Iterator[str]:
    if setup.station.altitude is None and CENTRAL_BAROMETER not in setup.mapped:
        yield (
            "the station has no `altitude`, so a low barometer cannot be told from a faulty one; "
            "well above sea level, a result near its limit will be void"
        )


def barometer_flags(run: Recording[Any], *readings: Span) -> Iterator[str]:
    altitude_m, read_inhg = run.setup.station.altitude, readings[0][BAROMETER].median
    if altitude_m is not None and abs(read_inhg / _usual_inhg(altitude_m) - 1) > _WEATHER:
        yield (
            f"the barometer read {read_inhg:.2f} inHg, where {_usual_inhg(altitude_m):.2f} is usual"
            f" at {altitude_m:g} m; it may be corrected to sea level"
        )
    if CENTRAL_BAROMETER in run.setup.mapped:
        yield from _against_the_central_one(run, readings)


def _against_the_central_one(run: Recording[Any], readings: tuple[Span, ...]) -> Iterator[str]:
    """Flag a difference from the central barometer, which the mass does not depend on.

    86.155-98(i) is only a condition for using the central one, and the cell's own is used.
    """
    pairs = [(span[BAROMETER].median, _central_inhg(run, span)) for span in readings]
    off_pct = [
        site.barometer_difference_pct(*pair)
        for pair in pairs
        if min(pair) > 0 and not math.isnan(sum(pair))
    ]
    if not off_pct:
        yield "the central barometer gave no reading, so the cell's was not checked against it"
    elif abs(worst_pct := max(off_pct, key=abs)) > site.CENTRAL_BAROMETER_PCT:
        yield (
            f"the cell's barometer was {worst_pct:+.2f} % from the central one, so that could not "
            "stand in for it (86.155-98(i)); the cell's own was used"
        )


def _central_inhg(run: Recording[Any], span: Span) -> float:
    return span[CENTRAL_BAROMETER].median if CENTRAL_BAROMETER in run.setup.mapped else math.nan


def _usual_inhg(altitude_m: float) -> float:
    """The barometric formula, with a scale height of 8.3 km: within 1.5 % up to 3,000 m."""
    return 29.92 * math.exp(-altitude_m / 8300)
