"""A run as one self-contained HTML file."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from controller.checks import describe_band
from controller.records.record import Record


def render_report(record: Record) -> str:
    environment = Environment(
        loader=PackageLoader("controller.records"), autoescape=True, undefined=StrictUndefined
    )
    template = environment.get_template("report.html")
    return template.render(
        run=record.summary(), header=record.header, events=record.events, band=describe_band
    )


def write_report(record: Record, folder: Path) -> Path:
    """Into `folder`/reports, named by the run's id."""
    path = folder / "reports" / f"{record.run_id}.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(render_report(record), encoding="utf-8")
    return path
