"""The command line. Each command imports what it needs as it runs, so that `--help` is quick."""

import io
import sys

import typer

from shedctl.cli import (
    audit,
    calc,
    calibration,
    doctor,
    hil,
    impingers,
    init,
    maps,
    records,
    run,
    serve,
    sim,
)
from shedctl.cli.shared import BAD_INPUT, NO_RESULT

app = typer.Typer(
    help="Run, simulate and check evaporative emissions tests in a SHED (40 CFR part 86).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(run.demo)
app.command()(init.init)
app.command()(run.run)
app.command()(run.reset)
app.command()(sim.sim)
app.command()(serve.serve)
app.add_typer(serve.operator, name="operator")
app.command()(serve.backup)
app.command()(serve.restore)
app.add_typer(maps.app, name="map")
app.command()(doctor.doctor)
app.command()(doctor.certificate)
app.command()(calibration.calibration)
app.add_typer(hil.app, name="hil")
app.command()(records.runs)
app.command()(records.report)
app.command()(records.export)
app.command()(records.verify)
app.command()(records.void)
app.command()(impingers.impingers)
app.command()(audit.audit)
app.add_typer(calc.app, name="calc")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every console has ° or −.
    try:
        app(prog_name="shedctl")
    except Exception as error:
        from controller.supervisor import Refused
        from plc_maps.problems import BadInput

        if not isinstance(error, BadInput | Refused):
            raise
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, BadInput) else NO_RESULT)
