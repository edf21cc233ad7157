"""The colours, fonts and panel layout that all plots share. matplotlib is imported only when drawing."""

from __future__ import annotations

import math
import re
import textwrap
from contextlib import AbstractContextManager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ..diagnostics import warn
from ..errors import InputError
from ..gmm.registry import CLASSIC_GMMS, GMMS
from ..i18n import get_current_language

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# From Paul Tol's colour-blind-safe schemes. A GMM has the same colour in every plot.
_CLASSIC_GMM_COLOURS = (
    "#332288",
    "#0077BB",
    "#88CCEE",
    "#117733",
    "#DDAA33",
    "#CC3311",
    "#EE99AA",
    "#882255",
    "#44AA99",
)
# There are more GMMs than colours, so papers that are seldom plotted together share one.
_COLOURS_BY_PAPER = {
    "parker22": "#EE7733",
    "ask14": "#EE7733",
    "ag20": "#009988",
    "bssa14": "#009988",
    "kuehn20": "#AA3377",
    "cb14": "#AA3377",
    "bchydro16": "#999933",
    "cy14": "#999933",
    "sm99": "#999933",
    "am09": "#33BBEE",
    "mf13": "#33BBEE",
}
_JAPANESE_PATTERN = "[\u3000-\u9fff]"
_JAPANESE_FONTS = ("Noto Sans CJK JP", "Yu Gothic", "Meiryo", "Hiragino Sans", "IPAexGothic", "MS Gothic")

LineProperties = dict[str, Any]  # keyword arguments of matplotlib's Line2D


def get_gmm_colour(gmm_name: str) -> str:
    """Return the hex colour of `gmm_name`. Any other name, such as that of a logic tree, is black."""
    classic_names = [gmm.name for gmm in CLASSIC_GMMS]
    if gmm_name in classic_names:
        return _CLASSIC_GMM_COLOURS[classic_names.index(gmm_name)]
    paper = gmm_name.partition("-")[0]
    if paper not in _COLOURS_BY_PAPER or gmm_name not in GMMS:
        return "#000000"
    variant_names = [name for name in GMMS if name.partition("-")[0] == paper]
    brightness = 0.75 ** variant_names.index(gmm_name)  # each regional variant is darker than the previous one
    red, green, blue = (round(channel * brightness) for channel in bytes.fromhex(_COLOURS_BY_PAPER[paper][1:]))
    return f"#{red:02x}{green:02x}{blue:02x}"


def has_matplotlib() -> bool:
    """Return True if matplotlib is installed. Some builds of QGIS lack it."""
    return find_spec("matplotlib") is not None


def _find_japanese_fonts() -> list[str]:
    from matplotlib import font_manager

    installed_names = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _JAPANESE_FONTS if name in installed_names]


def _select_font_families() -> list[str]:
    """Return the font families in order of preference. In Japanese, a Japanese font comes first."""
    if get_current_language() == "ja":
        return [*_find_japanese_fonts(), "DejaVu Sans", "sans-serif"]
    return ["DejaVu Sans", *_find_japanese_fonts(), "sans-serif"]


def use_plot_style() -> AbstractContextManager[None]:
    """Return a context with Shakefield's rcParams: no TeX, and a Japanese font if one is installed."""
    try:
        from matplotlib import rc_context
    except ImportError:
        raise InputError("Plots need matplotlib, which is not installed. Install it, or write a .csv.") from None
    settings: dict[Any, Any] = {
        "font.family": _select_font_families(),
        "font.size": 9,
        "pdf.fonttype": 3,  # type 42 cannot embed the outlines of common Japanese fonts
        "svg.fonttype": "none",
        "text.usetex": False,
        "axes.grid": True,
        "grid.alpha": 0.3,
        "legend.frameon": False,
    }
    return rc_context(settings)


def warn_if_font_missing(text: str) -> None:
    """Warn if `text` has Japanese characters and no Japanese font is installed."""
    if re.search(_JAPANESE_PATTERN, text) and not _find_japanese_fonts():
        warn("No Japanese font was found, so pictures show boxes for some words. Install one, or write .svg.")


def wrap_label(text: str, width: int = 48) -> str:
    """Wrap `text` at `width` characters, and escape its dollar signs so that they do not start mathtext."""
    if re.search(_JAPANESE_PATTERN, text):  # Japanese characters are about twice as wide
        width = width * 2 // 3
    return textwrap.fill(text, width).replace("$", r"\$")


def create_titled_figure(title: str) -> Figure:
    """Create a figure with `title`. It bypasses pyplot, and so is safe in a worker thread."""
    from matplotlib.figure import Figure

    figure = Figure(constrained_layout=True)
    figure.suptitle(wrap_label(title, 80), fontsize=12)
    return figure


def create_panels(
    figure: Figure, panel_count: int, column_count: int, height: float = 3.3, sharex: bool = False, sharey: bool = False
) -> list[Axes]:
    """Add a grid of `panel_count` axes to `figure`, with a strip at the right for `add_legend`.

    `height` is that of one row, in inches.
    """
    row_count = math.ceil(panel_count / column_count)
    width = max(3.7, 5.6 / column_count)
    figure.set_size_inches(width * column_count + 2, height * row_count + 0.6)
    grid = figure.add_gridspec(row_count, column_count + 1, width_ratios=[width] * column_count + [1.9])
    all_axes: list[Axes] = []
    for index in range(panel_count):
        row, column = divmod(index, column_count)
        first_axes = all_axes[0] if all_axes else None
        axes = figure.add_subplot(
            grid[row, column], sharex=first_axes if sharex else None, sharey=first_axes if sharey else None
        )
        axes.tick_params(labelleft=column == 0 or not sharey)
        all_axes.append(axes)
    figure.add_subplot(grid[:, -1]).set_axis_off()
    return all_axes


def set_axis_labels(axes: Axes, x_label: str, y_label: str) -> None:
    """Set the labels of `axes`. `y_label` is shown only on the first panel of a row."""
    subplot_spec = axes.get_subplotspec()
    axes.set(xlabel=x_label, ylabel=y_label if subplot_spec and subplot_spec.colspan.start == 0 else "")


def add_legend(figure: Figure, entries: dict[str, LineProperties]) -> None:
    """Add a legend beside the panels of `figure`. `entries` maps each label to its line properties."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **properties) for properties in entries.values()]
    labels = [wrap_label(label, 22) for label in entries]
    figure.axes[-1].legend(handles, labels, loc="center left", borderaxespad=0)


def set_log_scale(axes: Axes, x: bool = True, y: bool = True) -> None:
    """Make the `x` and `y` axes of `axes` logarithmic, with decimal tick labels."""
    if x:
        axes.set_xscale("log")
        _set_decimal_ticks(axes.xaxis, (1, 3))
    if y:
        axes.set_yscale("log")
        _set_decimal_ticks(axes.yaxis, (1, 2, 5))


def _set_decimal_ticks(axis: Axis, ticks_per_decade: tuple[int, ...]) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=ticks_per_decade, numticks=20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
