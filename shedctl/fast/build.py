"""Compiles the hot code with mypyc: `python -m shedctl.fast.build`. It needs a C compiler."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from shedctl.fast import BUILT, MANIFEST, PACKAGE, PLAIN_SWITCH, digest

HOT = (
    "sim/plant/*.py",
    "sim/instruments/*.py",
    "sim/cell/cell.py",
    "sim/cell/plc.py",
    "sim/cell/remote_io.py",
    "sim/cell/technician.py",
    "controller/safety/**/*.py",
    "controller/calc/totaliser.py",
    "controller/records/chain.py",
    "controller/records/recorder.py",
    "controller/runtime/links.py",
    "controller/supervision/ride_through.py",
    "controller/supervision/run.py",
    "controller/supervision/supervisor.py",
    "hil/bench/memory_driver.py",
    "hil/campaign/snapshots.py",
)
"""The files to compile. A compiled class can have no subclass in a file that is not compiled."""
_LEFT_PLAIN = ("__init__.py", "settings.py", "sensor_faults.py", "fault_kind.py")
"""Files in `HOT` that are not compiled after all.

mypyc cannot compile a pydantic model, and a snapshot cannot see into a compiled closure.
"""

_LIBRARY = "shedctl.sim.compiled"
_SIGNAL = r'([A-Z_]+) = (_(?:in|out)put\(\s*("\w+"))'
_MYPY_INI = """
[mypy]
# The types of other libraries would double the time of the build, and speed nothing up.
no_site_packages = true
ignore_missing_imports = true
follow_imports = silent
"""
_SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup

extensions = mypycify(sys.argv[2:], opt_level="2", debug_level="0", group_name=sys.argv[1])
for extension in extensions if sys.platform != "win32" else ():
    # A fused multiply and add would round otherwise than Python does.
    flags = ["-ffp-contract=off", "-fvisibility=hidden", "-fno-plt"]
    extension.extra_compile_args = [*extension.extra_compile_args, *flags]
options = ["--quiet", "build_ext", "--build-lib", "built"]
setup(name="hot", packages=[], ext_modules=extensions, script_args=options)
"""
_LIST_IMPORTS = """
import importlib, sys

for name in sys.argv[1:]:
    importlib.import_module(name)
for name, module in list(sys.modules.items()):
    if name.startswith("shedctl."):
        print(module.__file__)
"""


def _declare_final(source: Path, pattern: str, declared: str) -> None:
    """Mark a file's constants `Final`, or mypyc looks them up at each use. No line moves."""
    text = source.read_text(encoding="utf-8")
    final = re.sub(f"(?m)^{pattern}", f"from typing import Final; {declared}", text)
    source.write_text(final, encoding="utf-8")


def build() -> None:
    """Compile a copy of the source, so that an edit made meanwhile marks the build as stale."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        copy, built = folder / "shedctl", folder / "built"
        shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", BUILT.name))
        found = (path for pattern in HOT for path in sorted(copy.glob(pattern)))
        files = [path.relative_to(folder) for path in found if path.name not in _LEFT_PLAIN]
        modules = [".".join(path.with_suffix("").parts) for path in files]

        def python(*arguments: str, shown: bool = False) -> str:
            return subprocess.run(
                [sys.executable, "-c", *arguments],
                cwd=folder,
                env=os.environ | {PLAIN_SWITCH: "1"},
                stdout=None if shown else subprocess.PIPE,
                text=True,
                check=True,
            ).stdout

        # Constants and types of whatever they import are compiled into them too.
        sources = [folder / line for line in python(_LIST_IMPORTS, *modules).splitlines()]
        digests = {path.relative_to(copy).as_posix(): digest(path) for path in sources}
        for path in files:
            _declare_final(folder / path, r"(_?[A-Z][A-Z0-9_]*) = ", r"\1: Final = ")
        _declare_final(copy / "plc_maps/signals.py", _SIGNAL, r"\1: Final = \3; \2")
        (folder / "mypy.ini").write_text(_MYPY_INI, encoding="utf-8")
        python(_SETUP, _LIBRARY, *map(str, files), shown=True)
        manifest = {"modules": [f"{_LIBRARY}__mypyc", *modules], "sources": digests}
        shutil.rmtree(BUILT, ignore_errors=True)
        shutil.copytree(built, BUILT)
        (BUILT / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    print(f"Compiled {len(modules)} modules into {BUILT}.")


if __name__ == "__main__":
    try:
        build()
    except subprocess.CalledProcessError:
        sys.exit(
            "The build failed, and nothing was changed. It needs a C compiler, Python's headers, "
            "and shedctl's extra `fast`."
        )
    except OSError as error:
        sys.exit(f"The build cannot be stored: {error}")
