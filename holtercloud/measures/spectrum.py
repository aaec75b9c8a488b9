"""The power of the NN intervals in each band.

The whole recording's intervals are split into the bands by one transform. A band's power in any
period is then the variance of its part there, with the gaps left out.
"""

from typing import Annotated

import numpy as np
import scipy
from pydantic import Field

from holtercloud._settings import Section
from holtercloud.measures.analysed import Analysed
from holtercloud.measures.declarations import Measure, MeasureGroup
from holtercloud.measures.episodes import (
    Findings,
)
from holtercloud.measures.fields import ASCENDING, Positive, percent, several
from holtercloud.measures.periods import Periods
from holtercloud.measures.series import (
    Floats,
    Mask,
    Values,
    ratio,
    where,
)

BANDS = ("ulf", "vlf", "lf", "hf")
LOWEST_GRID_HZ = 2.0
FASTEST_PCT = 0.1  # of the intervals: so few may be too fast for the grid
SPLINE_DEGREE = 5  # at 60 bpm, a cubic one loses 7% of the power at 0.3 Hz
SPLINE_REACH = 100  # knots, beyond which one has no effect on a double-precision number
PIECE_POINTS = 2**16
NEIGHBOURHOOD_S = 60.0  # in which the share of NN time is judged
BRIDGE_STEP_S = 1.0  # points on a straight line keep the spline from swinging in a gap

_Hz = Annotated[float, Field(gt=0, le=3)]


class Settings(Section):
    band_edges_hz: Annotated[tuple[_Hz, _Hz, _Hz, _Hz], ASCENDING] = several(
        (0.0033, 0.04, 0.15, 0.4), "upper edges of ULF, VLF, LF and HF"
    )
    band_least_s: tuple[Positive, Positive, Positive, Positive] = several(
        (64_800.0, 900.0, 120.0, 60.0), "NN time that ULF, VLF, LF and HF need"
    )
    unbroken_pct: float = percent(80.0, "local share of NN time that spectra and DFA need")


def band_powers(analysed: Analysed, periods: Periods, settings: Settings) -> Findings:
    power, used_s = _powers(analysed.time_s, analysed.nn_ms, periods, settings)
    # A period that is too short to tell ULF from VLF still has their power together.
    apart = power["ulf"] + power["vlf"]
    total = np.where(np.isnan(apart), power["slow"], apart) + power["lf"] + power["hf"]
    # Each beat is one sample. Beats so slow that they fold a part of HF into LF show neither.
    beats_hz = 1000 / periods.over(analysed.time_s).mean(analysed.nn_ms)
    for band in ("lf", "hf"):
        power[band] = where(beats_hz >= sum(settings.band_edges_hz[2:]), power[band])
    analysable_s = periods.gain(analysed.analysable_until)
    values = {
        **{f"{band}_ms2": power[band] for band in BANDS},
        "total_power_ms2": total,
        "lf_hf_ratio": ratio(power["lf"], power["hf"]),
        "spectrum_used_pct": np.minimum(100 * ratio(used_s, analysable_s), 100),
    }
    return Findings(values)


def _powers(
    time_s: Floats, nn_ms: Floats, periods: Periods, settings: Settings
) -> tuple[Values, Floats]:
    """Of the BANDS and of the two "slow" ones together; and the time that they are taken over."""
    power = {band: np.full(len(periods), np.nan) for band in (*BANDS, "slow")}
    known_ms = nn_ms[np.isfinite(nn_ms)]
    if len(known_ms) <= SPLINE_DEGREE or known_ms.sum() < 1000 * min(settings.band_least_s):
        return power, np.zeros(len(periods))
    rate_hz = _grid_rate_hz(known_ms, settings.band_edges_hz[-1])
    grid_s, even_ms, real = _resample(time_s, nn_ms, rate_hz)
    share = scipy.ndimage.uniform_filter1d(real.astype(float), round(NEIGHBOURHOOD_S * rate_hz))
    real &= 100 * share >= settings.unbroken_pct - 1e-6
    # The cosine transform mirrors the ends, so that a trend does not leak as a step would.
    length = scipy.fft.next_fast_len(len(even_ms), real=True)
    cosines = scipy.fft.dct(np.pad(even_ms, (0, length - len(even_ms)), "reflect"))
    frequency_hz = np.arange(length) * rate_hz / (2 * length)
    band_of = np.searchsorted(settings.band_edges_hz, frequency_hz, side="right")
    samples = periods.over(grid_s[real])
    parts = {band: (band_of == at, settings.band_least_s[at]) for at, band in enumerate(BANDS)}
    for band, (inside, least_s) in (parts | {"slow": (band_of < BANDS.index("lf"), 0)}).items():
        part_ms = scipy.fft.idct(cosines * inside)[: len(real)][real]
        power[band] = samples.sd(part_ms, least_s * rate_hz) ** 2
    return power, samples.size / rate_hz


def _grid_rate_hz(nn_ms: Floats, top_hz: float) -> float:
    """So high that the bands fit, and that nothing which fast beats carry folds into them."""
    carried_hz = 1000 / float(np.percentile(nn_ms, FASTEST_PCT)) / 2
    return float(np.ceil(max(LOWEST_GRID_HZ, top_hz + max(top_hz, carried_hz))))


def _resample(time_s: Floats, nn_ms: Floats, rate_hz: float) -> tuple[Floats, Floats, Mask]:
    """Evenly spaced times, the intervals there, and where they are not merely bridged."""
    known = np.isfinite(nn_ms)
    knots_s, knots_ms = time_s[known], nn_ms[known]

    def is_real(at_s: Floats) -> Mask:
        following = np.searchsorted(time_s, at_s, side="right").clip(1, len(time_s) - 1)
        return known[following] & known[following - 1]

    bridge_s = np.arange(knots_s[0], knots_s[-1], BRIDGE_STEP_S)
    bridge_s = bridge_s[~is_real(bridge_s)]
    right = np.searchsorted(knots_s, bridge_s).clip(1, len(knots_s) - 1)
    clear_s = np.minimum(bridge_s - knots_s[right - 1], knots_s[right] - bridge_s)
    all_s = np.union1d(knots_s, bridge_s[clear_s > BRIDGE_STEP_S / 2])
    grid_s = np.arange(knots_s[0], knots_s[-1], 1 / rate_hz)
    return grid_s, _spline(all_s, np.interp(all_s, knots_s, knots_ms), grid_s), is_real(grid_s)


def _spline(knots_s: Floats, knots_ms: Floats, at_s: Floats) -> Floats:
    """In pieces, since solving for a spline takes twenty times the memory of its knots."""
    pieces = []
    for part_s in np.array_split(at_s, 1 + len(at_s) // PIECE_POINTS):
        first, last = np.searchsorted(knots_s, part_s[[0, -1]])
        near = slice(max(first - SPLINE_REACH, 0), last + SPLINE_REACH)
        pieces.append(
            scipy.interpolate.make_interp_spline(knots_s[near], knots_ms[near], SPLINE_DEGREE)(
                part_s
            )
        )
    return np.concatenate(pieces)


GROUP = MeasureGroup(
    "Heart rate variability",
    band_powers,
    (
        Measure("ulf_ms2", "ms2", "NN power at ultra low frequency"),
        Measure("vlf_ms2", "ms2", "NN power at very low frequency", by_clock=True),
        Measure("lf_ms2", "ms2", "NN power at low frequency", "LF power", by_clock=True),
        Measure("hf_ms2", "ms2", "NN power at high frequency", "HF power", by_clock=True),
        Measure(
            "total_power_ms2",
            "ms2",
            "sum of the four bands, as far as the period holds them",
            "Total power",
        ),
        Measure(
            "lf_hf_ratio", "1", "LF power over HF power", "LF/HF", by_clock=True, headline=True
        ),
        Measure(
            "spectrum_used_pct",
            "%",
            "analysable time that the bands are taken over",
            share_for="the spectrum",
        ),
    ),
    settings=Settings,
)
