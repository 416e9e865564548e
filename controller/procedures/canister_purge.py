"""The seal test's bench purge, 40 CFR 86.153-98(b), and the clocks of (e)(2) that start with it."""

from typing import Annotated

from pydantic import Field

from shedctl.controller.steps.bench_purge import ASSUMED_BED_L, air_drawn_l, bench_purge, least_air
from shedctl.controller.steps.checks import Limit, Outcome, judge
from shedctl.controller.steps.enclosure import ask
from shedctl.controller.steps.phase import END, Phase
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.setup import Left, Setup
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.wire import requests

RULE = "86.153-98(b)"
BED_VOLUMES = 1200

VOLUME = least_air(BED_VOLUMES, f"{RULE}(1)")
TO_DISCONNECTED = Limit("purge to canister disconnected", None, 600, "s", "86.153-98(e)(2)")
TO_PARKED = Limit("purge to drained, filled and parked", None, 3600, "s", "86.153-98(e)(2)")

Bed = Annotated[float, Unit("L", 0.05, 20)]


class Options(Settings):
    canisters: Annotated[tuple[Bed, ...], Field(min_length=1, max_length=6)] | None = None
    """The bed volume of each canister. The canisters are purged one at a time."""
    disconnect: bool = True
    """False where the maker says that the canister stays connected."""

    @property
    def beds_l(self) -> tuple[float, ...]:
        return self.canisters or (ASSUMED_BED_L,)


def phases(setup: Setup[Options]) -> list[Phase]:
    steps = ask(requests.BRING_VEHICLE)
    for number, bed_l in enumerate(setup.options.beds_l, 1):
        steps += bench_purge(number, BED_VOLUMES * bed_l, VOLUME.rule)
    clocked = [(requests.DISCONNECT_CANISTER, TO_DISCONNECTED)] * setup.options.disconnect
    return steps + [
        Phase(request.name, request=request, timeout_s=(limit.high or 0) + 1, on_timeout=END)
        for request, limit in (*clocked, (requests.DRAIN_AND_FILL, TO_PARKED))
    ]


def evaluate(run: Recording[Options]) -> Outcome:
    options, volumes, workings = run.setup.options, [], []
    for number, bed_l in enumerate(options.beds_l, 1):
        purge = run.phase(f"run-up-{number}").to(run.phase(f"purge-{number}"))
        air_l = air_drawn_l(purge)
        volumes.append(air_l / bed_l)
        workings.append(f"Canister {number} = {air_l:.1f} L ÷ {bed_l:g} L = {volumes[-1]:.1f}")

    validity = [VOLUME.check(*volumes)]
    for phase, limit in (("disconnect-canister", TO_DISCONNECTED), ("drain-and-fill", TO_PARKED)):
        validity += [limit.check(visit.end_s - purge.end_s) for visit in run.visits(phase)]
    assumed = f"no `canisters` were given, so one with a bed of {ASSUMED_BED_L:g} L is assumed"
    return judge(
        valid_if=validity,
        results={"bed_volumes": volumes, "purge_ended_s": purge.end_s},
        flags=[] if options.canisters else [assumed],
        headline=f"{min(volumes):,.0f} bed volumes, at least {BED_VOLUMES:,}",
        workings=workings,
    )


PROCEDURE = Procedure(
    "canister-purge",
    "Canister bench purge",
    RULE,
    phases,
    evaluate,
    options=Options,
    leaves=[Left.CANISTER_DISCONNECTED],
)
