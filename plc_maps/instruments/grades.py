"""Three grades of instruments. The manual gives the source of each figure."""

import math
from dataclasses import dataclass, replace
from typing import Any

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.instruments.figures import Amount, Figures

_THERMOMETERS = (
    s.ENCLOSURE_TEMPERATURE,
    s.TANK_TEMPERATURE,
    s.FUEL_TEMPERATURE,
    s.UNDERBODY_TEMPERATURE,
)
_GAS_METERS = (
    s.PROPANE_FLOW,
    s.BUTANE_FLOW,
    s.SOURCE_FLOW,
    s.CANISTER_FLOW,
    s.OUTLET_FLOW,
    s.INLET_FLOW,
)
_T90, _RISE = math.log(10), math.log(9)
"""The time to 90 % of a step, and the rise time from 10 to 90 %, both in time constants."""
_INHG_PA = 3386.389


@dataclass(frozen=True)
class Grade:
    figures: dict[str, Figures]
    fid_zero_drift_ppmc: float
    fid_span_drift_pct: float
    """Both drifts are per day."""
    fid_bits: int | None = None
    """The FID's resolution, in bits over the range in use."""
    meter_error_pct: float = 0.0
    """The error of the fuel meter, and of the flow meters of a fixed-volume enclosure."""


_IDEAL = {
    s.HC: Figures(lag=0.5),
    s.GAS_LEL: Figures(Amount(0.05), lag=3.0),
    s.ENCLOSURE_TEMPERATURE: Figures(Amount(0.02), lag=5.0),
    s.TANK_TEMPERATURE: Figures(Amount(0.01), lag=5.0),
    s.FUEL_TEMPERATURE: Figures(Amount(0.03), lag=2.0),
    s.UNDERBODY_TEMPERATURE: Figures(Amount(0.02), lag=5.0),
    s.BAROMETER: Figures(Amount(0.0005), lag=1.0),
    s.CENTRAL_BAROMETER: Figures(Amount(0.0005), lag=1.0),
    s.ENCLOSURE_PRESSURE: Figures(Amount(0.005), lag=0.3),
    s.TANK_PRESSURE: Figures(Amount(0.005), lag=0.1),
    s.SOURCE_PRESSURE: Figures(Amount(0.01), lag=0.1),
    s.FUEL_FLOW: Figures(Amount(0.015), lag=0.2),
    **dict.fromkeys(_GAS_METERS, Figures(Amount(share=0.002))),
}


def _figures(changes: dict[str | tuple[str, ...], dict[str, Any]]) -> dict[str, Figures]:
    """A grade's figures: those of the ideal grade, with these changes."""
    figures = dict(_IDEAL)
    for names, keys in changes.items():
        for name in (names,) if isinstance(names, str) else names:
            figures[name] = replace(figures.get(name, Figures()), **keys)
    return figures


def _fid_step(bits: int) -> Amount:
    """At most, where the lowest range is 30 ppmC and each is ten times the one below."""
    return Amount(30 / 2**bits, 10 / 2**bits)


_TYPICAL = _figures(
    {
        s.HC: {
            "lag": 1.2 / _T90,
            "delay": 3.0,
            "noise": Amount(0.1, 0.001),
            "resolution": _fid_step(16),
        },
        s.GAS_LEL: {"resolution": Amount(0.1), "zero": 0.5},
        s.FUEL_FLOW: {"lag": 0.5, "noise": Amount(share=0.003), "ripple": Amount(share=0.01)},
        s.FUEL_TOTAL: {"resolution": Amount(0.001)},
        (s.TANK_PRESSURE, s.SOURCE_PRESSURE): {
            "noise": Amount(0.01),
            "zero": 0.1,
            "lag": 0.5 / _RISE,
        },
        s.ENCLOSURE_PRESSURE: {"resolution": Amount(0.01)},
        _THERMOMETERS: {"resolution": Amount(0.1), "lag": 5 / _RISE},
        (s.BAROMETER, s.CENTRAL_BAROMETER): {"noise": Amount(10 / _INHG_PA)},
        s.SOURCE_FLOW: {"zero": 0.01},
    }
)
_WORST = _figures(
    {
        s.HC: {
            "lag": 1.5 / _T90,
            "delay": 8.0,
            "noise": Amount(0.6, 0.005),
            "resolution": _fid_step(12),
        },
        s.GAS_LEL: {"noise": Amount(0.1), "resolution": Amount(0.5), "zero": 1.0},
        s.FUEL_FLOW: {"lag": 2.0, "noise": Amount(share=0.01), "ripple": Amount(share=0.03)},
        s.FUEL_TOTAL: {"resolution": Amount(0.01)},
        (s.TANK_PRESSURE, s.SOURCE_PRESSURE): {
            "noise": Amount(0.03),
            "zero": 0.3,
            "lag": 5 / _RISE,
        },
        s.ENCLOSURE_PRESSURE: {"resolution": Amount(0.1)},
        _THERMOMETERS: {"resolution": Amount(0.75), "lag": 10 / _RISE},
        (s.BAROMETER, s.CENTRAL_BAROMETER): {"noise": Amount(50 / _INHG_PA)},
        s.SOURCE_FLOW: {"zero": 0.05},
    }
)

GRADES = {
    "ideal": Grade(_IDEAL, 0.3, 1.0),
    "typical": Grade(_TYPICAL, 1.0, 1.0, fid_bits=16, meter_error_pct=0.5),
    "worst": Grade(_WORST, 3.0, 2.5, fid_bits=12, meter_error_pct=2.0),
}
