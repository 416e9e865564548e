"""An instrument's figures, and the `[instrument.SIGNAL]` table that states them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple, TypeAlias

from pydantic import AfterValidator

from shedctl.plc_maps.files.problems import suggest
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.files.units import parse_quantity
from shedctl.plc_maps.signals import SIGNALS

MEASURED = tuple(
    name
    for name, signal in SIGNALS.items()
    if not (signal.is_output or signal.unit in (None, "count", "min"))
)
"""The signals that come from an instrument."""


class Amount(NamedTuple):
    """A fixed amount in the signal's unit, plus a share of the reading."""

    fixed: float = 0.0
    share: float = 0.0

    def at(self, reading: float) -> float:
        return self.fixed + self.share * abs(reading)


_NOTHING = Amount()


@dataclass(frozen=True)
class Figures:
    noise: Amount = _NOTHING
    """One standard deviation."""
    ripple: Amount = _NOTHING
    """The amplitude of a steady oscillation."""
    resolution: Amount = _NOTHING
    zero: float = 0.0
    """A standing error of zero."""
    lag: float = 0.0
    """The time constant, in seconds."""
    delay: float = 0.0
    """The dead time, in seconds."""


class StatedFigures(Settings):
    """An `[instrument.SIGNAL]` table. A key that is absent keeps the figure of the grade."""

    noise: str | None = None
    ripple: str | None = None
    resolution: str | None = None
    zero: str | None = None
    lag: Annotated[float, Unit("s", 0, 60)] | None = None
    delay: Annotated[float, Unit("s", 0, 30)] | None = None

    def over(self, figures: Figures, unit: str) -> Figures:
        """`figures`, with those that are stated here in their place.

        Raises ValueError, naming the key, for an amount that does not fit the unit.
        """
        changes: dict[str, object] = {}
        for key, given in vars(self).items():
            try:
                if key == "zero" and given is not None:
                    changes[key] = parse_quantity(given, unit, difference=True)
                elif given is not None:
                    changes[key] = _amount(given, unit) if isinstance(given, str) else given
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return replace(figures, **changes)  # type: ignore[arg-type]


def _amount(text: str, unit: str) -> Amount:
    """Parse a text such as "0.1 ppmC + 0.1 %".

    A term in % is a share of the reading, unless the signal itself is in %.
    """
    fixed = share = 0.0
    for term in re.split(r"(?<![\d.][eE])\+(?!\s*$)", text.strip().removeprefix("+")):
        if term.strip().endswith("%") and unit != "%":
            share += (part := parse_quantity(term, "%") / 100)
        else:
            fixed += (part := parse_quantity(term, unit, difference=True))
        if part < 0:
            raise ValueError(f'"{text}" is negative; give its size')
    return Amount(fixed, share)


def with_stated(
    grade: Mapping[str, Figures], stated: Mapping[str, StatedFigures]
) -> dict[str, Figures]:
    """The figures of every instrument. Raises ValueError for a statement that does not fit."""
    figures = {name: grade.get(name, Figures()) for name in MEASURED}
    for name, table in stated.items():
        if name not in figures:
            raise ValueError(f"`{name}` is no measured signal; {suggest(name, MEASURED)}")
        try:
            figures[name] = table.over(figures[name], SIGNALS[name].unit or "")
        except ValueError as error:
            raise ValueError(f"{name}.{error}") from None
    return figures


def _checked(stated: dict[str, StatedFigures]) -> dict[str, StatedFigures]:
    with_stated({}, stated)
    return stated


Stated: TypeAlias = Annotated[dict[str, StatedFigures], AfterValidator(_checked)]
"""The stated figures, by signal."""
