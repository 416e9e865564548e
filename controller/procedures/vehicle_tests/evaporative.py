"""The two-day and three-day tests, from whichever runs hold their parts (86.143-96(d))."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from shedctl.controller.calc.rounding import places_of
from shedctl.controller.calc.uncertainty import plus_or_minus
from shedctl.controller.procedures import diurnal, hot_soak, soak
from shedctl.controller.procedures.vehicle_tests import deterioration, running_loss
from shedctl.controller.procedures.vehicle_tests.agreement import (
    differences,
    with_the_stricter_limit,
)
from shedctl.controller.procedures.vehicle_tests.required_records import required_records
from shedctl.controller.procedures.vehicle_tests.time_between import (
    TimeBetween,
    before_the_last_hours,
    first_reading_utc_s,
    hot_soak_end_utc_s,
    stays_of,
    time_between,
)
from shedctl.controller.steps.checks import Outcome, judge
from shedctl.controller.steps.days import LONGEST_SOAK_S, SOAK_S
from shedctl.controller.steps.edition import RULES_EDITION
from shedctl.controller.steps.evaporative_standard import Compared
from shedctl.controller.steps.mass_uncertainty import chief, mass_budgets
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.temperature_profile import HOUR_S
from shedctl.controller.steps.whole_test import (
    INCOMPLETE,
    INDICATIVE,
    UNFINISHED,
    Due,
    Joining,
    Part,
    WholeTest,
    when,
)

HOT_SOAK, SOAK, DIURNAL = (p.PROCEDURE.name for p in (hot_soak, soak, diurnal))
_LOST = ("void", "aborted")
_UNRELATED_AFTER_S = 2 * LONGEST_SOAK_S
"""A diurnal this long after a hot soak is taken to belong to another, missing, hot soak."""


@dataclass(frozen=True)
class _File:
    parts: Sequence[Part]
    now_utc_s: float

    def attempts(self, procedure: str) -> list[Part]:
        """The parts that ran this procedure, less any that were stopped before doing anything."""
        return [
            part
            for part in self.parts
            if part.procedure == procedure and (part.has_acted or part.verdict == UNFINISHED)
        ]


def tests(parts: Sequence[Part], now_utc_s: float) -> list[WholeTest]:
    file, found = _File(parts, now_utc_s), list[WholeTest]()
    following: dict[Part, list[Part]] = {hot: [] for hot in file.attempts(HOT_SOAK)}
    for days in file.attempts(DIURNAL):
        # The last drive is the one that counts, even if its hot soak was lost.
        hot = next((h for h in reversed(following) if h.start_utc_s < days.start_utc_s), None)
        if (
            hot
            and days.start_utc_s - hot.end_utc_s < _UNRELATED_AFTER_S
            and all(earlier.verdict in _LOST for earlier in following[hot])
        ):
            following[hot].append(days)
        else:
            found.append(_without_a_hot_soak(days))
    for hot, attempts in following.items():
        found += _from_a_hot_soak(hot, attempts, file)
    found.sort(key=lambda test: test.parts[0].start_utc_s)
    return [_with_what_follows(test, found, file) for test in found]


def _test(
    name: str, verdict: str, reason: str | None, *parts: Part, due: Due | None = None
) -> WholeTest:
    title = f"{name.capitalize()} test" if name in diurnal.DAYS else "Diurnal alone"
    headline = parts[-1].judged["headline"] if parts[-1].verdict in ("pass", "fail") else ""
    outcome = Outcome("pending", headline=headline, flags=_flags_of(parts))
    return WholeTest(name, title, verdict, reason, parts, outcome, due=[due] if due else [])


def _flags_of(parts: Sequence[Part]) -> tuple[str, ...]:
    return tuple(
        flag
        for part in parts
        for flag in (*part.run.record.header["flags"], *part.judged.get("flags", ()))
    )


def _held_up_by(name: str, part: Part, *parts: Part) -> WholeTest | None:
    """A void, incomplete or pending test if `part` has no result to add. Otherwise None."""
    if part.verdict in _LOST:
        return _test(name, "void", f"{part} is {part.verdict}: {part.reason}", *parts)
    if part.verdict == UNFINISHED:
        return _test(name, INCOMPLETE, f"{part} has not ended", *parts, due=_waiting_for(part))
    if part.verdict == "pending":
        due = Due(f"Enter the impingers' results of run {part.run_id}")
        return _test(name, "pending", f"{part} awaits its impingers' results", *parts, due=due)
    return None


def _waiting_for(part: Part) -> Due:
    return Due(f"Wait for run {part.run_id} to end")


def _without_a_hot_soak(days: Part) -> WholeTest:
    if held_up := _held_up_by(DIURNAL, days, days):
        return held_up
    if days.verdict == "fail":
        return _test(DIURNAL, "fail", f"{days} is over the limit by itself", days)
    due = Due(
        f"Read the data folder that holds the hot soak for run {days.run_id}, or void that run"
    )
    return _test(DIURNAL, INCOMPLETE, f"no hot soak is on record for {days}", days, due=due)


def _from_a_hot_soak(hot: Part, attempts: list[Part], file: _File) -> Iterator[WholeTest]:
    name = hot.run.setup.options.sequence
    if hot.verdict == "fail":
        yield _test(name, "fail", f"{hot} is over the limit by itself", hot)
    elif hot.verdict in (*_LOST, UNFINISHED):
        yield from filter(None, [_held_up_by(name, hot, hot, *attempts)])
    else:
        for days in attempts:
            held_up = _held_up_by(name, days, hot, days) or _held_up_by(name, hot, hot, days)
            yield held_up or _joined(name, hot, days, file)
        if all(days.verdict in _LOST for days in attempts):
            waiting = _awaiting_its_diurnal(name, hot, file)
            if waiting.verdict != "void" or not attempts:
                yield waiting


def _awaiting_its_diurnal(name: str, hot: Part, file: _File) -> WholeTest:
    ended_s, (window, band, _) = (
        hot_soak_end_utc_s(hot),
        diurnal.soak_limits(diurnal.Options(), name),
    )
    latest_s = ended_s + LONGEST_SOAK_S
    if disturbed := _other_tests(file, hot, file.now_utc_s):
        return _test(name, "void", f"{disturbed[0]} came before any diurnal", hot)
    if file.now_utc_s > latest_s:
        reason = f"no diurnal is on record that began by {when(latest_s)} ({window.rule})"
        return _test(name, "void", reason, hot)
    reason = "the diurnal has yet to be run"
    if hot.run.record.ending is None:
        return _test(name, INCOMPLETE, reason, hot, due=_waiting_for(hot))
    stays = [stay for stay in stays_of(file.parts) if stay.part.procedure == SOAK]
    if broken := [c for c in before_the_last_hours(stays, ended_s, file.now_utc_s) if not c.ok]:
        return _test(name, "void", str(broken[0]), hot)
    soaks = [
        stay
        for stay in stays
        if stay.part.verdict in ("pass", UNFINISHED)
        and stay.part.run.setup.options.before == DIURNAL
        and stay.end_utc_s > ended_s
    ]
    to_soak = Due(
        f"Begin {SOAK_S / HOUR_S:g} h or more at {band.low:g} to {band.high:g} °F: run "
        "`diurnal-soak`, or soak the vehicle in a room and enter the log afterwards",
        latest_utc_s=latest_s - SOAK_S,
    )
    soaked_s = max(soaks[-1].start_utc_s if soaks else ended_s, ended_s) + SOAK_S
    to_start = Due(
        f"Run `{name}-diurnal`, straight from the soak. The times are for its first reading",
        soaked_s,
        latest_s,
    )
    due = [to_start] if soaks else [to_soak, to_start]
    return replace(_test(name, INCOMPLETE, reason, hot), due=due)


def _other_tests(file: _File, hot: Part, until_utc_s: float) -> list[Part]:
    """What was done to the vehicle after its hot soak, when it should only have soaked."""
    return [
        part
        for part in file.parts
        if part.has_acted
        and part.procedure != DIURNAL
        and hot.start_utc_s < part.start_utc_s < until_utc_s
    ]


def _joined(name: str, hot: Part, days: Part, file: _File) -> WholeTest:
    between = time_between(hot, days, file.parts, file.now_utc_s)
    factor = deterioration.factor_for(name, file.parts)
    outcome = _sum(hot, days, between, factor.value)
    others = _other_tests(file, hot, first_reading_utc_s(days))
    ran, asked = days.run.setup.options.days, diurnal.DAYS[name]
    faults = [
        *differences(hot.run.setup, days.run.setup),
        *(f"{part} came between the hot soak and the diurnal" for part in others),
    ]
    # More days could only have made a failure worse.
    if ran > asked or (ran < asked and outcome.verdict != "fail"):
        faults.append(
            f"the hot soak is the {name} test's, and the diurnal has {ran} of {asked} days"
        )
    not_checked = [*between.gaps, *between.doubts]
    if days.run.setup.options.profile and not days.run.record.header["simulated"]:
        not_checked.append(f"the profile of {diurnal.RULE}(c), since the lab's own was run")

    verdict: str = outcome.verdict
    reason = outcome.reason
    if faults:
        verdict, reason = "void", "; ".join([*faults, *[str(reason)] * (verdict == "void")])
    elif verdict == "pass" and not_checked:
        verdict = INDICATIVE
        reason = "it is within its limit, but the records cannot show that the test was valid"
    parts = [hot, *between.parts, days, *factor.parts]
    flags = [
        *_flags_of([hot]),
        *(flag for part in (*between.parts, days) for flag in part.run.record.header["flags"]),
        *outcome.flags,
        *(
            f"{part} is {part.verdict} by itself; its temperatures were judged with the rest"
            for part in between.parts
            if part.verdict != "pass"
        ),
        *factor.flags,
    ]
    test = _test(name, verdict, reason, *parts)
    return replace(
        test,
        outcome=replace(outcome, flags=tuple(flags)),
        not_checked=not_checked,
        due=[Due(f"Enter a log that shows {gap}") for gap in between.gaps if verdict == INDICATIVE],
        records=list(required_records(test.title, hot, between.parts, days, outcome)),
    )


def _sum(hot: Part, days: Part, between: TimeBetween, factor_g: float) -> Outcome:
    """Add the hot soak to the diurnal.

    The diurnal is judged again, since its doubts weigh more when the margin is smaller.
    """
    vehicle, flags = with_the_stricter_limit(hot.run.setup.vehicle, days.run.setup.vehicle)
    run = Recording(days.run.record, days.run.step, replace(days.run.setup, vehicle=vehicle))
    again = diurnal.with_hot_soak(run, hot.results, between.evidence, factor_g)
    validity = [check for check in again.checks if check.kind == "validity"]
    if run.record.rules_edition < RULES_EDITION:  # No run is judged again by later rules.
        validity = between.evidence.checks
    [standard] = (check for check in again.checks if check.kind == "standard")
    compared = Compared(standard.name, again.results["total_mass_g"], vehicle, factor_g)
    final_g = f"{standard.value or 0:.{places_of(compared.limit_g)}f}"
    outcome = judge(
        valid_if=validity,
        passes_if=[standard],
        results={
            "hot_soak_g": again.results["hot_soak_g"],
            "daily_mass_g": again.results["daily_equivalent_mass_g"],
            "worst_day": again.results["worst_day"],
            "total_mass_g": compared.mass_g,
            "reported_g": compared.reported_g,
            "deterioration_g": factor_g,
            "final_g": final_g,
            "limit_g": str(compared.limit_g),
            "between_s": between.evidence.checks[0].value,
        },
        headline=f"{final_g} g, limit {compared.limit_g}",
        workings=[
            again.workings[-1],
            f"Final result (86.1841-01(a)) = {compared.reported_g} g + {factor_g:g} g of "
            f"deterioration, rounded to {final_g} g",
        ],
    )
    # Assume that both cells erred the same way, which can only make the uncertainty larger.
    one, other = (chief(mass_budgets(p.results, p.run.setup.station)) for p in (hot, days))
    spread = (one + other).around(compared.mass_g, "g")
    marginal = abs(compared.mass_g + factor_g - float(compared.limit_g)) <= spread["expanded"]
    flags += [
        f"marginal: {plus_or_minus(spread)}, with its deterioration factor, is within its "
        "uncertainty of the limit; the verdict stays the regulation's"
    ] * marginal
    uncertainty = {"total_mass_g": spread}
    return replace(
        outcome, flags=(*again.flags, *flags), uncertainty=uncertainty, marginal=marginal
    )


def _with_what_follows(test: WholeTest, all_tests: list[WholeTest], file: _File) -> WholeTest:
    same_kind = [other for other in all_tests if other.name == test.name]
    if test is not same_kind[-1] or test.name == DIURNAL:
        return test
    due, flags = list(test.due), test.outcome.flags
    if test.verdict == "void" and all(other.verdict == "void" for other in same_kind):
        due.append(Due(f"Repeat the {test.name} test, from the preconditioning"))
    elif test.name == "three-day" and not running_loss.standing_results(file.parts):
        due.append(Due("Enter the running-loss result"))
        flags += (
            "the three-day test reports a running loss too (86.143-96(d)), and none is on record",
        )
    return replace(test, due=due, outcome=replace(test.outcome, flags=flags))


JOINING = Joining(
    (hot_soak.PROCEDURE, soak.PROCEDURE, diurnal.PROCEDURE, deterioration.ENTRY), tests
)
