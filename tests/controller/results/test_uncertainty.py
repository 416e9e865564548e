import math
import os
from types import SimpleNamespace

import numpy as np
import pytest

from shedctl.controller.procedures import diurnal, refuelling
from shedctl.controller.records.store import Store
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.mass_uncertainty import mass_budgets
from shedctl.hil.campaign.runner import examine_table

RUNS = int(os.environ.get("COVERAGE_RUNS", "80"))

# As a certificate gives them, at 95 %. They are not the defaults, so the settings must be read.
ACCURACY = {
    "span_gas": (1.5, "%"),
    "fid_linearity": (1.0, "%"),
    "fid_repeatability": (0.3, "ppmC"),
    "volume": (1.0, "%"),
    "temperature": (1.0, "°F"),
    "barometer": (0.1, "inHg"),
    "fuel_meter": (2.5, "%"),
}
AIR_READINGS = [
    f"{step}.{end}" for step in ("background", "refuelling") for end in ("initial", "final")
]
BOTTLE_READINGS = [f"{name}-{gas}" for name in AIR_READINGS[:3] for gas in ("zero", "span")]


def cell_with_errors(random):
    """The plant and the faults of a cell whose every instrument errs by a draw."""

    def error(name):
        return random.normal(0, ACCURACY[name][0] / 2)

    def during(reading, kind, signal, value):
        phase = f"{reading}-reading"
        return {"kind": kind, "signal": signal, "value": value, "phase": phase, "lasts": "5 s"}

    linearity, temperature = f"{100 + error('fid_linearity')} %", f"{error('temperature')} °F"
    faults = [
        {"kind": "offset", "signal": "barometer", "value": f"{error('barometer')} inHg"},
        {"kind": "gain", "signal": "fuel_total", "value": f"{100 + error('fuel_meter')} %"},
        *(during(name, "gain", "hc", linearity) for name in AIR_READINGS),
        *(during(name, "offset", "enclosure_temperature", temperature) for name in AIR_READINGS),
        *(
            during(name, "offset", "hc", f"{error('fid_repeatability')} ppmC")
            for name in AIR_READINGS + BOTTLE_READINGS
        ),
    ]
    plant = {
        "fid.span_gas": f"{250 * (1 + error('span_gas') / 100)} ppmC",
        "enclosure.volume": f"{2000 * (1 + error('volume') / 100)} ft3",
        "vehicle.canister_slip": f"{random.uniform(0.5, 8)} %",
    }
    return plant, faults


@pytest.mark.long
def test_the_interval_covers_the_truth_about_95_times_in_100(simulate, tmp_path):
    """COVERAGE_RUNS=1000 with `-s` gives the figures in the docs."""
    sequence = tmp_path / "sequence.toml"
    steps = "".join(f'[[step]]\nprocedure = "{name}"\n' for name in ("background", "refuelling"))
    sequence.write_text(f'[vehicle]\ntank_capacity = "15 gal"\n{steps}')
    station = {f"accuracy.{name}": f"{size} {unit}" for name, (size, unit) in ACCURACY.items()}
    station |= {"fid.span_gas": "250 ppmC", "enclosure.volume": "2000 ft3"}
    errors = {(0, "mass_g"): [], (1, "mass_g"): [], (1, "g_per_gal"): []}
    for seed in range(RUNS):
        plant, faults = cell_with_errors(np.random.default_rng(seed))
        with Store(None) as store:
            changes = {"plant": plant, "station": station, "faults": faults, "seed": seed}
            run = simulate(store, sequence, unmapped=("central_barometer",), **changes)
        for (index, key), found in errors.items():
            step = run["steps"][index]
            found.append(
                (step["results"][key] - step["truth"][key]) / step["uncertainty"][key]["expanded"]
            )
    for name, found in errors.items():
        covered, spread = np.mean(np.abs(found) <= 1), 2 * math.sqrt(np.mean(np.square(found)))
        print(name, f"covered {covered:.1%}, root mean square error {spread:.2f} of that stated")
        # Three standard errors of each, for this many runs. The second fails an interval too wide.
        assert covered >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / RUNS)
        assert spread == pytest.approx(1, abs=3 / math.sqrt(2 * RUNS))


def station_with(noise="0 ppmC", **accuracy):
    exact = {name: f"0 {unit}" for name, (_, unit) in ACCURACY.items()}
    table = {"name": "a", "map": "a", "device": {}, "enclosure": {"volume": "2050 ft3"}}
    table["instrument"] = {"hc": {"noise": noise}}
    return StationSettings.model_validate(table | {"accuracy": exact | accuracy})


READINGS = {
    "mass_g": 2.0,
    "net_volume_ft3": 2000.0,
    "temp_initial_f": 80.33,
    "baro_initial_inhg": 27.0,
    "hc_initial_ppmc": 0.0,
    "hc_final_ppmc": 0.0,
}


@pytest.mark.parametrize(
    ("accuracy", "expanded_g"),
    [
        ({"span_gas": "3 %", "fid_linearity": "4 %"}, 0.1),
        ({"volume": "1 %"}, 2 * 20.5 / 2000),
        ({"temperature": "3 °C"}, 2 * 5.4 / 540),
        ({"barometer": "0.27 inHg"}, 0.02),
        ({"fid_repeatability": "1 ppmC"}, 2.97 * 0.2 * 27 / 540 * math.sqrt(4)),  # With two zeros.
        # Twice the standard error of the median of 50 samples stands in for the repeatability.
        ({"noise": "1 ppmC"}, 2.97 * 0.2 * 27 / 540 * math.sqrt(4) * 2 * 1.25 / 50**0.5),
        ({}, 0),
    ],
)
def test_each_accuracy_has_the_effect_of_its_closed_form(accuracy, expanded_g):
    spread = mass_budgets(READINGS, station_with(**accuracy))["mass_g"].around(2.0, "g")
    assert spread["expanded"] == pytest.approx(expanded_g)


def test_the_largest_contributor_comes_first():
    station = station_with(span_gas="3 %", fid_linearity="4 %")
    parts = mass_budgets(READINGS, station)["mass_g"].around(2.0, "g")["contributors"]
    shares = [(part["name"], round(part["share_pct"])) for part in parts]
    assert shares == [("fid_linearity", 64), ("span_gas", 36)]


def test_an_error_of_scale_adds_up_over_hot_soak_and_day_and_cancels_in_a_background():
    setup = SimpleNamespace(station=station_with(span_gas="1 %"), options=refuelling.Options())

    def expanded(procedure, earlier, results):
        run = SimpleNamespace(setup=setup, earlier=lambda _: earlier, all_earlier=lambda _: [])
        *_, chief = procedure.uncertainty(run, results).values()
        return chief.around(0.0, "")["expanded"]

    day = READINGS | {"daily_mass_g": [2.0], "worst_day": 1, "total_mass_g": 3.0}
    assert expanded(diurnal, READINGS | {"mass_g": 1.0}, day) == pytest.approx(0.03)

    fill = READINGS | {"background_g": 2.0, "background_s": 600.0, "duration_s": 150.0}
    fill |= {"adjusted_mass_g": 1.5, "dispensed_gal": 10.0, "g_per_gal": 0.15}
    assert expanded(refuelling, READINGS, fill) == pytest.approx(0.0015)


@pytest.fixture(scope="module")
def aiming_at(simulate):
    """A refuelling step whose stated volume is chosen to give that result."""
    with Store(None) as store:
        plant = {"vehicle.canister_slip": "9 %"}

        def step(volume_ft3):
            station = {"enclosure.volume": f"{volume_ft3} ft3"}
            return simulate(store, "refuelling", plant=plant, station=station)["steps"][0]

        per_ft3 = step(2000)["results"]["g_per_gal"] / 1950
        yield lambda g_per_gal: step(50 + g_per_gal / per_ft3)


@pytest.mark.parametrize(
    ("g_per_gal", "verdict", "marginal"),
    [
        (0.190, "pass", False),
        (0.196, "pass", True),
        (0.205, "pass", True),
        (0.211, "fail", True),  # Within 0.007 of 0.2055, where rounding stops passing it.
        (0.215, "fail", False),
    ],
)
def test_a_result_near_its_limit_is_marginal_and_keeps_its_verdict(
    aiming_at, g_per_gal, verdict, marginal
):
    step = aiming_at(g_per_gal)
    assert (step["verdict"], step["marginal"]) == (verdict, marginal)
    assert any(flag.startswith("marginal") for flag in step["flags"]) == marginal


def retention(transport, **plant):
    step = {"procedure": "propane-retention", "profile": [["0 min", "96 °F"], ["20 min", "96 °F"]]}
    table = {"scan": "1 s", "sequence": {"step": [step]}, "plant": plant}
    return examine_table(transport, table).summary["steps"][0]


@pytest.mark.parametrize(("leak", "marginal"), [("0 m3/min", False), ("0.05 m3/min", True)])
def test_a_loss_of_propane_is_marginal_near_its_own_lower_limit(transport, leak, marginal):
    step = retention(transport, **{"enclosure.leak_rate": leak})
    assert step["marginal"] == marginal
    assert any("of the limit, -3 %" in flag for flag in step["flags"]) == marginal


def test_a_retention_in_a_fixed_volume_counts_the_stated_accuracies(transport):
    step = retention(transport, **{"enclosure.kind": "fixed"})
    parts = step["uncertainty"]["retention_error_pct"]["contributors"]
    assert {"air_flow", "fid_repeatability"} <= {part["name"] for part in parts}
