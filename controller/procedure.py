"""The shape of a procedure: phases that declare output levels, and a function that judges."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from controller.checks import Limit, Outcome
from controller.conditions import Condition, Context
from controller.config import StationSettings
from controller.vehicle import Vehicle
from plc_maps.requests import Request
from plc_maps.schema import Settings

if TYPE_CHECKING:
    from controller.records.recording import Recording

END = "judging"
"""As a phase's target: the step is over."""

LONGEST_GAP_S = 60.0
"""86.107-96(f) and 86.107-98(e)(1) ask for a sample each minute."""
LONGEST_REFUELLING_GAP_S = 20.0
"""86.107-98(e)(2), for the refuelling test and its soak."""

OptionsT = TypeVar("OptionsT", bound=Settings)


@dataclass(frozen=True)
class Hold:
    """A tolerance that must hold on every scan of a phase. Breaking it voids the step at once."""

    signal: str
    limit: Limit


@dataclass(frozen=True)
class Branch:
    when: Condition
    to: str


@dataclass(frozen=True)
class Phase:
    """Every switch is at its safe value unless named, but the purge blower stops for the seal."""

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
    """Asked before `until`, in order."""
    holds: Sequence[Hold] = ()
    setpoint_f: float | Callable[[Context], float] | None = None
    """None keeps the last one."""
    dense: bool = False
    """Store every scan, where otherwise one a second is kept."""
    passive: bool = False
    """A soak that the PLC may hold, and the controller resume, across a restart."""
    reads: Collection[str] = ()
    """Inputs that `evaluate` needs only where the step has this phase."""


@dataclass(frozen=True)
class Setup(Generic[OptionsT]):
    """What a step is told. All of it goes into the record."""

    station: StationSettings
    vehicle: Vehicle
    options: OptionsT
    mapped: frozenset[str]
    """The signals that the cell has."""
    follows: str | None = None
    """The procedure of the step before."""

    @property
    def tank_gal(self) -> float:
        """The capacity of the tank that this step is about."""
        return self.vehicle.tanks_gal[getattr(self.options, "tank_index", 0)]

    @property
    def fid_response(self) -> float:
        """What the FID reads for each ppmC of the fuel's alcohol, if that is measured apart."""
        return self.station.fid.response_to(self.vehicle.fuel)


Steps: TypeAlias = Sequence[tuple["Procedure", Any]]
"""Each procedure of a sequence, with its options."""


class Source(NamedTuple):
    path: Path
    sha256: str


@dataclass(frozen=True)
class Procedure:
    name: str
    title: str
    rule: str
    phases: Callable[[Setup[Any]], Sequence[Phase]]
    evaluate: Callable[["Recording[Any]"], Outcome]
    """A pure function of the recording, so that it can be asked again years later."""
    reads: Collection[str] = ()
    """Inputs that `evaluate` needs, beyond those that the phases name."""
    options: type[Settings] = Settings
    """The further keys that a `[[step]]` may have."""
    longest_gap_s: float | Callable[[Setup[Any]], float] = LONGEST_GAP_S
    """Between stored samples. A longer gap voids the step as soon as it is seen."""
    misplaced: Callable[[Vehicle, Steps, int], Iterable[str]] | None = None
    """What is wrong with the step at that index, given the vehicle and the other steps."""
    bands: Sequence[Limit] = ()
    """Limits of `evaluate`, each with its `band`, for the console to draw as the step runs."""
    source: Source | None = None
    """The file of a lab's own procedure. Loading it fills this in."""

    def allowed_gap_s(self, setup: Setup[Any]) -> float:
        return self.longest_gap_s(setup) if callable(self.longest_gap_s) else self.longest_gap_s
