"""The files of one recording, and the stamp that tells when it must be read again."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from holtercloud.formats.declaration import KnownFormat
from holtercloud.formats.files import File
from holtercloud.formats.protocol import Source
from holtercloud.formats.reading import Reading

_FILES_DIGITS, _OPTIONS_DIGITS = 32, 12


@dataclass(frozen=True)
class Group:
    main: File
    format: KnownFormat | None = None
    reading: Reading = field(default_factory=Reading)
    others: tuple[File, ...] = ()
    problem: str | None = None
    is_unseen: bool = False  # its extension alone told the format, and its content may overrule it

    @property
    def files(self) -> list[File]:
        return sorted({self.main, *self.others}, key=lambda file: file.url)

    def source(self, name: str, metadata: Mapping[str, Any] | None = None) -> Source:
        files, format = self.files, self.format
        sizes = {file.name: file.size for file in files}
        heeded = self.reading.model_dump(
            mode="json",
            include=set(format.options if format else ()),
            exclude={"layout": {"extensions"}},
        )
        heeded = {option: value for option, value in heeded.items() if value is not None}
        # Without options, this is the stamp that earlier releases stored.
        described = {"files": sizes} | {key: heeded[key] for key in heeded.keys() & {"layout"}}
        stamp = _digest([described, [file.version for file in files]], _FILES_DIGITS)
        if heeded.keys() - {"layout"} or (format and format.version):
            stamp += "-" + _digest([heeded, format and format.version], _OPTIONS_DIGITS)
        return Source(
            id=name,
            url=self.main.url,
            format=format.name if format else "unknown",
            size_bytes=sum(sizes.values()),
            stamp=stamp,
            options={"files": sizes, "reading": heeded, "is_unseen": self.is_unseen},
            metadata=metadata or {},
            problem=self.problem,
        )


def are_of_same_files(stamp: str, other: str) -> bool:
    """Whether two stamps differ at most in how the files were read."""
    return stamp[:_FILES_DIGITS] == other[:_FILES_DIGITS]


def _digest(state: Any, digits: int) -> str:
    return hashlib.sha256(json.dumps(state).encode()).hexdigest()[:digits]
