"""Plans and verdicts, for a person at a terminal."""

from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from controller.plan import Plan
from plc_maps.signals import SIGNALS

_STYLES = {"pass": "bold green", "fail": "bold red"}


def console() -> Console:
    """Markup is off, so that users' text stays text."""
    plain = Console(highlight=False, markup=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 200
    return plain


def table(*headings: str) -> Table:
    rows = Table(box=None, pad_edge=False, show_header=any(headings))
    for heading in headings:
        rows.add_column(heading, overflow="fold")
    return rows


def verdict_text(verdict: str | None) -> Text:
    return Text((verdict or "unfinished").upper(), _STYLES.get(verdict or "", "bold yellow"))


def show_summary(summary: dict[str, Any]) -> None:
    out = console()
    steps = table("", "", "")
    for step in summary["steps"]:
        steps.add_row(step["procedure"], verdict_text(step["verdict"]), step.get("headline", ""))
    out.print("", steps, "", sep="\n")
    simulated = " (simulated)" if summary["simulated"] else ""
    reason = f": {summary['reason']}" if summary["reason"] else ""
    line = Text.assemble(
        f"Run {summary['run_id']}{simulated}: ", verdict_text(summary["verdict"]), reason
    )
    out.print(line, soft_wrap=True)
    for flag in (*summary["flags"], *(flag for step in summary["steps"] for flag in step["flags"])):
        out.print(f"Note: {flag}", soft_wrap=True)


def describe_plan(plan: Plan) -> dict[str, Any]:
    steps = [
        {
            "procedure": step.procedure.name,
            "rule": step.procedure.rule,
            "phases": [
                {
                    "name": name,
                    "on": [o for o, on in step.levels[name].items() if on and SIGNALS[o].is_switch],
                    "until": phase.until.wanted
                    if phase.until
                    else phase.request and phase.request.prompt,
                    "timeout_s": step.timeout_s(phase),
                }
                for name, phase in step.phases.items()
            ],
        }
        for step in plan.steps
    ]
    return {"dry_run": True, "steps": steps}


def show_plan(plan: Plan) -> None:
    out = console()
    for step in describe_plan(plan)["steps"]:
        phases = table("Phase", "Outputs on", "Ends with", "Time-out")
        for phase in step["phases"]:
            on = ", ".join(phase["on"])
            phases.add_row(phase["name"], on, phase["until"], f"{phase['timeout_s']:g} s")
        out.print(Text(f"{step['procedure']} ({step['rule']})", "bold"), phases, "", sep="\n")
    out.print("The files are sound. Nothing was moved.")
