"""What a kind of fault means, and what a scenario must say about it."""

from dataclasses import dataclass
from typing import Literal

SIGNAL_UNIT = "the signal's unit"
SIGNAL_UNIT_PER_MINUTE = "the signal's unit/min"


@dataclass(frozen=True)
class FaultKind:
    meaning: str
    signal: Literal["actuator", "input", "number"] | None = None
    """What kind of signal the fault must name, if any."""
    unit: str | None = None
    """The unit of the fault's value, if it takes one."""
    default: str | None = None
    value_optional: bool = False
    is_level: bool = False
    """Its value is a reading, and not a difference between two."""
