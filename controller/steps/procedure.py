"""The shape of a procedure: phases that declare output levels, and a function that judges."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.checks import Limit, Outcome
from shedctl.controller.steps.logs.log import Found, Log
from shedctl.controller.steps.mass_uncertainty import Results, mass_uncertainty
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.so_far import SoFar
from shedctl.plc_maps.files.toml_settings import Settings

LONGEST_GAP_S = 60.0
"""86.107-96(f) and 86.107-98(e)(1) ask for a sample each minute."""
LONGEST_REFUELLING_GAP_S = 20.0
"""86.107-98(e)(2), for the refuelling test and its soak."""

Steps: TypeAlias = Sequence[tuple["Procedure", Any]]
"""Each procedure of a sequence, with its options."""


class Source(NamedTuple):
    path: Path
    sha256: str


class Line(NamedTuple):
    name: str
    x: Sequence[float]
    y: Sequence[float]
    is_points: bool = False


class Chart(NamedTuple):
    caption: str
    x_label: str
    y_label: str
    lines: Sequence[Line]


@dataclass(frozen=True)
class Recurring:
    """Makes a procedure one of the cell's calibrations, which fall due again and again."""

    months: int
    relaxed: tuple[int, int] | None = None
    """A number of passes in a row, and the longer interval in months that they earn."""
    counts: Callable[[Any], bool] = lambda _: True
    """Whether a step with these options is the whole calibration."""
    trend: tuple[str, ...] = ()
    """The results that a lab watches over the years."""
    of_the_fid: bool = False
    """Whether it calibrates the FID. If so, a repair of the enclosure does not end it.

    A lab may do it on the analyser itself, so it falls due only once it has been run.
    """


@dataclass(frozen=True)
class Audited:
    """Makes a procedure's results count in an audit (86.609-98)."""

    result: str
    """The key of the rounded initial result."""
    is_whole_test: Callable[[Setup[Any]], bool]
    """Whether this step gives the result of a test, and not of a part of one."""
    is_epas: Callable[[Setup[Any]], bool]
    """Whether only EPA may run it like this."""


@dataclass(frozen=True)
class Procedure:
    name: str
    title: str
    rule: str
    phases: Callable[[Setup[Any]], Sequence[Phase]]
    evaluate: Callable[[Recording[Any]], Outcome]
    """A pure function of the recording, so that it can be asked again years later."""
    reads: Collection[str] = ()
    """Inputs that `evaluate` needs, beyond those that the phases name."""
    options: type[Settings] = Settings
    """The further keys that a `[[step]]` may have."""
    longest_gap_s: float | Callable[[Setup[Any]], float] = LONGEST_GAP_S
    """The longest time between stored samples. A longer gap voids the step as soon as it shows."""
    misplaced: Callable[[Vehicle, Steps, int], Iterable[str]] | None = None
    """What is wrong with the step at that index, given the vehicle and the other steps."""
    bands: Sequence[Limit] = ()
    """Limits of `evaluate`, each with its `band`, for the console to draw as the step runs."""
    source: Source | None = None
    """The file of a lab's own procedure. Loading it fills this in."""

    uncertainty: Callable[[Recording[Any], Results], Mapping[str, Budget | float]] = (
        mass_uncertainty
    )
    """Gives the 95 % uncertainty of each result that has one, by key, the judged result last."""
    rounded_as_judged: Callable[[float], float] = float
    """Rounds the judged result as it is rounded before it is held against its limit."""
    warnings: Callable[[Setup[Any]], Iterable[str]] = lambda _: ()
    """What to say before the test, such as that an instrument is too coarse for its limit."""
    leaves: Collection[Left] = ()
    uses_tank_capacity: bool = False
    is_metric: bool = False
    """A run with this step gives its report and its reasons in metric units."""
    chart: Callable[[Results], Chart | None] = lambda _: None
    """A picture of its results, for the report."""
    recurring: Recurring | None = None
    audited: Audited | None = None
    so_far: Callable[[Recording[Any]], SoFar] | None = None
    """Its result while it is still running. The value is NaN until there is one."""
    in_a_log: Callable[[Log, Setup[Any]], Found] | None = None
    """Finds its phases in a log that another system wrote, for `shedctl judge`."""

    @property
    def is_of_the_fid(self) -> bool:
        """True for an FID calibration, which neither shows nor changes what stands in the cell."""
        return bool(self.recurring and self.recurring.of_the_fid)

    def allowed_gap_s(self, setup: Setup[Any]) -> float:
        return self.longest_gap_s(setup) if callable(self.longest_gap_s) else self.longest_gap_s
