"""What all figures share: colours, style, layout in millimetres, and compact SVG."""

import gc
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

PAGE_MM = 185.0  # A4 within its margins
MM_PER_INCH = 25.4
POINTS_PER_MM = 72 / MM_PER_INCH
FONT_PT = 7
SIMPLIFIED_PT = 0.3  # a curve may be off by this: 10 µV at 10 mm/mV
_X_LABEL_MM, _Y_LABEL_MM = 6.0, 9.5  # from the axis, past ticks of four digits

INK, MUTED, RULE, NIGHT, ACCENT = "#1b2430", "#5b6675", "#dde2e8", "#eef1f7", "#1f5f8b"
# After Okabe and Ito, for readers with any colour vision. A letter always goes with the colour.
COLOURS = {"N": INK, "S": "#0072b2", "V": "#d55e00", "F": "#a8508a", "/": "#008561", "Q": "#8a8a8a"}
GROUP_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#1b2430")

_STYLE: dict[str, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": FONT_PT,
    "text.color": INK,
    "text.parse_math": False,  # a name may hold dollar signs
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.facecolor": "none",
    "axes.formatter.useoffset": False,
    "axes.titley": 1,  # or else all ticks are measured once more, for a title that is not there
    "grid.color": RULE,
    "grid.linewidth": 0.4,
    "lines.linewidth": 0.8,
    "lines.scale_dashes": False,
    "lines.solid_capstyle": "round",
    "path.simplify_threshold": SIMPLIFIED_PT,
    "svg.fonttype": "none",
    "svg.hashsalt": "holtercloud",  # or else ids are random, and equal pages differ
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in {"color": MUTED, "major.size": 2, "major.width": 0.5}.items()
    },
}
_drawing = threading.RLock()  # matplotlib's settings belong to the process

_PATH = re.compile(r'<path d="(M[-\d.\sML]+)(z\s*)?"')
_TAG = re.compile(r"<(?:text|g|use) [^>]*>")
_CLUTTER = re.compile(r""" id="[^"]*"| font-family: [^;"]*;?| transform="rotate\(-0 [^"]*\"""")
_DECIMALS = re.compile(r"(\.\d\d)\d+")


class Sheet(Figure):
    """A figure that is laid out in millimetres from its top left corner."""

    def __init__(self, width_mm: float, height_mm: float) -> None:
        super().__init__((width_mm / MM_PER_INCH, height_mm / MM_PER_INCH), dpi=150)
        self.width_mm, self.height_mm = width_mm, height_mm
        shares = Affine2D().scale(1 / width_mm, -1 / height_mm).translate(0, 1)
        self.mm = shares + self.transFigure

    def bounds(
        self, left: float, top: float, width: float, height: float
    ) -> tuple[float, float, float, float]:
        """A place in mm, as the shares of the figure that matplotlib takes."""
        bottom = 1 - (top + height) / self.height_mm
        return left / self.width_mm, bottom, width / self.width_mm, height / self.height_mm

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        axes = self.add_axes(self.bounds(left, top, width, height))
        # To find these places, matplotlib would measure all ticks once more.
        axes.xaxis.set_label_coords(0.5, -_X_LABEL_MM / height)
        axes.yaxis.set_label_coords(-_Y_LABEL_MM / width, 0.5)
        return axes

    def write(self, x: float, y: float, text: str, **style: Any) -> None:
        self.text(x, y, text, transform=self.mm, **style)

    def _repr_png_(self) -> bytes:
        """A notebook then shows it, whether or not pyplot was imported."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Entering takes milliseconds, so a page does it once for all its figures."""
    with _drawing:
        if matplotlib.rcParams["svg.hashsalt"] == _STYLE["svg.hashsalt"]:
            yield
        else:
            with matplotlib.style.context(["default", _STYLE]), _uncollected():
                yield


@contextmanager
def _uncollected() -> Iterator[None]:
    """Artists that outlive a garbage collection are freed only by a slow one of the whole heap."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def svg(draw: Callable[..., Figure | None], *arguments: Any) -> Markup:
    """Draw a figure to be put into a page. With nothing to draw, it is empty."""
    text = io.StringIO()
    with styled(), warnings.catch_warnings():
        # The browser sets the text, and has more letters than matplotlib's font.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if (figure := draw(*arguments)) is None:
            return Markup()
        FigureCanvasSVG(figure).print_svg(text, metadata={"Date": None})
    whole = text.getvalue()
    box = whole.partition('viewBox="')[2].partition('"')[0]
    body = _PATH.sub(_compact_path, whole[whole.index('<g id="figure_1">') :])
    body = _TAG.sub(lambda tag: _DECIMALS.sub(r"\1", _CLUTTER.sub("", tag[0])), body)
    return Markup(f'<svg viewBox="{box}" role="img">' + re.sub(r">\s+<", "><", body))


def _compact_path(found: re.Match[str]) -> str:
    words = found[1].split()
    points = np.array([words[1::3], words[2::3]], float).T
    return f'<path d="{relative_path(points, np.array(words[::3]) == "M")}{"z" * bool(found[2])}"'


def relative_path(points: np.ndarray, is_move: np.ndarray) -> str:
    """Steps of a tenth of a point take a fifth of the room of matplotlib's coordinates."""
    tenths = np.rint(10 * points).astype(int)
    parts = list(map(_step, np.diff(tenths, axis=0, prepend=0).ravel().tolist()))
    for move in np.flatnonzero(is_move):
        parts[2 * move] = f"m{parts[2 * move].lstrip()}"
    return "".join(parts)


@lru_cache(maxsize=4096)
def _step(tenths: int) -> str:
    """A sign parts two numbers as well as a space does."""
    return f"{tenths / 10: g}".replace(" 0.", " .").replace("-0.", "-.")


def broken(*columns: Any) -> np.ndarray:
    """Coordinates that make one line into a separate stroke per row of `columns`."""
    return np.column_stack(np.broadcast_arrays(*columns, np.nan)).ravel()


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"
