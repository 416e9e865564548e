"""The public Python API. Whatever is not exported here may change in any release."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from controller.checks import Limit, judge
    from controller.conditions import elapsed, is_false, is_true, steady, within
    from controller.procedure import Hold, Phase, Procedure
    from controller.supervisor import Refused
    from plc_maps.problems import BadInput
    from plc_maps.schema import Settings, Unit
    from shedctl.api import run, simulate
    from shedctl.authoring import ask, between_readings, emitted

__all__ = [
    "BadInput",
    "Hold",
    "Limit",
    "Phase",
    "Procedure",
    "Refused",
    "Settings",
    "Unit",
    "ask",
    "between_readings",
    "elapsed",
    "emitted",
    "is_false",
    "is_true",
    "judge",
    "run",
    "simulate",
    "steady",
    "within",
]

# Loaded on first use, so that `shedctl --help` pays for none of it.
_HOMES = {
    "BadInput": "plc_maps.problems",
    "Refused": "controller.supervisor",
    "run": "shedctl.api",
    "simulate": "shedctl.api",
    # For a lab's own procedures.
    "Hold": "controller.procedure",
    "Phase": "controller.procedure",
    "Procedure": "controller.procedure",
    "Limit": "controller.checks",
    "judge": "controller.checks",
    "Settings": "plc_maps.schema",
    "Unit": "plc_maps.schema",
    "elapsed": "controller.conditions",
    "is_false": "controller.conditions",
    "is_true": "controller.conditions",
    "steady": "controller.conditions",
    "within": "controller.conditions",
    "ask": "shedctl.authoring",
    "between_readings": "shedctl.authoring",
    "emitted": "shedctl.authoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shedctl' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
