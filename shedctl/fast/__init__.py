"""The opt-in compiled build of the hot code: whether there is one, and whether it may be used.

It lies in a folder of its own, with a digest of each source file that went into it. Only a build
whose digests all still hold is ever imported, so stale code cannot run.
"""

import json
import os
import sys
from functools import cache
from hashlib import sha256
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
BUILT = PACKAGE / "fast" / "built"
MANIFEST = "manifest.json"
PLAIN_SWITCH = "SHEDCTL_PLAIN"
_HOT_PACKAGES = ("shedctl.controller.", "shedctl.hil.", "shedctl.sim.")


def digest(source: Path) -> str | None:
    return sha256(source.read_bytes()).hexdigest() if source.is_file() else None


@cache
def compiled_modules() -> frozenset[str]:
    """The modules that are imported in compiled form. Empty in a plain install."""
    if os.environ.get(PLAIN_SWITCH) or not BUILT.is_dir():
        return frozenset()
    try:
        manifest = json.loads((BUILT / MANIFEST).read_bytes())
        modules = frozenset(manifest["modules"])
        edited = [
            name for name, was in manifest["sources"].items() if digest(PACKAGE / name) != was
        ]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return _none_since("it is incomplete")
    if edited:
        return _none_since(f"{edited[0]} has changed")
    if not all(_library(name).is_file() for name in modules):
        return _none_since("it is not for this Python")
    return modules


def _none_since(cause: str) -> frozenset[str]:
    print(
        f"Warning: the compiled build is not used, since {cause}. Plain Python runs instead. "
        f"Build it again with `make fast` or `python -m shedctl.fast.build`, or delete {BUILT}.",
        file=sys.stderr,
    )
    return frozenset()


def _library(module: str) -> Path:
    return BUILT / (module.replace(".", "/") + EXTENSION_SUFFIXES[0])


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name.startswith(_HOT_PACKAGES) and name in compiled_modules():
            return spec_from_file_location(name, _library(name))
        return None


def use_if_built() -> None:
    if BUILT.is_dir():
        sys.meta_path.insert(0, _Finder())
