"""Reference annotations as the beats of an analysis."""

import numpy as np
import pandas as pd

from holtercloud.ecg.given import GivenBeats
from holtercloud.errors import SettingsError
from holtercloud.validation.beat_classes import CLASS_OF_SYMBOL

# EC57 counts paced beats as unclassified; the archive keeps them apart.
_LABEL_OF_SYMBOL = CLASS_OF_SYMBOL | {"/": "/", "f": "/"}
_ARTEFACTS = ("|", "~")


def given_beats(annotations: pd.DataFrame, extension: str, samples: int) -> GivenBeats:
    marks = annotations[annotations["annotator"] == extension].sort_values("sample", kind="stable")
    marks = marks[marks["sample"].between(0, samples - 1)]
    beats = marks[marks["symbol"].isin(_LABEL_OF_SYMBOL.keys())].drop_duplicates("sample")
    if beats.empty:
        raise SettingsError(f"its .{extension} annotations mark no beats")
    brackets = marks[marks["symbol"].isin(["[", "]"])]
    turns = brackets[brackets["symbol"] != brackets["symbol"].shift(fill_value="]")]
    edges = [*turns["sample"], samples][: len(turns) + len(turns) % 2]
    return GivenBeats(
        sample=beats["sample"].to_numpy(),
        label=beats["symbol"].map(_LABEL_OF_SYMBOL).to_numpy("U1"),
        artefacts=marks.loc[marks["symbol"].isin(_ARTEFACTS), "sample"].to_numpy(),
        flutter=np.array(edges, np.int64).reshape(-1, 2),
    )
