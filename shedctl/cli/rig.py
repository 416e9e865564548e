"""`hil plc` and `hil fault`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shedctl.cli.options import FAILED, PASSED, Json, print_json

if TYPE_CHECKING:
    from shedctl.hil.plc.probe import Ruling
    from shedctl.hil.scenarios.junit import Case

RigFile = Annotated[
    Path | None,
    typer.Option(
        "--rig", metavar="FILE", help="Run through the real PLC that this rig file describes."
    ),
]
JunitFile = Annotated[
    Path | None,
    typer.Option(
        "--junit",
        metavar="FILE",
        dir_okay=False,
        help="Write the outcome to this file, as JUnit XML.",
    ),
]


def plc(
    rig_file: RigFile = None,
    quick: Annotated[
        bool,
        typer.Option("--quick", help="Do not wait ten minutes to see the PLC stop holding a soak."),
    ] = False,
    junit: JunitFile = None,
    json: Json = False,
) -> None:
    """Test a PLC's program at its terminals. Exits with 1 if it breaks a rule.

    It switches every output, fuel included, but only after it has proved that the terminals are
    the simulator's. Without --rig it tests the simulator's own PLC.
    """
    from shedctl.controller.runtime.event_loop import new_runner
    from shedctl.controller.runtime.interrupts import on_interrupt
    from shedctl.hil.bench.rig import load_rig
    from shedctl.hil.plc.check import check_plc
    from shedctl.hil.plc.soft_plc import check_own_plc
    from shedctl.hil.scenarios.junit import write_junit

    rig = load_rig(rig_file) if rig_file else None
    if junit:
        write_junit([], junit)  # An old pass must not stand for a check that is cut short.
    rulings: list[Ruling] = []
    interrupts: list[str] = []

    def tell(ruling: "Ruling") -> None:
        rulings.append(ruling)
        word = "ok" if ruling.ok else "FAILED" if ruling.tried else "-"
        line = f"{word:<7}{ruling.name:<16}{ruling.detail}"
        print(line, file=sys.stderr if json else sys.stdout, flush=True)

    which = f"the PLC at {rig.link.url}" if rig else "the simulator's own PLC"
    print(
        f"Proving {which}. It takes about {'a minute' if quick else '11 minutes'}.", file=sys.stderr
    )
    with new_runner() as runner, on_interrupt(interrupts.append):
        arguments = quick, tell, interrupts
        runner.run(check_plc(rig, *arguments) if rig else check_own_plc(*arguments))
    is_ok = all(ruling.ok for ruling in rulings)
    if junit:
        write_junit(list(map(_case, rulings)), junit)
    if json:
        rules = [vars(ruling) | {"took_s": round(ruling.took_s, 2)} for ruling in rulings]
        print_json({"ok": is_ok, "quick": quick, "rules": rules})
    else:
        print(
            f"The PLC keeps all {len(rulings)} rules."
            if is_ok
            else "Do not connect it to a cell yet."
        )
    if "SIGINT" in interrupts:
        raise KeyboardInterrupt
    raise typer.Exit(PASSED if is_ok else FAILED)


def _case(ruling: "Ruling") -> "Case":
    from shedctl.hil.scenarios.junit import Case

    if not ruling.tried:
        return Case(ruling.name, skipped=ruling.detail)
    return Case(
        ruling.name, ruling.took_s, () if ruling.ok else [ruling.detail], None, ruling.detail
    )


def fault(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]", help="The kind of fault. Without it, list the active faults."
        ),
    ] = None,
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="The signal that the fault acts on.")
    ] = None,
    value: Annotated[
        str | None, typer.Option(metavar="QUANTITY", help="The size of the fault, with its unit.")
    ] = None,
    lasts: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="How long the fault lasts. The default is until you end it."
        ),
    ] = None,
    end: Annotated[
        bool, typer.Option("--end", help="End the fault. Without a KIND, end all faults.")
    ] = False,
    port: Annotated[
        int,
        typer.Option(min=1, max=65_535, help="The port that you gave to `shedctl sim --faults`."),
    ] = 5029,
) -> None:
    """Start or end a fault by hand. It needs a running `shedctl sim --faults 5029`."""
    from shedctl.hil.bench.fault_channel import ask_simulator

    level = {"true": True, "false": False}.get((value or "").lower(), value)
    keys = {"kind": kind, "signal": signal, "value": level, "lasts": lasts}
    given = {key: text for key, text in keys.items() if text is not None}
    standing = ask_simulator(port, "end" if end else "start" if given else "list", given)
    if given and not end:
        print(f"Started {kind}.")
    print(f"Active: {'; '.join(standing)}" if standing else "No fault is active.")
