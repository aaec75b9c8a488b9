"""Formats of other packages, held to the contract that tests hold the built-in ones to."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from holtercloud._plugins import Plugin
from holtercloud.errors import HoltercloudError, SourceError
from holtercloud.formats.annotations import no_annotations
from holtercloud.formats.channels import choose_among_leads
from holtercloud.formats.declaration import Format, KnownFormat, RecordingFiles
from holtercloud.formats.limits import check_size
from holtercloud.formats.protocol import Annotations, Header, Slab


def adopt(plugin: Plugin) -> KnownFormat:
    declared = plugin.content
    if not isinstance(declared, Format):
        raise plugin.refused(
            f"it is a {type(declared).__name__}, and no holtercloud.formats.Format"
        )
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", declared.name):
        raise plugin.refused("its format's name must be of small letters, digits, - and _")
    if not declared.extensions and declared.recognise is None:
        raise plugin.refused("its format needs `extensions` or `recognise`")
    return KnownFormat(
        declared.name,
        partial(_CheckedReader, plugin),
        extensions=_bare(declared.extensions),
        recognise=partial(_recognise, plugin) if declared.recognise else None,
        companions=_bare(declared.companions),
        sequential=declared.sequential,
        title=declared.name,
        version=f"{plugin.package} {plugin.version}",
    )


class _CheckedReader:
    def __init__(self, plugin: Plugin, files: RecordingFiles) -> None:
        self._blame = partial(_blaming, plugin, files.main.url)
        with self._blame():
            self._reader = plugin.content.open(files)
            self._stated = stated = self._reader.header
            _check_header(stated)
        warnings = list(stated.warnings)
        chosen = choose_among_leads(files.main.url, stated.leads, "mV", warnings, files.reading)
        self._rows = list(chosen)
        self.header = replace(
            stated,
            rate_hz=float(stated.rate_hz),
            samples=int(stated.samples),
            leads=tuple(chosen.values()),
            warnings=tuple(warnings),
        )
        check_size(
            files.main.url, leads=len(chosen), rate_hz=stated.rate_hz, samples=stated.samples
        )

    def read(self, start: int, stop: int) -> Slab:
        with self._blame():
            slab = self._reader.read(start, stop)
            if not isinstance(slab, Slab):
                raise TypeError(f"read gave a {type(slab).__name__}, and no Slab")
            samples, shape = np.asarray(slab.samples), (len(self._stated.leads), stop - start)
            if samples.shape != shape:
                raise ValueError(f"read gave the shape {samples.shape}, and {shape} is needed")
            if samples.dtype.newbyteorder("=") != self.header.dtype:
                raise TypeError(
                    f"read gave {samples.dtype}, and the header has {self.header.dtype}"
                )
        return replace(slab, samples=samples[self._rows].astype(self.header.dtype, copy=False))

    def annotations(self) -> Annotations:
        return no_annotations()


def _check_header(header: Any) -> None:
    if not isinstance(header, Header):
        raise TypeError(f"the header is a {type(header).__name__}, and no Header")
    if header.dtype not in ("int16", "int32") or header.samples < 1:
        raise ValueError('the header needs samples, and the dtype "int16" or "int32"')
    for lead in header.leads:
        starts = [one.start for one in lead.calibrations]
        if starts[:1] != [0] or starts != sorted(set(starts)):
            raise ValueError("a lead's calibrations must be in order, the first at sample 0")
        if not all(
            one.gain and math.isfinite(one.gain + one.baseline) for one in lead.calibrations
        ):
            raise ValueError("a gain must be finite and not 0, and a baseline finite")


def _recognise(plugin: Plugin, files: RecordingFiles) -> bool:
    # It is shown files of every kind, and one that it stumbles over is not one of its own.
    try:
        return bool(plugin.content.recognise(files))
    except HoltercloudError:
        raise
    except Exception:
        return False


@contextmanager
def _blaming(plugin: Plugin, url: str) -> Iterator[None]:
    try:
        yield
    except HoltercloudError:
        raise
    except Exception as error:
        raise SourceError(
            f"{url}: the plugin {plugin.name!r} of {plugin.package} {plugin.version} failed on "
            f"it: {type(error).__name__}: {error}"
        ) from error


def _bare(extensions: str | tuple[str, ...]) -> tuple[str, ...]:
    several = (extensions,) if isinstance(extensions, str) else extensions
    return tuple(extension.lstrip(".").lower() for extension in several)
