"""A log in memory, and what a procedure finds in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shedctl.controller.records.record import Floats
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.signals import KNOWN_SIGNALS

Mask: TypeAlias = NDArray[np.bool_]

_MOST_LISTED = 8


class Stretch(NamedTuple):
    """Both ends are included."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def moment(t_s: float) -> Stretch:
    return Stretch(t_s, t_s)


@dataclass
class Found:
    phases: list[tuple[str, Stretch]]
    """Each phase by the procedure's name for it. Where two overlap, the later in the list wins."""
    options: dict[str, Any] = field(default_factory=dict)
    """The step's options that could be worked out from the log."""
    not_checked: list[str] = field(default_factory=list)
    """What had to be assumed. A check with one of these names is not made."""
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Log:
    source: str
    t_s: Floats
    """Each row's time since the log's first row. Each is later than the one before."""
    rows: NDArray[np.int64]
    """Each row's number, as the user sees it in the file."""
    values: Mapping[str, Floats]
    """By signal, in its own unit. NaN is unknown."""
    has_from: bool = False
    has_to: bool = False
    """The user has said where the test begins, or where it ends."""
    knows_span_gas: bool = False

    @property
    def whole(self) -> Stretch:
        return Stretch(float(self.t_s[0]), float(self.t_s[-1]))

    @cached_property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.t_s)))

    def inside(self, stretch: Stretch) -> Mask:
        return (self.t_s >= stretch.start_s) & (self.t_s <= stretch.end_s)

    def is_on(self, *switches: str) -> Mask | None:
        """The rows in which a switch is on, using the first of `switches` that the log has.

        An empty cell repeats the one above it.
        """
        for name in filter(self.values.__contains__, switches):
            values = self.values[name]
            last_known = np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))
            return np.asarray(values[last_known] == 1)
        return None

    def stretches(self, mask: Mask | None) -> list[Stretch]:
        if mask is None:
            return []
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        ends_s = self.t_s[edges[::2]].tolist(), self.t_s[edges[1::2] - 1].tolist()
        return [Stretch(*ends) for ends in zip(*ends_s, strict=True)]

    def row_beside(self, t_s: float, step: int) -> float:
        """The time of the row before (-1) or after (1) the one at `t_s`, if there is one."""
        index = int(self.t_s.searchsorted(t_s)) + step
        return float(self.t_s[min(max(index, 0), len(self.t_s) - 1)])

    def row_numbers(self, stretch: Stretch) -> tuple[int, int]:
        first = min(int(self.t_s.searchsorted(stretch.start_s)), len(self.t_s) - 1)
        last = max(int(self.t_s.searchsorted(stretch.end_s, "right")) - 1, first)
        return int(self.rows[first]), int(self.rows[last])

    def place(self, stretch: Stretch) -> str:
        first, last = self.row_numbers(stretch)
        return f"row {first}" if first == last else f"rows {first} to {last}"

    def problem(self, cause_and_fix: str, stretch: Stretch | None = None) -> BadInput:
        return BadInput(f"{self.source}: {self.place(stretch or self.whole)}: {cause_and_fix}")

    def require(self, *signals: str) -> None:
        if missing := [name for name in signals if name not in self.values]:
            raise BadInput(
                *(
                    f"{self.source}: has no column with values of `{name}` "
                    f'({KNOWN_SIGNALS[name].meaning}); name it with --column "{name}=HEADING"'
                    for name in missing
                )
            )

    def the_only(self, found: Sequence[Stretch], plural: str) -> Stretch:
        if len(found) == 1:
            return found[0]
        listed = "; ".join(
            f"{self.place(each)}, {each.start_s:.0f} to {each.end_s:.0f} s after the first row"
            for each in found[:_MOST_LISTED]
        )
        raise self.problem(f"hold {len(found)} {plural} ({listed}); choose with --from and --to")
