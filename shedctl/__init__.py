"""The public Python API. Whatever is not exported here may change in any release."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from controller.supervisor import Refused
    from plc_maps.problems import BadInput
    from shedctl.api import run, simulate

__all__ = ["BadInput", "Refused", "run", "simulate"]

# Loaded on first use, so that `shedctl --help` pays for none of it.
_HOMES = {
    "BadInput": "plc_maps.problems",
    "Refused": "controller.supervisor",
    "run": "shedctl.api",
    "simulate": "shedctl.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shedctl' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
