"""A lab's own signal: the keys of its `[signal.lab_NAME]` table that say what it is."""

import re
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from shedctl.plc_maps.files.toml_settings import Settings
from shedctl.plc_maps.files.units import parse_quantity
from shedctl.plc_maps.signals import LAB_PREFIX, Signal

_NAME = re.compile(rf"{LAB_PREFIX}[a-z0-9_]{{1,40}}")
_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"


class Declaration(Settings):
    direction: Literal["input", "output"] | None = None
    meaning: Annotated[str, Field(max_length=200, pattern=_PRINTABLE)] | None = None
    unit: Annotated[str, Field(max_length=30, pattern=_PRINTABLE)] | None = None
    safe: StrictBool | float | str | None = None

    @property
    def declaring_keys(self) -> list[str]:
        """The keys that were given, among those that only a lab's own signal may have."""
        return [key for key in ("direction", "meaning", "safe") if getattr(self, key) is not None]


def lab_signal(name: str, declared: Declaration) -> Signal:
    """The signal that a lab's table declares. Raises ValueError if it is incomplete or wrong."""
    if not _NAME.fullmatch(name):
        raise ValueError(f"after `{LAB_PREFIX}`, use up to 40 letters, digits and underscores")
    if declared.direction is None:
        raise ValueError('needs a `direction`; add "input" or "output"')
    meaning = declared.meaning or name.removeprefix(LAB_PREFIX).replace("_", " ")
    unit = declared.unit or None
    if declared.direction == "output":
        return Signal(name, meaning, True, unit, _safe_value(declared.safe, unit))
    if declared.safe is not None:
        raise ValueError("is an input, and has no `safe` value; remove it")
    return Signal(name, meaning, False, unit)


def _safe_value(given: bool | float | str | None, unit: str | None) -> float:
    """An output's safe value. There is no default, because off is not safe for everything."""
    if unit is None:
        if not isinstance(given, bool):
            raise ValueError("is a switched output; give `safe` as true or false, or give a `unit`")
        return given
    if given is None or isinstance(given, bool):
        raise ValueError(f'is an output in {unit}; give its `safe` value, such as "0 {unit}"')
    return parse_quantity(given, unit) if isinstance(given, str) else given
