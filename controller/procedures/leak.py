"""Effective leak diameter of the fuel system, from the flow of nitrogen: 40 CFR 1066.985."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from shedctl.controller.calc.leak import (
    KPA_PER_INH2O,
    KPA_PER_INHG,
    NITROGEN_SPECIFIC_GRAVITY,
    effective_diameter_in,
    kelvin,
)
from shedctl.controller.calc.rounding import round_decimal
from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.procedures.soak import soak_evidence
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.barometer import barometer_check
from shedctl.controller.steps.checks import Band, Limit, Outcome, judge
from shedctl.controller.steps.conditions import elapsed, settled, within
from shedctl.controller.steps.doubts import (
    MARGIN,
    Doubt,
    Stake,
    noise_doubt,
    weigh,
)
from shedctl.controller.steps.enclosure import ask
from shedctl.controller.steps.filtering import filtered, filtered_check
from shedctl.controller.steps.mass_uncertainty import Results, are_known
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.pressurising import level, prove_source, vent_and_disconnect, zero
from shedctl.controller.steps.procedure import Procedure, Steps
from shedctl.controller.steps.recording import Recording, Span
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.so_far import SoFar
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.wire import requests

RULE = "1066.985"
STANDARD_IN = 0.020
STEADY_L_PER_MIN = 0.01
"""A flow that keeps within this is steady. So much may go into the tank itself, as it settles."""
FLOW_S = 180.0
RECOVERY_S = 150.0
"""The wait after venting. While the fuel replaces the lost vapour, less nitrogen flows."""
READING_S, PROOF_S, PART_S = 30.0, 10.0, 5.0

SET_POINT = Limit("temperature's set point", 68, 86, "°F", f"{RULE}(d)(2)")
TEMPERATURE = Limit(
    "ambient temperature from its set point",
    -3.6,
    3.6,
    "°F",
    f"{RULE}(d)(2)",
    band=Band(s.ENCLOSURE_TEMPERATURE, "flow", "flow-reading", from_setpoint=True),
)
PRESSURE = Limit("test pressure", 2.4, None, "kPa", f"{RULE}(d)(6)", "check the regulator")
STEADY = Limit("unsteadiness of the diameter", None, 0.002, "in", f"{RULE}(d)(7)")

METER_VENTING = Limit("flow meter with the vent open", 3, None, "L/min", advice="check the meter")
_FLOW_EXPONENT = 0.5057  # (d)(8)
_SPACE_L, _INH2O_PER_F, _ATMOSPHERE_INH2O = 60.0, 4.0, 407.0
"""The gas space of a large tank, and how its pressure follows its temperature.

These are shedctl's own estimates, used only to weigh the effect of a drift.
"""


class Options(Settings):
    access_point: Annotated[str, Field(min_length=1, max_length=200)] = "test line"
    """Where the line is connected. Each point must pass, so give each its own step ((d)(9))."""
    limit: Annotated[float, Unit("in", 0.005, 0.040)] = STANDARD_IN


def phases(setup: Setup[Options]) -> list[Phase]:
    flowing = {s.PRESSURE_SOURCE, s.ISOLATION_VALVE}
    venting = {*flowing, s.TANK_VENT}
    reached = Limit("", 2.4 / KPA_PER_INH2O, None, "inH2O")
    return [
        *ask(requests.BRING_VEHICLE, requests.CONNECT_LINE),  # (d)(4), (5)
        level(setup),  # (3)
        prove_source(setup),
        # Our own check: a dead meter reads as a tight vehicle, so it must show a flow that we make.
        Phase("prove-meter-first", venting, until=elapsed(PROOF_S)),
        Phase("rest", {s.TANK_VENT}, until=elapsed(RECOVERY_S)),
        Phase(
            "pressurise",
            flowing,
            until=within(s.TANK_PRESSURE, reached),  # (6)
            timeout_s=120,
            on_timeout="flow-reading",  # A leak too large for the source is measured, and fails.
        ),
        Phase(
            "flow",
            flowing,
            until=elapsed(FLOW_S)
            & settled(
                s.SOURCE_FLOW,
                setup.station.sensors[s.SOURCE_FLOW],
                STEADY_L_PER_MIN,
                for_s=READING_S,
            ),  # (7)
            timeout_s=2 * FLOW_S,
            on_timeout="flow-reading",
        ),
        Phase("flow-reading", flowing, until=elapsed(READING_S), dense=True),  # (8)
        Phase("prove-meter", venting, until=elapsed(PROOF_S)),
        # Then the meter's zero is read, and the leak once more. The source is off for the zero, so
        # that a passing isolation valve cannot add the leak's flow to it.
        Phase("meter-zero", until=elapsed(10 + _meter_settling_s(setup))),
        Phase("flow-again", flowing, until=elapsed(RECOVERY_S)),
        Phase("confirm-reading", flowing, until=elapsed(PART_S), dense=True),
        *vent_and_disconnect(setup),
    ]


def evaluate(run: Recording[Options]) -> Outcome:
    options, reading = run.setup.options, run.phase("flow-reading")
    flow_m3_s, inlet_kpa, baro_kpa, temp_k = measured = _conditions(run, reading)
    diameter_in = effective_diameter_in(*measured)  # (8)
    reported_in = round_decimal(diameter_in, 3)
    name = f"leak at the {options.access_point}"
    leak = Limit(name, None, options.limit, "in", "86.1813-17(a)(4)").check(float(reported_in))

    starts_s = range(0, round(READING_S), round(PART_S))
    parts = (reading.trimmed(start_s, 0).first(PART_S) for start_s in starts_s)
    test = run.phase("pressurise").to(reading)
    setpoint_f = _setpoint_f(run, test)
    validity = [
        SET_POINT.check(setpoint_f),
        filtered_check(
            run.setup.station,
            TEMPERATURE,
            s.ENCLOSURE_TEMPERATURE,
            [test],
            less=lambda _: setpoint_f,
        ),
        barometer_check(run, reading),
    ]
    evidence = soak_evidence(run, "leak", test.start_s)
    # A gross leak has failed, though the source cannot keep up with it.
    if leak.ok or not run.timed_out("pressurise"):
        held = (
            run.phase("pressurise").last(0).to(reading).trimmed(PART_S, 0) if leak.ok else reading
        )
        least_inh2o = (
            min((float(v.min()) for _, v in filtered(held, s.TANK_PRESSURE, 3)), default=math.nan)
            - _zeros(run)[1]
        )
        diameters_in = [effective_diameter_in(*_conditions(run, part)) for part in parts]
        validity += [
            PRESSURE.check(least_inh2o * KPA_PER_INH2O),
            STEADY.check(*(abs(part_in - diameter_in) for part_in in diameters_in)),
            METER_VENTING.check(run.phase("prove-meter").last(PART_S)[s.SOURCE_FLOW].median),
        ]
        most_l_per_min = _flow_at_l_per_min(options.limit + 0.0005, *measured[1:])
        evidence += weigh(_doubts(run, test), Stake.of(flow_m3_s * 60_000, most_l_per_min))
        scatter = (
            run.read(reading, s.SOURCE_FLOW) - run.read(_at_rest(run), s.SOURCE_FLOW)
        ).scatter
        evidence += noise_doubt(
            scatter, most_l_per_min - flow_m3_s * 60_000, most_l_per_min, "L/min"
        )
    flags = evidence.flags
    if not leak.ok and float(round_decimal(diameter_in, 2)) <= options.limit:
        flags.append(
            "86.1813-17(a)(4) also writes the standard to two places, and so it would pass"
        )
    return judge(
        valid_if=[*validity, *evidence.checks],
        passes_if=[leak],
        results={
            "access_point": options.access_point,
            "flow_m3_s": flow_m3_s,
            "inlet_kpa": inlet_kpa,
            "baro_kpa": baro_kpa,
            "temp_k": temp_k,
            "temp_setpoint_f": setpoint_f,
            "diameter_in": diameter_in,
            "reported_diameter_in": str(reported_in) if reported_in.is_finite() else None,
        },
        flags=flags,
        headline=f"{reported_in} in, limit {options.limit:.3f}",
        workings=[
            f"Diameter ({RULE}(d)(8)) = 7.844 × [{flow_m3_s:.4g} m³/s ÷ √(({inlet_kpa:.3f}² −"
            f" {baro_kpa:.3f}²) kPa² ÷ ({NITROGEN_SPECIFIC_GRAVITY} × {temp_k:.2f} K))]^0.5057"
            f" = {diameter_in:.5f} in"
        ],
    )


def _setpoint_f(run: Recording[Options], test: Span) -> float:
    """The temperature set point of (d)(2), which stays in force from the soak.

    If the cell has no set point output, the measured air temperature is used.
    """
    if s.TEMPERATURE_SETPOINT in run.setup.mapped:
        return round(test[s.TEMPERATURE_SETPOINT].last, 6)
    soak = run.earlier("soak")
    return float(soak["temp_mean_f"]) if soak else test[s.ENCLOSURE_TEMPERATURE].median


def _meter_settling_s(setup: Setup[Options]) -> float:
    return setup.station.sensors[s.SOURCE_FLOW].settling_s(20.0, within=0.002)


def _at_rest(run: Recording[Options]) -> Span:
    return run.phase("meter-zero").last(PART_S)


def _zeros(run: Recording[Options]) -> tuple[float, float]:
    """The zeros of the flow meter and the transducer, or 0 for an older record without them."""
    if not run.visits("meter-zero"):
        return 0.0, 0.0
    return _at_rest(run)[s.SOURCE_FLOW].median, zero(run).value


def _conditions(run: Recording[Options], span: Span) -> tuple[float, float, float, float]:
    zero_l_per_min, zero_inh2o = _zeros(run)
    baro_kpa = span[s.BAROMETER].median * KPA_PER_INHG
    return (
        (span[s.SOURCE_FLOW].median - zero_l_per_min) / 60_000,
        baro_kpa + (span[s.TANK_PRESSURE].median - zero_inh2o) * KPA_PER_INH2O,
        baro_kpa,
        kelvin(span[s.ENCLOSURE_TEMPERATURE].median),
    )


def _flow_at_l_per_min(diameter_in: float, *conditions: float) -> float:
    """(d)(8), solved for the flow."""
    one_l_per_min_in = effective_diameter_in(1 / 60_000, *conditions)
    return float((diameter_in / one_l_per_min_in) ** (1 / _FLOW_EXPONENT))


def _doubts(run: Recording[Options], test: Span) -> Iterator[Doubt]:
    """shedctl's own checks on the measurement. Each effect is in L/min of the leak."""
    flow, again = (run.read(run.phase(f"{n}-reading"), s.SOURCE_FLOW) for n in ("flow", "confirm"))
    more, advice = again - flow, "check the flow meter"
    sound = more.scatter.bound + 0.05 * abs(flow.value) + 0.05  # The fuel has not quite recovered.
    yield Doubt("confirming flow less the first", more.value, "L/min", sound, 1.0, advice)
    before = run.read(run.phase("level").last(PART_S), s.SOURCE_FLOW)
    shift = run.read(_at_rest(run), s.SOURCE_FLOW) - before
    yield Doubt(
        "shift of the flow meter's zero",
        shift.value,
        "L/min",
        shift.scatter.bound + 0.005,
        1.0,
        advice,
    )

    # A tank that warms, or whose pressure sags, feeds its leak from its own gas.
    earlier, later = test.last(120).first(30), test.last(30)
    l_per_inh2o = (
        _SPACE_L / _ATMOSPHERE_INH2O * 60 / (later.middle_s - earlier.middle_s or math.nan)
    )
    sag = run.read(earlier, s.TANK_PRESSURE) - run.read(later, s.TANK_PRESSURE)
    name, advice = "sag of the test pressure", "check the regulator"
    yield Doubt(name, sag.value, "inH2O", sag.scatter.bound, l_per_inh2o, advice, one_sided=True)
    warming = run.read(later, s.TANK_TEMPERATURE) - run.read(earlier, s.TANK_TEMPERATURE)
    effect, advice = l_per_inh2o * _INH2O_PER_F, "let the fuel settle"
    if run.setup.is_fitted(s.TANK_TEMPERATURE):
        sound_f = warming.scatter.bound + 0.05
        yield Doubt("warming of the tank", warming.value, "°F", sound_f, effect, advice)

    # The tank is still filling in the first proof, and still emptying in the second. At most, the
    # flow follows the pressure across the valve in proportion.
    proofs = [run.phase(name).last(PART_S) for name in ("prove-meter-first", "prove-meter")]
    first, second = (run.read(proof, s.SOURCE_FLOW) for proof in proofs)
    across = [p[s.SOURCE_PRESSURE].median - p[s.TANK_PRESSURE].median for p in proofs]
    less = first.value * min(across[1] / (across[0] or math.nan), 1.0) - second.value
    sound = (first - second).scatter.bound + 0.05 * first.value
    name, share = "fall of the flow with the vent open", flow.value / max(second.value, 1.0)
    yield Doubt(name, less, "L/min", sound, share, "check the flow meter", one_sided=True)


def warnings(setup: Setup[Options]) -> Iterator[str]:
    sensors, usual = setup.station.sensors, (101.325 + 3.6, 101.325, 298.0)
    margin_l_per_min = _flow_at_l_per_min((1 + MARGIN) * setup.options.limit, *usual)
    margin_l_per_min -= (at_limit := _flow_at_l_per_min(setup.options.limit, *usual))
    warming = (
        sensors[s.TANK_TEMPERATURE].step(80.0) * _INH2O_PER_F * _SPACE_L / _ATMOSPHERE_INH2O / 1.5
    )
    if 2 * warming > margin_l_per_min:
        yield (
            "the tank's thermometer is too coarse to rule out fuel that warms, which could hide "
            "a leak; let the fuel settle first"
        )
    meter = sensors[s.SOURCE_FLOW]
    one = Scatter(meter.standard_error(at_limit, round(PART_S)), meter.step(at_limit) / 2)
    if (one + one).bound > margin_l_per_min:
        yield (
            f"the flow meter can move the result by {(one + one).bound:.2g} L/min, which is too "
            "coarse for the limit"
        )


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    if not are_known(results, "diameter_in"):
        return {}
    accuracy, diameter_in = run.setup.station.accuracy, results["diameter_in"]
    conditions = results["inlet_kpa"], results["baro_kpa"], results["temp_k"]
    noise_m3_s = run.read(run.phase("flow-reading"), s.SOURCE_FLOW).scatter.at_95_pct / 60_000
    settling_m3_s = STEADY_L_PER_MIN / 60_000
    effects = {
        "leak_meter": diameter_in * _FLOW_EXPONENT * accuracy.leak_meter / 100,
        "tank_pressure": diameter_in * _FLOW_EXPONENT / 2 * accuracy.tank_pressure / 100,
        "leak_meter_noise": effective_diameter_in(results["flow_m3_s"] + noise_m3_s, *conditions)
        - diameter_in,
        "tank_settling": effective_diameter_in(results["flow_m3_s"] + settling_m3_s, *conditions)
        - diameter_in,
    }
    return {"diameter_in": Budget(effects)}


def misplaced(vehicle: Vehicle, steps: Steps, index: int) -> Iterator[str]:
    if steps[index][1].limit > STANDARD_IN and sum(vehicle.tanks_gal) <= 25:
        yield "only tanks of over 25 gal may have a wider `limit` (86.1813-17(a)(4)); remove it"


def so_far(run: Recording[Options]) -> SoFar:
    flowing = [*run.visits("flow"), *run.visits("flow-reading")]
    diameter_in = (
        effective_diameter_in(*_conditions(run, flowing[-1].last(PART_S))) if flowing else math.nan
    )
    return SoFar("Leak", diameter_in, run.setup.options.limit, "in")


PROCEDURE = Procedure(
    "leak",
    "Fuel-system leak",
    RULE,
    phases,
    evaluate,
    reads=(s.BAROMETER, s.ENCLOSURE_TEMPERATURE, s.TANK_TEMPERATURE),
    options=Options,
    misplaced=misplaced,
    bands=[TEMPERATURE],
    uncertainty=uncertainty,
    warnings=warnings,
    so_far=so_far,
)
