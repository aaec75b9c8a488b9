"""The reader of files that a layout profile describes."""

import numpy as np

from holtercloud.errors import SourceError
from holtercloud.formats.annotations import no_annotations
from holtercloud.formats.channels import unique_leads
from holtercloud.formats.declaration import KnownFormat, RecordingFiles
from holtercloud.formats.files import File
from holtercloud.formats.headerless.profile import Arrangement, default_leads
from holtercloud.formats.limits import check_size
from holtercloud.formats.packing import Integers
from holtercloud.formats.protocol import Annotations, Calibration, Header, Lead, Slab


class RawReader:
    def __init__(self, files: RecordingFiles) -> None:
        file, layout = files.main, files.reading.layout
        assert layout is not None  # the search refuses such a file
        self._file, self._layout = file, layout
        samples, spare = count_samples(file, layout)
        check_size(file.url, leads=layout.channels, rate_hz=layout.rate_hz, samples=samples)
        if not samples:
            raise SourceError(
                f"{file.url}: there are no samples after {layout.header_bytes} bytes of header"
            )
        if spare and layout.block_samples == "all":
            raise SourceError(f"{file.url}: it does not divide into {layout.channels} channels")
        names = layout.leads or default_leads(layout.channels)
        gains = layout.gain * (layout.channels // len(layout.gain))
        baseline = float(layout.middle if layout.baseline is None else layout.baseline)
        has_spare_value = layout.bits < 16 or layout.missing == np.iinfo(np.int16).min
        truncated = (
            f"{file.name} ends inside a frame or block: it is truncated, or the layout is wrong"
        )
        self.header = Header(
            rate_hz=layout.rate_hz,
            samples=samples,
            leads=tuple(
                Lead(name, stated, (Calibration(0, gain, baseline, layout.limits),))
                for name, stated, gain in zip(unique_leads(names), names, gains, strict=True)
            ),
            dtype="int16" if has_spare_value else "int32",
            warnings=(truncated,) if spare else (),
        )

    def read(self, start: int, stop: int) -> Slab:
        dtype = self.header.dtype
        samples = read_channels(self._file, self._layout, start, stop).astype(dtype, order="C")
        if self._layout.missing is not None:
            samples[samples == self._layout.missing] = np.iinfo(dtype).min
        return Slab(samples)

    def annotations(self) -> Annotations:
        return no_annotations()


def count_samples(file: File, arrangement: Arrangement) -> tuple[int, int]:
    """Give the samples of each channel, and the values after the last whole block."""
    values = arrangement.packing.count(file.size - arrangement.header_bytes)
    block = 1 if arrangement.block_samples == "all" else arrangement.block_samples
    blocks, spare = divmod(values, block * arrangement.channels)
    is_padding = arrangement.bits == 12 and spare == 1 and values % 2 == 0  # fills the last pair
    return blocks * block, 0 if is_padding else spare


def read_channels(file: File, arrangement: Arrangement, start: int, stop: int) -> Integers:
    """Give (channel, sample)."""
    packing, offset, channels = arrangement.packing, arrangement.header_bytes, arrangement.channels
    block = arrangement.block_samples
    if block == "all":
        origins = np.arange(channels) * count_samples(file, arrangement)[0]
        return np.stack(
            [packing.read(file, offset, at + start, at + stop) for at in origins.tolist()]
        )
    width = block * channels
    values = packing.read(file, offset, start // block * width, -(-stop // block) * width)
    return split_channels(values, channels, block)[:, start % block :][:, : stop - start]


def split_channels(values: Integers, channels: int, block: int) -> Integers:
    """Give (channel, sample) from the whole blocks of a stream."""
    whole = values[: len(values) - len(values) % (channels * block)]
    return whole.reshape(-1, channels, block).transpose(1, 0, 2).reshape(channels, -1)


RAW = KnownFormat("raw", RawReader, title="headerless", extensions=("ho2",), options=("layout",))
