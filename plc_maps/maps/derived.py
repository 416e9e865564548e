"""Inputs that a map makes from two others: the mean of two sensors, and an FID with ranges."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.units import parse_quantity
from shedctl.plc_maps.maps.map_file import SignalEntry
from shedctl.plc_maps.signals import SECOND_SENSORS, Value, Values

_AT_THE_TOP = 1 - 1e-6
"""A reading above this share of a range is over range. It is just under 1 to allow for rounding."""


@dataclass(frozen=True)
class FidRanges:
    tops_ppmc: tuple[float, ...]
    """The top of each range, starting with range 1."""
    rescales: bool
    """True if each range uses the signal's whole span. The map's scaling is then the highest's."""

    def scale(self, number: int) -> float:
        return self.tops_ppmc[number - 1] / self.tops_ppmc[-1] if self.rescales else 1.0

    def hc_ppmc(self, read: Value, number: Value) -> Value:
        """The concentration, or None if the reading is over range or the range is not known."""
        if read is None or number not in range(1, len(self.tops_ppmc) + 1):
            return None
        ppmc = read * self.scale(int(number or 0))
        return ppmc if ppmc < _AT_THE_TOP * self.tops_ppmc[int(number or 0) - 1] else None


@dataclass(frozen=True)
class Derived:
    pairs: tuple[tuple[str, str], ...] = ()
    fid: FidRanges | None = None

    def __bool__(self) -> bool:
        return bool(self.pairs or self.fid)

    def apply(self, inputs: Values) -> Values:
        """Work out the derived inputs in place, from the values as the devices gave them."""
        for name, other in self.pairs:
            first, second = inputs[name], inputs[other]
            inputs[name] = None if first is None or second is None else (first + second) / 2
        if self.fid:
            inputs[s.HC] = self.fid.hc_ppmc(inputs[s.HC], inputs[s.FID_RANGE])
        return inputs


def derived_inputs(entries: Mapping[str, SignalEntry], problems: list[str]) -> Derived:
    """The inputs that these map entries derive. Any mistake is added to `problems`."""
    needs = {second: first for first, second in SECOND_SENSORS.items()}
    needs |= {s.FID_RANGE: s.HC, s.FID_RANGE_SELECT: s.FID_RANGE}
    lacking = {name for name in entries.keys() & needs if needs[name] not in entries}
    problems += [f"signal.{name}: needs `{needs[name]}`; add that too" for name in sorted(lacking)]
    problems += [
        f"signal.{name}: `ranges` and `rescales` are for `{s.FID_RANGE}`; move them there"
        for name, entry in entries.items()
        if name != s.FID_RANGE and (entry.ranges or entry.rescales)
    ]
    pairs = tuple(pair for pair in SECOND_SENSORS.items() if set(pair) <= entries.keys())
    if s.FID_RANGE not in entries.keys() - lacking:
        return Derived(pairs)
    try:
        entry = entries[s.FID_RANGE]
        return Derived(pairs, FidRanges(_tops_ppmc(entry.ranges), entry.rescales))
    except ValueError as error:
        problems.append(f"signal.{s.FID_RANGE}.ranges: {error}")
        return Derived(pairs)


def _tops_ppmc(ranges: Collection[str]) -> tuple[float, ...]:
    tops_ppmc = [parse_quantity(text, "ppmC") for text in ranges]
    if len(tops_ppmc) < 2 or tops_ppmc != sorted(set(tops_ppmc)) or tops_ppmc[0] <= 0:
        raise ValueError(
            'must give the top of each range, lowest first, such as ["100 ppmC", "20000 ppmC"]'
        )
    return tuple(tops_ppmc)
