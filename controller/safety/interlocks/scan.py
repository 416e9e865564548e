"""All that an interlock may look at."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from shedctl.controller.safety.heartbeat import Heartbeat
from shedctl.controller.settings.station import Limits
from shedctl.plc_maps.signals import GUARD_SIGNALS, SIGNALS, Values


@dataclass
class Duty:
    """What the interlocks are told of the step that is running."""

    inputs: Collection[str] = tuple(sorted(n for n in GUARD_SIGNALS if not SIGNALS[n].is_output))
    pressurises: bool = False
    fuel_cap_gal: float = 0.0
    vouched: dict[str, bool] = field(default_factory=dict)
    """Inputs that the map lacks, as an operator has confirmed them."""


@dataclass(slots=True)
class Scan:
    limits: Limits
    heartbeat: Heartbeat
    duty: Duty = field(default_factory=Duty)
    now_s: float = 0.0
    inputs: Values = field(default_factory=dict)
    outputs: Values = field(default_factory=dict)
    """The outputs that the state machine wants, before the interlocks act."""
    dead_links: Mapping[str, str] = field(default_factory=dict)
    """The cause of each lost link. While there is one, only `link_lost` reports unknown inputs."""
    is_riding: bool = False
    """The PLC is holding a soak through the loss of a link, which is then no fault."""
    connecting: bool = True
    """In the first seconds, a device that has not answered yet is no fault."""
    fid_on_bottle: bool = False
    """The FID has zero or span gas, or has not yet been flushed of it."""
    fid_response: float = 1.0
    """What the FID reads for each ppmC of the fuel last in the cell."""
