"""Writing a file for a user: whole, or not at all."""

import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shedctl.plc_maps.files.problems import BadInput

_WAITS_FOR_A_READER_S = (0.01, 0.03, 0.1, 0.3, 0.5)


def give_to_folders_owner(path: Path) -> None:
    """If root made the file, as with `sudo shedctl`, give it to the owner of its folder.

    The service must own everything in its data folder.
    """
    if sys.platform != "win32" and os.geteuid() == 0:
        owner = path.parent.stat()
        with suppress(OSError):  # Not every file system has owners.
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def put_in_place(draft: Path, path: Path) -> None:
    """Rename the draft to `path`, retrying because Windows cannot replace a file that is open.

    A reader or a virus scanner soon closes it.
    """
    for wait_s in _WAITS_FOR_A_READER_S:
        try:
            draft.replace(path)
        except PermissionError:
            time.sleep(wait_s)
        else:
            return
    draft.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` once it is complete."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        put_in_place(draft, path)
    except OSError as error:
        raise BadInput(
            f"{path}: cannot be written: {error.strerror}; close it, or check its folder and disk"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
