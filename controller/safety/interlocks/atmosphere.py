"""The interlocks for gas, for the sensors that detect it, and for the emergency stop."""

from shedctl.controller.safety.interlocks.scan import Scan
from shedctl.plc_maps import signals as s


def hc_limit(scan: Scan) -> str | None:
    hc, limit = scan.inputs[s.HC], scan.limits.hc * scan.fid_response
    if hc is not None and hc > limit and not scan.fid_on_bottle:
        return f"`hc` is {hc:,.0f} ppmC, above the emergency purge limit of {limit:,.0f}"
    return None


def gas_lel(scan: Scan) -> str | None:
    gas, limit = scan.inputs[s.GAS_LEL], scan.limits.gas_lel
    if gas is not None and gas >= limit:
        return f"`gas_lel` is {gas:.1f} % of the explosive limit, and {limit:g} % is the most"
    return None


def blind_guard(scan: Scan) -> str | None:
    inputs = scan.inputs
    if scan.dead_links:
        return None
    if inputs[s.GAS_LEL] is None:
        return "the gas detector cannot be read; check `gas_lel`"
    if inputs[s.ESTOP_OK] is None:
        return "the emergency stop cannot be read; check `estop_ok`"
    if scan.fid_on_bottle:
        return None
    if not inputs[s.FID_READY]:
        return "the FID is not ready, and without a flame it reads clean air; relight it"
    return "the FID cannot be read; check `hc`" if inputs[s.HC] is None else None


def emergency_stop(scan: Scan) -> str | None:
    return "the emergency stop is pressed" if scan.inputs[s.ESTOP_OK] is False else None


def share_of_gas_trip(scan: Scan) -> float:
    """The higher of the two gas readings, as a share of its trip point.

    One that cannot be read counts as 0, since `blind_guard` trips for it.
    """
    hc = 0.0 if scan.fid_on_bottle else scan.inputs[s.HC] or 0.0
    gas = scan.inputs[s.GAS_LEL] or 0.0
    return max(hc / (scan.limits.hc * scan.fid_response), gas / scan.limits.gas_lel)
