"""Whether each link is quick enough for the scan, and for `stale_after`.

Nothing is written here, so a write is taken to cost what a read of one value does.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from shedctl.controller.drivers.checked_outputs import shown_outputs
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.wire.blocks import plan_blocks, plan_writes
from shedctl.plc_maps.wire.endpoint import SerialLine

_PROMPT = 0.4
"""The share of a scan spent waiting for a device. Values that come later go to a later scan."""
_NEAR_TIMEOUT = 0.8


@dataclass
class DeviceReport:
    url: str
    error: str | None = None
    read_median_s: float | None = None
    read_worst_s: float | None = None
    read_slow_s: float | None = None
    """The second slowest read, since a single delay may be caused by this computer."""
    reply_s: float | None = None
    """The time taken to read one value."""
    scan_worst_s: float | None = None
    """The slowest whole scan: reads, writes, read-back, and waits for other units on the line."""
    oldest_s: float | None = None
    """The age that the device's values can reach in a run."""


def work_out_scans(station: Station, reports: Mapping[str, DeviceReport]) -> None:
    devices, scan_s = station.settings.device, station.settings.scan
    timed = {name: report.reply_s for name, report in reports.items() if report.reply_s}
    for name, reply_s in timed.items():
        report, wire = reports[name], devices[name].endpoint.wire
        shares = devices[name].protocol != "opcua"
        waits_s = sum(
            its_s
            for other, its_s in timed.items()
            if shares and other != name and devices[other].endpoint.wire == wire
        )
        reads, writes, read_backs = _requests(station, name, (report.read_slow_s or 0) / reply_s)
        words = sum(point.words for point in station.map.on(name) if point.signal.is_output)
        data_s = 2 * words * wire.character_s if isinstance(wire, SerialLine) else 0.0
        read_s = (report.read_slow_s or 0) + reads * waits_s
        write_s, read_back_s = (
            n and n * (reply_s + waits_s) + data_s for n in (writes, read_backs)
        )
        report.scan_worst_s = whole_s = read_s + write_s + read_back_s
        is_waited_for = max(read_s, write_s) < _PROMPT * scan_s and whole_s < scan_s
        # Values date from the start of their read, and stand until the end of the next.
        report.oldest_s = read_s if is_waited_for else math.ceil(whole_s / scan_s) * scan_s + read_s


def _requests(station: Station, device: str, read_in_replies: float) -> tuple[float, float, float]:
    """How many requests a scan needs to read, to write and to read back."""
    cell_map = station.map
    inputs = [point for point in cell_map.on(device) if not point.signal.is_output]
    outputs = [point for point in cell_map.on(device) if point.signal.is_output]
    shown = [p.as_read for p in shown_outputs(cell_map, device) if p.name not in cell_map.feedbacks]
    match cell_map.protocol(device):
        case "modbus":
            dialect = cell_map.dialect(device)
            gap, most, singly = dialect.max_gap, dialect.max_registers, dialect.single_writes
            writes = sum(b.count if singly else 1 for b in plan_writes(outputs, most, singly))
            return len(plan_blocks(inputs, gap, most)), writes, len(plan_blocks(shown, gap, most))
        case "ak":
            return 1 + len(inputs), bool(outputs), 0
    # A server may have each request split, so a node is taken to cost what it does in the read.
    per_node = read_in_replies / max(len(inputs), 1)
    writing, reading_back = (len(its) and max(1, per_node * len(its)) for its in (outputs, shown))
    return 1, writing, reading_back


def too_slow(station: Station, reports: Mapping[str, DeviceReport]) -> Iterator[str]:
    scan_s = station.settings.scan
    for name, report in reports.items():
        device = station.settings.device[name]
        if report.read_median_s and (cycle_s := 2 * report.read_median_s) > scan_s:
            yield (
                f"device `{name}`: a read takes {1000 * report.read_median_s:.0f} ms, so a read "
                f"and a write will not fit the scan of {1000 * scan_s:g} ms; speed up the link, "
                f"close the map's gaps, or set a `scan` of {1000 * cycle_s:.0f} ms or more"
            )
        if report.scan_worst_s and report.oldest_s and report.oldest_s > device.stale_after:
            yield (
                f"device `{name}`: its slowest whole scan takes {report.scan_worst_s:.2f} s, so "
                f"its values can be {report.oldest_s:.2f} s old, and a run trips at its "
                f"`stale_after` of {device.stale_after:g} s; speed up the link, close the map's "
                "gaps, or raise `stale_after`"
            )
        is_one_reply = device.protocol != "ak"  # An analyser's value takes two queries or more.
        reply_s = (report.reply_s or 0) - (device.pause or 0)
        if is_one_reply and reply_s > _NEAR_TIMEOUT * device.timeout:
            yield (
                f"device `{name}`: a reply took {reply_s:.2f} s, which is nearly its "
                f"`timeout` of {device.timeout:g} s; speed up the link, or raise `timeout`"
            )


def without_margin(station: Station, reports: Mapping[str, DeviceReport]) -> Iterator[str]:
    for name, report in reports.items():
        device = station.settings.device[name]
        if report.oldest_s is None or report.oldest_s > device.stale_after:
            continue
        age_s = max(report.oldest_s, station.settings.scan) + station.settings.scan + device.timeout
        if age_s > device.stale_after:
            yield (
                f"one lost reply from `{name}` can trip a run: its values would be {age_s:.2f} s "
                f"old, and `stale_after` is {device.stale_after:g} s; a shorter `timeout` or "
                "`scan` would give it room"
            )
