"""The cohort's distributions, circadian curves and groups, each as a grid of small panels."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from holtercloud.reports import wording
from holtercloud.reports.figures.drawing import (
    ACCENT,
    GROUP_COLOURS,
    MUTED,
    RULE,
    Sheet,
    shortened,
)

WIDTH_MM = 250.0
MOST_GROUPS = len(GROUP_COLOURS)
# These span orders of magnitude, and many recordings have none.
_CLASSES = {
    "s_burden_pct": (0.1, 1, 5, 10),
    "v_burden_pct": (0.1, 1, 5, 10),
    "af_burden_pct": (1, 10, 50, 95),
}
_MARKERS = "os^Dv*"


def _grid(
    measures: Sequence[wording.Named],
    columns: int,
    height_mm: float,
    left_mm: float = 0,
    top_mm: float = 0,
) -> tuple[Sheet, Iterator[tuple[str, Axes]]]:
    rows, step_mm = -(-len(measures) // columns), (WIDTH_MM - left_mm) / columns
    sheet = Sheet(WIDTH_MM, top_mm + rows * (height_mm + 16) - 2)
    panels = []
    for index, measure in enumerate(map(wording.declared, measures)):
        left = left_mm + index % columns * step_mm + 11
        top = top_mm + index // columns * (height_mm + 16) + 6
        title = wording.heading(measure)
        if measure.units == "s":
            title += " (h)" if measure.name == "duration_s" else " (s)"
        sheet.write(left, top - 2.2, title, weight="bold", size=7.5)
        panels.append((measure.name, sheet.panel(left, top, step_mm - 16, height_mm)))
    return sheet, iter(panels)


def draw_distributions(table: pd.DataFrame, measures: Sequence[wording.Named]) -> Sheet | None:
    if table.empty:
        return None
    sheet, panels = _grid(measures, 4, 24)
    for measure, axes in panels:
        values = table[measure].dropna().to_numpy(float) / (3600 if measure == "duration_s" else 1)
        unknown = len(table) - len(values)
        note = f"n = {len(values):,}" + f", {unknown:,} unknown" * bool(unknown)
        axes.text(1, 1, note, ha="right", va="top", color=MUTED, size=6.5, transform=axes.transAxes)
        if not values.size:
            axes.set(xticks=[], yticks=[])
            continue
        tallest = _classes(axes, values, measure) if measure in _CLASSES else None
        axes.set_ylim(0, 1.2 * (tallest or _histogram(axes, values, measure)))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    return sheet


def _classes(axes: Axes, values: np.ndarray, measure: str) -> int:
    bounds = _CLASSES[measure]
    counts = np.bincount(np.where(values > 0, 1 + np.digitize(values, bounds), 0), minlength=6)
    names = [
        "0",
        f"<{bounds[0]:g}",
        *(f"{a:g}–{b:g}" for a, b in pairwise(bounds)),
        f"≥{bounds[-1]:g}",
    ]
    axes.bar(range(len(names)), counts, 0.85, color=ACCENT, tick_label=names)
    axes.tick_params("x", labelsize=5.5)
    axes.margins(x=0.01)
    return int(counts.max())


def _histogram(axes: Axes, values: np.ndarray, measure: str) -> int:
    low, high = values.min(), values.max()
    if low == high:
        low, high = max(low - 1, 0), high if measure.endswith("_pct") and high else high + 1
    bins = int(np.clip(2 * np.sqrt(len(values)), 10, 40))
    edges = MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high)
    counts = np.histogram(np.clip(values, edges[0], edges[-1]), edges)[0]
    axes.bar(edges[:-1], counts, 0.9 * np.diff(edges), align="edge", color=ACCENT)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return int(counts.max())


def largest_groups(statistics: pd.DataFrame) -> list[str]:
    """As many as colours can tell apart, in the table's order."""
    sizes = statistics.groupby("group", sort=False)["recordings"].first()
    return list(sizes.index[sizes.index.isin(sizes.nlargest(MOST_GROUPS).index)])


def draw_curves(curves: pd.DataFrame, measures: Sequence[str]) -> Sheet | None:
    """The median and quartiles of each group by clock hour."""
    if not curves["n"].any():
        return None
    groups = largest_groups(curves)
    sheet, panels = _grid(measures, 3, 32, top_mm=5 * (len(groups) > 1))
    for measure, axes in panels:
        of_measure = curves[curves["measure"] == measure]
        for group, colour, marker in zip(groups, GROUP_COLOURS, _MARKERS, strict=False):
            rows = of_measure[of_measure["group"] == group]
            hour = rows["hour"] + 0.5
            axes.fill_between(hour, rows["q1"], rows["q3"], color=colour, alpha=0.16, linewidth=0)
            axes.plot(hour, rows["median"], color=colour, marker=marker, markersize=2.2)
        hours = range(0, 25, 6)
        axes.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
        axes.set(xlim=(0, 24), axisbelow=True)
        axes.locator_params(axis="y", nbins=4)
        axes.grid()
        _not_below_zero(axes, "y")
    if len(groups) > 1:
        names = [shortened(group, 20) for group in groups]
        sheet.legend(axes.lines, names, loc="upper center", ncols=len(groups), frameon=False)
    return sheet


def draw_groups(statistics: pd.DataFrame, measures: Sequence[str]) -> Sheet | None:
    if not statistics["n"].any():
        return None
    groups = largest_groups(statistics)
    sheet, panels = _grid(measures, 4, 3 + 4.5 * len(groups), left_mm=18)
    for index, (measure, axes) in enumerate(panels):
        rows = statistics[statistics["measure"] == measure].set_index("group").loc[groups]
        for place, (row, colour) in enumerate(zip(rows.itertuples(), GROUP_COLOURS, strict=False)):
            axes.plot([row.q1, row.q3], [place] * 2, color=colour, linewidth=3, alpha=0.35)
            axes.plot(row.median, place, color=colour, marker=_MARKERS[place], markersize=4)
        names = [shortened(group, 16) if index % 4 == 0 else "" for group in groups]
        axes.set_yticks(range(len(groups)), names)
        axes.set(ylim=(len(groups) - 0.4, -0.6), axisbelow=True)
        axes.margins(x=0.12)
        axes.locator_params(axis="x", nbins=4)
        axes.grid(axis="y", color=RULE)
        _not_below_zero(axes, "x")
    return sheet


def _not_below_zero(axes: Axes, axis: str) -> None:
    """Matplotlib centres an axis on values that are all 0, though none here can be negative."""
    low, high = getattr(axes, f"get_{axis}lim")()
    if low < 0 and np.isclose(low, -high):
        axes.set(**{f"{axis}lim": (-0.04, 1)})
