"""Gathering a recording's annotation files into one table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from holtercloud.errors import SourceError
from holtercloud.formats.files import File, UnreachableError
from holtercloud.formats.limits import MAX_ANNOTATION_BYTES
from holtercloud.formats.protocol import ANNOTATION_COLUMNS, Annotations

# The columns that a file gives, of which "sample" and "symbol" are required.
Marks = Mapping[str, npt.NDArray[Any]]
# Takes a file's content and a list for its warnings.
Parser = Callable[[bytes, list[str]], Marks]


def gather(files: Sequence[File], parse: Parser, samples: int | None) -> Annotations:
    """Read each file, keeping the marks that lie within the recording's `samples`."""
    parts, warnings = [], []
    for file in files:
        remarks: list[str] = []
        try:
            marks = parse(file.read_all(MAX_ANNOTATION_BYTES), remarks)
        except UnreachableError:
            raise  # or the recording would count as done, without them
        except SourceError as error:
            warnings.append(f"{file.name}: left out: {str(error).removeprefix(file.url + ': ')}")
            continue
        sample = marks["sample"]
        # A mark may stand just past the last sample, to close an episode.
        kept = np.flatnonzero((sample >= 0) & (samples is None or sample <= samples))
        if len(kept) < len(sample):
            remarks.append(f"{len(sample) - len(kept)} marks outside the recording are left out")
        kept = kept[np.argsort(sample[kept], kind="stable")]
        annotator = np.full(len(kept), file.extension, object)
        parts.append({"annotator": annotator} | {name: marks[name][kept] for name in marks})
        warnings += [f"{file.name}: {remark}" for remark in remarks]
    return Annotations(_table(parts), tuple(warnings))


def no_annotations() -> Annotations:
    return Annotations(_table([]))


def _table(parts: Sequence[Marks]) -> pd.DataFrame:
    columns = {}
    for name, dtype in ANNOTATION_COLUMNS.items():
        blank = np.array("", object) if dtype == "str" else np.array(0, dtype)
        pieces = [part.get(name, blank.repeat(len(part["sample"]))) for part in parts]
        values = np.concatenate([blank.repeat(0), *pieces])
        columns[name] = pd.array(values, dtype) if dtype == "str" else values.astype(dtype)
    return pd.DataFrame(columns, copy=False)
