"""Reading a user's file as text, however their editor saved it."""

import codecs
from pathlib import Path

from plc_maps.problems import BadInput

MAX_FILE_BYTES = 10_000_000

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}; check the path") from None
    if len(content) > MAX_FILE_BYTES:
        raise BadInput(f"{path}: is over the limit of {MAX_FILE_BYTES // 10**6} MB; split it")
    return content


def read_text(path: Path) -> str:
    content = read_bytes(path)
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    for encoding in marked[:1] or ("utf-8", "cp1252"):
        try:
            return content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
    raise BadInput(f"{path}: is not text in a known encoding; save it as UTF-8")
