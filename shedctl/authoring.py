"""The parts of the shipped procedures that a lab's own can use. This interface is stable."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from shedctl.controller.steps import enclosure
from shedctl.controller.steps.analyser import Analyser
from shedctl.controller.steps.checks import Check
from shedctl.controller.steps.doubts import Stake
from shedctl.controller.steps.mass_evidence import weigh_mass
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.signals import SEAL
from shedctl.plc_maps.wire.requests import REQUESTS


def ask(*requests: str) -> list[Phase]:
    """A phase for each job that needs an operator, such as "bring-vehicle"."""
    known = {request.name: request for request in REQUESTS.values()}
    if unknown := [name for name in requests if name not in known]:
        raise BadInput(*(f"`{name}` is no request; {suggest(name, known)}" for name in unknown))
    return enclosure.ask(*(known[name] for name in requests))


def between_readings(
    setup: Setup[Any], phases: Iterable[Phase], temperature_f: float | None = None
) -> list[Phase]:
    """Phases that close, purge, seal and read, then run `phases` sealed, and then read again."""
    sealed, holds = {SEAL}, enclosure.SEALED_HOLDS
    start_f = setup.station.enclosure.temperature if temperature_f is None else temperature_f
    phases = list(phases)
    days = sum((p.until and p.until.takes_s) or p.timeout_s or 0 for p in phases) / DAY_S
    return [
        *ask("close-door"),
        enclosure.purge(setup, start_f),
        replace(enclosure.seal(), reads=READS),
        *Analyser(setup, sealed, holds).checked_reading("initial", fid_only=True),
        *(replace(p, on={*p.on, *sealed}, holds=(*holds, *p.holds)) for p in phases),
        *Analyser(setup, sealed, holds, days=days).confirmed_reading("final", fid_only=True),
    ]


@dataclass(frozen=True)
class Emitted:
    mass_g: float
    duration_s: float
    checks: list[Check]
    """The checks of the FID, the barometer and the enclosure's tightness."""
    results: dict[str, float]
    workings: list[str]
    flags: list[str]


def emitted(run: Recording[Any]) -> Emitted:
    """What a vehicle gave off during `between_readings`, by 86.143-96 and the FID alone."""
    period = Period.of(run, breathes=run.setup.station.enclosure.kind == "variable")
    found = period.measured
    # The lab's limit is not known here, so an error may be a tenth of the mass, either way.
    evidence = weigh_mass(period, Stake(1, 1) * (0.1 * abs(found.mass_g)))
    flags = [*found.flags, *evidence.flags]
    return Emitted(
        found.mass_g, found.duration_s, evidence.checks, found.results(), found.workings(), flags
    )
