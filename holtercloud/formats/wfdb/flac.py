"""Ranged reads of a FLAC stream, local or remote."""

import bisect
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import soundfile

from holtercloud.errors import SourceError
from holtercloud.formats.files.file import BUFFER_BYTES, File, RangedStream
from holtercloud.formats.packing import Integers

_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_PIECE_SAMPLES = 1 << 20  # libsndfile fails on reads of more than 2²⁴ values


def count_samples(file: File, channels: int) -> int:
    """Give the samples of each channel that the stream really holds."""
    with _decoder(file) as stream:
        if stream.format != "FLAC" or stream.subtype not in _BITS or stream.channels != channels:
            raise SourceError(f"{file.url}: it is not the FLAC stream that its header describes")
        claimed = int(stream.frames)

    def is_lost(sample: int) -> bool:
        try:
            read_samples(file, sample, sample + 1)
        except _DamageError:
            return True
        return False

    if claimed == 0 or not is_lost(claimed - 1):
        return claimed
    return bisect.bisect_left(range(claimed), True, key=is_lost)


def read_samples(file: File, start: int, stop: int) -> Integers:
    """Give (sample, channel)."""
    with _decoder(file) as stream:
        samples = np.empty((stop - start, stream.channels), np.int32)
        stream.seek(start)
        for at in range(0, len(samples), _PIECE_SAMPLES):
            piece = samples[at : at + _PIECE_SAMPLES]
            if len(stream.read(out=piece)) < len(piece):
                raise _DamageError(f"{file.url}: the FLAC stream is damaged")
        samples >>= 32 - _BITS[stream.subtype]
    return samples


class _DamageError(SourceError):
    pass


class _PatientStream(RangedStream):
    """Keeps a failure for later, since none can be raised through the decoder's C code."""

    failure: SourceError | None = None

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer)
        except SourceError as error:
            self.failure = error
            return 0


@contextmanager
def _decoder(file: File) -> Iterator[soundfile.SoundFile]:
    if file.read(0, 4) != b"fLaC":
        raise SourceError(f"{file.url}: it is not the FLAC stream that its header describes")
    ranged = _PatientStream(file)
    try:
        with soundfile.SoundFile(io.BufferedReader(ranged, BUFFER_BYTES)) as stream:
            yield stream
    except soundfile.SoundFileError as error:
        raise _DamageError(f"{file.url}: the FLAC stream is damaged") from error
    finally:
        if ranged.failure:
            raise ranged.failure
