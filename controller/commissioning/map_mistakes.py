"""The usual mistakes in a map, found by reading the device as if each had been fixed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from shedctl.controller.commissioning.plausible_readings import band, is_plausible, standard_inhg
from shedctl.controller.drivers.driver import Refusal, Sample, WireDriver
from shedctl.plc_maps.files.units import conversion
from shedctl.plc_maps.wire.address import ModbusAddress, Table
from shedctl.plc_maps.wire.point import Order, Point

_OTHER_UNITS = {
    "inHg": ("inHg", "kPa", "hPa", "mmHg", "psi", "Pa", "bar"),
    "°F": ("°F", "°C", "K"),
    "gal/min": ("gal/min", "L/min"),
}


@dataclass(frozen=True)
class _Mend:
    apply: Callable[[Point], Point]
    for_device: str
    for_point: Callable[[Point], str]


def _shift(by: int, table: Table | None = None) -> _Mend:
    def apply(point: Point) -> Point:
        assert isinstance(point.address, ModbusAddress)
        if table not in (None, point.address.table):
            return point
        return replace(point, address=replace(point.address, offset=point.address.offset + by))

    way = "add 1 to" if by > 0 else "take 1 from"
    which = f"each `{table}:` offset" if table else "each offset"
    return _Mend(
        apply,
        f"its addresses look off by one; {way} {which} among the inputs, and hold the outputs "
        "against the device's own list, since no read can show theirs (400001 is holding:0)",
        lambda point: f'the address looks off by one; set address = "{point.address}"',
    )


def _reorder(order: Order) -> _Mend:
    mend = f'words or bytes look swapped; set order = "{order}"'
    return _Mend(
        lambda point: replace(point, order=order) if point.words > 1 else point,
        f"its {mend} in the map",
        lambda _: f"its {mend}",
    )


_REORDERINGS = tuple(map(_reorder, get_args(Order)))
_MENDS = (*_REORDERINGS, _shift(-1), _shift(+1))
_DEVICE_MENDS = (*_MENDS, *(_shift(by, table) for table in ("input", "holding") for by in (-1, 1)))


class Detective:
    """Looks for map mistakes in the inputs of one device. It only reads."""

    def __init__(self, driver: WireDriver, altitude_m: float | None) -> None:
        self._driver, self._altitude_m = driver, altitude_m

    async def findings(
        self, device: str, inputs: Sequence[Point], samples: Mapping[str, Sample]
    ) -> list[str]:
        odd = [point for point in inputs if not self._fits(point, samples[point.name])]
        findings = []
        # One fix that cures many points is better evidence than a different fix for each.
        if len(odd) > 1 and isinstance(odd[0].address, ModbusAddress):
            trials = [(await self._still_odd(mend, inputs), mend) for mend in _DEVICE_MENDS]
            left, mend = min(trials, key=lambda trial: len(trial[0]))
            if len(left) <= len(odd) // 3:
                findings.append(f"device `{device}`: {mend.for_device}")
                # A float read one word late, in the other order, is very nearly right.
                shifts = [m for rest, m in trials[len(_REORDERINGS) :] if len(rest) == len(left)]
                if mend in _REORDERINGS and shifts:
                    findings[0] += f". Or else {shifts[0].for_device}; its manual will tell which"
                return findings + [
                    f"{point.place} would still look wrong; run this again once that is fixed"
                    for point in left
                ]
        for point in odd:
            findings.append(await self._explain(point, samples[point.name]))
        return findings

    def _fits(self, point: Point, sample: Sample | None) -> bool:
        return is_plausible(point, sample, self._altitude_m)

    async def _try(self, point: Point) -> Sample | None:
        assert isinstance(point.address, ModbusAddress)
        if not 0 <= point.address.offset <= 0x10000 - point.words:
            return None
        try:
            return await self._driver.sample(point)
        except Refusal:
            return None

    async def _still_odd(self, mend: _Mend, inputs: Sequence[Point]) -> list[Point]:
        return [p for p in inputs if not self._fits(p, await self._try(mend.apply(p)))]

    async def _explain(self, point: Point, sample: Sample) -> str:
        unit = "" if point.signal.unit in (None, "count") else f" {point.signal.unit}"
        if sample.value is None:
            seen = f"{point.place} is unknown: {sample.remark}"
        elif point.signal.is_switch:
            return f"{point.place} holds {sample.raw:g}, which is no switch; check the address"
        else:
            seen = f"{point.place} reads {sample.value:.6g}{unit}"
            if mends := list(self._rescalings(point, sample)):
                return f"{seen}; {', or '.join(mends)}"
        if isinstance(point.address, ModbusAddress) and not point.signal.is_switch:
            cures = []
            for mend in _MENDS:
                other = mend.apply(point)
                tried = await self._try(other) if other != point else None
                # A register of zeros fits almost anything, and so shows nothing.
                if tried and tried.raw and self._fits(other, tried):
                    cures.append(f"{mend.for_point(other)}, which reads {tried.value:.6g}{unit}")
            if cures:
                return f"{seen}; {'; or '.join(cures)}"
        if sample.value is None:
            return seen
        low, high = band(point, self._altitude_m)
        return (
            f"{seen}, and {low:.4g} to {high:.4g} was expected; check the sensor, and the map's "
            "address, type, scaling and unit"
        )

    def _rescalings(self, point: Point, sample: Sample) -> Iterator[str]:
        own, value = point.signal.unit or "", sample.value or 0.0
        if own not in _OTHER_UNITS or not 0.1 < abs(sample.raw or 0) < 1e6:
            return
        low, high = band(point, self._altitude_m)
        if own == "inHg" and self._altitude_m and abs(value / standard_inhg(0) - 1) < 0.04:
            yield (
                f"at {self._altitude_m:g} m that looks corrected to sea level; have it give the "
                "pressure at the cell, or correct `altitude`"
            )
            return
        gain, offset = conversion(point.unit or own, own)
        number = (value - offset) / gain
        is_unscaled = "int" in point.type and abs(number - (sample.raw or 0)) < 1e-6
        for scale in (1, 0.1, 0.01) if is_unscaled else (1,):
            for unit in _OTHER_UNITS[own]:
                gain, offset = conversion(unit, own)
                if low <= number * scale * gain + offset <= high:
                    keys = f'unit = "{unit}"' + (f" and scale = {scale}" if scale != 1 else "")
                    yield f"if it is {number * scale:.6g} {unit}, set {keys}"
