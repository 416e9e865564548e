"""Our own checks. Each weighs a discrepancy against the instruments, and against the verdict.

A discrepancy voids a step only if sound instruments could not have shown it, and if it could
change the verdict. One that meets only the first of those is a flag.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context

from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.steps.checks import Check, Limit

MARGIN = 0.25
"""A result that is truly this share beyond its limit must never pass."""
_SHARE_FOR_A_PART = 0.1
"""How wrong a result that is later added to another may be, as a share of the limit."""
UNBOUNDED = math.inf
"""The effect of a discrepancy that shows an error without showing its size."""


@dataclass(frozen=True)
class Stake:
    """How far the true result may lie above and below the measured one, with the same verdict."""

    up: float
    down: float

    @classmethod
    def of(cls, result: float, high: float, low: float = -math.inf) -> "Stake":
        if result > high:
            return cls(math.inf, result - high)
        return cls(low - result, math.inf) if result < low else cls(high - result, result - low)

    @classmethod
    def of_a_part(cls, result: float, limit: float) -> "Stake":
        """The stake of a partial result, whose verdict is final only if it is over the limit."""
        part = _SHARE_FOR_A_PART * limit
        return cls.of(result, limit) if result > limit else cls(min(part, limit - result), part)

    def __mul__(self, factor: float) -> "Stake":
        return Stake(self.up * factor, self.down * factor)


@dataclass(frozen=True)
class Doubt:
    name: str
    value: float
    unit: str
    sound: float
    """The most that sound instruments would show, either way."""
    effect: float
    """How much higher the true result may be, for each unit of the value."""
    advice: str
    one_sided: bool = False
    """If true, only a value above zero is a discrepancy."""

    def limit(self, stake: Stake) -> Limit:
        def most(spare: float) -> float | None:
            harmless = spare / abs(self.effect) if self.effect and spare < math.inf else math.inf
            largest = max(self.sound, harmless)
            return _three_figures(largest) if math.isfinite(largest) else None

        rising, falling = (stake.up, stake.down) if self.effect > 0 else (stake.down, stake.up)
        low = None if self.one_sided else most(falling)
        return Limit(self.name, low and -low, most(rising), self.unit, advice=self.advice)

    @property
    def is_real(self) -> bool:
        return (self.value if self.one_sided else abs(self.value)) > self.sound


@dataclass
class Weighed:
    checks: list[Check] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)

    def __add__(self, other: "Weighed") -> "Weighed":
        return Weighed(worst_of_each(self.checks + other.checks), self.flags + other.flags)


def weigh(doubts: Iterable[Doubt], stake: Stake) -> Weighed:
    weighed = Weighed()
    for doubt in doubts:
        limit = doubt.limit(stake)
        if not math.isfinite(doubt.value) or math.isnan(doubt.sound):
            weighed.checks.append(Limit(doubt.name, None, 0, doubt.unit).check())
        elif (limit.low, limit.high) != (None, None):
            weighed.checks.append(limit.check(doubt.value))
        if doubt.is_real and limit.admits(doubt.value):
            weighed.flags.append(
                f"{doubt.name} was {doubt.value:.3g} {doubt.unit}, where sound instruments show "
                f"at most {doubt.sound:.3g}; it cannot change the verdict, but {doubt.advice}"
            )
    return Weighed(worst_of_each(weighed.checks), weighed.flags)


def noise_doubt(scatter: Scatter, spare: float, limit: float, unit: str) -> Weighed:
    """Check that a pass is not due to noise. `spare` is how far inside the limit the result is."""
    if spare < 0:
        return Weighed()
    most = _three_figures(spare + MARGIN * limit)
    advice = "the instruments are too coarse for this limit; see `--dry-run`"
    return Weighed(
        [Limit("noise in the result", None, most, unit, advice=advice).check(scatter.bound)]
    )


def _three_figures(most: float) -> float:
    """Round down to three figures, so that a limit never admits what it was meant to keep out."""
    return float(Context(prec=3, rounding=ROUND_DOWN).create_decimal(repr(float(most))))


def worst_of_each(checks: list[Check]) -> list[Check]:
    def margin(check: Check) -> tuple[bool, float]:
        return check.ok, Limit("", check.low, check.high, "").margin(check.value or 0.0)

    names = dict.fromkeys(check.name for check in checks)
    return [min((check for check in checks if check.name == name), key=margin) for name in names]
