"""The manual, run as a reader would run it, and held against the code that it describes."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from docs.generate import refreshed
from shedctl.cli import app
from shedctl.controller.safety.interlocks import make_interlocks
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.supervision.state_diagrams import step_diagram, supervisor_diagram
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.checkers.wrong_pass import KNOWN_LIMITS
from shedctl.hil.scenarios.scenario_file import SHIPPED_SCENARIOS
from shedctl.plc_maps.files.toml_settings import validate

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text("utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def page(name):
    [text] = [text for path, text in PAGES.items() if path.name == name]
    return text


@pytest.mark.long
@pytest.mark.parametrize("path", [p for p in PAGES if "```sh\n" in PAGES[p]], ids=lambda p: p.name)
def test_the_commands_of_a_page_run_in_an_empty_folder(path, tmp_path):
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, text in BLOCK.findall(PAGES[path]):
        if named := re.match(r"# file: (\S+)\n", text):
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / named[1]).write_text(text[named.end() :], "utf-8")
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-e", "-o", "pipefail", "-c", text],
                cwd=tmp_path,
                env={**os.environ, "PATH": tools},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, f"{text}\n{done.stdout[-1000:]}\n{done.stderr[-1000:]}"


def anchors(text):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_index_lists_every_page():
    broken = []
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            there = (path.parent / target).resolve() if target else path
            if not there.exists() or (anchor and anchor not in anchors(PAGES[there])):
                broken.append(f"{path.name}: {target}#{anchor}")
    assert broken == []
    names = {path.relative_to(ROOT / "docs").as_posix() for path in ROOT.glob("docs/**/*.md")}
    assert [name for name in names - {"index.md"} if f"({name})" not in page("index.md")] == []


def test_the_state_diagrams_are_those_of_the_machine(transport):
    step = transport.plan(Trial(*prepare("pressure-check", {}))).steps[0]
    assert supervisor_diagram() in page("architecture.md")
    assert step_diagram(step) in page("architecture.md")


def test_the_hazard_table_has_every_interlock_and_names_real_scenarios(transport):
    hazards = page("interlocks.md").partition("## Hazards")[2].partition("\n## ")[0]
    interlocks = make_interlocks(transport.station(Trial(*prepare("pressure-check", {}))))
    assert [name for name in interlocks if f"`{name}`" not in hazards] == []
    cells = [row.split("|")[-2] for row in hazards.splitlines() if row.startswith("|")]
    named = re.findall(r"`([^`]+)`", " ".join(cells))
    assert [name for name in named if name not in SHIPPED_SCENARIOS] == []


def test_the_known_limits_are_those_of_the_checker():
    limits = page("safety.md").partition("## Limits")[2].partition("\n## ")[0]
    assert set(re.findall(r"^\| `([^`]+)` \|", limits, re.MULTILINE)) == set(KNOWN_LIMITS)


def test_the_example_of_stated_instruments_is_a_sound_station():
    stated = tomllib.loads(dict(BLOCK.findall(page("instrument-settings.md")))["toml"])
    rest = {"name": "cell", "map": "reference", "enclosure": {"volume": "2000 ft3"}, "device": {}}
    station = validate(StationSettings, rest | stated, "instrument-settings.md")
    assert station.sensors["hc"].deviation(100) == pytest.approx(0.5)
    assert station.fid_drift_per_day[0] == pytest.approx(2)


def test_the_generated_parts_are_current():
    assert "<!-- generated: grades -->" in page("instrument-settings.md")
    assert "<!-- generated: signals -->" in page("maps.md")
    stale = [path.name for path, text in PAGES.items() if refreshed(text) != text]
    assert stale == [], "run `make docs`"


def commands(command, name="shedctl"):
    for word, child in getattr(command, "commands", {}).items():
        if hasattr(child, "commands"):
            yield from commands(child, f"{name} {word}")
        else:
            yield f"{name} {word}", [o for p in child.params for o in p.opts if o.startswith("--")]


def test_the_reference_lists_every_command_with_exactly_its_flags():
    rows = re.findall(r"^\| `(shedctl [^`]*)` \|(.*?)\|", page("commands.md"), re.MULTILINE)
    listed = {
        re.match(r"shedctl( [a-z][a-z-]*)+", usage)[0]: set(re.findall(r"--[a-z-]+", usage + flags))
        for usage, flags in rows
    }
    assert listed == {name: set(flags) for name, flags in commands(typer.main.get_command(app))}
