"""Writing a file for a user: whole, or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from plc_maps.problems import BadInput


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` once it is complete."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise BadInput(
            f"{path}: cannot be written: {error.strerror}; close it, or check its folder and disk"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
