"""What a vehicle's file hands to the tests that span several runs, and what they hand back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from shedctl.controller.steps.checks import Outcome
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Recording

INDICATIVE = "indicative"
"""The verdict of a test that would pass, had its record shown everything."""
INCOMPLETE, UNFINISHED = "incomplete", "unfinished"
CLOCKS_AGREE_S = 300.0
"""How far apart the clocks of two computers, or a computer and a logger, may be.

The limit is shedctl's own.
"""


@dataclass(frozen=True, eq=False)
class Part:
    """One step of a stored run, or one entry. Times named `utc_s` are seconds since 1970."""

    procedure: str
    run: Recording[Any]
    judged: Mapping[str, Any]
    """The step's stored judgement. It is empty for a step that was not judged."""
    verdict: str
    """The verdict that counts, after the end of its run and any later entry."""
    reason: str | None
    origin_utc_s: float
    """When its run began."""
    clock_step_s: float
    """How far the time of day was moved during its run."""
    has_acted: bool
    """It switched some output on, so it went further than waiting and purging."""

    @property
    def run_id(self) -> str:
        return self.run.record.run_id

    @property
    def results(self) -> dict[str, Any]:
        return dict(self.judged.get("results", {}))

    @property
    def is_declared_void(self) -> bool:
        return self.run.record.declared_void is not None

    @property
    def start_utc_s(self) -> float:
        return self.utc_s(self.run.whole.start_s)

    @property
    def end_utc_s(self) -> float:
        return self.utc_s(self.run.whole.end_s)

    def utc_s(self, t_s: float) -> float:
        return self.origin_utc_s + t_s

    def __str__(self) -> str:
        kind = "entry" if self.run.record.is_entered else "run"
        return f"the {self.procedure} of {kind} {self.run_id}"


class Due(NamedTuple):
    what: str
    earliest_utc_s: float | None = None
    latest_utc_s: float | None = None


class Required(NamedTuple):
    """One of the records that a paragraph asks for."""

    paragraph: str
    name: str
    value: str | None
    """None if it is not on record."""


@dataclass(frozen=True)
class WholeTest:
    name: str
    """Its kind. A vehicle may have several tests of one kind."""
    title: str
    verdict: str
    reason: str | None
    parts: Sequence[Part]
    outcome: Outcome = field(default_factory=lambda: Outcome("pending"))
    """Its results, checks and flags. The verdict that counts is the one above."""
    not_checked: Sequence[str] = ()
    due: Sequence[Due] = ()
    records: Sequence[Required] = ()
    is_supplement: bool = False
    """It can fail the vehicle, but cannot pass it alone."""


@dataclass(frozen=True)
class Joining:
    """Declares tests that are put together from a vehicle's runs and entries."""

    takes: Sequence[Procedure]
    """The procedures whose results or samples it uses. Their steps are verified first."""
    tests: Callable[[Sequence[Part], float], Iterable[WholeTest]]
    """Builds the tests from all of the vehicle's parts, in time order, and the time now."""


def when(utc_s: float) -> str:
    return f"{datetime.fromtimestamp(utc_s, UTC):%Y-%m-%d %H:%M} UTC"
