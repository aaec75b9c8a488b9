"""The ways that integers are packed into bytes, and ranged reads of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud.formats.files import File

Bytes = npt.NDArray[np.uint8]
Integers = npt.NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Packing:
    bits: int
    # For each sample of a group, the number of the group's bytes that it takes to know it.
    reach: tuple[int, ...]
    unpack: Callable[[Bytes], Integers]  # whole groups, as (group, byte)

    def count(self, size_bytes: int) -> int:
        """The number of samples in so many bytes."""
        groups, rest = divmod(max(size_bytes, 0), self.reach[-1])
        return groups * len(self.reach) + sum(needed <= rest for needed in self.reach)

    def decode(self, content: bytes) -> Integers:
        padded = content + bytes(-len(content) % self.reach[-1])
        groups = np.frombuffer(padded, np.uint8).reshape(-1, self.reach[-1])
        return self.unpack(groups).reshape(-1)[: self.count(len(content))]

    def read(self, file: File, offset: int, start: int, stop: int) -> Integers:
        """Give samples `start` to `stop` of those that begin at byte `offset`."""
        first, skipped = divmod(start, len(self.reach))
        last = -(-stop // len(self.reach))
        content = file.read(offset + first * self.reach[-1], offset + last * self.reach[-1])
        return self.decode(content)[skipped : skipped + stop - start]


def plain(dtype: str) -> Packing:
    """Whole bytes, as a NumPy type such as "<i2"."""
    size = np.dtype(dtype).itemsize
    return Packing(8 * size, (size,), lambda groups: groups.view(dtype))


def twelve_bits(order: str, *, signed: bool) -> Packing:
    """Two samples in three bytes: as a "little" or "big" bit stream, or as in WFDB's "212"."""
    return Packing(12, (2, 3), partial(_unpack_twelve, order=order, signed=signed))


def _unpack_twelve(groups: Bytes, order: str, signed: bool) -> Integers:
    # Each sample lies within two bytes, and shifting a signed word extends its sign.
    word = "i2" if signed else "u2"
    front = groups[:, :2].view((">" if order == "big" else "<") + word)[:, 0].astype(word)
    back = groups[:, 1:].view(("<" if order == "little" else ">") + word)[:, 0].astype(word)
    pairs = np.empty((len(groups), 2), np.int16)
    if order == "big":
        pairs[:, 0], pairs[:, 1] = front >> 4, back << 4 >> 4
    else:
        pairs[:, 0] = front << 4 >> 4
        pairs[:, 1] = back >> 4 if order == "little" else back >> 12 << 8 | back & 0xFF
    return pairs


def _extend_sign(values: npt.NDArray[np.int16], bits: int) -> Integers:
    values <<= 16 - bits
    values >>= 16 - bits
    return values


def _unpack_310(groups: Bytes) -> Integers:
    first, second = groups.view("<u2").T
    triples = np.stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5], axis=1)
    return _extend_sign(triples.astype(np.int16), 10)


def _unpack_311(groups: Bytes) -> Integers:
    words = groups.view("<u4")
    return _extend_sign(np.hstack([words, words >> 10, words >> 20]).astype(np.int16), 10)


def _unpack_24(groups: Bytes) -> Integers:
    widened = np.zeros((len(groups), 4), np.uint8)
    widened[:, 1:] = groups
    return widened.view("<i4") >> 8


INT16 = plain("<i2")
INT24 = Packing(24, (3,), _unpack_24)

WFDB_PACKINGS = {
    8: plain("i1"),  # first differences
    16: INT16,
    24: INT24,
    32: plain("<i4"),
    61: plain(">i2"),
    80: Packing(8, (1,), lambda groups: (groups ^ 0x80).view("i1")),
    160: Packing(16, (2,), lambda groups: (groups.view("<u2") ^ 0x8000).view(np.int16)),
    212: twelve_bits("212", signed=True),
    310: Packing(10, (2, 4, 4), _unpack_310),
    311: Packing(10, (2, 3, 4), _unpack_311),
}
