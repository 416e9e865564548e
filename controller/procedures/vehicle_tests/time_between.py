"""The vehicle's time from its hot soak to its diurnal, as all of its records show it together.

The temperatures are judged from the samples, whatever verdict each soak had by itself. So a soak
may be spread over a room and a cell, and a bad log is not outweighed by a good one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from shedctl.controller.procedures import diurnal, soak
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.days import SOAK_S
from shedctl.controller.steps.doubts import Weighed, worst_of_each
from shedctl.controller.steps.filtering import filtered_check
from shedctl.controller.steps.procedure import LONGEST_GAP_S
from shedctl.controller.steps.recording import Span
from shedctl.controller.steps.setup import Left
from shedctl.controller.steps.temperature_profile import HOUR_S
from shedctl.controller.steps.whole_test import CLOCKS_AGREE_S, Part, when
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE

COOLING_S = HOUR_S
"""The time allowed for the enclosure to cool, or the vehicle to be moved. It is shedctl's own."""
WHILE_COOLING = replace(soak.AMBIENT, name="temperature in the hour after the hot soak", high=105)
_TICK_S = 1e-3

_FIRST_PHASE_INSIDE = {soak.PROCEDURE.name: "condition", diurnal.PROCEDURE.name: "purge"}


class Stay(NamedTuple):
    """A time in which a part's thermometer was beside the vehicle."""

    part: Part
    start_utc_s: float
    end_utc_s: float

    def overlap_s(self, start_utc_s: float, end_utc_s: float) -> float:
        return min(self.end_utc_s, end_utc_s) - max(self.start_utc_s, start_utc_s)

    def span(self, start_utc_s: float, end_utc_s: float) -> Span:
        ends = max(self.start_utc_s, start_utc_s), min(self.end_utc_s, end_utc_s)
        return Span(self.part.run.record, *(round(s - self.part.origin_utc_s, 3) for s in ends))


@dataclass
class TimeBetween:
    evidence: Weighed
    parts: list[Part]
    """The soaks, and any earlier attempt at the diurnal."""
    gaps: list[str] = field(default_factory=list)
    """Times that no record covers."""
    doubts: list[str] = field(default_factory=list)
    """Why the times themselves cannot be trusted."""


def hot_soak_end_utc_s(hot: Part) -> float:
    return hot.utc_s(hot.results["final_reading_s"])


def first_reading_utc_s(days: Part) -> float:
    return days.utc_s(days.results["readings_s"][0])


def stays_of(parts: Sequence[Part]) -> Iterator[Stay]:
    for part in parts:
        run, phase = part.run, _FIRST_PHASE_INSIDE.get(part.procedure)
        # Voiding a diurnal does not undo the heating that the vehicle went through in it.
        if not phase or (part.is_declared_void and part.procedure == soak.PROCEDURE.name):
            continue
        if run.record.is_entered or Left.VEHICLE_INSIDE in run.setup.left:
            yield Stay(part, part.start_utc_s, part.end_utc_s)
        elif visits := run.visits(phase):
            yield Stay(part, part.utc_s(visits[0].start_s), part.end_utc_s)


def time_between(hot: Part, days: Part, parts: Sequence[Part], now_utc_s: float) -> TimeBetween:
    ended_s, began_s = hot_soak_end_utc_s(hot), first_reading_utc_s(days)
    window, band, waived_s = diurnal.soak_limits(days.run.setup.options, hot.results["sequence"])
    stays = [stay for stay in stays_of(parts) if stay.overlap_s(ended_s, began_s) > 0]
    last_hours_s = max(began_s - SOAK_S, ended_s)
    cooled_s = min(ended_s + COOLING_S, last_hours_s)
    checks = [
        window.check(round(began_s - ended_s, 3)),
        *before_the_last_hours(stays, ended_s, last_hours_s),
        *_temperature(stays, band, last_hours_s, began_s - waived_s),
    ]
    others = [stay.part for stay in stays if stay.part is not days]
    found = TimeBetween(Weighed(checks), others)

    found.gaps += [
        f"the temperature from {when(start_s)} to {when(end_s)}"
        for start_s, end_s in _unrecorded(stays, cooled_s, last_hours_s, soak.BREAK_S)
    ]
    holes = _unrecorded(stays, last_hours_s, began_s - waived_s, LONGEST_GAP_S)
    if len(holes) == 1 and _is_a_move(stays, *holes[0]):
        found.evidence.flags.append(
            f"no record covers the {holes[0][1] - holes[0][0]:.0f} s from {when(holes[0][0])}; "
            f"that is taken as the one move that {soak.AMBIENT.rule} allows"
        )
    elif holes:
        count = f", in {len(holes)} gaps of over {LONGEST_GAP_S:g} s" * (len(holes) > 1)
        found.gaps.append(
            f"the temperature from {when(holes[0][0])} to {when(holes[-1][1])}{count}"
        )

    if len({part.run_id for part in (hot, days, *others)}) > 1:
        found.doubts += _clock_doubts(hot, days, stays, now_utc_s)
    is_close = 0 <= window.margin(began_s - ended_s) < CLOCKS_AGREE_S
    if is_close and hot.run.setup.station.name != days.run.setup.station.name:
        found.evidence.flags.append(
            f"the time between the two cells is within {CLOCKS_AGREE_S / 60:g} min of its limit, "
            "so it is right only if their clocks agreed"
        )
    return found


def before_the_last_hours(stays: list[Stay], ended_s: float, until_s: float) -> list[Check]:
    """Check the temperature from the end of the hot soak. No later soak makes up for a breach."""
    cooled_s = min(ended_s + COOLING_S, until_s)
    cooling = _temperature(stays, WHILE_COOLING, ended_s, cooled_s)
    return cooling + _temperature(stays, soak.AMBIENT, cooled_s, until_s)


def _temperature(stays: list[Stay], limit: Limit, start_s: float, end_s: float) -> list[Check]:
    checks = (
        filtered_check(
            stay.part.run.setup.station, limit, ENCLOSURE_TEMPERATURE, [stay.span(start_s, end_s)]
        )
        for stay in stays
        if stay.overlap_s(start_s, end_s) > 0
    )
    return worst_of_each([check for check in checks if check.value is not None])


def _unrecorded(
    stays: list[Stay], start_s: float, end_s: float, longest_s: float
) -> list[tuple[float, float]]:
    """Each time of over `longest_s` in which no stay has a temperature."""
    known = [
        stay.span(start_s, end_s)[ENCLOSURE_TEMPERATURE].t_s + stay.part.origin_utc_s
        for stay in stays
        if stay.overlap_s(start_s, end_s) > 0
    ]
    utc_s = np.sort(np.concatenate([[start_s, max(start_s, end_s)], *known]))
    before = np.flatnonzero(np.diff(utc_s) > longest_s + _TICK_S)
    return [(float(utc_s[index]), float(utc_s[index + 1])) for index in before]


def _is_a_move(stays: list[Stay], start_s: float, end_s: float) -> bool:
    """Whether a gap can be the vehicle's move: it is short enough, and not inside one log."""
    is_inside = any(stay.overlap_s(start_s, end_s) > end_s - start_s - _TICK_S for stay in stays)
    return end_s - start_s <= soak.BREAK_S + _TICK_S and not is_inside


def _clock_doubts(hot: Part, days: Part, stays: list[Stay], now_utc_s: float) -> Iterator[str]:
    for part in {part.run_id: part for part in (hot, *(s.part for s in stays), days)}.values():
        if part.clock_step_s > LONGEST_GAP_S:
            yield (
                f"the times of run {part.run_id}, since its clock was moved by "
                f"{part.clock_step_s:.0f} s while it ran"
            )
        elif part.end_utc_s > now_utc_s + CLOCKS_AGREE_S:
            yield f"the times of run {part.run_id}, which by this computer's clock has yet to end"
    sealed = (
        (hot, hot.utc_s(hot.results["sealed_s"]), hot_soak_end_utc_s(hot)),
        (days, first_reading_utc_s(days), days.end_utc_s),
    )
    for part, start_s, end_s in sealed:
        for stay in stays:
            if (
                stay.part is not part
                and (both_s := stay.overlap_s(start_s, end_s)) > CLOCKS_AGREE_S
            ):
                yield (
                    f"the times of {stay.part}, since for {both_s / 60:.0f} min of it the vehicle "
                    f"was sealed in for {part}; check the clocks and the time zone"
                )
