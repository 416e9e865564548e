"""A vehicle's soak before a test: a window of time, inside a band of temperature."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from shedctl.controller.steps.checks import OURS, Band, Limit, Outcome, judge
from shedctl.controller.steps.conditions import Condition, Context, elapsed, within
from shedctl.controller.steps.doubts import Weighed
from shedctl.controller.steps.enclosure import shut_in
from shedctl.controller.steps.filtering import (
    LONGEST_WINDOW_S,
    filtered,
    filtered_check,
    window_samples,
)
from shedctl.controller.steps.logs.log import Found, Log
from shedctl.controller.steps.metric import Units
from shedctl.controller.steps.phase import END, Branch, Hold, Phase
from shedctl.controller.steps.procedure import LONGEST_GAP_S, LONGEST_REFUELLING_GAP_S, Procedure
from shedctl.controller.steps.recording import Recording, Span
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.temperature_profile import HOUR_S
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE
from shedctl.plc_maps.wire import requests


@dataclass(frozen=True)
class Terms:
    shortest: float
    longest: float
    coldest: float
    warmest: float
    rule: str
    holds_at_the_end: bool = False
    """Only the last hours must keep to the band."""

    @property
    def setpoint_f(self) -> float:
        return (self.coldest + self.warmest) / 2


PARAGRAPHS = {
    "refuelling": Terms(6 * HOUR_S, 24 * HOUR_S, 77, 83, "86.153-98(e)(2)"),
    "partial-refuelling": Terms(1 * HOUR_S, 6 * HOUR_S, 77, 83, "86.153-98(e)(1)"),
    "diurnal": Terms(6 * HOUR_S, 36 * HOUR_S, 69, 75, "86.133-96(b)", True),
    "leak": Terms(6 * HOUR_S, 24 * HOUR_S, 73.4, 80.6, "1066.985(d)(2)"),
    "type-4": Terms(6 * HOUR_S, 36 * HOUR_S, 64.4, 71.6, "Type 4, 6.5.8", True),
}

FREE_SET_POINT_F = 9.0
"""1066.985(d)(2) leaves the set point free, from 20 to 30 °C."""
AMBIENT = Limit("temperature outside the soak's own band", 68, 86, "°F", "86.130-96(c)")
LAST_HOURS_S = 6 * HOUR_S  # 86.133-96(b)
BREAK_S = 600.0
BREAK = Limit(
    "break in the soak temperature",
    None,
    BREAK_S,
    "s",
    AMBIENT.rule,
    "check the heater and chiller",
)

Duration = Annotated[float, Unit("s", 1, 1000 * HOUR_S)]
Temperature = Annotated[float, Unit("°F", 40, 120)]


class Options(Settings):
    before: Literal["refuelling", "partial-refuelling", "diurnal", "leak", "type-4"] = "refuelling"
    """The test that follows. Its paragraph gives whichever of the next four keys are absent."""
    shortest: Duration | None = None
    longest: Duration | None = None
    coldest: Temperature | None = None
    warmest: Temperature | None = None
    wait_for_operator: bool = False
    """After the shortest time, go on soaking until a person is ready for the next step."""

    @property
    def terms(self) -> Terms:
        """The soak's limits. They cite the paragraph only if they lie within its limits."""
        paragraph = PARAGRAPHS[self.before]
        keys = ("shortest", "longest", "coldest", "warmest")
        terms = replace(paragraph, **{k: getattr(self, k) for k in keys if getattr(self, k)})
        free_f = FREE_SET_POINT_F if self.before == "leak" else 0.0
        shift_f = min(max(terms.setpoint_f - paragraph.setpoint_f, -free_f), free_f)
        is_inside = (
            paragraph.shortest <= terms.shortest
            and terms.longest <= paragraph.longest
            and paragraph.coldest <= round(terms.coldest - shift_f, 6)
            and round(terms.warmest - shift_f, 6) <= paragraph.warmest
        )
        return terms if is_inside else replace(terms, rule=OURS)

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        if self.terms.shortest >= self.terms.longest:
            raise ValueError("`shortest` is not less than `longest`; give both, in that order")
        if self.terms.coldest >= self.terms.warmest:
            raise ValueError("`coldest` is not less than `warmest`; give both, in that order")
        return self


def band(terms: Terms, share: float = 1.0) -> Limit:
    inset_f = (1 - share) * (terms.setpoint_f - terms.coldest)
    low, high = terms.coldest + inset_f, terms.warmest - inset_f
    return Limit("soak temperature", low, high, "°F", terms.rule, "check the heater and chiller")


def ambient(terms: Terms) -> Limit:
    """The temperature limits that apply even during a break, widened to take in a lab's band."""
    low, high = min(68, terms.coldest), max(86, terms.warmest)
    return replace(
        AMBIENT, low=low, high=high, rule=AMBIENT.rule if (low, high) == (68, 86) else OURS
    )


def _watch(terms: Terms, test: Callable[[float, float], bool], wanted: str) -> Condition:
    """`test` gets how long the air has been out of its band, and how long ago a break ended."""
    limit = band(terms)

    def is_met(context: Context) -> bool:
        t_s, value = context.t_s, context.inputs[ENCLOSURE_TEMPERATURE]
        inside_s, broken_s = context.memory.get(is_met, (t_s, context.phase_began_s))
        if value is None or limit.admits(value):
            inside_s = t_s
        elif t_s - inside_s > LONGEST_WINDOW_S:
            broken_s = t_s
        context.memory[is_met] = inside_s, broken_s
        return test(t_s - inside_s, t_s - broken_s)

    return Condition(wanted, is_met, (ENCLOSURE_TEMPERATURE,))


def phases(setup: Setup[Options]) -> list[Phase]:
    terms = setup.options.terms
    soak = Phase(
        "soak",
        until=elapsed(terms.shortest),
        holds=[Hold(ENCLOSURE_TEMPERATURE, ambient(terms), filtered=True)],
        setpoint_f=terms.setpoint_f,
        passive=True,
    )
    if terms.holds_at_the_end:  # So after a break the soak goes on.
        last_s = min(terms.shortest, LAST_HOURS_S)
        unbroken = _watch(terms, lambda _, s: s >= last_s - 1e-6, f"{last_s:g} s within the band")
        until = elapsed(terms.shortest) & replace(unbroken, takes_s=last_s)
        soak = replace(soak, until=until, timeout_s=terms.longest + 1, on_timeout=END)
    else:
        too_long = _watch(
            terms, lambda out_s, _: out_s > BREAK_S + LONGEST_WINDOW_S, "too long a break"
        )
        soak = replace(soak, branches=[Branch(too_long, END)])
    waiting = replace(
        soak,
        name="end-soak",
        until=None,
        request=requests.END_SOAK,
        timeout_s=terms.longest - terms.shortest + 1,
        on_timeout=END,
    )
    return [
        *shut_in(setup),
        Phase(
            "condition",
            until=within(ENCLOSURE_TEMPERATURE, band(terms, share=0.5)),
            timeout_s=HOUR_S,
            setpoint_f=terms.setpoint_f,
        ),
        soak,
        *([waiting] if setup.options.wait_for_operator else []),
    ]


def _temperature(run: Recording[Any], soak: Span, terms: Terms) -> Weighed:
    """86.130-96(c) allows one short break. Before a diurnal, it must not be in the last hours."""
    limit = replace(band(terms), band=Band(ENCLOSURE_TEMPERATURE, "soak", END))
    held = soak.last(min(terms.shortest, LAST_HOURS_S)) if terms.holds_at_the_end else soak
    whole = filtered_check(run.setup.station, limit, ENCLOSURE_TEMPERATURE, [held])
    if whole.ok or whole.value is None or terms.holds_at_the_end:
        return Weighed([whole])
    period_s = max(1.0, run.record.interval_s)
    samples = window_samples(run.setup.station, ENCLOSURE_TEMPERATURE, limit, period_s)
    outside_s = np.concatenate(
        [
            t_s[(f < terms.coldest) | (f > terms.warmest)]
            for t_s, f in filtered(held, ENCLOSURE_TEMPERATURE, samples)
        ]
    )
    # A temperature that hovers at the edge of the band is one break, from first to last.
    length_s = float(outside_s[-1] - outside_s[0]) + period_s
    flag = f"the soak was out of its band for {length_s:.0f} s, which {AMBIENT.rule} allows once"
    if outside_s[-1] >= held.end_s - 1:  # It never came back.
        return Weighed([whole])
    return Weighed([BREAK.check(length_s)], [flag] * BREAK.admits(length_s))


def evaluate(run: Recording[Options]) -> Outcome:
    options = run.setup.options
    terms, paragraph = options.terms, PARAGRAPHS[options.before]
    soak = run.phase("soak").to(run.whole)
    temperature_f = soak[ENCLOSURE_TEMPERATURE]
    window = Limit("length of the soak", terms.shortest, terms.longest, "s", terms.rule)
    temperature = _temperature(run, soak, terms)
    flags = temperature.flags
    if terms.rule == OURS:
        flags.append(f"the soak's own limits reach outside those of {paragraph.rule}")
    coldest_f, warmest_f = temperature_f.extremes
    shown = Units.of_the_test(run.record)("°F")
    return judge(
        valid_if=[*temperature.checks, window.check(soak.duration_s)],
        results={
            "before": options.before,
            "rule": terms.rule,
            "longest_s": terms.longest,
            "start_s": soak.start_s,
            "duration_s": soak.duration_s,
            "temp_mean_f": temperature_f.mean,
            "temp_min_f": coldest_f,
            "temp_max_f": warmest_f,
        },
        flags=flags,
        headline=f"{soak.duration_s / HOUR_S:.2f} h at {shown(coldest_f):.1f} to "
        f"{shown(warmest_f):.1f} {shown.unit}",
    )


def soak_evidence(run: Recording[Any], test: str, began_s: float) -> Weighed:
    """The checks on the soak that comes before a test. A soak lasts until its test begins."""
    soak, paragraph = run.earlier(PROCEDURE.name), PARAGRAPHS[test]
    if not soak:
        return Weighed(flags=[f"the soak that {paragraph.rule} asks for is not on this record"])
    longest_s = min(soak["longest_s"], paragraph.longest)
    window = Limit(
        "start of the soak to the test",
        paragraph.shortest,
        longest_s,
        "s",
        paragraph.rule,
        "the soak was not this test's",
    )
    checks = [window.check(round(began_s - soak["start_s"], 6))]
    # A soak that was held to this paragraph's band has been judged by it already.
    if (soak["before"], soak["rule"]) != (test, paragraph.rule) and not paragraph.holds_at_the_end:
        free_f = FREE_SET_POINT_F if test == "leak" else 0.0
        shift_f = min(max(soak["temp_mean_f"] - paragraph.setpoint_f, -free_f), free_f)
        terms = replace(
            paragraph, coldest=paragraph.coldest + shift_f, warmest=paragraph.warmest + shift_f
        )
        span = Span(run.record, soak["start_s"], soak["start_s"] + soak["duration_s"])
        checks += _temperature(run, span, terms).checks
    return Weighed(checks)


def soaked_for_days(
    run: Recording[Any],
    test: str,
    hot_soak: dict[str, Any] | None,
    began_s: float,
    after_hot_soak: Limit,
    last_hours: Limit,
    waived_s: float = 0.0,
) -> Weighed:
    """`soak_evidence` for a test of whole days.

    The soak is also timed from the hot soak, and its last hours must keep to a temperature band.
    """
    soaked = soak_evidence(run, test, began_s)
    if not (hot_soak or run.earlier(PROCEDURE.name)):
        return soaked
    soaking = Span(run.record, began_s - LAST_HOURS_S, began_s - waived_s)
    checks = [after_hot_soak.check(began_s - hot_soak["final_reading_s"])] if hot_soak else []
    checks.append(filtered_check(run.setup.station, last_hours, ENCLOSURE_TEMPERATURE, [soaking]))
    return soaked + Weighed(checks)


def warnings(setup: Setup[Options]) -> Iterator[str]:
    options = setup.options
    if options.terms.shortest < (paragraph := PARAGRAPHS[options.before]).shortest:
        yield (
            f"it is shorter than {paragraph.rule} asks, so a {options.before} test after it will "
            "be void"
        )


def in_a_log(log: Log, _: Setup[Options]) -> Found:
    log.require(ENCLOSURE_TEMPERATURE)
    return Found([("soak", log.whole)])


def longest_gap_s(setup: Setup[Options]) -> float:
    options = setup.options
    is_for_refuelling = options.before.endswith("refuelling") and options.terms.rule != OURS
    return LONGEST_REFUELLING_GAP_S if is_for_refuelling else LONGEST_GAP_S


PROCEDURE = Procedure(
    "soak",
    "Vehicle soak",
    "86.153-98(e), 86.133-96(b), 1066.985(d)(2); Type 4, 6.5.8",
    phases,
    evaluate,
    options=Options,
    longest_gap_s=longest_gap_s,
    leaves=[Left.VEHICLE_INSIDE, Left.CANISTER_DISCONNECTED],
    warnings=warnings,
    in_a_log=in_a_log,
)
