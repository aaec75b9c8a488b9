"""The remaining signs of Begum's Table 1, as measured findings and not as diagnoses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from holtercloud.measures.analysed import Analysed, WaveSettings
from holtercloud.measures.declarations import EpisodeKind, MeasureGroup
from holtercloud.measures.episodes import (
    Findings,
    SmoothedSettings,
    between,
    lasting,
)
from holtercloud.measures.fields import above, at_least, several
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    before,
    ratio,
    running_median,
    where,
)


class Settings(SmoothedSettings, WaveSettings):
    sign_episode_s: float = at_least(0, 30.0, "shortest episode of a sign")
    upright_p_leads: tuple[str, ...] = several(
        ("I", "II", "MLI", "MLII"), "leads in which P is normally upright"
    )
    upright_t_leads: tuple[str, ...] = several(
        ("I", "II", "MLI", "MLII", "V3", "V4", "V5", "V6", "CM5", "CC5"),
        "leads in which T is normally upright",
    )
    inverted_p_mv: float = above(0, 0.05, "depth of an inverted P wave")
    inverted_t_mv: float = above(0, 0.1, "depth of an inverted T wave")
    tall_t_mv: float = above(0, 0.55, "height of a tall T wave")
    tall_t_pct: float = at_least(0, 75.0, "its height as a share of the QRS complex, peak to peak")
    irregular_pct: float = above(0, 10.0, "usual step between RR intervals in an irregular rhythm")


def signs(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    p_mv = _lowest(analysed, "p_mv", settings.upright_p_leads)
    t_mv = _lowest(analysed, "t_mv", settings.upright_t_leads)
    last_ms = before(analysed.rr_ms, np.nan)
    step_pct = 200 * np.abs(analysed.rr_ms - last_ms) / (analysed.rr_ms + last_ms)
    # Each is positive at a beat that shows the sign, and NaN at one that cannot tell.
    margins = {
        "inverted_p": where(analysed.has_pr, -p_mv - settings.inverted_p_mv),
        "inverted_t": -t_mv - settings.inverted_t_mv,
        "tall_t_without_p": _tall_t_without_p(analysed, settings),
        "irregular_rhythm": step_pct - settings.irregular_pct,
    }
    episodes = []
    for kind, margin in margins.items():
        judged = np.isfinite(margin)
        judged &= judged.sum() >= settings.least_beats
        present = judged & (running_median(margin, settings.smoothing_beats) > 0)
        ends = lasting(analysed, present, judged, settings.sign_episode_s, settings.lull_s)
        episodes.append(replace(between(analysed, kind, *ends), judged=judged))
    return Findings(episodes=episodes)


def _lowest(analysed: Analysed, amplitude: str, leads: Sequence[str]) -> Floats:
    wanted = {name.casefold() for name in leads}
    chosen = np.array([name.casefold() in wanted for name in analysed.leads], bool)
    lowest = np.fmin.reduce(analysed.amplitudes[amplitude][:, chosen].T, initial=np.nan)
    return where(analysed.settled, lowest)


def _tall_t_without_p(analysed: Analysed, settings: Settings) -> Floats:
    amplitudes = analysed.amplitudes
    t_mv = amplitudes["t_mv"]
    high = t_mv >= settings.tall_t_mv
    tall = np.zeros(t_mv.shape, bool)
    if high.any():
        q_mv, r_mv, s_mv = (amplitudes[f"{wave}_mv"][high] for wave in "qrs")
        tall[high] = 100 * ratio(t_mv[high], r_mv - np.minimum(q_mv, s_mv)) >= settings.tall_t_pct
    without_p = np.isnan(analysed.beats["p_peak_ms"].to_numpy())
    return where(
        analysed.settled & np.isfinite(t_mv).any(axis=1), (tall.any(axis=1) & without_p) - 0.5
    )


_sign = partial(EpisodeKind, gradual=True)

GROUP = MeasureGroup(
    "Signs",
    signs,
    episodes=(
        _sign("inverted_p", "inverted P waves", "Inverted P waves", gravity=9),
        _sign("inverted_t", "inverted T waves", "Inverted T waves", gravity=8),
        _sign("tall_t_without_p", "tall T waves without P waves", "Tall T without P", gravity=7),
        _sign("irregular_rhythm", "irregular rhythm of any cause", "Irregular rhythm", gravity=10),
    ),
    settings=Settings,
)
