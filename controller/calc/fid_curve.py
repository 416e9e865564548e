"""An FID's calibration curve, 86.121-90(b)(3): the true concentration from what it reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ppmc = TypeVar("_Ppmc", float, _Floats)

WITHIN_PCT = 2.0
_MOST_TERMS = 3
"""The most terms in a curve, so that six points leave three to check the fit with."""
_SHARES = np.linspace(0.0, 1.0, 1001)


@dataclass(frozen=True)
class Curve:
    top_ppmc: float
    """The span gas that the curve was fitted with. Higher readings use the factor at this value."""
    terms: tuple[float, ...]
    """True = reading × (a + b·x + c·x²), where x is the reading as a share of the top."""

    def __call__(self, read_ppmc: _Ppmc) -> _Ppmc:
        factor = Polynomial(self.terms)(np.clip(read_ppmc / self.top_ppmc, 0.0, 1.0))
        true_ppmc: _Ppmc = read_ppmc * factor
        return true_ppmc

    @cached_property
    def _table(self) -> _Floats:
        return self(_SHARES * self.top_ppmc)

    @property
    def is_a_line(self) -> bool:
        return len(self.terms) == 1

    @property
    def always_rises(self) -> bool:
        return bool((np.diff(self._table) > 0).all())

    def spanned_with(self, gas_ppmc: float, spanned_ppmc: _Ppmc) -> _Ppmc:
        """Corrects a reading that has been scaled so that this span gas reads true."""
        share = float(np.interp(gas_ppmc, self._table, _SHARES))
        reads_ppmc = self.top_ppmc * share * max(gas_ppmc / self._table[-1], 1.0)
        return self(spanned_ppmc * float(reads_ppmc / gas_ppmc))

    def errors_pct(self, read_ppmc: _Floats, true_ppmc: _Floats) -> _Floats:
        return 100 * (self(read_ppmc) / true_ppmc - 1)


def fit_curve(read_ppmc: _Floats, true_ppmc: _Floats, span_ppmc: float) -> Curve:
    """The simplest curve that comes within 2 % of each point, or else the closest.

    The readings have been zeroed and spanned, as every later one will be. So the curve goes through
    zero and the span gas, and its errors are those that it will leave. Each point's error counts
    as a share of its value, as it does in the 2 %.
    """
    shares, ratios, rising = np.minimum(read_ppmc / span_ppmc, 1.0), read_ppmc / true_ppmc, []
    for count in range(1, _MOST_TERMS + 1):
        bends = np.vander(shares, count, increasing=True)[:, 1:] - 1
        terms = np.linalg.lstsq(bends * ratios[:, None], 1 - ratios)[0].tolist()
        curve = Curve(span_ppmc, (1.0 - sum(terms), *terms))
        if curve.always_rises:
            rising.append((float(np.abs(curve.errors_pct(read_ppmc, true_ppmc)).max()), curve))
    within = (curve for worst_pct, curve in rising if worst_pct <= WITHIN_PCT)
    return next(within, min(rising, key=lambda fit: fit[0])[1])
