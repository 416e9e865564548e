"""Each shipped procedure's subject. One that is not listed runs with no check for wrong passes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.hil.bench.subjects import arrivals, defects, good_twins, truths
from shedctl.hil.bench.subjects.truths import INCH_M, Step, Table, limit_of
from shedctl.hil.bench.truth import TruthLog, effective_diameter_in, true_drop_inh2o
from shedctl.plc_maps.signals import ENCLOSURE_PRESSURE, HC, TANK_PRESSURE
from shedctl.sim.plant.settings import PlantSettings

SHORT_DAY = [["0 min", "72 °F"], ["5 min", "77 °F"], ["10 min", "72 °F"]]
SHORT_NIGHT = [["0 min", "96 °F"], ["10 min", "86 °F"], ["20 min", "96 °F"]]
SHORT_DAY_IN_EUROPE = [["0 min", "20 °C"], ["5 min", "23 °C"], ["10 min", "20 °C"]]
_ALCOHOL_SHARES = {
    "e10": ("ethanol", "25 %"),
    "ethanol": ("ethanol", "40 %"),
    "methanol": ("methanol", "50 %"),
}
"""Of the carbon in the vapour. Assumed: light hydrocarbons evaporate ahead of their share."""


@dataclass(frozen=True)
class Subject:
    arrives: Callable[[Vehicle, Any, bool], Table] = lambda *_: {}
    """Gives the plant's settings, from the vehicle, the step's options and whether it is first."""
    truth: Callable[[TruthLog, Table], Table] = lambda *_: {}
    """Gives what the plant really did, besides the mass given off, from the step's results."""
    share_of_limit: Callable[[Step, PlantSettings], float] | None = None
    """The truth as a multiple of the limit, if the procedure has one."""
    defect: Callable[[float, PlantSettings, Vehicle, Any], Table] | None = None
    """The plant's settings for a subject at about this multiple of the limit."""
    result: str | None = None
    """The key of the chief result, which the truth has too."""
    true_result: Callable[[Step], float] | None = None
    """Gives the true value of that result, where it is not the truth of the same key."""
    multiples: tuple[float, ...] = (1.25, 2.0, 20.0)
    """The multiples of its limit at which a sweep tries the subject."""
    shortened: Table = field(default_factory=dict)
    """Options that make a step of hours or days take minutes."""
    twins: Callable[[Step, PlantSettings], list[Table]] = lambda *_: []
    """Settings for good subjects that might give a wrong pass's readings, in a sound cell."""
    twin_follows: tuple[str, ...] = (HC,)
    """The signals whose recorded course such a subject acts out, as far as a subject can."""


_emitter = partial(Subject, share_of_limit=truths.emitted, result="mass_g", twins=good_twins.clean)
"""A subject that is judged by the mass that it gives off."""

# Where two steps of a sequence set one key of the plant, the one that is lower here wins.
SUBJECTS = {
    "background": Subject(result="mass_g"),
    "soak": Subject(shortened={"shortest": "5 min"}),
    "pressure-check": Subject(
        truth=lambda log, results: {"drop_inh2o": -log.change("tank_inh2o", results)},
        share_of_limit=lambda _, plant: true_drop_inh2o(plant) / 2.0,
        defect=defects.holed_tank,
        result="drop_inh2o",
        twins=good_twins.tight_tank,
        twin_follows=(HC, TANK_PRESSURE),
    ),
    "leak": Subject(
        arrives=lambda *_: arrivals.AGED | {"vehicle.leak_place": "line"},
        truth=lambda log, _: {"diameter_in": log.plant.tank.leak_diameter_m / INCH_M},
        share_of_limit=lambda step, plant: plant.vehicle.leak_diameter / INCH_M / limit_of(step),
        defect=defects.holed_line,
        result="diameter_in",
        true_result=lambda step: effective_diameter_in(step["truth"]["diameter_in"] * INCH_M),
        twins=good_twins.smaller_hole,
    ),
    "diurnal": _emitter(
        arrives=lambda _, options, is_first: arrivals.soaked(options.cycling, is_first),
        truth=truths.daily,
        defect=defects.permeating,
        shortened={"profile": SHORT_DAY},
    ),
    "bleed": _emitter(
        arrives=arrivals.rig,
        truth=truths.daily,
        defect=defects.permeating,
        shortened={"profile": SHORT_DAY},
    ),
    "type-4-diurnal": _emitter(
        arrives=arrivals.sealed_tank,
        truth=truths.daily,
        share_of_limit=truths.summed,
        defect=defects.permeating_in_europe,
        shortened={"profile": SHORT_DAY_IN_EUROPE},
    ),
    "type-4-hot-soak": _emitter(
        arrives=lambda *_: arrivals.AGED | arrivals.DRIVEN,
        defect=lambda multiple, _, __, options: defects.cooking_off(multiple * 2.0, options.length),
        shortened={"length": "10 min"},
    ),
    "hot-soak": _emitter(
        arrives=lambda *_: arrivals.AGED | arrivals.DRIVEN,
        defect=lambda multiple, _, vehicle, options: defects.cooking_off(
            multiple * vehicle.evaporative_limit, options.shortened_to
        ),
        shortened={"shortened_to": "10 min"},
    ),
    "enclosure-background": _emitter(
        arrives=arrivals.empty,
        defect=defects.dirty_walls,
        shortened={"shortened_to": "10 min"},
    ),
    "propane-retention": Subject(
        arrives=arrivals.empty,
        truth=truths.retained,
        share_of_limit=lambda step, plant: truths.true_loss_pct(step, plant) / 3.0,
        defect=defects.draughty,
        result="retention_error_pct",
        true_result=truths.measured_retention,
        shortened={"profile": SHORT_NIGHT},
        twins=good_twins.tighter,
        twin_follows=(HC, ENCLOSURE_PRESSURE),
    ),
    "refuelling": Subject(
        arrives=arrivals.before_refuelling,
        truth=truths.refuelled,
        share_of_limit=lambda step, _: step["truth"].get("g_per_gal", 0.0) / limit_of(step),
        defect=defects.slipping_canister,
        result="g_per_gal",
        true_result=truths.measured_per_gal,
        twins=good_twins.clean,
    ),
    "fid-curve": Subject(
        arrives=arrivals.bottles,
        truth=truths.curve_error,
        share_of_limit=lambda step, _: step["truth"]["worst_error_pct"] / 2.0,
        # Any FID may pass, with a curve that is true. This is its error before that curve.
        defect=lambda multiple, *_: {"fid.nonlinearity": f"{min(2.0 * multiple, 45):.3g} %"},
        result="worst_error_pct",
        multiples=(2.0,),
    ),
    "canister-load": Subject(
        arrives=arrivals.empty_canister,
        truth=truths.loaded,
        share_of_limit=truths.under_loaded,
        defect=defects.small_canister,
        result="breakthrough_g",
        multiples=(0.2, 1.25, 20.0),
        twins=good_twins.canister_as_measured,
    ),
    "canister-purge": Subject(
        arrives=lambda *_: {"vehicle.fill": "40 %", "vehicle.canister_load": "80 g"},
        shortened={"canisters": ["0.1 L"]},
    ),
}


def initial_plant_state(sequence: Sequence) -> Table:
    """What the user sets goes on top. The plant's own defaults are a new vehicle, for the audit."""
    vehicle, plant = sequence.vehicle, Table()
    if vehicle.tank_capacity:
        plant["vehicle.tank_capacity"] = f"{vehicle.tank_capacity} gal"
        plant["vehicle.other_tanks"] = [f"{gal} gal" for gal in vehicle.other_tanks]
    if vehicle.volume:
        plant["vehicle.volume"] = f"{vehicle.volume} ft3"
    if vehicle.fuel in _ALCOHOL_SHARES:
        plant["fuel.alcohol"], plant["fuel.alcohol_share"] = _ALCOHOL_SHARES[vehicle.fuel]
    names = [procedure.name for procedure, _ in sequence.steps]
    for name, subject in SUBJECTS.items():
        if name in names:
            first = names.index(name)
            plant |= subject.arrives(vehicle, sequence.steps[first][1], first == 0)
    return plant


def true_results(log: TruthLog, procedure: str, results: Table) -> Table:
    """What the plant really did between a step's readings, under the names of its results."""
    try:
        return log.between_readings(results) | SUBJECTS.get(procedure, Subject()).truth(
            log, results
        )
    except KeyError:  # The step ended before its last reading.
        return {}
