"""How a run ended: its verdicts, its report and the exit status."""

import sys
from pathlib import Path
from typing import Any

from rich.text import Text

from shedctl.cli.display import console, table, verdict_text
from shedctl.cli.options import exit_status, print_json
from shedctl.controller.records.record import Record
from shedctl.controller.results.report import write_report
from shedctl.plc_maps.files.problems import BadInput


def show_outcome(record: Record, data: Path, json: bool) -> int:
    """Show how a run ended, write its report, and return the exit status.

    The record is complete by now, so a report that cannot be written does not change the status.
    """
    summary = record.summary()
    print_json(summary) if json else _show_summary(summary)
    try:
        print(f"Report: {write_report(record, data)}", file=sys.stderr if json else sys.stdout)
    except BadInput as error:
        print(f"{error}. Then: shedctl report {record.run_id}", file=sys.stderr)
    return exit_status(summary["verdict"])


def _show_summary(summary: dict[str, Any]) -> None:
    out = console()
    steps = table("", "", "")
    for step in summary["steps"]:
        steps.add_row(step["procedure"], verdict_text(step["verdict"]), step.get("headline", ""))
    out.print("", steps, "", sep="\n")
    simulated = " (simulated)" if summary["simulated"] else ""
    if about := summary.get("outside_log"):
        simulated += " (entered)" if "began_utc" in about else " (from an outside log)"
    reason = f": {summary['reason']}" if summary["reason"] else ""
    line = Text.assemble(
        f"Run {summary['run_id']}{simulated}: ", verdict_text(summary["verdict"]), reason
    )
    out.print(line, soft_wrap=True)
    if not_checked := summary.get("not_checked"):
        out.print(f"Not checked: {'; '.join(not_checked)}", soft_wrap=True)
    for flag in (*summary["flags"], *(flag for step in summary["steps"] for flag in step["flags"])):
        out.print(f"Note: {flag}", soft_wrap=True)
