"""The files of `deploy/`, filled in for one station and for this install."""

import json
import re
import sys
from pathlib import Path

from shedctl import plc_maps

# The folder is beside that package: at the top of a clone, and inside `shedctl` once installed.
_SHIPPED = Path(plc_maps.__file__).resolve().parent.parent / "deploy"
_FOLDERS = ("systemd", "prometheus", "alertmanager", "grafana")
_HOMES = ("/home", "/root")
_ANOTHER_CELLS_ROUTE = re.compile(r".*(cell = cell-3|name: audit-engineers).*\n.*\n")
_ONE_TARGET = """\
  # Prometheus on the station's own PC can scrape the console's port. For Prometheus on another,
  # give the station --metrics-listen 0.0.0.0:9464, and put its host and that port here.
  - job_name: shed
    static_configs:
      - {{targets: ["127.0.0.1:8080"], labels: {{cell: {cell}}}}}
"""


def deployment_texts(name: str, folder: Path) -> dict[str, str]:
    """The text of each file by its path, for the named station, whose own files are in `folder`."""
    texts = {
        f"{kind}/{path.name}": path.read_text("utf-8")
        for kind in _FOLDERS
        for path in sorted((_SHIPPED / kind).iterdir())
    }
    for path, text in texts.items():
        if path.endswith(".service"):
            texts[path] = _unit(text, name, folder.resolve())
    scraping, jobs, _ = texts["prometheus/prometheus.yml"].partition("scrape_configs:\n")
    target = _ONE_TARGET.format(cell=json.dumps(name, ensure_ascii=False))
    texts["prometheus/prometheus.yml"] = scraping.replace("Three cells. ", "") + jobs + target
    routing = "alertmanager/alertmanager.yml"
    texts[routing] = _ANOTHER_CELLS_ROUTE.sub("", texts[routing])
    dashboard = json.loads(texts["grafana/dashboard.json"])
    for variable in dashboard["templating"]["list"]:
        if variable["name"] == "cell":
            variable["current"] = {"text": name, "value": name}
    texts["grafana/dashboard.json"] = json.dumps(dashboard, indent=2) + "\n"
    return texts


def _unit(text: str, name: str, folder: Path) -> str:
    places = {
        "/opt/shedctl/bin/shedctl": f"{_word(sys.executable)} -m shedctl",
        "/etc/shedctl/station.toml": _word(folder / "station.toml"),
        "/etc/shedctl/sequences": _word(folder / "sequences"),
        "Description=SHED station": f"Description=SHED station {_quoted(name)}",
    }
    needed = (folder, Path(sys.executable), Path(sys.executable).resolve(), _SHIPPED)
    if any(path.is_relative_to(home) for path in needed for home in _HOMES):
        places["ProtectHome=yes"] = "ProtectHome=read-only"
    return re.sub("|".join(map(re.escape, places)), lambda found: places[found[0]], text)


def _word(path: Path | str) -> str:
    """A path, quoted as one word of a systemd command."""
    return _quoted(str(path)).replace("$", "$$")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("%", "%%")
