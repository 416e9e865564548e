"""A sample in fewer bytes, from which every bit of it comes back.

A plain sample is a little-endian double for each column, and digests are made of that. Most of
those are switches, or reached us in single precision. A packed sample holds, in this order:

1. the number of columns, in two bytes;
2. two bits for each column, lowest bits first, which say which kind of value it has;
3. zero bits, as many as make the length an odd number of bytes;
4. the four bytes of each single and the eight of each double, in the order of the columns.

So the length tells the two forms apart, and a run may hold both. Each sample stands by itself:
damage to one cannot spread to the next.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

_ZERO, _ONE, _SINGLE, _DOUBLE = range(4)
_SHIFTS = np.arange(0, 8, 2, dtype=np.uint8)
_KINDS_OF_BYTE = (np.arange(256, dtype=np.uint8)[:, None] >> _SHIFTS) & 3
_BITS_OF_ONE = np.float64(1).view(np.uint64)


def packed(samples: Iterable[bytes]) -> Iterator[bytes]:
    """Each of these plain samples, packed."""
    for size, group in groupby(samples, len):
        alike = list(group)
        yield from _pack(np.frombuffer(b"".join(alike), "<f8").reshape(len(alike), size // 8))


def values_of(stored: Sequence[bytes]) -> NDArray[np.float64]:
    """A row for each sample of either form. Raises ValueError unless all are whole and as wide."""
    return np.concatenate([_rows(list(group)) for _, group in groupby(stored, _form)])


def plain(stored: Sequence[bytes]) -> list[bytes]:
    """Unpack each sample to the form that was digested. A damaged one is left as it is."""
    try:
        return [row.tobytes() for row in values_of(stored).astype("<f8", copy=False)]
    except ValueError:
        if (half := len(stored) // 2) == 0:
            return list(stored)
        return plain(stored[:half]) + plain(stored[half:])


def _form(sample: bytes) -> bytes | int:
    return sample[:2] if len(sample) % 2 else len(sample)


def _head_bytes(width: int) -> int:
    return (2 + (width + 3) // 4) | 1


def _words_kept(kinds: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Which of each value's two four-byte words are stored. A single uses only the first."""
    kept = np.empty((*kinds.shape, 2), bool)
    kept[..., 0], kept[..., 1] = kinds >= _SINGLE, kinds == _DOUBLE
    return kept


def _pack(values: NDArray[np.float64]) -> Iterator[bytes]:
    count, width = values.shape
    head = _head_bytes(width)
    # Bits are compared, so that -0.0 and each kind of NaN come back as they were.
    bits = values.view("<u8")
    with np.errstate(all="ignore"):
        singles = values.astype("<f4")
        is_single = singles.astype("<f8").view("<u8") == bits
    padded = np.zeros((count, 4 * (head - 2)), np.uint8)
    kinds = padded[:, :width]
    kinds[:] = _DOUBLE - is_single.view(np.uint8)
    kinds[bits == 0], kinds[bits == _BITS_OF_ONE] = _ZERO, _ONE

    heads = np.empty((count, head), np.uint8)
    heads[:, :2] = tuple(width.to_bytes(2, "little"))
    heads[:, 2:] = sum(padded[:, place::4] << shift for place, shift in enumerate(_SHIFTS))
    words = np.where(is_single, singles.view("<u4"), bits).astype("<u8").view("<u4")
    kept = _words_kept(kinds).reshape(count, 2 * width)
    body = words[kept].tobytes()
    ends = [0, *(4 * kept.sum(axis=1).cumsum()).tolist()]
    for row, (start, end) in zip(heads, pairwise(ends), strict=True):
        yield row.tobytes() + body[start:end]


def _rows(alike: list[bytes]) -> NDArray[np.float64]:
    count = len(alike)
    if len(alike[0]) % 2 == 0:
        return np.frombuffer(b"".join(alike), "<f8").reshape(count, len(alike[0]) // 8)
    width = int.from_bytes(alike[0][:2], "little")
    head = _head_bytes(width)
    heads = np.frombuffer(b"".join([sample[2:head] for sample in alike]), np.uint8)
    padded = _KINDS_OF_BYTE.take(heads, axis=0).reshape(count, 4 * (head - 2))
    kinds = padded[:, :width]
    kept = _words_kept(kinds).reshape(count, 2 * width)
    lengths = head + 4 * kept.sum(axis=1)
    if padded[:, width:].any() or lengths.tolist() != list(map(len, alike)):
        raise ValueError("a packed sample is damaged")

    words = np.zeros((count, 2 * width), "<u4")
    words[kept] = np.frombuffer(b"".join([sample[head:] for sample in alike]), "<u4")
    values = words.view("<f8")
    with np.errstate(all="ignore"):
        np.copyto(values, words.view("<f4")[:, ::2].copy(), where=kinds == _SINGLE)
    np.copyto(values, 1.0, where=kinds == _ONE)
    return values
