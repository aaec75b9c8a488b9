"""Draws a confusion matrix of beat classes."""

import numpy as np
from matplotlib.figure import Figure

from holtercloud.validation.ec57 import LABELS, Confusion

DARK_FROM_PCT = 55  # a cell this dark needs white text


def plot_confusion(confusion: Confusion, title: str = "Beats by class") -> Figure:
    """Counts, shaded by their share of the reference class so that rare classes show too.

    Extra beats have no reference class to be a share of, and stay unshaded.
    """
    counts, names = confusion.counts, LABELS[:-1]
    share_pct = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    share_pct[-1] = 0
    figure = Figure(figsize=(6.6, 5.4), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(share_pct, cmap="Blues", vmin=0, vmax=100)
    for (row, column), count in np.ndenumerate(counts):
        share = float(share_pct[row, column])
        if count:
            text = f"{count:,}\n{_percent(share)}" if share else f"{count:,}"
            colour = "white" if share > DARK_FROM_PCT else "black"
            axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=9)
    axes.set_xticks(range(len(LABELS)), [*names, "missed"])
    axes.set_yticks(range(len(LABELS)), [*names, "extra"])
    axes.set(xlabel="Found as", ylabel="Reference", title=title)
    for line in (axes.axhline, axes.axvline):
        line(len(names) - 0.5, color="grey", linewidth=0.8)
    figure.colorbar(image, label="% of the reference class", shrink=0.8)
    return figure


def _percent(share: float) -> str:
    """Never rounds a part to none or to all."""
    if share < 0.1:
        return "<0.1%"
    return ">99.9%" if 99.9 < share < 100 else f"{share:.1f}%"
