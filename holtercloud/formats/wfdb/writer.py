"""Signals in mV as a WFDB record."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import IO

import numpy as np
import numpy.typing as npt

STEPS_PER_MV = 1000
_RECORD_NAME = re.compile(r"[\w-]+", re.ASCII)
_COMMENT_WIDTH = 100  # WFDB's C library cuts a line at 255 bytes

Pieces = Iterable[npt.NDArray[np.floating]]  # each (lead, time) in mV, with NaN where missing
# Opens a file by its extension, and keeps it only if all goes well.
Opener = Callable[[str], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class _Written:
    bits: int
    samples: int
    first: list[int]
    checksums: list[int]


def is_record_name(name: str) -> bool:
    return _RECORD_NAME.fullmatch(name) is not None


def write_record(
    open_file: Opener,
    name: str,
    rate_hz: float,
    leads: Sequence[str],
    pieces: Callable[[], Pieces],
    comments: Sequence[str] = (),
) -> None:
    """Write the data in 16 bits, or else again in 32, and last the header."""
    try:
        written = _write_data(open_file, len(leads), pieces(), 16)
    except OverflowError:
        written = _write_data(open_file, len(leads), pieces(), 32)
    bits = written.bits
    lines = [f"{name} {len(leads)} {rate_hz:.12g} {written.samples}"]
    lines += [
        f"{name}.dat {bits} {STEPS_PER_MV}(0)/mV {bits} 0 {first} {checksum} 0 {lead}"
        for lead, first, checksum in zip(leads, written.first, written.checksums, strict=True)
    ]
    lines += [f"# {line}" for text in comments for line in textwrap.wrap(text, _COMMENT_WIDTH)]
    with open_file("hea") as file:
        file.write("\n".join([*lines, ""]).encode("ascii", "replace"))


def _write_data(open_file: Opener, leads: int, pieces: Pieces, bits: int) -> _Written:
    missing, samples = -(2 ** (bits - 1)), 0
    first, sums = np.zeros((2, leads), np.int64)
    with open_file("dat") as file:
        for piece in pieces:
            steps = np.rint(piece * STEPS_PER_MV)
            if (np.abs(steps) >= -missing).any():
                raise OverflowError(f"a sample does not fit into {bits} bits")
            frames = np.nan_to_num(steps, copy=False, nan=missing).T.astype(f"<i{bits // 8}", "C")
            first = first if samples else frames[0].astype(np.int64)
            samples += len(frames)
            sums += frames.sum(axis=0, dtype=np.int64)
            file.write(frames.tobytes())
    return _Written(bits, samples, first.tolist(), sums.astype(np.int16).tolist())
