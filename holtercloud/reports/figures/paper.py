"""ECG paper, and how traces are laid out on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from holtercloud.reports.figures.drawing import INK, MUTED, POINTS_PER_MM, Sheet

LARGE_SQUARE_MM = 5
FOOT_MM = 5  # for the scale
GAINS_MM_PER_MV = (10.0, 5.0, 2.5, 1.0, 0.1, 0.01)  # the last ones are for a wrong calibration
_RULINGS = ((1, "#fbe6e6", 0.3), (LARGE_SQUARE_MM, "#f1bcbc", 0.45))
_LETTER_EM = 0.64  # the width of a digit, and nearly that of a capital
_OUTLYING_PCT = 0.1  # a spike of noise may leave its row


class Paper(Sheet):
    """Squares of 1 and 5 mm, with the scale below them."""

    def __init__(self, width_mm: float, ruled_mm: float, speed: float, gain: float) -> None:
        super().__init__(width_mm, ruled_mm + FOOT_MM)
        # A dashed line as wide as the paper is a whole set of rulings, in a few bytes.
        for step_mm, colour, weight in _RULINGS:
            dashes, half_mm = (weight, step_mm * POINTS_PER_MM - weight), weight / POINTS_PER_MM / 2
            for x, y, across_mm in (
                ([-half_mm, width_mm + half_mm], [ruled_mm / 2] * 2, ruled_mm),
                ([width_mm / 2] * 2, [-half_mm, ruled_mm + half_mm], width_mm),
            ):
                self.trace(x, y, colour, across_mm * POINTS_PER_MM, linestyle=(0, dashes))
        scale = f"{speed:g} mm/s, {gain:g} mm/mV"
        self.write(width_mm - 0.5, ruled_mm + 3.2, scale, ha="right", color=MUTED)

    def trace(self, x: Any, y: Any, colour: Any = INK, weight: float = 0.6, **style: Any) -> None:
        line = Line2D(x, y, color=colour, linewidth=weight, transform=self.mm, snap=False, **style)
        self.add_artist(line)

    def shade(self, x: float, y: float, width: float, height: float, **style: Any) -> None:
        self.add_artist(Rectangle((x, y), width, height, linewidth=0, transform=self.mm, **style))


class Captions(Artist):
    """Short texts along one line, each about centred.

    Matplotlib's own texts are measured first, which for the beats of a report takes too long.
    """

    def __init__(
        self, paper: Paper, y: float, texts: list[tuple[float, str, str]], **font: Any
    ) -> None:
        """`texts` are each an x, a text and a colour."""
        super().__init__()
        self.texts, self._y, self._font = texts, y, FontProperties(**font)
        self.set(transform=paper.mm, zorder=3)
        paper.add_artist(self)

    def draw(self, renderer: Any) -> None:
        pen = renderer.new_gc()
        letter_mm = _LETTER_EM * self._font.get_size_in_points() / POINTS_PER_MM
        for middle, text, colour in self.texts:
            x, y = self.get_transform().transform((middle - letter_mm * len(text) / 2, self._y))
            if renderer.flipy():
                y = renderer.get_canvas_width_height()[1] - y
            pen.set_foreground(colour)
            renderer.draw_text(pen, x, y, text, self._font, 0)
        pen.restore()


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
