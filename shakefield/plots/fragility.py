"""Plot the fragility curves that a run used, and tabulate their parameters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..calculators.damage_results.columns import format_state_or_worse
from ..calculators.damage_results.totals import DamageTotals
from ..damage.base import DamageModel
from ..damage.classifier import AssetClassifier, format_asset_count
from ..damage.curves import FragilityCurves, LognormalCurves
from ..errors import InputError
from ..imt import JMA, IntensityMeasureType
from ..messages import Message
from ..type_aliases import Array
from . import style
from .analysis_result import AnalysisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 12
_COLUMN_COUNT = 3
_POINTS_PER_CURVE = 400
_STATE_COLOUR_RAMP = ("#DDAA33", "#EE7733", "#CC3311", "#551133")  # from the lowest damage state to the highest


class CurveUsage(NamedTuple):
    """A set of fragility curves, and the number of structures that use it."""

    curves: FragilityCurves
    structure_count: int


def count_curve_usage(model: DamageModel, class_counts: Array) -> list[CurveUsage]:
    """Return the curve sets of `model` in use, most frequent first. `class_counts` is structures per class."""
    counts: dict[FragilityCurves, int] = {}
    for index in np.flatnonzero(class_counts).tolist():
        for _, curves in model.get_weighted_curves(index):
            counts[curves] = counts.get(curves, 0) + int(class_counts[index])
    return sorted((CurveUsage(*pair) for pair in counts.items()), key=lambda usage: -usage.structure_count)


def _get_intensity_levels(imt: IntensityMeasureType) -> Array:
    """Return the levels of `imt` at which its curves are plotted."""
    if imt == JMA:
        return np.linspace(4.5, 7.5, _POINTS_PER_CURVE)
    if not imt.is_lognormal:
        return np.linspace(4, 11, _POINTS_PER_CURVE)
    return np.geomspace(2, 500, _POINTS_PER_CURVE) if imt.name else np.geomspace(0.02, 5, _POINTS_PER_CURVE)


def interpolate_state_colours(state_count: int) -> list[str]:
    """Return `state_count` hex colours, from pale for the lowest damage state to dark for the highest."""
    ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in _STATE_COLOUR_RAMP])
    positions = np.linspace(0, len(ramp) - 1, state_count) if state_count > 1 else [2]
    interpolated = [[np.interp(position, range(len(ramp)), channel) for channel in ramp.T] for position in positions]
    return ["#" + bytes(round(component) for component in colour).hex() for colour in interpolated]


def _draw_panel(axes: Axes, model: DamageModel, usage: CurveUsage) -> None:
    imt = usage.curves.imt
    levels = _get_intensity_levels(imt)
    for probabilities, colour in zip(
        usage.curves.evaluate(levels), interpolate_state_colours(len(model.states)), strict=False
    ):
        axes.plot(levels, 100 * probabilities, color=colour)
    if imt.is_lognormal:
        style.set_log_scale(axes, y=False)
        axes.minorticks_off()  # which take half the time of drawing
    axes.set(xlim=(levels[0], levels[-1]), ylim=(-2, 102))
    title = Message("{name}: {count}", name=usage.curves.name, count=format_asset_count(model, usage.structure_count))
    axes.set_title(style.wrap_label(title.translate(), 44), fontsize=9.5)
    x_label = f"{imt} ({imt.unit})" if imt.unit else str(imt)
    style.set_axis_labels(axes, x_label, Message("Chance (%)").translate())


def _draw_figure(model: DamageModel, plotted_usages: Sequence[CurveUsage], figure: Figure) -> None:
    for axes, usage in zip(
        style.create_panels(figure, len(plotted_usages), min(len(plotted_usages), _COLUMN_COUNT), height=2.5),
        plotted_usages,
        strict=False,
    ):
        _draw_panel(axes, model, usage)
    entries = {}
    for index, colour in enumerate(interpolate_state_colours(len(model.states))):
        entries[style.wrap_label(format_state_or_worse(model, index).translate(), 26)] = {"color": colour}
    style.add_legend(figure, entries)


def _build_rows(model: DamageModel, usage: CurveUsage) -> list[dict[str, object]]:
    """Return a table row for each damage state. Only a lognormal curve has a median and a β."""
    rows = []
    for index, state in enumerate(model.states):
        row: dict[str, object] = {"curves": str(usage.curves.name), "count": usage.structure_count, "state": state.name}
        row.update(measure=str(usage.curves.imt), median=None, beta=None)
        if isinstance(usage.curves, LognormalCurves):
            row.update(median=round(usage.curves.medians[index], 6), beta=round(usage.curves.betas[index], 6))
        rows.append(row)
    return rows


def build_fragility_result(totals: DamageTotals) -> AnalysisResult:
    """Plot and tabulate the fragility curves of the structures in the damage `totals` of a run."""
    return build_fragility_result_from_counts(totals.classifier, totals.class_row_counts)


def build_fragility_result_from_counts(classifier: AssetClassifier, class_counts: Array) -> AnalysisResult:
    """Plot and tabulate the curves of `classifier`'s model. `class_counts` is the structures in each class."""
    model = classifier.model
    usages = count_curve_usage(model, class_counts)
    if not usages:
        raise InputError("No site could be classed, so there are no curves to draw. The column flag says why.")
    notes = [
        Message(
            "Each line gives the chance of that state or worse at a known level of shaking. A site's own chances "
            "are averages of these over all the shaking that it might have."
        ),
        *classifier.describe_method(),
    ]
    title = Message("The damage curves that were used")
    if len(usages) > _MAX_PANELS:
        title = Message(
            "The {shown} commonest of the {count} sets of damage curves", shown=_MAX_PANELS, count=len(usages)
        )
    if model.adjusts_curves:
        title = Message("{title}, before each site's own adjustments", title=title)
    return AnalysisResult(
        title=title.translate(),
        notes=[note.translate() for note in notes],
        provenance_lines=[limitation.translate() for limitation in classifier.describe_limitations()],
        rows=[row for usage in usages for row in _build_rows(model, usage)],
        draw=partial(_draw_figure, model, usages[:_MAX_PANELS]),
        input_paths=model.files,
    )
