"""The next, previous or nearest beat of a label, noise, episode, rhythm or blocked P wave."""

import numpy as np

from holtercloud.ecg.grid import Span
from holtercloud.ecg.types import Float64
from holtercloud.reports import examples
from holtercloud.reports.figures import timeline
from holtercloud.reports.shown import Shown
from holtercloud.reports.viewer.asking import SAME_MOMENT_S

RHYTHM = "rhythm:"  # before a rhythm's name, which an episode may share. Alone, any but sinus
BLOCKED_P = "blocked_p"


def find(recording: Shown, what: str, way: str | None, time_s: float) -> float | None:
    moments_s, lasting_s = _places(recording, what)
    ahead_s = moments_s - time_s
    match way:
        case "next":
            ahead_s = ahead_s[ahead_s > SAME_MOMENT_S]
        case "previous":
            ahead_s = ahead_s[ahead_s < -SAME_MOMENT_S]
        case _ if ((lasting_s[:, 0] <= time_s) & (time_s <= lasting_s[:, 1])).any():
            ahead_s = np.zeros(1)
    return float(time_s + ahead_s[np.abs(ahead_s).argmin()]) if ahead_s.size else None


def _places(recording: Shown, what: str) -> tuple[Float64, Float64]:
    """The moment that shows each best, and the start and end of those that last."""
    if what.startswith(RHYTHM):
        names, name = recording.rhythms["rhythm"], what.removeprefix(RHYTHM)
        chosen = names == name if name else ~names.isin(["sinus", "noise"])
        lasting_s = recording.rhythms.loc[chosen, ["start_s", "end_s"]].to_numpy(float)
        inset_s = np.minimum(np.diff(lasting_s)[:, 0] / 2, examples.LEAD_IN_S)
        return lasting_s[:, 0] + inset_s, lasting_s
    if what == BLOCKED_P:
        waves = recording.p_waves
        return waves.loc[waves["beat"] < 0, "time_s"].to_numpy(float), np.empty((0, 2))
    if what in recording.episodes:
        kind, episodes = recording.kind(what), recording.episodes[what]
        moments_s = np.array([examples.moment_of(one, kind) for one in episodes.itertuples()])
        return moments_s, episodes[["start_s", "end_s"]].to_numpy()
    if what == timeline.NOISE:
        whole = Span(0, recording.grid.samples)
        lasting_s = np.reshape(recording.stretches(recording.noise, whole), (-1, 2))
        return lasting_s[:, 0], lasting_s
    return recording.times_of(what), np.empty((0, 2))
