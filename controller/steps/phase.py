"""A phase: the output levels that it declares, what must hold in it, and what ends it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.conditions import Condition, Context
from shedctl.plc_maps.wire.requests import Request

END = "judging"
"""As a phase's target: the step is over."""


@dataclass(frozen=True)
class Hold:
    """A tolerance that must hold on every scan of a phase. Breaking it voids the step at once."""

    signal: str
    limit: Limit
    filtered: bool = False
    """The tolerance is about the quantity, so the instrument's noise is averaged out first."""


@dataclass(frozen=True)
class Branch:
    when: Condition
    to: str


@dataclass(frozen=True)
class Phase:
    """One phase of a step.

    Each switch not in `on` is at its safe value, except that the purge blower stops while sealed.
    """

    name: str
    on: Collection[str] = ()
    until: Condition | None = None
    request: Request | None = None
    """In place of `until`: the phase ends when a person has done this."""
    timeout_s: float | None = None
    """Needed unless the clock alone, or a request, ends the phase."""
    on_timeout: str | None = None
    """The phase to go on with. Without one, a time-out aborts the run."""
    then: str | None = None
    """The phase that follows, if it is not the next in the list."""
    branches: Sequence[Branch] = ()
    """Other ways out of the phase. They are checked in order, before `until`."""
    holds: Sequence[Hold] = ()
    setpoint_f: float | Callable[[Context], float] | None = None
    """The enclosure's temperature set point. None keeps the last one."""
    dense: bool = False
    """Store every scan, where otherwise one a second is kept."""
    passive: bool = False
    """A soak that the PLC may hold, and the controller resume, across a restart."""
    again_from: str | None = None
    """The phase to go back to if this passive phase, such as a reading, is interrupted."""
    reads: Collection[str] = ()
    """Inputs that `evaluate` needs only where the step has this phase."""
    levels: Mapping[str, float] = field(default_factory=dict)
    """Values for the lab's own outputs: a number in the output's unit, or true or false."""
