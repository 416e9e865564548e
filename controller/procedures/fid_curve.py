"""The FID's monthly calibration, 40 CFR 86.121-90(b): six points and zero on each range.

The points are read twice, upwards and then downwards, because a point that is misread once would
bend the curve, and with it a month of results.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from shedctl.controller.calc.fid_curve import WITHIN_PCT, Curve, fit_curve
from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.steps.analyser import READING_S, Analyser
from shedctl.controller.steps.checks import Limit, Outcome, judge
from shedctl.controller.steps.doubts import MARGIN, Doubt, Stake, noise_doubt, weigh
from shedctl.controller.steps.fid import Calibration, warm_up_flags, warm_up_holds
from shedctl.controller.steps.mass_uncertainty import Results
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.procedure import Chart, Line, Procedure, Recurring
from shedctl.controller.steps.recording import Reading, Recording
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.wire.requests import CONNECT_BOTTLE

NAME = "fid-curve"
RULE = "86.121-90(b)"
POINTS = 6
"""The number of points on each range, at sixths of the span gas.

With a span gas at 90 % of the range they cover 15 to 90 % of it, as (3) asks.
"""
LONGEST_READING_S = 120.0
ROUNDS = ("up", "down")
CALIBRATIONS = (*ROUNDS, "final")

FIT = Limit("worst error of the curve", None, WITHIN_PCT, "%", f"{RULE}(3)", "service the analyser")
RISE = Limit(
    "least rise between two points, as a share of the gas's",
    25,
    None,
    "%",
    advice="the gas did not change; check the divider or the order of the bottles",
)


class Options(Settings):
    bottles: (
        Annotated[
            tuple[Annotated[float, Unit("ppmC", 1, 30_000)], ...],
            Field(min_length=POINTS, max_length=24),
        ]
        | None
    ) = None
    """Gas bottles that the operator connects in turn. Without them, the gas divider is used."""


class Point(NamedTuple):
    fid_range: int
    """0 where one span gas serves every range."""
    gas_ppmc: float
    span_ppmc: float
    name: str


def points(setup: Setup[Options]) -> list[Point]:
    """The points, lowest first. A range uses each bottle from 10 to 100 % of its span gas."""
    fid, bottles, found = setup.station.fid, setup.options.bottles, list[Point]()
    for number, span_ppmc in list(enumerate(fid.span_gases, 1)) or [(0, fid.span_gas)]:
        gases = [span_ppmc * (sixths / POINTS) for sixths in range(1, POINTS + 1)]
        if bottles:
            gases = sorted({gas for gas in bottles if span_ppmc / 10 <= gas <= span_ppmc})
            gaps = [higher - lower for lower, higher in pairwise([0.0, *gases, span_ppmc])]
            if len(gases) < POINTS or min(gaps[:-1]) < span_ppmc / 20 or max(gaps) > span_ppmc / 3:
                raise BadInput(
                    f"`bottles` needs {POINTS} gases spread evenly from {span_ppmc / 10:g} to "
                    f"{span_ppmc:g} ppmC, which is the span gas ({RULE}(3)); a bottle outside "
                    "that range is not counted"
                )
        names = (f"point-{len(found) + place}" for place in range(1, len(gases) + 1))
        found += [Point(number, g, span_ppmc, n) for g, n in zip(gases, list(names), strict=True)]
    return found


def _scatter_pct(setup: Setup[Options], point: Point, reading_s: float) -> Scatter:
    """The scatter of a point, which comes from its own two readings and the zeros and spans."""
    fid, samples = setup.station.sensors[s.HC], round(reading_s / setup.station.scan)
    own, zero = (
        Scatter(fid.standard_error(ppmc, 2 * samples), fid.step(ppmc) / 2)
        for ppmc in (point.gas_ppmc, 0.0)
    )
    return (own + zero) * (100 / point.gas_ppmc)


def analyser(setup: Setup[Options]) -> Analyser:
    """An analyser whose readings are long enough to cut the lowest point's noise to 2 % / 16."""
    noise_pct = _scatter_pct(setup, points(setup)[0], setup.station.scan).standard_error
    reading_s = setup.station.scan * (16 * noise_pct / WITHIN_PCT) ** 2
    reading_s = min(max(round(reading_s), READING_S), LONGEST_READING_S)
    return Analyser(setup, holds=tuple(warm_up_holds(setup)), reading_s=reading_s)


def warnings(setup: Setup[Options]) -> Iterator[str]:
    lowest = points(setup)[0]
    bound_pct = _scatter_pct(setup, lowest, analyser(setup).reading_s).bound
    if bound_pct > (1 + MARGIN) * WITHIN_PCT / 2:
        yield (
            f"the FID's noise can move the point at {lowest.gas_ppmc:.3g} ppmC by {bound_pct:.2g} "
            f"%, which is too coarse for {WITHIN_PCT:g} %, so the curve may be void; use a shorter "
            "scan, or state a quieter analyser in `[instrument.hc]`"
        )


def phases(setup: Setup[Options]) -> list[Phase]:
    fid, by_hand, steps = analyser(setup), bool(setup.options.bottles), list[Phase]()

    def connect(name: str, gas: str) -> list[Phase]:
        request = replace(CONNECT_BOTTLE, prompt=f"Connect {gas} to the FID's span line")
        return [Phase(f"{name}-bottle", request=request)] if by_hand else []

    for way, in_order in zip(ROUNDS, (points(setup), points(setup)[::-1]), strict=True):
        steps += fid.zero_and_span(way)  # (2)
        for last, point in pairwise([in_order[0], *in_order]):  # (3)
            name = f"{way}-{point.name}"
            if point.fid_range < last.fid_range:  # So that no range meets a gas above its top.
                for number in (last.fid_range, point.fid_range):
                    steps += fid.on_gas(f"{name}-clear-{number}", s.FID_ZERO_GAS, number)[:1]
            levels = {} if by_hand else {s.GAS_DIVIDER: 100 * point.gas_ppmc / point.span_ppmc}
            steps += connect(name, f"the bottle of {point.gas_ppmc:g} ppmC")
            steps += fid.on_gas(f"{name}-gas", s.FID_SPAN_GAS, point.fid_range, levels=levels)
        steps += connect(f"{way}-usual", "the usual span gas")
    return [*steps, *fid.zero_and_span("final"), fid.fid_reading("air")]


def _readings(
    run: Recording[Options], point: Point, around: list[Calibration]
) -> Iterator[Reading]:
    """The point's reading in each round, assuming even drift between the zeros and spans."""
    for way, (before, after) in zip(ROUNDS, pairwise(around), strict=True):
        span = run.phase(f"{way}-{point.name}-gas-reading")
        read = run.read(span, s.HC)
        early, late = before.corrected(read), after.corrected(read)
        share = (span.middle_s - before.time_s) / (after.time_s - before.time_s)
        yield Reading(early.value + share * (late.value - early.value), early.scatter)


def _read_range(run: Recording[Options], on_it: list[Point]) -> tuple[list[float], list[Doubt]]:
    """The mean reading of each point, and the doubts, whose effects are in per cent of a point."""
    number, lowest_ppmc = on_it[0].fid_range, on_it[0].gas_ppmc
    # Without the curve that this one replaces.
    around = [replace(Calibration.of(run, name, number), curve=None) for name in CALIBRATIONS]
    zero_per_day, span_per_day = run.setup.station.fid_drift_per_day
    advice, read_ppmc, doubts = "the analyser or its gas was unsteady; let it warm up", [], []
    for point in on_it:
        up, down = _readings(run, point, around)
        read_ppmc.append((up.value + down.value) / 2)
        name, apart, pct = (
            "difference between a point's two readings",
            up - down,
            100 / point.gas_ppmc,
        )
        doubts.append(Doubt(name, apart.value * pct, "%", apart.scatter.bound * pct, 1.0, advice))
    for before, after in pairwise(around):
        days, shift = (after.time_s - before.time_s) / DAY_S, after.zero - before.zero
        sound_ppmc = shift.scatter.bound + zero_per_day * days
        sound_pct = 100 * (before.gain_scatter + after.gain_scatter).bound + span_per_day * days
        shift_pct = 100 * (before.gain / after.gain - 1)
        doubts += [
            Doubt(
                "shift of the FID's zero",
                shift.value,
                "ppmC",
                sound_ppmc,
                100 / lowest_ppmc,
                advice,
            ),
            Doubt("shift of the FID's span", shift_pct, "%", sound_pct, 1.0, advice),
        ]
    return read_ppmc, doubts


def _zero_gas_arrived(run: Recording[Options], lowest: Point) -> Iterator[Doubt]:
    """A doubt if the zero gas reads no lower than the enclosure's air.

    With the zero valve stuck shut, every zero is a reading of that air, which bends the curve.
    """
    final = Calibration.correcting(run, "final", "air")
    above = run.read(run.phase("air-reading"), s.HC) - final.zero
    if not above.value > above.scatter.bound:
        sound_ppmc = final.zero.scatter.bound + run.setup.station.fid_drift_per_day[0]
        name, pct = "zero that reads as the enclosure does", 100 / lowest.gas_ppmc
        advice = "no zero gas may have reached the FID; check its bottle and valve"
        yield Doubt(name, final.zero.value, "ppmC", sound_ppmc, pct, advice, one_sided=True)


def evaluate(run: Recording[Options]) -> Outcome:
    every = points(run.setup)
    by_range = [_read_range(run, list(on_it)) for _, on_it in groupby(every, lambda p: p.fid_range)]
    ranges = np.array([point.fid_range for point in every])
    gas = np.array([point.gas_ppmc for point in every])
    read = np.concatenate([read_ppmc for read_ppmc, _ in by_range])
    on_each = [ranges == number for number in np.unique(ranges)]
    rises = [np.diff(read[on], prepend=0) / np.diff(gas[on], prepend=0) for on in on_each]
    rising = RISE.check(*100 * np.concatenate(rises))
    results: dict[str, Any] = {"gas_ppmc": gas.tolist(), "read_ppmc": read.tolist()}
    if not rising.ok:
        return judge(valid_if=[rising], results=results)

    curves = [fit_curve(read[on], gas[on], every[int(on.argmax())].span_ppmc) for on in on_each]
    fitted = zip(curves, on_each, strict=True)
    errors_pct = np.concatenate([curve.errors_pct(read[on], gas[on]) for curve, on in fitted])
    worst_pct = float(np.abs(errors_pct).max())
    spare_pct = abs(WITHIN_PCT - worst_pct)
    doubts = [doubt for _, its in by_range for doubt in its]
    evidence = weigh([*doubts, *_zero_gas_arrived(run, every[0])], Stake(spare_pct, spare_pct))
    scatter = _scatter_pct(run.setup, every[0], analyser(run.setup).reading_s)
    evidence += noise_doubt(scatter, WITHIN_PCT - worst_pct, WITHIN_PCT, "%")
    kind = "a linear factor" if all(curve.is_a_line for curve in curves) else "a curve"
    return judge(
        valid_if=[rising, *evidence.checks],
        passes_if=[FIT.check(worst_pct)],
        results={
            **results,
            "error_pct": errors_pct.tolist(),
            "ranges": np.maximum(ranges, 1).tolist(),
            "curves": [[curve.top_ppmc, *curve.terms] for curve in curves],
            "worst_error_pct": worst_pct,
            "calibration": NAME,
        },
        flags=[*warm_up_flags(run), *dict.fromkeys(evidence.flags)],
        headline=f"{kind}, within {worst_pct:.2f} % of each point, limit {WITHIN_PCT:g}",
        workings=[_equation(number, curve) for number, curve in enumerate(curves, 1)],
    )


def _equation(number: int, curve: Curve) -> str:
    first, *more = curve.terms
    if curve.is_a_line:
        return f"Range {number} ({RULE}(3)): ppmC = reading, once it is zeroed and spanned"
    terms = "".join(
        f" {'−' if term < 0 else '+'} {abs(term):.4f} {power}"
        for term, power in zip(more, ("x", "x²"), strict=False)
    )
    return (
        f"Range {number} ({RULE}(3)): ppmC = reading × ({first:.4f}{terms}), where x = reading ÷ "
        f"{curve.top_ppmc:.1f} ppmC"
    )


def chart(results: Results) -> Chart | None:
    """Chart the errors in per cent, so that a 2 % bend shows and every range has the same width."""
    lines = []
    for number, (top_ppmc, *terms) in enumerate(results.get("curves", ()), 1):
        on = np.array(results["ranges"]) == number
        gas, read = (np.array(results[key])[on] for key in ("gas_ppmc", "read_ppmc"))
        along = np.linspace(0.01, 1, 50) * top_ppmc
        true = Curve(top_ppmc, tuple(terms))(along)
        for name, x, y in (("fit", true, along), ("points", gas, read)):
            shares = (100 * x / gas.max()).tolist(), (100 * (y / x - 1)).tolist()
            lines.append(Line(f"range {number}, {name}", *shares, is_points=name == "points"))
    caption = "How far the FID read above each gas, once zeroed and spanned, and the fit."
    return Chart(caption, "gas, % of the highest", "error as read, %", lines) if lines else None


def uncertainty(run: Recording[Options], results: Results) -> dict[str, float]:
    scatter = _scatter_pct(run.setup, points(run.setup)[0], analyser(run.setup).reading_s)
    return {"worst_error_pct": scatter.at_95_pct} if "worst_error_pct" in results else {}


PROCEDURE = Procedure(
    NAME,
    "FID calibration curve",
    RULE,
    phases,
    evaluate,
    reads=(s.HC,),
    options=Options,
    uncertainty=uncertainty,
    warnings=warnings,
    recurring=Recurring(months=1, of_the_fid=True),
    chart=chart,
)
