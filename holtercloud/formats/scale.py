"""Whether a signal has the size of an ECG. If not, its unit is likely wrong by a power of 1,000."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import numpy.typing as npt

from holtercloud.formats.channels import list_names
from holtercloud.formats.protocol import Header

# Beats are 0.1 to 5 mV in size, so a thousand times more or less lies beyond these.
SMALLEST_MV, LARGEST_MV = 0.01, 50.0
_WINDOW_S = 2.0  # holds a beat
_MOST_WINDOWS = 32  # of each stretch that is looked at
_SLOPE_S = 0.016
_SHARPNESS = 8.0  # the steepest slopes over the usual ones: noise has 4, and a clean ECG over 30
_FEWEST_STEPS = 20  # a flat line that flickers in its last bits has sharp slopes too
_BEATING_SHARE = 0.2
_TRIMMED_PCT = 1.0  # leaves out a pacemaker's spikes

Sizes = npt.NDArray[np.float64]  # (lead, window, 2): the size in mV, and 1 where it is a beat's


def factor_to_usual(size_mv: float) -> float:
    """The power of 1,000 that brings a size nearest to 1 mV."""
    return float(1000.0 ** -round(np.log10(size_mv) / 3))


def implausible_size_mv(signal_mv: npt.NDArray[Any], rate_hz: float) -> float | None:
    """Give the size of a (lead, time) signal if no ECG has such a size. NaN is missing."""
    windows = signal_mv[:, _windows(signal_mv.shape[1], rate_hz)].astype(float)
    misfits = _misfits(_sizes(windows, rate_hz)) if windows.size else {}
    return max((size_mv for size_mv, _ in misfits.values()), default=None)


def sample_sizes(header: Header, start: int, samples: npt.NDArray[Any]) -> Sizes:
    """Look at a few windows of the stored integers that begin at sample `start`."""
    indices = _windows(samples.shape[1], header.rate_hz)
    if not len(indices):
        return np.empty((len(samples), 0, 2))
    windows = samples[:, indices]
    windows = np.where(windows == np.iinfo(samples.dtype).min, np.nan, windows)
    sizes = _sizes(windows, header.rate_hz)
    sizes[..., 1] *= sizes[..., 0] >= _FEWEST_STEPS
    for row, lead in zip(sizes, header.leads, strict=True):
        starts, gains = np.array([(one.start, one.gain) for one in lead.calibrations]).T
        row[:, 0] /= np.abs(gains[np.searchsorted(starts, start + indices[:, 0], "right") - 1])
    return sizes


def with_plausible_scale(header: Header, sizes: Sequence[Sizes], *, is_given: bool) -> Header:
    """Warn of leads that cannot have their unit, and mend it where they clearly hold beats.

    What the user has given is never mended. The integers stay as they are in any case.
    """
    misfits = _misfits(np.concatenate(sizes, axis=1)) if sizes else {}
    if not misfits:
        return header
    leads, by_factor = list(header.leads), dict[float, list[int]]()
    for row, (size_mv, has_beats) in misfits.items():
        factor = factor_to_usual(size_mv) if has_beats and not is_given else 1.0
        by_factor.setdefault(factor, []).append(row)
        mended = (replace(one, gain=one.gain / factor) for one in leads[row].calibrations)
        leads[row] = replace(leads[row], calibrations=tuple(mended))
    warnings = []
    for factor, rows in by_factor.items():
        names, size_mv = list_names([leads[row].name for row in rows]), misfits[rows[0]][0]
        size = f"{size_mv:,.0f}" if size_mv > 1 else f"{size_mv:.2g}"
        outcome = "Its amplitudes cannot be trusted"
        if factor != 1:
            times = f"{max(factor, 1 / factor):,.0f} times {'larger' if factor > 1 else 'smaller'}"
            outcome = f"It is taken to be {times}, so amplitudes rest on a guess"
        fix = "check the unit or gain that you gave" if is_given else "name it with --ecg-unit"
        warnings.append(
            f"the unit of {names} is likely wrong, since the signal would be {size} mV in "
            f"size where an ECG has about 1. {outcome}; {fix}"
        )
    return replace(header, leads=tuple(leads), warnings=(*header.warnings, *warnings))


def _windows(samples: int, rate_hz: float) -> npt.NDArray[np.int64]:
    length = round(_WINDOW_S * rate_hz)
    starts = np.linspace(0, samples - length, min(samples // length, _MOST_WINDOWS))
    return starts.astype(np.int64)[:, None] + np.arange(length)


def _sizes(windows: npt.NDArray[np.float64], rate_hz: float) -> Sizes:
    """A window that lacks a sample has the size NaN."""
    low, high = np.percentile(windows, [_TRIMMED_PCT, 100 - _TRIMMED_PCT], axis=2)
    lag = max(1, round(_SLOPE_S * rate_hz))
    slopes = np.abs(windows[..., lag:] - windows[..., :-lag])
    usual, steep = np.percentile(slopes, [50, 100 - _TRIMMED_PCT], axis=2)
    return np.stack([high - low, steep > _SHARPNESS * usual], axis=2)


def _misfits(sizes: Sizes) -> dict[int, tuple[float, bool]]:
    """By row: the size of each lead that is too large or too small, and whether it holds beats."""
    quartiles, beating = {}, set()
    for row, (size_mv, is_beat) in enumerate(sizes.transpose(0, 2, 1)):
        lively = size_mv > 0
        if (beats := lively & (is_beat > 0)).sum() >= max(_BEATING_SHARE * lively.sum(), 2):
            beating.add(row)
        if lively.any():
            quartiles[row] = np.percentile(
                size_mv[beats if row in beating else lively], [25, 50, 75]
            )
    # One lead may be small because it is off, so all must be, and they share the largest's fate.
    if beating and all(high < SMALLEST_MV for *_, high in quartiles.values()):
        largest = max(float(quartiles[row][1]) for row in beating)
        return dict.fromkeys(range(len(sizes)), (largest, True))
    large = {row: float(middle) for row, (low, middle, _) in quartiles.items() if low > LARGEST_MV}
    return {row: (size_mv, bool(beating & large.keys())) for row, size_mv in large.items()}
