"""A look at a station that writes nothing: every signal, each link's pace, and what seems wrong."""

import asyncio
import statistics
import time
from collections.abc import Awaitable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from shedctl.controller.commissioning.map_mistakes import Detective
from shedctl.controller.commissioning.noise import (
    Measured,
    measure_instruments,
    too_coarse,
    worse_than_stated,
)
from shedctl.controller.commissioning.pace import (
    DeviceReport,
    too_slow,
    without_margin,
    work_out_scans,
)
from shedctl.controller.commissioning.plausible_readings import is_plausible
from shedctl.controller.drivers.driver import LinkError, Refusal, Sample, WireDriver
from shedctl.controller.settings.station import Station
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import describe_value
from shedctl.plc_maps.wire.address import ModbusAddress
from shedctl.plc_maps.wire.point import Point

_TIMED_READS = 10
_TIMED_REPLIES = 3
_FURTHER_LOOKS = 5
_BETWEEN_LOOKS_S = 0.1
_WATCH_ECHO_S = 1.5
"""How long to watch the heartbeat's echo for a change. It is longer than the slowest scan."""


@dataclass
class Survey:
    devices: dict[str, DeviceReport] = field(default_factory=dict)
    samples: dict[str, Sample] = field(default_factory=dict)
    """The reading of each signal. A signal whose device did not answer is left out."""
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    instruments: dict[str, Measured] = field(default_factory=dict)


async def take_survey(station: Station, drivers: Mapping[str, WireDriver]) -> Survey:
    survey = Survey()
    for name, driver in drivers.items():
        report = survey.devices[name] = DeviceReport(station.settings.device[name].url)
        try:
            await _look_at(name, driver, station, survey)
        except LinkError as error:
            report.error = str(error)
            survey.findings.append(f"device `{name}`: {error}")
    survey.findings += _on_its_range(station, survey.samples)
    if not survey.findings:  # A wrong map makes nonsense of the rest.
        survey.findings += _not_ready(station, survey.samples)
        survey.notes += await _who_has_the_cell(station, drivers, survey.samples)
    work_out_scans(station, survey.devices)
    survey.findings += too_slow(station, survey.devices)
    survey.notes += without_margin(station, survey.devices)
    survey.notes += [
        f"`{name}` has no security: anyone on its network can command it"
        for name, device in station.settings.device.items()
        if device.security == "none"
    ]
    return survey


async def add_instruments(
    survey: Survey, station: Station, drivers: Mapping[str, WireDriver]
) -> None:
    """Add each instrument's noise and step, which takes a few seconds, if the map is right."""
    if not survey.findings:
        survey.instruments = await measure_instruments(station, drivers)
        survey.notes += [*worse_than_stated(station, survey.instruments), *too_coarse(station)]


async def _look_at(name: str, driver: WireDriver, station: Station, survey: Survey) -> None:
    points = station.map.on(name)
    refused = []
    for point in points:
        if not point.is_readable:
            survey.samples[point.name] = Sample(None, remark="the map says that it cannot be read")
            continue
        try:
            survey.samples[point.name] = await driver.sample(point)
        except Refusal as refusal:
            survey.samples[point.name] = Sample(None, remark=str(refusal))
            refused.append(point)
    inputs = [point for point in points if not point.signal.is_output]
    await _look_again(driver, inputs, station, survey.samples)
    detective = Detective(driver, station.settings.altitude)
    # With its field bus down a PLC knows no sensor, which says nothing about the map.
    is_cut_off = _is_cut_off(survey.samples)
    judged = [p for p in inputs if not is_cut_off or survey.samples[p.name].value is not None]
    findings = await detective.findings(name, judged, survey.samples)
    survey.findings += findings
    survey.findings += [
        f"{point.place} cannot be read back: {survey.samples[point.name].remark}; if the device "
        'shows it elsewhere, give it a `readback`, and if nowhere, readback = "none"'
        for point in refused
        if point.signal.is_output and not findings
    ]
    if not set(refused) & set(inputs):
        report = survey.devices[name]
        await _time_reads(driver, inputs, report)
        if one := next((p for p in points if p.is_readable and p not in refused), None):
            took_s = [await _timed(driver.sample(one)) for _ in range(_TIMED_REPLIES)]
            report.reply_s = statistics.median(took_s)


async def _look_again(
    driver: WireDriver, inputs: Sequence[Point], station: Station, samples: dict[str, Sample]
) -> None:
    """Read multi-word values a few more times, and keep any implausible sample.

    With its words swapped, a noisy value jumps about, and one reading in five looks plausible.
    """
    altitude_m = station.settings.altitude
    wide = [p for p in inputs if isinstance(p.address, ModbusAddress) and p.words > 1]
    for _ in range(_FURTHER_LOOKS if wide else 0):
        await asyncio.sleep(_BETWEEN_LOOKS_S)
        for point in wide:
            if is_plausible(point, samples[point.name], altitude_m):
                samples[point.name] = await driver.sample(point)


async def _time_reads(driver: WireDriver, inputs: Sequence[Point], report: DeviceReport) -> None:
    try:
        took_s = [await _timed(driver.read()) for _ in range(_TIMED_READS if inputs else 0)]
    except Refusal as refusal:
        raise LinkError(
            f"it gives each signal by itself, but {refusal}; lower `max_gap` or "
            "`max_registers` in the map"
        ) from None
    if took_s:
        report.read_median_s = statistics.median(took_s)
        report.read_slow_s, report.read_worst_s = sorted(took_s)[-2:]


async def _timed(exchange: Awaitable[object]) -> float:
    began_s = time.perf_counter()
    await exchange
    return time.perf_counter() - began_s


def _on_its_range(station: Station, samples: dict[str, Sample]) -> Iterator[str]:
    """Replace the FID's signal with its concentration, and report a range that does not fit."""
    ranges, hc, number = station.map.derived.fid, samples.get(s.HC), samples.get(s.FID_RANGE)
    if ranges and hc and number:
        ppmc = ranges.hc_ppmc(hc.value, number.value)
        samples[s.HC] = replace(hc, value=ppmc)
        if ppmc is None and hc.value is not None:
            yield (
                f"{station.map.points[s.FID_RANGE].place} is {describe_value(number.value)}, and "
                f"`{s.HC}` is over that range or there is no such range; check its `ranges`"
            )


def _is_cut_off(samples: Mapping[str, Sample]) -> bool:
    return s.FIELD_OK in samples and samples[s.FIELD_OK].value is False


def _not_ready(station: Station, samples: Mapping[str, Sample]) -> Iterator[str]:
    points, limits = station.map.points, station.settings.limits
    if _is_cut_off(samples):
        yield (
            f"{points[s.FIELD_OK].place} is false: check the PLC's field bus, or take the signal "
            "out of the map if the PLC's program does not set it"
        )
        return
    inverted = "or set `invert` if it is wired the other way"
    fid_state = samples[s.FID_READY].remark if s.FID_READY in samples else ""
    for name, wanted, mend in (
        (s.ESTOP_OK, True, f"release the emergency stop, {inverted}"),
        (s.FID_READY, True, fid_state or f"light the FID, {inverted}"),
        (s.PLC_TRIPPED, False, f"clear the cause and run `shedctl reset`, {inverted}"),
    ):
        if name in samples and samples[name].value != wanted:
            yield f"{points[name].place} is {str(not wanted).lower()}: {mend}"
    for name, limit in ((s.HC, limits.hc), (s.GAS_LEL, limits.gas_lel)):
        if name in samples and (value := samples[name].value or 0) >= limit:
            yield (
                f"{points[name].place} reads {value:g} {points[name].signal.unit}, and {limit:g} "
                "trips; purge the enclosure, or check the scaling"
            )


async def _who_has_the_cell(
    station: Station, drivers: Mapping[str, WireDriver], samples: Mapping[str, Sample]
) -> list[str]:
    if s.HEARTBEAT_ECHO not in samples or not (echo := samples[s.HEARTBEAT_ECHO].value):
        return []
    await asyncio.sleep(_WATCH_ECHO_S)
    point = station.map.points[s.HEARTBEAT_ECHO]
    try:
        later = await drivers[point.device].sample(point)
    except LinkError as error:
        return [f"the heartbeat could not be watched: {error}"]
    if later.value != echo:
        return ["a controller has the cell: its heartbeat is moving"]
    return [f"the heartbeat's echo is still {echo:g}: the last controller did not stop properly"]
