"""The Poincaré plot, and QT against RR."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from holtercloud.reports.figures.drawing import ACCENT, COLOURS, INK, MUTED, PAGE_MM, Sheet, broken
from holtercloud.reports.recording import Recording
from holtercloud.reports.wording import number, quantity

SIDE_MM = 58.0
OUTLYING_PCT = 0.02  # a pause would squeeze all other intervals into a corner


def draw_scatters(recording: Recording) -> Sheet:
    sheet, total = Sheet(PAGE_MM, SIDE_MM + 17), recording.total
    spread = [quantity(total[name], name) for name in ("sd1_ms", "sd2_ms")]
    sheet.write(15, 3.5, "Poincaré plot", weight="bold")
    sheet.write(35, 3.5, "NN intervals: SD1 {}, SD2 {}".format(*spread), color=MUTED)
    _poincare(sheet.panel(15, 6, SIDE_MM, SIDE_MM), recording)
    for row, (label, text) in enumerate({"N": "N only", "S": "with S", "V": "with V"}.items()):
        sheet.write(SIDE_MM + 17, 10 + 4 * row, f"■ {text}", color=COLOURS[label])
    sheet.write(SIDE_MM + 17, 22, "■ other", color=COLOURS["F"])

    fit = [number(total[f"qt_rr_{name}"], 2) for name in ("slope", "correlation")]
    sheet.write(110, 3.5, "QT/RR", weight="bold")
    sheet.write(121, 3.5, "slope {}, r {}; a dot per step of the trend".format(*fit), color=MUTED)
    _qt_rr(sheet.panel(110, 6, 71, SIDE_MM), recording)
    return sheet


def _poincare(axes: Axes, recording: Recording) -> None:
    rr_ms = recording.beats["rr_ms"].to_numpy()
    pairs = np.column_stack([rr_ms[1:-1], rr_ms[2:]])
    known = np.isfinite(pairs).all(axis=1)
    if not known.any():
        _say_unknown(axes)
        return
    low, high = np.percentile(pairs[known], [OUTLYING_PCT, 100 - OUTLYING_PCT])
    limits = (max(np.floor(low / 100) - 1, 0) * 100, (np.ceil(high / 100) + 1) * 100)
    bins = 150 if known.sum() > 5000 else 90
    image = np.zeros((bins, bins, 4))
    # The place of each pair in the image, found once for all labels.
    steps = np.floor((pairs - limits[0]) * bins / (limits[1] - limits[0]))
    inside = ((steps >= 0) & (steps < bins)).all(axis=1)
    places = np.where(inside, steps[:, 1] * bins + steps[:, 0], 0).astype(int)
    for label, beats in (("N", "NSVF/Q"), ("F", "F/Q"), ("S", "S"), ("V", "V")):
        is_one = recording.beats["label"].isin(list(beats)).to_numpy()
        chosen = places[inside & (is_one[:-2] | is_one[1:-1] | is_one[2:])]
        counts = np.bincount(chosen, minlength=bins**2).reshape(bins, bins)
        if label == "N":
            everything = counts
        # A place takes the colour of ectopic beats where they are a fair share of it.
        image[(counts > 0) & (counts >= everything / 4), :3] = to_rgb(COLOURS[label])
    depth = np.log1p(everything) / np.log1p(everything.max(initial=1))
    image[..., 3] = np.where(everything > 0, 0.45 + 0.55 * depth, 0)
    axes.imshow(image, origin="lower", extent=(*limits, *limits), interpolation="none", zorder=2)
    axes.plot(limits, limits, color=MUTED, linewidth=0.3, zorder=1)
    axes.set(xlim=limits, ylim=limits, xlabel="RR (ms)", ylabel="next RR (ms)")
    axes.locator_params(nbins=5)


def _qt_rr(axes: Axes, recording: Recording) -> None:
    trend, total = recording.trend, recording.total
    # The stored line leaves out fibrillation too.
    points = trend.loc[~(trend["af_burden_pct"] > 0), ["qt_rr_ms", "qt_ms"]].dropna()
    if points.empty:
        _say_unknown(axes)
        return
    rr_ms, qt_ms = points.round().drop_duplicates().to_numpy().T
    # As strokes of one line, dots take a tenth of the room that markers do.
    dots = (broken(rr_ms, rr_ms + 0.01), broken(qt_ms, qt_ms))
    axes.plot(*dots, color=ACCENT, linewidth=1.6 if len(rr_ms) > 100 else 3, alpha=0.7, snap=False)
    ends_ms = np.array([rr_ms.min(), rr_ms.max()])
    axes.plot(ends_ms, total["qt_rr_intercept_ms"] + total["qt_rr_slope"] * ends_ms, color=INK)
    axes.set(xlim=ends_ms + np.array([-60, 60]), ylim=(qt_ms.min() - 25, qt_ms.max() + 25))
    axes.set(xlabel="RR, averaged over QT's lag (ms)", ylabel="QT (ms)")
    axes.locator_params(nbins=5)


def _say_unknown(axes: Axes) -> None:
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, "unknown", ha="center", color=MUTED, transform=axes.transAxes)
