"""One file for each regulated procedure. Each file's `PROCEDURE` is found automatically."""

import importlib
import pkgutil
from functools import cache

from shedctl.controller.steps.procedure import Procedure


@cache
def shipped_procedures() -> dict[str, Procedure]:
    names = (module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg)
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return {module.PROCEDURE.name: module.PROCEDURE for module in modules}
