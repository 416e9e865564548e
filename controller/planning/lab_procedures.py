"""A lab's own procedures: Python files that a sequence file on disk, or a person, names.

A record holds each file's digest. A digest only selects among the files that are already loaded; it
never causes a file to be loaded.
"""

import re
import sys
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from types import ModuleType

from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.steps.procedure import Procedure, Source
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import read_text

_NAME = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)*")
_LOADED: dict[str, Procedure] = {}
"""The loaded procedures by file digest, so that a file runs again only when it has changed."""


def load_procedures(paths: Iterable[Path]) -> dict[str, Procedure]:
    """Run each file, and return the `PROCEDURE` that each defines, by name."""
    loaded: dict[str, Procedure] = {}
    problems: list[str] = []
    for path in paths:
        try:
            procedure = _load(path)
        except BadInput as error:
            problems += error.problems
            continue
        if procedure.name in shipped_procedures() or procedure.name in loaded:
            problems.append(f"{path}: another procedure is named `{procedure.name}`; rename this")
        loaded[procedure.name] = procedure
    if problems:
        raise BadInput(*problems)
    return loaded


def recorded_procedures(versions: Mapping[str, str]) -> dict[str, Procedure]:
    """The lab procedures in a record's `versions` that this process has loaded, unchanged."""
    found = (_LOADED[digest] for digest in versions.values() if digest in _LOADED)
    return {procedure.name: procedure for procedure in found}


def describe_failure(path: Path, error: BaseException) -> str:
    """Describe an error in a lab's file, with the number of the last line that ran in it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    if isinstance(error, SyntaxError) and not lines:
        return f"{path}: line {error.lineno}: {error.msg}; correct the file"
    place = f"{path}: line {lines[-1]}" if lines else path
    return f"{place}: {type(error).__name__}: {error}; correct the file"


def _load(path: Path) -> Procedure:
    text = read_text(path)
    source = Source(path.resolve(), sha256(text.encode()).hexdigest())
    if source.sha256 not in _LOADED:
        _LOADED[source.sha256] = replace(_run(text, source), source=source)
    return _LOADED[source.sha256]


def _run(text: str, source: Source) -> Procedure:
    module = ModuleType(f"shedctl_own_{source.sha256[:16]}")
    module.__file__ = str(source.path)
    sys.modules[module.__name__] = module  # Where dataclasses and pydantic look for its names.
    try:
        exec(compile(text, source.path, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        raise BadInput(describe_failure(source.path, error)) from None
    procedure = getattr(module, "PROCEDURE", None)
    if not isinstance(procedure, Procedure):
        raise BadInput(f"{source.path}: defines no procedure; add `PROCEDURE = Procedure(...)`")
    if not _NAME.fullmatch(str(procedure.name)):
        raise BadInput(f"{source.path}: `{procedure.name}` is no name; write it like `fan-check`")
    return procedure
