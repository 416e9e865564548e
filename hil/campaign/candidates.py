"""The sequences that a campaign draws from, and the defects that each must find."""

import math
from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

from shedctl.hil.bench.subjects.table import SUBJECTS, Subject
from shedctl.hil.bench.trial import Trial
from shedctl.hil.bench.truth import true_drop_inh2o

Table = dict[str, Any]

# Days of twenty minutes, so that a seed costs what a short test does.
_DAY = [["0 min", "72 °F"], ["10 min", "82 °F"], ["20 min", "72 °F"]]
_DAY_IN_EUROPE = [["0 min", "20 °C"], ["10 min", "26 °C"], ["20 min", "20 °C"]]
_SMALL_CANISTER = {"vehicle.canister_capacity": "12 g"}
_SMALL_ENCLOSURE = {"enclosure.volume": "200 ft3", "enclosure.kind": "variable"}
"""Its volume is variable: a rigid one this small could not take the follow-up refuelling."""
_NIGHT = [["0 min", "96 °F"], ["10 min", "86 °F"], ["20 min", "96 °F"]]


class Candidate(NamedTuple):
    weight: float
    defects: tuple[Callable[[Random, Trial], Table], ...]
    """Each draws the plant settings of a vehicle, or an enclosure, that this sequence must fail."""
    steps: tuple[Table, ...] = ()
    """The sequence's steps. If there are none, the candidate's name is a shipped sequence."""
    is_long: bool = False
    """A long test has a 1 s scan. It leaves the air hot or cold, so only `refuelling` follows."""
    scan_with_worst: str | None = None
    """The scan to use with `worst` instruments, where `run` warns that the usual is too coarse."""
    plant: Table | None = None
    """Plant settings that the sequence needs, or that keep it short."""


def spread(draw: Random, low: float, high: float) -> float:
    """A random number on a logarithmic scale from `low` to `high`, to three significant figures."""
    return float(f"{low * (high / low) ** draw.random():.3g}")


def over_the_limit(draw: Random) -> float:
    """A random multiple of a limit: mostly just beyond the margin, where faults hide it best."""
    return draw.choice([draw.uniform(1.3, 1.6), draw.uniform(1.3, 1.6), spread(draw, 2, 20)])


def _leaks(draw: Random, trial: Trial) -> Table:
    """A leaking tank. Half are only just beyond the margin, where faults hide them best."""
    plant, trial_in = trial.plant, 0.008
    holed = plant.vehicle.model_copy(update={"leak_diameter": trial_in * 0.0254})
    lost_inh2o = true_drop_inh2o(plant.model_copy(update={"vehicle": holed}))
    marginal_in = trial_in * math.sqrt(draw.uniform(2.6, 3.5) / lost_inh2o)
    diameter_in = draw.choice([marginal_in, spread(draw, 0.015, 0.2)])
    return {"vehicle.leak_diameter": f"{diameter_in:.4f} in"}


def _vents(draw: Random, _: Trial) -> Table:
    slip = {"vehicle.canister_slip": f"{draw.uniform(11.5, 17):.1f} %"}
    return draw.choice([slip, slip, {"vehicle.canister": "absent"}])


def _takes_nothing_up(draw: Random, _: Trial) -> Table:
    small = {"vehicle.canister_capacity": f"{draw.uniform(1, 1.5):.2f} g"}
    return draw.choice([small, {"vehicle.canister": "absent"}])


def beyond_its_limit(draw: Random, trial: Trial) -> Table:
    """Settings that put the subject of a random step over its limit, if the bench knows how."""
    procedure, options = draw.choice(trial.sequence.steps)
    defect = SUBJECTS.get(procedure.name, Subject()).defect
    multiple = over_the_limit(draw)
    return defect(multiple, trial.plant, trial.sequence.vehicle, options) if defect else {}


def _step(procedure: str, **options: Any) -> Table:
    return {"procedure": procedure, **options}


SEQUENCES = {
    "pressure-check": Candidate(3, (_leaks,)),
    "background": Candidate(0.5, ()),
    "refuelling": Candidate(4, (_vents,)),
    "audit-refuelling": Candidate(2.5, (_leaks, _vents, _vents)),
    "partial": Candidate(0.5, (_vents,), (_step("refuelling", partial="8 gal"),)),
    "leak": Candidate(1.5, (beyond_its_limit,)),
    "hot-soak": Candidate(0.8, (beyond_its_limit,), is_long=True),
    "diurnal": Candidate(1.2, (beyond_its_limit,), (_step("diurnal", days=2, profile=_DAY),), True),
    "enclosure-background": Candidate(0.2, (beyond_its_limit,), is_long=True),
    "retention": Candidate(
        1, (beyond_its_limit,), (_step("propane-retention", profile=_NIGHT),), True, "100 ms"
    ),
    "canister-load": Candidate(
        0.5, (_takes_nothing_up,), (_step("canister-load"),), is_long=True, plant=_SMALL_CANISTER
    ),
    "fid-curve": Candidate(0.4, ()),
    "type-4": Candidate(
        0.5, (beyond_its_limit,), (_step("type-4-diurnal", profile=_DAY_IN_EUROPE),), True
    ),
    "type-4-hot-soak": Candidate(
        0.3, (beyond_its_limit,), (_step("type-4-hot-soak", length="30 min"),), True
    ),
    "bleed": Candidate(
        0.4, (beyond_its_limit,), (_step("bleed", profile=_DAY),), True, plant=_SMALL_ENCLOSURE
    ),
    "purge-and-soak": Candidate(
        0.4, (), (_step("canister-purge", canisters=["0.1 L"]), _step("soak", shortest="5 min"))
    ),
}
