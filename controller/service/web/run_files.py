"""Reports, exports, traces and vehicles' files, each made by a short process of low priority.

They take seconds and much memory. In the web process they would hold up Abort.
"""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path

from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.files.problems import BadInput

VEHICLE_FILE, VEHICLE_REPORT = "file", "report of the vehicle"

_BAD_INPUT = 2
_MOST_WAITING = 8
_WITHIN_S = 300.0


class RunFiles:
    """Makes one file at a time. Requests for the same file meanwhile share the result."""

    def __init__(self, data: Path, other_data: Sequence[Path] = ()) -> None:
        self._folders = [str(folder) for folder in (data, *other_data)]
        self._turn = asyncio.Lock()
        self._making: dict[tuple[str, str], asyncio.Task[bytes]] = {}

    async def made(self, run_id: str, kind: str) -> bytes:
        """`kind` is `report`, `traces`, or a format of export, which comes as a zip file.

        For a vehicle's file or its report, the vehicle's id stands in the place of a run's.
        """
        if (key := (run_id, kind)) not in self._making:
            if len(self._making) >= _MOST_WAITING:
                raise Refused("other reports are being made; try again in a minute")
            self._making[key] = task = asyncio.create_task(self._make(run_id, kind))
            task.add_done_callback(lambda done: self._share_no_more(key, done))
        return await asyncio.shield(self._making[key])

    def _share_no_more(self, key: tuple[str, str], task: object) -> None:
        if self._making.get(key) is task:
            del self._making[key]

    async def _make(self, run_id: str, kind: str) -> bytes:
        command = [sys.executable, "-P", "-m", __name__, run_id, kind, *self._folders]
        what = "export" if kind in ("csv", "xlsx", "json") else kind
        async with self._turn:
            if kind in (VEHICLE_FILE, VEHICLE_REPORT):  # An entry made from now on is not in it.
                self._share_no_more((run_id, kind), asyncio.current_task())
            try:
                done = await asyncio.to_thread(
                    subprocess.run, command, capture_output=True, timeout=_WITHIN_S
                )
            except subprocess.TimeoutExpired:
                raise Refused(f"the {what} took too long; use the command line") from None
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            if done.returncode == _BAD_INPUT:
                raise BadInput(cause)
            raise Refused(f"the {what} could not be made: {cause}")
        return done.stdout


def give_way() -> None:
    """Put this process's priority below its parent's, where the system allows that."""
    if hasattr(os, "nice"):
        os.nice(5)


def _print(name: str, kind: str, *folders: str) -> None:
    give_way()
    if kind in (VEHICLE_FILE, VEHICLE_REPORT):
        _print_vehicle(name, kind, [Path(folder) for folder in folders])
    else:
        _print_run(name, kind, folders[0])


def _print_vehicle(vehicle: str, kind: str, folders: list[Path]) -> None:
    from shedctl.controller.results.vehicle_file import vehicle_file
    from shedctl.controller.results.vehicle_report import render_vehicle_report
    from shedctl.controller.results.vehicle_runs import opened

    try:
        with opened(folders) as stores:
            file = vehicle_file(stores, vehicle.strip(), time.time())
            is_report = kind == VEHICLE_REPORT
            text = render_vehicle_report(file) if is_report else json.dumps(file.as_dict())
    except BadInput as error:
        sys.stderr.buffer.write(" ".join(str(error).split()).encode(errors="replace"))
        sys.exit(_BAD_INPUT)
    sys.stdout.buffer.write(text.encode())


def _print_run(run_id: str, kind: str, data: str) -> None:
    from shedctl.controller.records.store import Store
    from shedctl.controller.results.export import FORMATS
    from shedctl.controller.results.report import render_report
    from shedctl.controller.results.run_traces import run_traces

    with Store(Path(data), create=False) as store:
        record, out = store.record(run_id), sys.stdout.buffer
        if kind not in FORMATS:
            text = render_report(record) if kind == "report" else json.dumps(run_traces(record))
            out.write(text.encode())
            return
        with (
            tempfile.TemporaryDirectory() as folder,
            zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as files,
        ):
            for path in FORMATS[kind](record, Path(folder)):
                files.write(path, path.name)


if __name__ == "__main__":
    _print(*sys.argv[1:])
