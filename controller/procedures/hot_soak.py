"""Hot soak in an enclosure of its own, 40 CFR 86.138-96."""

from collections.abc import Iterator
from typing import Literal

from shedctl.controller.steps.after_the_drive import (
    DRIVE_TO_SEALED_S,
    FIRST_MINUTES_S,
    HotSoak,
    hot_soak_analyser,
    weigh_part,
)
from shedctl.controller.steps.alcohol import Equivalent, ethanol_factor
from shedctl.controller.steps.analyser import Analyser
from shedctl.controller.steps.barometer import barometer_warnings
from shedctl.controller.steps.checks import Check, Limit, Outcome, judge
from shedctl.controller.steps.evaporative_standard import Compared, standard_flags
from shedctl.controller.steps.logs.enclosure_air import SEALING, Air
from shedctl.controller.steps.logs.log import Found, Log, Stretch, moment
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.shortening import Shortened, length_s, shortening_flags
from shedctl.controller.steps.so_far import SoFar, mass_so_far_g
from shedctl.plc_maps.files.toml_settings import Settings
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE

RULE = "86.138-96"
SOAK_S = 3600.0
HOT_F = 95.0

AT_FIRST = Limit(
    "temperature in the first five minutes", HOT_F - 10, HOT_F + 10, "°F", f"{RULE}(e)"
)
THEREAFTER = Limit("temperature after five minutes", HOT_F - 5, HOT_F + 5, "°F", f"{RULE}(e)")
ON_AVERAGE = Limit("mean temperature after five minutes", HOT_F - 2, HOT_F + 2, "°F", f"{RULE}(e)")
TWO_DAY = Limit("enclosure temperature", 68, 86, "°F", f"{RULE}(k)")


class Options(Settings):
    sequence: Literal["three-day", "two-day"] = "three-day"
    """The three-day test soaks at 95 °F after the running loss, and the two-day at 68 to 86 °F."""
    shortened_to: Shortened = None


def analyser(setup: Setup[Options]) -> Analyser:
    return hot_soak_analyser(setup, setup.vehicle.evaporative_limit)


def terms(setup: Setup[Options]) -> HotSoak:
    """The hot soak's limits. Its phases are those of (b)(2), (d), (e), (f), (g) and (j)."""
    soak_s, sealing, timed = length_s(setup, SOAK_S), f"{RULE}(b)(2)(viii)", f"{RULE}(f)"
    if setup.options.sequence == "three-day":
        return HotSoak(soak_s, HOT_F, AT_FIRST, THEREAFTER, sealing, sealing, timed)
    soak_f = setup.station.enclosure.temperature
    return HotSoak(soak_s, soak_f, TWO_DAY, TWO_DAY, sealing, TWO_DAY.rule, timed)


def warnings(setup: Setup[Options]) -> Iterator[str]:
    yield from analyser(setup).too_coarse(setup.vehicle.evaporative_limit)
    yield from barometer_warnings(setup)


def phases(setup: Setup[Options]) -> list[Phase]:
    return terms(setup).phases(analyser(setup))


def evaluate(run: Recording[Options]) -> Outcome:
    period = Period.of(run)
    measured = period.measured
    equivalent = Equivalent.of(run, measured)
    # The standard is for hot soak plus the worst day, so a hot soak that is over it has failed.
    compared = Compared("hot soak", equivalent.mass_g, run.setup.vehicle)
    judged_g = measured.mass_g if equivalent.awaits else equivalent.mass_g
    evidence = weigh_part(period, judged_g, compared.passes_up_to_g, equivalent.factor)
    return judge(
        valid_if=[
            *terms(run.setup).timing(period),
            *_mean_temperature(run),
            *evidence.checks,
            *equivalent.checks,
        ],
        passes_if=[compared.check()],
        awaits=equivalent.awaits,
        results={
            **measured.results(),
            **equivalent.results(),
            "sequence": run.setup.options.sequence,
            "engine_off_s": run.phase("stop-engine").end_s,
            "sealed_s": run.phase("seal").end_s,
            "noise_bound_g": (period.scatter_g * equivalent.factor).bound,
        },
        flags=[
            *measured.flags,
            *equivalent.flags,
            *standard_flags(run.setup),
            *shortening_flags(run.setup),
            *evidence.flags,
        ],
        headline=f"{compared.headline} with the worst day",
        workings=[*measured.workings(), *equivalent.workings],
    )


def _mean_temperature(run: Recording[Options]) -> list[Check]:
    if run.setup.options.sequence == "two-day":
        return []
    soak = [*run.visits("soak"), run.phase("soak")][0].to(run.phase("soak"))
    return [ON_AVERAGE.check(soak[ENCLOSURE_TEMPERATURE].mean)]


def in_a_log(log: Log, setup: Setup[Options]) -> Found:
    air, soak_s = Air(log, setup), length_s(setup, SOAK_S)
    sealed = air.sealed_for(soak_s - 30, soak_s + 30)
    sealed_s = sealed.stretch.start_s
    # (b)(2)(v) reads the enclosure before it is sealed, and a log may not go back that far.
    before = Stretch(max(sealed_s - DRIVE_TO_SEALED_S, log.whole.start_s), sealed_s)
    initial = air.reading(sealed_s, before)
    final = air.last_reading(sealed, sealed_s + soak_s, initial)
    soak = Stretch(min(sealed_s + FIRST_MINUTES_S, final.start_s), final.start_s)
    phases = [
        ("first-minutes", Stretch(sealed_s, soak.start_s)),
        ("soak", soak),
        *air.on_bottles({"initial": initial, "final": final}, final.start_s),
        ("initial-reading", initial),
        ("seal", moment(sealed_s)),
        ("final-reading", final),
    ]
    found = Found(phases, not_checked=[] if sealed.is_shown else [SEALING])
    if "sequence" not in setup.options.model_fields_set:
        soak_f = log.values[ENCLOSURE_TEMPERATURE][log.inside(soak)]
        is_hot = (soak_f > HOT_F - 7).sum() >= (soak_f <= HOT_F - 7).sum()
        sequence = found.options["sequence"] = "three-day" if is_hot else "two-day"
        found.flags.append(f"by its temperature, this is the hot soak of the {sequence} sequence")
    return found


def so_far(run: Recording[Options]) -> SoFar:
    mass_g = mass_so_far_g(run) * ethanol_factor(run.setup.vehicle)
    return SoFar("Hot soak", mass_g, run.setup.vehicle.evaporative_limit, "g")


PROCEDURE = Procedure(
    "hot-soak",
    "Hot soak",
    RULE,
    phases,
    evaluate,
    reads=READS,
    options=Options,
    leaves=[Left.VEHICLE_INSIDE],
    warnings=warnings,
    in_a_log=in_a_log,
    so_far=so_far,
)
