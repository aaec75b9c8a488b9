"""What a page asks of the viewer, and the forms of the answer."""

import base64
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from holtercloud.ecg.types import Float32
from holtercloud.errors import ArchiveError, HoltercloudError, SettingsError

Query = Mapping[str, str]
Answer = tuple[str, str]  # the media type, and the text

HTML = "text/html"
SAME_MOMENT_S = 0.002  # an address gives the time in milliseconds
MOST_POINTS = 8000  # of a trace: several to a pixel


class NotFoundError(ArchiveError):
    """The address names nothing in the archive."""


class ClashError(HoltercloudError):
    """A decision would overrule one that its reviewer has not seen."""


def number(query: Query, name: str, most: float) -> float:
    try:
        value = float(query.get(name, ""))
    except ValueError:
        value = math.nan
    if not 0 <= value <= most + SAME_MOMENT_S:
        raise SettingsError(f"{name} must be from 0 to {most:g} s")
    return value


def as_json(value: Any) -> Answer:
    return "application/json", json.dumps(value, allow_nan=False)


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def series(
    values: Float32, first_s: float, step_s: float, most: int = MOST_POINTS
) -> dict[str, Any]:
    """Rows of evenly spaced values. Of too many, each group's extremes are kept, in their order."""
    if (together := 2 * -(-values.shape[1] // most)) > 2:
        padded = np.pad(values, ((0, 0), (0, -values.shape[1] % together)), "edge")
        groups = padded.reshape(len(values), -1, together)
        extremes = np.sort(np.stack([groups.argmin(axis=2), groups.argmax(axis=2)], axis=2))
        values = np.take_along_axis(groups, extremes, axis=2).reshape(len(values), -1)
        first_s, step_s = first_s + (together / 2 - 1) * step_s / 2, step_s * together / 2
    packed = base64.b64encode(values.astype("<f4").tobytes()).decode()
    return {"first_s": first_s, "step_s": step_s, "length": values.shape[1], "float32": packed}
