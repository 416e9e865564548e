"""The result of a running-loss test (86.134-96) that was run elsewhere, and its standard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from shedctl.controller.calc.rounding import certification_level, initial_result
from shedctl.controller.procedures.vehicle_tests import deterioration
from shedctl.controller.steps.checks import Limit, Outcome, judge
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.whole_test import Joining, Part, WholeTest
from shedctl.plc_maps.files.toml_settings import Settings, Unit

STANDARD_G_PER_MILE = Decimal("0.05")
STANDARD = Limit("running loss", None, float(STANDARD_G_PER_MILE), "g/mile", "86.1813-17(a)(3)")


class Options(Settings):
    result: Annotated[float, Unit("g/mile", 0, 100)]
    """86.143-96(d)(1)(ii): already adjusted for any ethanol, and with no deterioration factor."""
    reference: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """Where that test's own record is, such as its number."""


def evaluate(run: Recording[Options]) -> Outcome:
    return _held_to_the_standard(run.setup.options.result, 0.0)


def _held_to_the_standard(g_per_mile: float, factor: float) -> Outcome:
    reported = initial_result(g_per_mile, STANDARD_G_PER_MILE)
    level = certification_level(g_per_mile, factor, STANDARD_G_PER_MILE)
    return judge(
        passes_if=[STANDARD.check(float(level))],
        results={
            "g_per_mile": g_per_mile,
            "reported_g_per_mile": str(reported),
            "deterioration_g_per_mile": factor,
            "final_g_per_mile": str(level),
        },
        headline=f"{level} g/mile, limit {STANDARD_G_PER_MILE}",
        workings=[
            f"Final result (86.1841-01(a)) = {reported} g/mile + {factor:g} g/mile of "
            f"deterioration, rounded to {level} g/mile"
        ],
    )


def standing_results(parts: Sequence[Part]) -> list[Part]:
    return [p for p in parts if p.procedure == ENTRY.name and p.verdict in ("pass", "fail")]


def tests(parts: Sequence[Part], _: float) -> Iterator[WholeTest]:
    """Judge each running-loss result as a test of its own.

    It need not come from the same run as the hot soak (86.130-96(f), 86.138-96(a)(1)).
    """
    factor = deterioration.factor_for(ENTRY.name, parts)
    for part in standing_results(parts):
        outcome = _held_to_the_standard(part.results["g_per_mile"], factor.value)
        yield WholeTest(
            ENTRY.name,
            ENTRY.title,
            outcome.verdict,
            outcome.reason,
            [part, *factor.parts],
            replace(outcome, flags=tuple(factor.flags)),
            is_supplement=True,
        )


ENTRY = Procedure(
    "running-loss", "Running loss", "86.134-96", lambda _: (), evaluate, options=Options
)
JOINING = Joining((ENTRY, deterioration.ENTRY), tests)
