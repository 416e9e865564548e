"""A run as one self-contained HTML file."""

from pathlib import Path
from typing import Any

from shedctl.controller.planning.lab_procedures import recorded_procedures
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.procedures.vehicle_tests import ENTRIES
from shedctl.controller.records import events
from shedctl.controller.records.files import replacing
from shedctl.controller.records.integrity import check_integrity
from shedctl.controller.records.record import Record
from shedctl.controller.results import report_fields
from shedctl.controller.results.event_log import describe, event_log
from shedctl.controller.results.pages import render
from shedctl.controller.steps.metric import Units
from shedctl.controller.steps.recording import Span
from shedctl.plc_maps.files.units import parse_quantity
from shedctl.plc_maps.signals import HC


def render_report(record: Record) -> str:
    summary, header = record.summary(), record.header
    steps = [step_section(record, index, step) for index, step in enumerate(summary["steps"])]
    later = [event for event in record.later_entries if event.kind != events.TRUTH]
    station = {key: value for key, value in header["station"].items() if key != "instruments"}
    return render(
        "report.html",
        run=summary,
        units=Units.of(record),
        header=header,
        is_entered=record.is_entered,
        ending=record.ending,
        steps=steps,
        not_run=[step["procedure"] for step in header["sequence"]["step"][len(steps) :]],
        later=[(event.utc, describe(event)) for event in later],
        integrity=check_integrity(record),
        event_log=event_log(record),
        run_fields=report_fields.run_fields(record),
        vehicle_fields=report_fields.vehicle_fields(record),
        station=report_fields.settings(station),
        simulation=report_fields.settings(header["simulation"] or {}),
        points={
            name: ", ".join(f"{key} {value}" for key, value in entry.items())
            for name, entry in header["map"]["signal"].items()
        },
    )


def write_report(record: Record, folder: Path) -> Path:
    """Write the report into `folder`/reports, named by the run's id."""
    path, page = folder / "reports" / f"{record.file_stem}.html", render_report(record)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def step_section(record: Record, index: int, step: dict[str, Any]) -> dict[str, Any]:
    from shedctl.controller.results.plots import chart_plot, step_plot

    own = recorded_procedures(record.header["versions"])
    procedure = (ENTRIES | shipped_procedures() | own).get(step["procedure"])
    options = dict(record.header["sequence"]["step"][index])
    chart = procedure and procedure.chart(step["results"])
    return {
        "headline": "",
        "workings": [],
        "uncertainty": {},
        "marginal": False,
        **step,
        "number": index + 1,
        "title": procedure.title if procedure else options["procedure"],
        "rule": procedure.rule if procedure else None,
        "options": report_fields.settings(options),
        "calibrations": _calibrations(record, index),
        "chart": chart and {"svg": chart_plot(chart, index), "caption": chart.caption},
        "plot": record.header["columns"]
        and step_plot(record, index, step["checks"], procedure.reads if procedure else ()),
    }


def _calibrations(record: Record, step: int) -> list[dict[str, Any]]:
    """Each zero and span, as the FID read it."""
    fid = record.header["station"]["fid"]
    found: dict[str, dict[str, Any]] = {}
    for visit in record.visits:
        name, _, gas = visit.phase.removesuffix("-reading").rpartition("-")
        if visit.step != step or not visit.is_reading or gas not in ("zero", "span"):
            continue
        number = name.partition("-range-")[2]
        bottle = fid["span_gases"][int(number) - 1] if number.isdecimal() else fid["span_gas"]
        blank = {"name": name, "t_s": visit.start_s, "gas": parse_quantity(bottle, "ppmC")}
        its = found.setdefault(name, blank | dict.fromkeys(("zero", "span", "gain")))
        its[gas] = Span(record, visit.start_s, visit.end_s)[HC].median
        if None not in (its["zero"], its["span"]) and its["span"] > its["zero"]:
            its["gain"] = its["gas"] / (its["span"] - its["zero"])
    return list(found.values())
