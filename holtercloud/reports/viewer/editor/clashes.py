"""Whether a decision would overrule one that was made since its reviewer last looked."""

import numpy as np
import pandas as pd

from holtercloud.reports.viewer.asking import ClashError
from holtercloud.reports.viewer.editor.steps import Decision, Said
from holtercloud.review.corrections import MATCH_S, described
from holtercloud.review.sheet import Sheet


def check(decision: Decision, sheet: Sheet) -> None:
    unseen = sheet.decided[~sheet.decided["decision"].isin(decision.known)]
    if decision.overrule or unseen.empty or (unseen["decision"] == decision.key).any():
        return
    unseen = sheet.history.loc[unseen.index]
    unseen = unseen[(unseen["state"] == "applied") & (unseen["action"] != "undo")]
    for said in decision.corrections:
        if len(theirs := _opposed(unseen, said)):
            names = " and ".join(theirs["reviewer"].unique())
            raise ClashError(f"Meanwhile, {names} decided otherwise here: {described(theirs)}.")


def _opposed(rows: pd.DataFrame, said: Said) -> pd.DataFrame:
    """Those that say something else of the same beats or time."""
    slack_s = np.where((rows["action"] == "rhythm") | (said.action == "rhythm"), 0, MATCH_S)
    starts_s = np.sort(np.atleast_1d(said.time_s))
    ends_s = starts_s if said.end_s is None else np.array([said.end_s])
    begun = np.searchsorted(starts_s, rows["end_s"].fillna(rows["time_s"]) + slack_s)
    ended = np.searchsorted(ends_s, rows["time_s"] - slack_s, "right")
    return rows[(begun > ended) & (rows["value"].fillna("") != (said.value or ""))]
