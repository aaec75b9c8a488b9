"""ECG paper, and how traces are laid out on it.

A report has some twenty such sheets. They have no axes, so they are written as SVG directly, which
takes a fifth of the time that matplotlib's artists do.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from markupsafe import Markup, escape
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.path import Path

from holtercloud.reports.figures.drawing import (
    FONT_PT,
    INK,
    MUTED,
    POINTS_PER_MM,
    SIMPLIFIED_PT,
    Sheet,
    relative_path,
)

LARGE_SQUARE_MM = 5
FOOT_MM = 5  # for the scale
GAINS_MM_PER_MV = (10.0, 5.0, 2.5, 1.0, 0.1, 0.01)  # the last ones are for a wrong calibration
_RULINGS = ((1, "#fbe6e6", 0.3), (LARGE_SQUARE_MM, "#f1bcbc", 0.45))
_OUTLYING_PCT = 0.1  # a spike of noise may leave its row
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


@dataclass(frozen=True)
class Shade:
    x: float
    y: float
    width: float
    height: float
    colour: str
    alpha: float = 1.0

    def svg(self) -> str:
        box = POINTS_PER_MM * np.array([self.x, self.y, self.width, self.height])
        place = 'x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}"'.format(*box)
        return f'<rect {place} fill="{self.colour}" opacity="{self.alpha:g}"/>'

    def draw(self, sheet: Sheet) -> None:
        style: dict[str, Any] = {"color": self.colour, "alpha": self.alpha, "transform": sheet.mm}
        sheet.add_artist(Rectangle((self.x, self.y), self.width, self.height, lw=0, **style))


@dataclass(frozen=True)
class Trace:
    """NaN breaks it. Its weight and its dashes are in points."""

    x: Any
    y: Any
    colour: str = INK
    weight: float = 0.6
    dashes: tuple[float, float] | None = None
    label: str = ""

    def svg(self) -> str:
        path = Path(POINTS_PER_MM * np.column_stack([self.x, self.y]))
        path.simplify_threshold = SIMPLIFIED_PT
        kept = path.cleaned(remove_nans=True, simplify=True)
        points, codes = np.asarray(kept.vertices)[:-1], np.asarray(kept.codes)[:-1]  # less STOP
        pen = f'stroke="{self.colour}" stroke-width="{self.weight:g}"'
        if self.dashes:
            pen += ' stroke-linecap="butt" stroke-dasharray="{:g} {:g}"'.format(*self.dashes)
        return f'<path d="{relative_path(points, codes == Path.MOVETO)}" {pen}/>'

    def draw(self, sheet: Sheet) -> None:
        line = Line2D(self.x, self.y, linewidth=self.weight, color=self.colour, label=self.label)
        line.set(transform=sheet.mm, snap=False, linestyle=(0, self.dashes) if self.dashes else "-")
        sheet.add_artist(line)


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    text: str
    colour: str = INK
    align: Literal["left", "center", "right"] = "left"
    weight: Literal["normal", "bold"] = "normal"
    size: float = FONT_PT

    def svg(self) -> str:
        place = f'x="{POINTS_PER_MM * self.x:.1f}" y="{POINTS_PER_MM * self.y:.1f}"'
        font = f'font-size="{self.size:g}" font-weight="{self.weight}" fill="{self.colour}"'
        return (
            f'<text {place} text-anchor="{_ANCHORS[self.align]}" {font}>{escape(self.text)}</text>'
        )

    def draw(self, sheet: Sheet) -> None:
        font = {"weight": self.weight, "size": self.size, "color": self.colour}
        sheet.write(self.x, self.y, self.text, ha=self.align, **font)


class Paper:
    """Squares of 1 and 5 mm, with the scale below them. Places are in mm from the top left."""

    def __init__(self, width_mm: float, ruled_mm: float, speed: float, gain: float) -> None:
        self.width_mm, self.height_mm = width_mm, ruled_mm + FOOT_MM
        self._marks: list[Shade | Trace | Text] = []
        # A dashed line as wide as the paper is a whole set of rulings, in a few bytes.
        for step_mm, colour, weight in _RULINGS:
            dashes, half_mm = (weight, step_mm * POINTS_PER_MM - weight), weight / POINTS_PER_MM / 2
            for x, y, across_mm in (
                ([-half_mm, width_mm + half_mm], [ruled_mm / 2] * 2, ruled_mm),
                ([width_mm / 2] * 2, [-half_mm, ruled_mm + half_mm], width_mm),
            ):
                self.add(Trace(x, y, colour, across_mm * POINTS_PER_MM, dashes))
        scale = f"{speed:g} mm/s, {gain:g} mm/mV"
        self.add(Text(width_mm - 0.5, ruled_mm + 3.2, scale, MUTED, "right"))

    def add(self, mark: Shade | Trace | Text) -> None:
        self._marks.append(mark)

    def __html__(self) -> Markup:
        """What a template puts into its page."""
        layers = (Shade, Trace, Text)
        marks = sorted(self._marks, key=lambda mark: layers.index(type(mark)))
        box = f"0 0 {POINTS_PER_MM * self.width_mm:.3f} {POINTS_PER_MM * self.height_mm:.3f}"
        return Markup(
            f'<svg viewBox="{box}" role="img" fill="none" stroke-linecap="round">'
            f"{''.join(mark.svg() for mark in marks)}</svg>"
        )

    def figure(self) -> Sheet:
        sheet = Sheet(self.width_mm, self.height_mm)
        for mark in self._marks:
            mark.draw(sheet)
        return sheet


@dataclass(frozen=True)
class Rows:
    """Rows one below the other, each with its zero on a line of the large squares."""

    gain: float
    zeros_mm: list[float]
    height_mm: float


def fit_rows(
    rows_mv: list[np.ndarray], tallest_mm: float, gains: tuple[float, ...] = GAINS_MM_PER_MV
) -> Rows:
    """Take the first gain at which every row fits into `tallest_mm`."""
    reach_mv = np.array([_reach(row) for row in rows_mv])
    fitting = [gain for gain in gains if reach_mv.sum(axis=1).max() * gain <= tallest_mm]
    gain = fitting[0] if fitting else gains[-1]
    zeros_mm, used_mm = [], 0.0
    for below_mm, above_mm in np.minimum(reach_mv * gain, tallest_mm):
        zeros_mm.append(_on_a_line(used_mm + max(above_mm, 7) + 0.5))
        used_mm = zeros_mm[-1] + max(below_mm, 3)
    return Rows(gain, zeros_mm, _on_a_line(used_mm))


def _reach(values_mv: np.ndarray) -> tuple[float, float]:
    known = values_mv[np.isfinite(values_mv)]
    if not known.size:
        return 0.0, 0.0
    low, high = np.percentile(known, [_OUTLYING_PCT, 100 - _OUTLYING_PCT])
    return max(-low, 0.0), max(high, 0.0)


def _on_a_line(length_mm: float) -> float:
    return float(np.ceil(length_mm / LARGE_SQUARE_MM) * LARGE_SQUARE_MM)
