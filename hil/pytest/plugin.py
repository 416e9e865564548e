"""The pytest plugin: scenario files as tests, the `shed` fixture, and campaign seeds.

pytest loads this in every project where shedctl is installed, so it imports nothing heavy.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.hil.bench.rig import Rig
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.pytest.fixture import Shed

_TRANSPORT = pytest.StashKey["Transport"]()
_RIG: "pytest.StashKey[Rig]" = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("shedctl").addoption
    add("--shed-station", type=Path, metavar="FILE", help="run on this real station")
    add("--shed-rig", type=Path, metavar="FILE", help="run in real time, through this rig's PLC")
    add("--shed-transport", default="memory", help="memory, modbus, opcua or split")
    add("--shed-map", type=Path, metavar="FILE", help="simulate a cell with this map")
    add("--shed-data", type=Path, default=Path("shed-data"), help="where records and reports go")
    add("--shed-seeds", default="0:10", metavar="FIRST:END", help="the values of `shed_seed`")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "shed_simulator: skipped with --shed-station")
    if config.getoption("shed_rig"):
        if config.getoption("shed_station") or config.getoption("shed_map"):
            raise pytest.UsageError("--shed-rig: names its own station and map; give it alone")
        if config.getoption("numprocesses", None):
            raise pytest.UsageError("--shed-rig: one PLC runs one test at a time; drop -n")
        from shedctl.hil.bench.rig import load_rig

        try:
            config.stash[_RIG] = load_rig(config.getoption("shed_rig"))
        except BadInput as error:
            raise pytest.UsageError(str(error)) from None


def pytest_runtest_setup(item: pytest.Item) -> None:
    if item.get_closest_marker("shed_simulator") and item.config.getoption("shed_station"):
        pytest.skip("needs the simulator")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "shed_seed" in metafunc.fixturenames:
        first, _, end = metafunc.config.getoption("shed_seeds").partition(":")
        if not (first.isdecimal() and end.isdecimal() and int(first) < int(end)):
            raise pytest.UsageError("--shed-seeds: give a range like 0:200")
        metafunc.parametrize("shed_seed", range(int(first), int(end)))


def pytest_collect_file(parent: pytest.Collector, file_path: Path) -> pytest.Collector | None:
    if file_path.name.endswith(".scenario.toml"):
        return ScenarioFile.from_parent(parent, path=file_path)
    return None


def _transport(config: pytest.Config) -> "Transport":
    """The one transport of the whole session. It is shared as an OPC UA server is slow to start."""
    if _TRANSPORT not in config.stash:
        from shedctl.hil.bench.transport import Transport
        from shedctl.plc_maps.maps.cell_map import load_map

        map_file, stack = config.getoption("shed_map"), ExitStack()
        rig = config.stash.get(_RIG, None)
        cell_map = rig.station.map if rig else load_map(map_file) if map_file else None
        transport = Transport(config.getoption("shed_transport"), cell_map)
        config.stash[_TRANSPORT] = stack.enter_context(transport)
        config.add_cleanup(stack.close)
    return config.stash[_TRANSPORT]


@pytest.fixture
def shed(request: pytest.FixtureRequest) -> "Shed":
    """Runs sequences on the simulated cell under the checkers, or on `--shed-station`."""
    from shedctl.hil.pytest.fixture import Shed

    option = request.config.getoption
    station = option("shed_station")
    if station and hasattr(request.config, "workerinput"):
        pytest.fail("one cell runs one test at a time; drop -n with --shed-station", pytrace=False)
    rig, folder = request.config.stash.get(_RIG, None), request.path.parent
    return Shed(_transport(request.config), station, option("shed_data"), folder, rig)


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        item = ScenarioItem.from_parent(self, name=self.path.name.removesuffix(".scenario.toml"))
        item.add_marker("shed_simulator")
        yield item


class ScenarioItem(pytest.Item):
    def runtest(self) -> None:
        from shedctl.hil.pytest.fixture import require_pass
        from shedctl.hil.scenarios.suite import load_all

        transport, rig = _transport(self.config), self.config.stash.get(_RIG, None)
        (scenario,) = load_all(transport, [self.path], rig)
        require_pass(transport, scenario, self.config.getoption("shed_data"), rig, pytrace=False)

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, BadInput):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"scenario {self.name}"
