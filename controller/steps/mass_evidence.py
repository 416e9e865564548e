"""The proofs that a mass needs: that the FID was answering, and was reading the enclosure.

Every procedure that measures a mass shares them. Each effect is in grams of the FID's mass.
"""

import math
from collections.abc import Iterator

import numpy as np

from shedctl.controller.calc.mass import RANKINE_AT_0_F, carried_g
from shedctl.controller.calc.scatter import STANDARD_ERRORS
from shedctl.controller.steps.analyser import READING_S
from shedctl.controller.steps.barometer import barometer_check, barometer_doubts
from shedctl.controller.steps.doubts import MARGIN, UNBOUNDED, Doubt, Stake, Weighed, weigh
from shedctl.controller.steps.fid import Calibration, range_in
from shedctl.controller.steps.readings import atmosphere
from shedctl.controller.steps.recording import Span
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.sealed_trace import SLICE_S
from shedctl.controller.steps.standing_still import stood_still
from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.full_scale import full_scale

_RETAINED = 0.03
"""What an enclosure may lose and still pass its retention check, 86.117-96(c)(1)(xii)."""
_STILL_COMING = 0.05
"""The share of the mass that may still be emitted, or mix in, before the confirming reading."""
_PPMC_PER_PCT_LEL = 255.0
"""The least ppmC that one per cent on the gas detector can mean.

Butane's lower explosive limit is 51,000 ppmC or more, and a detector may read twice too high.
"""
_LEAKS = "the enclosure leaks, or the FID or its gas valves are faulty; check both"
_SERVICE = "the analyser was unsteady; let it warm up, or service it"


def weigh_mass(
    period: Period, stake: Stake, *, confirmed: bool = True, leak_is_the_result: bool = False
) -> Weighed:
    """`stake` is in grams of the FID's mass."""
    run, (first, last) = period.run, period.spans
    spans = (run.phase(f"{name}-span-reading") for name in ("initial", period.checked_by[1]))
    leaking = -UNBOUNDED if leak_is_the_result else UNBOUNDED
    doubts = [
        *_zero_and_span_held(period),
        *(_read_again(period, leaking) if confirmed else ()),
        _never_fell(period, leaking),
        *stood_still(run, s.HC, first.to(last), spans),
        _below_full_scale(period),
        # A rise that is too small to see in one day may show over all the days so far.
        *(
            _seen_by_the_gas_detector(period, since)
            for since in dict.fromkeys((period.measured.names[0], "initial"))
        ),
        *_zero_gas_arrived(period),
        *barometer_doubts(run, last, period.measured.mass_g),
        *_air_adds_up(period),
    ]
    return Weighed([barometer_check(run, first, last)]) + weigh(filter(None, doubts), stake)


def _zero_and_span_held(period: Period) -> Iterator[Doubt]:
    """Doubts about a shift of the zero or the span across each reading.

    Drift from one reading to the next is corrected, and is no fault.
    """
    zero_per_day, span_per_day = period.run.setup.station.fid_drift_per_day
    pairs = zip((period.before, period.after), period.checked_by, period.readings, strict=True)
    for sign, (used, checked_by, reading) in zip((1, -1), pairs, strict=True):
        if not checked_by:
            continue
        later = Calibration.of(period.run, checked_by, used.fid_range)
        g_per_ppmc = sign * period.measured.g_per_ppmc
        days, shift = (later.time_s - used.time_s) / DAY_S, later.zero - used.zero
        sound_ppmc = shift.scatter.bound + zero_per_day * days
        yield Doubt(
            "shift of the FID's zero", shift.value, "ppmC", sound_ppmc, g_per_ppmc, _SERVICE
        )
        sound_pct = 100 * (used.gain_scatter + later.gain_scatter).bound + span_per_day * days
        shift_pct, g_per_pct = 100 * (used.gain / later.gain - 1), g_per_ppmc * reading.value / 100
        yield Doubt("shift of the FID's span", shift_pct, "%", sound_pct, g_per_pct, _SERVICE)


def _read_again(period: Period, leaking: float) -> Iterator[Doubt]:
    """Compare the confirming reading with the final one.

    This finds a fault that lasted through the final reading, spared the zero and span, and is over.
    """
    run, measured, final = period.run, period.measured, period.readings[1]
    span = run.phase(f"{measured.names[1]}-confirm-reading")
    later = Calibration.of(run, period.checked_by[1], range_in(run, span))
    again = later.corrected(run.read(span, s.HC))
    denser = atmosphere(span, later).inhg_per_rankine / measured.final.inhg_per_rankine
    more_ppmc = again.value * (1.0 if measured.sealed_with else denser) - final.value
    share_of_period = (span.middle_s - measured.final_s) / measured.duration_s
    flushed = share_of_period * float(period.trace.out_ft3.sum()) / measured.net_volume_ft3
    sound_ppmc = (again - final).scatter.bound + flushed * abs(final.value)
    mass_ppmc = measured.mass_g / measured.g_per_ppmc
    sound_ppmc += _STILL_COMING * abs(mass_ppmc)
    advice = "one of the two was not of the enclosure's air; check the FID, its line and its valves"
    # A steady emitter goes on as before. Allow for that, up to the rate that the result shows.
    earlier_s = measured.final_s - (span.middle_s - measured.final_s)
    rose_ppmc = final.value - float(np.interp(earlier_s, period.trace.t_s, period.trace.hc_ppmc))
    steady_ppmc = max(min(rose_ppmc, share_of_period * mass_ppmc), 0.0) * (more_ppmc > 0)
    name = "confirming reading less the final one"
    yield Doubt(name, more_ppmc, "ppmC", sound_ppmc + steady_ppmc, measured.g_per_ppmc, advice)
    # If it is lower, the initial reading may have been of the same gas as the final one.
    name, sound_ppmc = "fall to the confirming reading", sound_ppmc + _RETAINED * abs(final.value)
    yield Doubt(name, -more_ppmc, "ppmC", sound_ppmc, leaking, _LEAKS, one_sided=True)


def rose_when_purged(period: Period, purge: Span, wanted_g: float) -> Doubt:
    """A doubt about a rise during the purge that follows, which shows that the FID read low.

    The room's air varies too, so a rise counts only if it is large beside the mass that is wanted.
    """
    run, name = period.run, f"{period.measured.names[1]}-confirm-reading"
    starts_s = np.arange(0.0, purge.duration_s - READING_S, READING_S).tolist()
    spans = [run.phase(name), *(purge.trimmed(at_s, 0).first(READING_S) for at_s in starts_s)]
    readings = (run.read(span, s.HC) for span in spans)
    values, noise = np.array([(read.value, read.scatter.bound) for read in readings]).T
    rise_ppmc = float(
        np.fmax.reduce(values - noise - np.fmin.accumulate(values + noise), initial=0)
    )
    sound_ppmc = MARGIN * wanted_g / period.measured.g_per_ppmc
    advice = "the FID may have read too low until then; check its sample line and pump"
    return Doubt("rise during the purge", rise_ppmc, "ppmC", sound_ppmc, UNBOUNDED, advice, True)


def _never_fell(period: Period, effect: float) -> Doubt:
    """A doubt about any fall in the hydrocarbon held, since the mass emitted cannot decrease."""
    trace, station, final = period.trace, period.run.setup.station, period.readings[1]
    zero_per_day, span_per_day = station.fid_drift_per_day
    # Over minutes the drift is less than the noise of a zero, and over a day it is more.
    drift_ppmc = (
        (zero_per_day + span_per_day / 100 * abs(final.value)) * period.measured.duration_s / DAY_S
    )
    tilt_ppmc = (period.before.zero.scatter + period.after.zero.scatter).bound
    tilt_ppmc += (period.before.gain_scatter + period.after.gain_scatter).bound * abs(final.value)
    last = period.run.read(period.spans[1], s.HC)
    tilt_ppmc = math.inf if period.before.is_assumed else tilt_ppmc
    if drift_ppmc < tilt_ppmc:
        as_at_first = period.before.on(period.run, period.after.fid_range)
        held_ppmc = np.append(trace.undrifted_ppmc, as_at_first.correct(last.value))
    else:
        held_ppmc = np.append(trace.hc_ppmc, final.value)
    fid = station.sensors[s.HC]
    noise_ppmc = [
        STANDARD_ERRORS * fid.standard_error(ppmc, int(n)) + fid.step(ppmc) / 2 if n else math.inf
        for ppmc, n in zip(trace.read_ppmc.tolist(), trace.samples.tolist(), strict=True)
    ]
    noise = np.array([*noise_ppmc, last.scatter.bound])
    sound_ppmc = min(drift_ppmc, tilt_ppmc)
    if period.has_one_calibration:  # A fall of the zero is weighed by itself.
        closing = Calibration.of(period.run, period.checked_by[1], period.after.fid_range)
        sound_ppmc += max(0.0, period.after.zero.value - closing.zero.value)
    if trace.out_ft3.any():
        volume_ft3, density = (
            period.measured.net_volume_ft3,
            np.append(trace.density, trace.density[-1]),
        )
        gone_ppmc = np.cumsum(np.append(trace.out_ppmc_ft3 - trace.in_ppmc_ft3, 0)) / volume_ft3
        held_ppmc = (held_ppmc * density + gone_ppmc) / density[0]
        metered_ppmc = float((trace.out_ppmc_ft3 + trace.in_ppmc_ft3).sum()) / volume_ft3
        sound_ppmc += station.accuracy.air_flow / 100 * abs(metered_ppmc)
    peaks_ppmc = np.maximum.accumulate(held_ppmc - noise)
    for at_s, least_ppmc in _glimpses(period):
        later = slice(trace.t_s.searchsorted(at_s), None)
        peaks_ppmc[later] = np.fmax(peaks_ppmc[later], least_ppmc)
    # A sound enclosure loses a share of what it holds at the time, which may be little as yet.
    falls_ppmc, lost_ppmc = peaks_ppmc - held_ppmc - noise, _RETAINED * np.maximum(peaks_ppmc, 0.0)
    worst = int(np.argmax(falls_ppmc - lost_ppmc))
    fall_ppmc, sound_ppmc = max(float(falls_ppmc[worst]), 0.0), sound_ppmc + float(lost_ppmc[worst])
    return Doubt("fall in concentration", fall_ppmc, "ppmC", sound_ppmc, effect, _LEAKS, True)


def _glimpses(period: Period) -> Iterator[tuple[float, float]]:
    """Each brief sight of the air, shorter than a slice: its time, and the least ppmC it shows."""
    run, fid = period.run, period.run.setup.station.sensors[s.HC].figures

    def least_ppmc(span: Span, less_ppmc: float = 0.0) -> float:
        read, calibration = run.read(span, s.HC), period.before.on(run, range_in(run, span))
        return calibration.correct(read.value - less_ppmc) - read.scatter.bound

    yield -math.inf, least_ppmc(period.spans[0])
    # A rising concentration soon makes up for a dip that comes just after the zero and span.
    for flush in run.visits(f"{period.checked_by[0]}-flush")[-1:]:
        back = flush.last(0).trimmed(0, -READING_S)
        yield back.end_s, least_ppmc(back)
    # Where the seal follows the purge, the air counts from then, and not from the reading.
    purges, seals = run.visits("purge"), run.visits("seal")
    is_first = period.measured.names[0] == "initial"
    if is_first and purges and seals and purges[-1].end_s == seals[-1].start_s:
        last = purges[-1].last(SLICE_S / 2)
        earlier, later = (run.read(span, s.HC) for span in (purges[-1].last(SLICE_S), last))
        # The purge went on, at the pace that it had, until the seal was made.
        spans = (seals[-1].end_s - last.middle_s + fid.delay + fid.lag) / (SLICE_S / 4)
        yield -math.inf, least_ppmc(last, max(earlier.value - later.value, 0.0) * spans)


def _below_full_scale(period: Period) -> Doubt | None:
    """A doubt if the FID was at the top of its range, where it saturates. Needs a mapped range."""
    entry = period.run.record.header["map"]["signal"].get(s.HC)
    top_ppmc = full_scale(s.HC, entry) if entry else math.inf
    last = period.run.read(period.spans[1], s.HC)
    if not last.value > top_ppmc / 2:
        return None
    name, advice = "final reading", "the FID was at the top of its range; use a wider one"
    return Doubt(name, last.value, "ppmC", top_ppmc - last.scatter.bound, UNBOUNDED, advice, True)


def _seen_by_the_gas_detector(period: Period, since: str) -> Doubt:
    """Compare with the gas detector, which is coarse but does not share the FID's sample line.

    `since` names the reading from which the rise is counted.
    """
    run, final = period.run, period.readings[1]
    spans = run.phase(f"{since}-reading"), period.spans[1]
    first, last = (span.trimmed(-SLICE_S, 0) for span in spans)  # To average its noise.
    rise = run.read(last, s.GAS_LEL) - run.read(first, s.GAS_LEL)
    # Its zero is taken to wander as far as its stated error in a day, at random.
    wander = abs(run.setup.station.sensors[s.GAS_LEL].figures.zero)
    wander *= math.sqrt((spans[1].middle_s - spans[0].middle_s) / DAY_S)
    least_ppmc = max(rise.value - rise.scatter.bound - wander, 0.0) * _PPMC_PER_PCT_LEL
    is_own = since == period.measured.names[0]
    calibration = period.before if is_own else Calibration.correcting(run, since, since)
    initial_ppmc = calibration.correct(run.read(spans[0], s.HC).value)
    seen_ppmc = max(final.value - initial_ppmc, 0.0) / run.setup.fid_response
    name, advice = "vapour that only the gas detector saw", "check the FID's sample line and pump"
    return Doubt(name, max(least_ppmc - seen_ppmc, 0.0), "ppmC", 0.0, UNBOUNDED, advice, True)


def _zero_gas_arrived(period: Period) -> Iterator[Doubt]:
    """A doubt that zero gas arrived. A stuck valve zeroes on the air, which cancels the reading."""
    if period.has_one_calibration or period.before.is_assumed:
        return
    # Air that is rising is lowest just before the zero, and air that is falling just after it.
    just_before = period.run.phase(f"{period.measured.names[1]}-zero").first(0).trimmed(-10, 0)
    around = period.after.corrected(period.run.read(just_before, s.HC)), period.readings[1]
    if not all(air.value > air.scatter.bound for air in around):
        rise = period.after.zero - period.before.on(period.run, period.after.fid_range).zero
        days = period.measured.duration_s / DAY_S
        sound_ppmc = rise.scatter.bound + period.run.setup.station.fid_drift_per_day[0] * days
        name = "rise of a zero that reads as the enclosure does"
        advice = "no zero gas may have reached the FID; check its bottle and valve"
        yield Doubt(name, rise.value, "ppmC", sound_ppmc, UNBOUNDED, advice, one_sided=True)


def _air_adds_up(period: Period) -> Iterator[Doubt]:
    """Doubts about the air balance of a fixed volume, where a wrong meter gives a wrong mass."""
    run, trace, measured = period.run, period.trace, period.measured
    if measured.out_g is None:
        return
    station, volume_ft3 = run.setup.station, measured.net_volume_ft3
    in_ft3, out_ft3 = float(trace.in_ft3.sum()), float(trace.out_ft3.sum())
    missing_ft3 = in_ft3 - out_ft3 - volume_ft3 * float(trace.density[-1] - trace.density[0])
    first, last = period.spans
    warmer, higher = (
        run.read(last, n) - run.read(first, n) for n in (s.ENCLOSURE_TEMPERATURE, s.BAROMETER)
    )
    # The walls' thermometers are not good for better than 1 °F of the air's mean.
    stored = (warmer.scatter.bound + 1) / (measured.final.temperature_f + RANKINE_AT_0_F)
    stored += higher.scatter.bound / measured.final.barometer_inhg
    sound_ft3 = station.accuracy.air_flow / 100 * (abs(in_ft3) + abs(out_ft3)) + stored * volume_ft3
    g_per_ft3 = carried_g(float(trace.hc_ppmc.max()), measured.k)
    advice = "check the meters of the inlet and the outlet, and look for a leak"
    yield Doubt("air unaccounted for", missing_ft3, "ft3", sound_ft3, g_per_ft3, advice)

    # The purge has just filled the enclosure with the room's air, which is what the inlet brings.
    as_read = run.read(run.phase("initial-reading"), s.HC)
    purged = Calibration.correcting(run, "initial", "initial").corrected(as_read)
    name, advice = "inlet air above the purged enclosure", "check the inlet's analyser"
    above_ppmc, g_per_ppmc = measured.inlet_ppmc - purged.value, carried_g(in_ft3, measured.k)
    yield Doubt(
        name, above_ppmc, "ppmC", purged.scatter.bound + 1, g_per_ppmc, advice, one_sided=True
    )
