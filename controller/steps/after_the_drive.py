"""A vehicle that is shut in straight after its drive, and left to cool."""

from dataclasses import dataclass, replace
from typing import Any

from shedctl.controller.steps.analyser import Analyser
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.conditions import since
from shedctl.controller.steps.doubts import Stake, Weighed, noise_doubt
from shedctl.controller.steps.enclosure import SEALED_HOLDS, ask, purge, seal
from shedctl.controller.steps.mass_evidence import weigh_mass
from shedctl.controller.steps.phase import Hold, Phase
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE, SEAL
from shedctl.plc_maps.wire import requests

FIRST_MINUTES_S = 300.0
DRIVE_TO_SEALED_S = 420.0
_DRIVE_S = 4 * 3600.0
"""How long the purged enclosure waits for the drive to end. The limit is shedctl's own."""


def hot_soak_analyser(setup: Setup[Any], limit_g: float) -> Analyser:
    """An analyser whose zero, span and reading fit between the end of the drive and sealing."""
    fid = Analyser(setup)
    return fid.resolving(limit_g, longest_s=135 // (fid.gases + 1))


@dataclass(frozen=True)
class HotSoak:
    length_s: float
    setpoint_f: float
    at_first: Limit
    thereafter: Limit
    """The temperature in the first five minutes, and after them."""
    engine_rule: str
    drive_rule: str
    length_rule: str
    """The paragraphs that time the sealing, and the final reading."""

    def phases(self, fid: Analyser) -> list[Phase]:
        early, late = (
            (*SEALED_HOLDS, Hold(ENCLOSURE_TEMPERATURE, limit, filtered=True))
            for limit in (self.at_first, self.thereafter)
        )
        sealed, sealing, soak_f = {SEAL}, "initial-check-zero", self.setpoint_f
        settled = since(sealing, FIRST_MINUTES_S)
        soaked = since(sealing, self.length_s - fid.zero_and_span_s - fid.reading_s / 2)
        return [
            *ask(requests.REMOVE_VEHICLE),
            Phase("close-door-to-purge", request=requests.CLOSE_DOOR),
            purge(fid.setup, soak_f),
            Phase("end-drive", request=requests.END_DRIVE, timeout_s=_DRIVE_S),
            *fid.zero_and_span("initial"),
            *fid.reading("initial"),
            *ask(requests.STOP_ENGINE, requests.BRING_VEHICLE, requests.CLOSE_DOOR),
            seal(),
            *replace(fid, on=sealed, holds=early).zero_and_span("initial-check"),
            Phase("first-minutes", sealed, settled, holds=early, setpoint_f=soak_f, passive=True),
            Phase("soak", sealed, soaked, holds=late, setpoint_f=soak_f, passive=True),
            *replace(fid, on=sealed, holds=late).confirmed_reading("final"),
        ]

    def timing(self, period: Period) -> list[Check]:
        run, length_s = period.run, self.length_s
        sealed_s = run.phase("seal").end_s
        engine = Limit("engine off to sealed", None, 120, "s", self.engine_rule)
        drive = Limit("end of the drive to sealed", None, DRIVE_TO_SEALED_S, "s", self.drive_rule)
        length = Limit(
            "sealed to final reading", length_s - 30, length_s + 30, "s", self.length_rule
        )
        return [
            engine.check(sealed_s - run.phase("stop-engine").end_s),
            drive.check(sealed_s - run.phase("end-drive").end_s),
            length.check(period.measured.final_s - sealed_s),
        ]


def weigh_part(period: Period, part_g: float, limit_g: float, factor: float = 1.0) -> Weighed:
    """Weigh the doubts about a mass that will later be added to a day's.

    `factor` converts the FID's mass into that mass.
    """
    evidence = weigh_mass(period, Stake.of_a_part(part_g, limit_g) * (1 / factor))
    return evidence + noise_doubt(period.scatter_g * factor, limit_g - part_g, limit_g, "g")
