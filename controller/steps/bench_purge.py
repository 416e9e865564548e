"""Air drawn through a canister by the purge bench."""

import numpy as np

from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.conditions import delivered, elapsed
from shedctl.controller.steps.phase import Hold, Phase
from shedctl.controller.steps.recording import Span
from shedctl.plc_maps.signals import CANISTER_FLOW, CANISTER_PURGE, HUMIDITY
from shedctl.plc_maps.wire.requests import CONNECT_PURGE

ASSUMED_BED_L = 2.0
_FLOW_CFM = 0.8
_L_PER_FT3 = 28.316846592
_FLOW = Limit("purge flow", 0.7, 0.9, "cfm", advice=f"set it to the nominal {_FLOW_CFM} cfm")


def bench_purge(number: int, air_l: float, rule: str) -> list[Phase]:
    """The phases that purge a canister. For number 1: `connect-purge-1`, `run-up-1`, `purge-1`."""
    water = Limit("humidity", 25, 75, "grain/lb", rule, "check the air conditioning")
    air_ft3 = air_l / _L_PER_FT3
    return [
        Phase(f"connect-purge-{number}", request=CONNECT_PURGE),
        Phase(f"run-up-{number}", {CANISTER_PURGE}, until=elapsed(15)),
        Phase(
            f"purge-{number}",
            {CANISTER_PURGE},
            until=delivered(CANISTER_FLOW, air_ft3, "ft3"),
            timeout_s=2 * 60 * air_ft3 / _FLOW_CFM,
            holds=(Hold(CANISTER_FLOW, _FLOW, filtered=True), Hold(HUMIDITY, water, filtered=True)),
        ),
    ]


def air_drawn_l(purge: Span) -> float:
    flow_cfm = purge[CANISTER_FLOW]
    return float(np.trapezoid(flow_cfm.values, flow_cfm.t_s)) / 60 * _L_PER_FT3


def least_air(bed_volumes: int, rule: str) -> Limit:
    return Limit("air through the canister", bed_volumes, None, "bed volumes", rule)
