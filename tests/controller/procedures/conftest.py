import pytest
import tomli_w

import shedctl


@pytest.fixture
def sequence_file(tmp_path):
    """Writes a sequence. A step is a procedure's name, or its table."""

    def write(*steps, **vehicle):
        tables = [{"procedure": step} if isinstance(step, str) else step for step in steps]
        path = tmp_path / "sequence.toml"
        document = {"vehicle": {"tank_capacity": "15 gal", **vehicle}, "step": tables}
        path.write_text(tomli_w.dumps(document), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def simulate():
    return lambda sequence, **options: shedctl.simulate(sequence, **{"scan": "1 s", **options})
