"""The records that 86.142-90 asks for, from the parts of one test."""

import math
from collections.abc import Callable, Iterator, Sequence

from shedctl.controller.procedures.vehicle_tests.time_between import (
    first_reading_utc_s,
    hot_soak_end_utc_s,
)
from shedctl.controller.steps.checks import Outcome
from shedctl.controller.steps.whole_test import Part, Required, when
from shedctl.plc_maps.signals import BAROMETER, ENCLOSURE_TEMPERATURE, TANK_TEMPERATURE

_VEHICLE = {
    "manufacturer": "Manufacturer",
    "model": "Car line",
    "model_year": "Model year",
    "engine_family": "Engine family",
    "evaporative_family": "Evaporative family",
    "engine": "Engine",
    "engine_code": "Engine code",
    "fuel_system": "Fuel system",
    "tank_location": "Tank location",
    "gross_weight": "Gross vehicle weight rating",
    "inertia_weight": "Inertia weight class",
    "curb_weight": "Curb weight at zero miles",
    "road_load": "Road load at 50 mph",
    "transmission": "Transmission",
    "axle_ratio": "Axle ratio",
    "odometer": "System miles",
    "idle_speed": "Idle speed",
    "tire_pressure": "Drive wheel tire pressure",
}
_WITH_ITS_STEP = "plotted and listed with each step"


def required_records(
    title: str, hot: Part, soaks: Sequence[Part], days: Part, outcome: Outcome
) -> Iterator[Required]:
    """Each record, but for (o), (q) and (r): shedctl does not test diesel or gaseous fuels."""
    parts, vehicles = [hot, *soaks, days], [part.run.setup.vehicle for part in (hot, days)]
    described = {
        key: text
        for vehicle in vehicles
        if vehicle.description
        for key, text in vehicle.description.model_dump(exclude_none=True).items()
    }

    def each(value: Callable[[Part], str | None], of: Sequence[Part] = parts) -> str | None:
        """The value for each part, joined into one text. None unless every part has a value."""
        values = [(part.procedure, value(part)) for part in of]
        return "; ".join(f"{n}: {v}" for n, v in values) if all(v for _, v in values) else None

    def record(paragraph: str, name: str, value: str | None = None) -> Required:
        return Required(f"86.142-90{paragraph}", name, value)

    yield record("(a)", "Test numbers", each(lambda part: part.run_id))
    yield record("(b)", "System tested", described.get("control_system"))
    yield record("(c)", "Times of the preconditioning and the drives")
    yield record("(c)", "Engine off", when(hot.utc_s(hot.results["engine_off_s"])))
    yield record(
        "(c)", "Hot soak", _from_to(hot.utc_s(hot.results["sealed_s"]), hot_soak_end_utc_s(hot))
    )
    soaked = "; ".join(_from_to(part.start_utc_s, part.end_utc_s) for part in soaks)
    yield record("(c)", "Soak", soaked or None)
    ended_s = days.utc_s(days.results["readings_s"][-1])
    yield record("(c)", "Diurnal", _from_to(first_reading_utc_s(days), ended_s))
    yield record("(d)", "Test results", f"{title}: {outcome.headline}")
    yield record("(d)", "Drive cycle energy against its target")
    yield record("(e)", "Operators", each(lambda part: part.run.record.header["operator"]))
    yield record("(e)", "Driver", described.get("driver"))
    yield record("(f)", "Vehicle", vehicles[-1].id)
    yield record("(f)", "Standard", f"{outcome.results['limit_g']} g")
    tanks = (
        " and ".join(f"{gal:.4g} gal" for gal in v.tanks_gal) for v in vehicles if v.tank_capacity
    )
    yield record("(f)", "Tank capacity", next(tanks, None))
    yield from (record("(f)", name, described.get(key)) for key, name in _VEHICLE.items())
    yield record("(g)", "Dynamometer and its settings", described.get("dynamometer"))
    yield record("(g)", "Speed traces and distances")
    measuring = [hot, days]
    yield record(
        "(h)", "Analyser", each(lambda p: p.run.setup.station.instruments.get("fid"), measuring)
    )
    yield record("(h)", "Analyser's ranges", each(_ranges, measuring))
    yield record("(h), (i)", "Zero, span and sample readings, and charts", _WITH_ITS_STEP)
    yield record("(j)", "Barometer", each(lambda p: _seen(p, BAROMETER, "inHg", 2), measuring))
    yield record("(j)", "Humidity")
    yield record(
        "(j), (k)", "Ambient temperature", each(lambda p: _seen(p, ENCLOSURE_TEMPERATURE, "°F", 1))
    )
    yield record("(k)", "Fuel temperature in the diurnal", _seen(days, TANK_TEMPERATURE, "°F", 1))
    yield record("(l) to (n)", "Dilute exhaust volumes, and the dilution air's humidity")
    if vehicles[-1].alcohol == "methanol":
        yield record("(p)(2), (3)", "Impinger samples", "in the report of each run")
        yield record("(p)", "Fuel specification, formaldehyde, line temperatures and dew point")


def _from_to(start_utc_s: float, end_utc_s: float) -> str:
    return f"{when(start_utc_s)} to {when(end_utc_s)}"


def _seen(part: Part, signal: str, unit: str, places: int) -> str | None:
    low, high = part.run.whole[signal].extremes
    return None if math.isnan(low) else f"{low:.{places}f} to {high:.{places}f} {unit}"


def _ranges(part: Part) -> str:
    fid = part.run.setup.station.fid
    return f"spanned at {', '.join(f'{ppmc:g}' for ppmc in fid.span_gases or [fid.span_gas])} ppmC"
