"""Writing a map's file from its tables."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from shedctl.plc_maps.signals import Signal


def map_text(preamble: str, table: Mapping[str, Any], signals: Mapping[str, Signal]) -> str:
    devices = {name: keys for name, keys in table.get("device", {}).items() if keys}
    parts = [preamble, tomli_w.dumps({"device": devices})] if devices else [preamble]
    parts += [
        f"[signal.{name}]  # {signals[name].meaning}\n{tomli_w.dumps(keys)}"
        for name, keys in table["signal"].items()
    ]
    return "\n".join(parts)


def declaration(signal: Signal) -> dict[str, Any]:
    """The keys with which a map declares a lab's own signal. A built-in signal needs none."""
    if not signal.is_labs_own:
        return {}
    keys = {
        "direction": "output" if signal.is_output else "input",
        "meaning": signal.meaning,
        "unit": signal.unit,
        "safe": signal.safe if signal.is_output else None,
    }
    return {key: value for key, value in keys.items() if value is not None}
