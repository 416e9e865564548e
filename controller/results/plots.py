"""One step's signals as an SVG picture: its phases, its limit bands and its readings."""

import io
import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shedctl.controller.records import events
from shedctl.controller.records.record import Record, Visit
from shedctl.controller.results.thinned_traces import HC_ON_BOTTLE, Traces, thinned
from shedctl.controller.steps.metric import Shown, Units
from shedctl.controller.steps.phase import END
from shedctl.controller.steps.procedure import Chart
from shedctl.controller.steps.recording import Span
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import SIGNALS

_SHOWN_WITH = {
    s.FID_ZERO_GAS: (s.HC, HC_ON_BOTTLE),
    s.SEAL: (s.HC, s.ENCLOSURE_TEMPERATURE),
    s.PRESSURE_SOURCE: (s.TANK_PRESSURE, s.SOURCE_PRESSURE, s.SOURCE_FLOW),
    s.DISPENSER: (s.FUEL_FLOW,),
    s.AIR_EXCHANGE: (s.OUTLET_FLOW, s.INLET_FLOW, s.INLET_HC),
    s.PROPANE_VALVE: (s.PROPANE_FLOW,),
    s.BUTANE_VALVE: (s.BUTANE_FLOW,),
    s.CANISTER_PURGE: (s.CANISTER_FLOW, s.HUMIDITY),
}
_SHOWN_AFTER_A_TRIP = (s.HC, s.GAS_LEL, s.ENCLOSURE_PRESSURE)
_NEVER_SHOWN = (s.FUEL_TOTAL, s.CENTRAL_BAROMETER)
_TITLES = {
    s.GAS_LEL: "Gas detector",
    s.INLET_HC: "Inlet air",
    s.HC: "FID, enclosure air",
    HC_ON_BOTTLE: "FID, zero and span gas",
}
_LEAST_RANGE = {"°F": 4.0, "inHg": 0.1, "inH2O": 1.0, "ppmC": 2.0, "%": 2.0}
"""The least height of a panel's axis, so that the noise of a steady signal does not fill it."""

_WIDTH_IN, _PANEL_IN, _STRIP_IN, _AXIS_IN = 7.2, 0.82, 0.28, 0.36
_LEFT, _RIGHT = 0.075, 0.99
_LETTERS_ACROSS = 135
_TRACE, _BAND, _BROKEN, _SHADE = "#17375e", "#2e7d32", "#b3261e", "#eef0f3"
_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 7,
    "text.parse_math": False,
    "axes.linewidth": 0.5,
    "axes.edgecolor": "#888",
    "xtick.major.size": 2,
    "ytick.major.size": 2,
}


def step_plot(
    record: Record, step: int, checks: Sequence[dict[str, Any]], reads: Collection[str]
) -> str:
    """`reads` are signals to show beside those that the step's outputs and checks call for."""
    visits = [v for v in record.visits if v.step == step and v.phase != END]
    start_s, end_s = visits[0].start_s, max(visits[-1].end_s, visits[0].start_s + 1)
    banded = [check for check in checks if check.get("band")]
    signals = _signals(record, visits, {*reads, *(check["band"]["signal"] for check in banded)})
    set_point = [s.TEMPERATURE_SETPOINT] * (s.TEMPERATURE_SETPOINT in record.header["columns"])
    traces = thinned(record, [*signals, *set_point], start_s, end_s)
    unit, unit_s = ("hours", 3600) if end_s - start_s > 3 * 3600 else ("minutes", 60)

    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": f"step-{step}"}):
        height_in = _STRIP_IN + len(signals) * _PANEL_IN + _AXIS_IN
        figure = Figure(figsize=(_WIDTH_IN, height_in))
        for number, signal in enumerate(signals, 1):
            bottom_in = height_in - _STRIP_IN - number * _PANEL_IN
            box = _LEFT, bottom_in / height_in, _RIGHT - _LEFT, (_PANEL_IN - 0.17) / height_in
            axes = figure.add_axes(box, xlim=(start_s / unit_s, end_s / unit_s))
            _draw_phases(axes, visits, unit_s, named=number == 1)
            if signal in (s.ENCLOSURE_TEMPERATURE, s.UNDERBODY_TEMPERATURE) and set_point:
                t_s, values = traces[s.TEMPERATURE_SETPOINT]
                axes.plot(t_s / unit_s, values, color="#888", linewidth=0.6, linestyle=":")
            t_s, values = traces[signal]
            axes.plot(t_s / unit_s, values, color=_TRACE, linewidth=0.7)
            _draw_readings(axes, record, visits, signal, unit_s)
            for check in banded:
                if _panel(check["band"]["signal"], check["band"]["first_phase"]) == signal:
                    _draw_band(axes, check, visits, unit_s, traces)
            its_unit = record.signals[s.HC if signal == HC_ON_BOTTLE else signal].unit
            _label(axes, signal, its_unit, Units.of(record)(its_unit))
            if number < len(signals):
                axes.set_xticks([])
        axes.set_xlabel(f"{unit} from the start of the run")
        drawn = io.StringIO()
        figure.savefig(drawn, format="svg")
    return _for_a_page(drawn.getvalue(), step)


def chart_plot(chart: Chart, step: int) -> str:
    """Draw a chart as SVG. A set of points takes the colour of the line before it."""
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": f"chart-{step}"}):
        figure = Figure(figsize=(_WIDTH_IN, 2.4), layout="constrained")
        axes, lines = figure.add_subplot(xlabel=chart.x_label, ylabel=chart.y_label), 0
        for line in chart.lines:
            lines += not line.is_points
            style, colour = "o" if line.is_points else "-", f"C{max(lines - 1, 0)}"
            axes.plot(line.x, line.y, style, color=colour, lw=0.8, ms=3, label=line.name)
        axes.grid(color=_SHADE)
        axes.legend(frameon=False)
        drawn = io.StringIO()
        figure.savefig(drawn, format="svg")
    return _for_a_page(drawn.getvalue(), step)


def _signals(record: Record, visits: list[Visit], wanted: set[str]) -> list[str]:
    for event in record.events:
        if not visits[0].start_s <= event.t_s <= visits[-1].end_s:
            continue
        if event.kind == events.OUTPUTS:
            wanted.update(*(_SHOWN_WITH.get(name, ()) for name, on in event.detail.items() if on))
        elif event.kind == events.TRIP:
            wanted.update(_SHOWN_AFTER_A_TRIP)
    numbers = [name for name, signal in record.signals.items() if signal.unit and name in SIGNALS]
    if s.HC in numbers:
        numbers.insert(1 + numbers.index(s.HC), HC_ON_BOTTLE)
    ours = [name for name in numbers if name in wanted and name not in _NEVER_SHOWN] or numbers[:1]
    return ours + [name for name, signal in record.signals.items() if signal.is_labs_own]


def _panel(signal: str, phase: str) -> str:
    on_bottle = phase.endswith(("zero-reading", "span-reading", "gas-reading"))
    return HC_ON_BOTTLE if signal == s.HC and on_bottle else signal


def _draw_phases(axes: Axes, visits: list[Visit], unit_s: float, *, named: bool) -> None:
    spans = [(v.start_s / unit_s, (v.end_s - v.start_s) / unit_s) for v in visits]
    across = axes.get_xaxis_transform()
    axes.broken_barh(spans[1::2], (0, 1), transform=across, facecolor=_SHADE, linewidth=0)
    if not named:
        return
    left, right = axes.get_xlim()
    edges = [start for start, _ in spans] + [right]
    axes.vlines(edges, 1.28, 1.38, transform=across, color="#888", lw=0.5, clip_on=False)
    # The longest phases are named first, and the others where there is room.
    taken: list[tuple[float, float]] = []
    for visit in sorted(visits, key=lambda visit: visit.start_s - visit.end_s):
        half = (len(visit.phase) + 1) / 2 * (right - left) / _LETTERS_ACROSS
        middle = min(max((visit.start_s + visit.end_s) / 2 / unit_s, left + half), right - half)
        visible = (visit.end_s - visit.start_s) / unit_s > half / 2
        if visible and all(abs(middle - other) > half + room for other, room in taken):
            taken.append((middle, half))
            axes.text(middle, 1.45, visit.phase, transform=across, ha="center")


def _draw_readings(
    axes: Axes, record: Record, visits: list[Visit], signal: str, unit_s: float
) -> None:
    source = s.HC if signal == HC_ON_BOTTLE else signal
    spans = [
        Span(record, visit.start_s, visit.end_s)
        for visit in visits
        if visit.is_reading
        and (_panel(s.HC, visit.phase) == HC_ON_BOTTLE) == (signal == HC_ON_BOTTLE)
    ]
    times = [span.middle_s / unit_s for span in spans]
    medians = [span[source].median for span in spans]
    axes.plot(times, medians, "o", markersize=3.5, color="black", markerfacecolor="white", zorder=5)


def _draw_band(
    axes: Axes, check: dict[str, Any], visits: list[Visit], unit_s: float, traces: Traces
) -> None:
    band = check["band"]
    start_s = min((v.start_s for v in visits if v.phase == band["first_phase"]), default=math.inf)
    end_s = max(
        (v.end_s for v in visits if v.phase == band["last_phase"]), default=visits[-1].end_s
    )
    if start_s > end_s or (band["from_setpoint"] and s.TEMPERATURE_SETPOINT not in traces):
        return
    t_s, middle = np.array([start_s, end_s]), np.zeros(2)
    if band["from_setpoint"]:
        t_s, middle = (values[::8] for values in traces[s.TEMPERATURE_SETPOINT])
        middle = np.where((t_s >= start_s) & (t_s <= end_s), middle, np.nan)
    times, colour = t_s / unit_s, _BAND if check["ok"] else _BROKEN
    edges = [middle + edge for edge in (check["low"], check["high"]) if edge is not None]
    if band["falling_from"] is not None:
        edges = [band["falling_from"] - edge for edge in edges]
    if len(edges) == 2:
        axes.fill_between(times, edges[0], edges[1], color=colour, alpha=0.12, linewidth=0)
    for edge in edges:
        axes.plot(times, edge, color=colour, linewidth=0.7, linestyle="--")


def _label(axes: Axes, signal: str, unit: str | None, shown: Shown) -> None:
    title = _TITLES.get(signal, signal.replace("_", " ").capitalize())
    axes.text(
        0, 1.05, f"{title} ({shown.unit or '1 is on'})", transform=axes.transAxes, fontweight="bold"
    )
    axes.margins(y=0.12)
    low, high = axes.get_ylim()
    more = max(0.0, _LEAST_RANGE.get(unit or "", 0.0) - (high - low)) / 2
    axes.set_ylim(low - more, high + more)
    low, high = shown(low - more), shown(high + more)
    ticks = MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(low, high)
    ticks = [tick for tick in ticks if low <= tick <= high]
    axes.set_yticks(
        [(t - shown.offset) / shown.gain for t in ticks], [f"{t + 0:.6g}" for t in ticks]
    )


def _for_a_page(svg: str, step: int) -> str:
    """Trim an SVG for a page: no prologue, repeated font lists, or digits too fine to print."""
    svg = re.sub(r"(?s)<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :])
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"| font-family: [^;"]*;?', "", svg)
    svg = re.sub(r' d="[^"]*"', lambda d: re.sub(r"(\.\d)\d+|\s+(?=[A-Z])", r"\1", d[0]), svg)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return re.sub(r"\n\s*", "", svg).replace(
        "<svg", f'<svg role="img" aria-label="Step {step + 1}"'
    )
