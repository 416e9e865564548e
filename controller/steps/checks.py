"""Declared limits, the checks made against them, and the verdict that follows."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeAlias

Verdict: TypeAlias = Literal["pass", "fail", "void", "aborted", "pending"]

OURS = "shedctl"
"""Stands for the paragraph where the regulation gives no number and the limit is our own."""


@dataclass(frozen=True)
class Band:
    """Where a report draws a limit: on this signal, from one phase to the end of another."""

    signal: str
    first_phase: str
    last_phase: str
    from_setpoint: bool = False
    """The limits are distances from the temperature's set point."""
    falling_from: float | None = None
    """The limits are falls from this value."""


@dataclass(frozen=True)
class Check:
    name: str
    rule: str
    value: float | None
    """The worst value observed. None, for a value that is not known, never passes."""
    low: float | None
    high: float | None
    unit: str
    ok: bool
    kind: Literal["validity", "standard"] = "validity"
    advice: str = ""
    band: Band | None = None
    window_s: float | None = None
    """The value is the worst average over this long, and not the worst sample."""

    def __str__(self) -> str:
        if self.value is None:
            seen = "could not be measured"
        elif not self.unit and self.low == self.high:
            seen = "held" if self.ok else "was lost"
        else:
            seen = f"was {self.value:.6g} {self.unit}".rstrip()
            seen += f", where the limit is {describe_band(self.low, self.high, self.unit)}"
        return f"{self.name} {seen} ({self.rule})" + (f"; {self.advice}" if self.advice else "")


def describe_band(low: float | None, high: float | None, unit: str) -> str:
    if low is None or high is None:
        band = f"at most {high:g}" if low is None else f"at least {low:g}"
    else:
        band = f"{low:g} to {high:g}"
    return f"{band} {unit}".rstrip()


@dataclass(frozen=True)
class Limit:
    name: str
    low: float | None
    high: float | None
    unit: str
    rule: str = OURS
    advice: str | Callable[[float], str] = ""
    """What to do when it is broken, or a function that says so from the value."""
    band: Band | None = None

    def admits(self, value: float) -> bool:
        above = self.low is None or value >= self.low
        return above and (self.high is None or value <= self.high)

    def margin(self, value: float) -> float:
        """How far inside the limits a value lies. Outside, it is negative."""
        above = math.inf if self.low is None else value - self.low
        return min(above, math.inf if self.high is None else self.high - value)

    def check(self, *values: float) -> Check:
        """Judge by the worst of the values."""
        if not values or not all(map(math.isfinite, values)):
            return Check(self.name, self.rule, None, self.low, self.high, self.unit, ok=False)
        worst = float(min(values, key=self.margin))
        ok = self.admits(worst)
        advice = "" if ok else self.advice if isinstance(self.advice, str) else self.advice(worst)
        limits = self.low, self.high, self.unit
        return Check(self.name, self.rule, worst, *limits, ok, advice=advice, band=self.band)


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: str | None = None
    results: Mapping[str, Any] = field(default_factory=dict)
    """Numbers, text and lists of them. A key ends in its unit."""
    checks: tuple[Check, ...] = ()
    flags: tuple[str, ...] = ()
    """What a reader should know, though it does not change the verdict."""
    headline: str = ""
    """The result and its limit, in a few words."""
    workings: tuple[str, ...] = ()
    """The calculation, a line to each step, with its numbers filled in."""
    uncertainty: Mapping[str, Any] = field(default_factory=dict)
    """The uncertainty of each result, by its key. `judge_step` fills in this and `marginal`."""
    marginal: bool = False

    def as_dict(self) -> dict[str, Any]:
        plain: dict[str, Any] = _plain(asdict(self))
        return plain


def _plain(value: Any) -> Any:
    """As JSON holds it: no tuples, no numpy types, and null for what is not finite."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def judge(
    *,
    valid_if: Iterable[Check] = (),
    passes_if: Iterable[Check] = (),
    results: Mapping[str, Any] | None = None,
    flags: Iterable[str] = (),
    headline: str = "",
    workings: Iterable[str] = (),
    awaits: str | None = None,
    unfinished: bool = False,
) -> Outcome:
    """Void if a tolerance was broken; otherwise fail if a standard was; otherwise pass.

    A valid result that `awaits` something is pending, and an `unfinished` step is void.
    """
    if awaits:
        passes_if, headline = (), "no result yet"
    validity = tuple(valid_if)
    standards = tuple(replace(check, kind="standard") for check in passes_if)
    verdict: Verdict = "pass"
    broken = [check for check in standards if not check.ok]
    if broken:
        verdict = "fail"
    if invalid := [check for check in validity if not check.ok]:
        verdict, broken = "void", invalid
    elif unmeasured := [check for check in broken if check.value is None]:
        verdict, broken = "void", unmeasured
    reason = str(broken[0]) if broken else None
    if unfinished and verdict != "void":
        verdict, reason = "void", "the step ended before its last reading"
    elif awaits and verdict == "pass":
        verdict, reason = "pending", awaits
    checks = validity + standards
    return Outcome(verdict, reason, results or {}, checks, tuple(flags), headline, tuple(workings))
