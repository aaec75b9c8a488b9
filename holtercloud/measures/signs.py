"""The remaining signs of Begum's Table 1, as measured findings and not as diagnoses."""

from collections.abc import Sequence

import numpy as np

from holtercloud.measures.analysed import Analysed
from holtercloud.measures.episodes import Findings, between, lasting, tally
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import Floats, Values, before, ratio, running_median, where
from holtercloud.measures.settings import MeasureSettings


def signs(analysed: Analysed, periods: Periods, settings: MeasureSettings) -> Findings:
    p_mv = _lowest(analysed, "p_mv", settings.upright_p_leads)
    t_mv = _lowest(analysed, "t_mv", settings.upright_t_leads)
    last_ms = before(analysed.rr_ms, np.nan)
    step_pct = 200 * np.abs(analysed.rr_ms - last_ms) / (analysed.rr_ms + last_ms)
    # Each is positive at a beat that shows the sign, and NaN at one that cannot tell.
    margins = {
        "inverted_p": where(~analysed.in_af, -p_mv - settings.inverted_p_mv),
        "inverted_t": -t_mv - settings.inverted_t_mv,
        "tall_t_without_p": _tall_t_without_p(analysed, settings),
        "irregular_rhythm": step_pct - settings.irregular_pct,
    }
    values: Values = {}
    episodes = []
    for kind, margin in margins.items():
        judged = np.isfinite(margin)
        judged &= judged.sum() >= settings.least_beats
        present = judged & (running_median(margin, settings.smoothing_beats) > 0)
        ends = lasting(analysed, present, judged, settings.sign_episode_s, settings.lull_s)
        episodes.append(between(analysed, kind, *ends))
        values |= tally(analysed, periods, kind, episodes[-1:], judged)
    return Findings(values, episodes)


def _lowest(analysed: Analysed, amplitude: str, leads: Sequence[str]) -> Floats:
    wanted = {name.casefold() for name in leads}
    chosen = np.array([name.casefold() in wanted for name in analysed.leads], bool)
    lowest = np.fmin.reduce(analysed.amplitudes[amplitude][:, chosen].T, initial=np.nan)
    return where(analysed.settled, lowest)


def _tall_t_without_p(analysed: Analysed, settings: MeasureSettings) -> Floats:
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
