"""The highest reading that a mapped input can give."""

from collections.abc import Mapping
from typing import Any

from shedctl.plc_maps.maps.map_file import Dialect, SignalEntry, make_point
from shedctl.plc_maps.signals import SIGNALS
from shedctl.plc_maps.wire.point import RAW_RANGES


def full_scale(name: str, keys: Mapping[str, Any]) -> float:
    """The full scale of a signal in a valid map: the end of its scaling, or of its valid values."""
    entry = SignalEntry.model_validate(keys)
    point, _ = make_point(SIGNALS[name], entry, Dialect())
    assert point
    ranges = (ends for ends in (entry.raw, entry.valid, RAW_RANGES[point.type]) if ends)
    return min(max(raw * point.gain + point.offset for raw in ends) for ends in ranges)
