"""A vehicle's file as one self-contained HTML file."""

import re
from hashlib import sha256
from pathlib import Path

from shedctl.controller.records.files import replacing
from shedctl.controller.results.pages import render
from shedctl.controller.results.report import step_section
from shedctl.controller.results.vehicle_file import VehicleFile
from shedctl.controller.steps.metric import Units

_LONGEST_STEM = 60


def render_vehicle_report(file: VehicleFile) -> str:
    """The report as HTML. The steps of a void test appear only in their own runs' reports."""
    shown = dict.fromkeys(p for test in file.tests if test.verdict != "void" for p in test.parts)
    steps = []
    for number, part in enumerate(shown, 1):
        record, index = part.run.record, part.run.step
        section = step_section(record, index, record.summary()["steps"][index])
        title = f"{section['title']}, run {part.run_id}"
        steps.append((section | {"number": number, "title": title}, Units.of(record)))
    return render("vehicle.html", file=file.as_dict(), steps=steps, units=Units("us"))


def write_vehicle_report(file: VehicleFile, folder: Path) -> Path:
    """Write the report. An id unfit for a file name gets a digest, so no two share a file."""
    name = file.vehicle.casefold()
    if (stem := re.sub(r"[^\w-]", "_", name, flags=re.ASCII)[:_LONGEST_STEM]) != name:
        stem += f"-{sha256(name.encode(errors='replace')).hexdigest()[:8]}"
    path, page = folder / f"vehicle-{stem}.html", render_vehicle_report(file)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return path
