"""Compute and plot attenuation curves: ground motion against distance, for each GMM."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..calculators.options import CurveOptions
from ..calculators.rupture_inputs import build_selection_context, prepare_rupture_inputs
from ..diagnostics import capture_messages
from ..errors import InputError
from ..gmm.base import GmmInputs
from ..gmm.conversions import evaluate_gmm
from ..gmm.logic_tree import LogicTree, build_comparison_trees, combine_motions
from ..i18n import tr
from ..imt import IntensityMeasureType, parse_imts
from ..messages import Message
from ..rupture.model import RuptureModel
from ..site_conditions.vs30 import parse_constant_vs30
from ..type_aliases import Array
from . import style
from .analysis_result import AnalysisResult, format_provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These include every GMM's distance limits, so a curve turns dashed exactly at its limit.
_DISTANCES_KM = np.array(
    [1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500.0]
)
_MIN_DISTANCE_KM = {"crustal": 1, "interface": 10, "slab": 30}  # by tectonic type


class _Curve(NamedTuple):
    """One GMM's medians against distance, for one Vs30 and IMT."""

    vs30: float
    imt: IntensityMeasureType
    gmm_name: str
    distance_metric: str
    distance: Array
    median: Array
    sigma: Array
    in_range: Array


def _parse_vs30_values(vs30: object) -> list[float]:
    """Parse `vs30` into unique values in m/s. It is one value or several, each possibly comma-separated text."""
    values = vs30 if isinstance(vs30, Iterable) and not isinstance(vs30, str) else [vs30]
    items = []
    for value in values:
        if value is not None:
            items += str(value).split(",")
    vs30_values = [parse_constant_vs30(item.strip(), "`vs30`") for item in items if item.strip()]
    if not vs30_values:
        raise InputError("No Vs30 is given, and none is assumed. Set `vs30` to one or more values in m/s.")
    return list(dict.fromkeys(vs30_values))


def _build_profile_inputs(rupture_inputs: GmmInputs) -> GmmInputs:
    """Return `rupture_inputs` with footwall sites on a line from mid-rupture, with no basin depth."""
    distances = _DISTANCES_KM[_MIN_DISTANCE_KM[rupture_inputs.kind] <= _DISTANCES_KM]
    rhyp = np.maximum(distances, rupture_inputs.depth)
    return replace(rupture_inputs, rrup=distances, rjb=distances, rhyp=rhyp, rx=-distances, ry0=0.0, xvf=0.0)


def compute_attenuation_result(rupture: RuptureModel, options: CurveOptions) -> AnalysisResult:
    """Compute attenuation curves for the tectonic type, magnitude, depth and rake of `rupture`.

    The plot has a panel for each Vs30 and IMT of `options`.
    """
    imts = parse_imts(options.imts, options.unit)
    with capture_messages(forward=True) as messages:
        vs30_values = _parse_vs30_values(options.vs30)
        logic_trees = _expand_branches(
            build_comparison_trees(options.relations, build_selection_context(rupture), imts)
        )
        for logic_tree in logic_trees:  # validates each logic tree; all return the same inputs
            rupture_inputs = prepare_rupture_inputs(rupture, logic_tree, _select_covered_imts(logic_tree, imts))
    profile_inputs = _build_profile_inputs(rupture_inputs)

    curves = []
    for vs30, imt, logic_tree in product(vs30_values, imts, logic_trees):
        if logic_tree.get_branches_for_imt(imt):
            curves.append(
                _compute_curve(logic_tree, replace(profile_inputs, vs30=np.full(len(profile_inputs.rrup), vs30)), imt)
            )

    title = Message(
        "Motion against distance: M{magnitude:g} {kind}, {depth:.0f} km deep",
        magnitude=rupture_inputs.magnitude,
        kind=rupture_inputs.kind,
        depth=rupture_inputs.depth,
    )
    rows = [row for curve in curves for row in _iter_rows(curve, imts)]
    return AnalysisResult(
        title.translate(),
        _build_notes(logic_trees),
        format_provenance({}, messages),
        rows,
        partial(_draw_figure, curves),
    )


def _build_notes(logic_trees: list[LogicTree]) -> list[str]:
    gmms = {branch.gmm.name: branch.gmm for logic_tree in logic_trees for branch in logic_tree.branches}
    notes = [tr("Medians. A curve is dashed where the distance or the magnitude is outside the relation's data.")]
    for name, gmm in gmms.items():
        description = Message(
            "{name}: {citation}; {component} component.",
            name=name,
            citation=gmm.citation,
            component=Message(gmm.component),
        )
        notes.append(description.translate())
    if any(gmm.site_classes is None for gmm in gmms.values()):
        notes.append(
            tr("Sites are on the footwall, at the volcanic front, and have each relation's default basin depth.")
        )
    return notes


def _expand_branches(logic_trees: list[LogicTree]) -> list[LogicTree]:
    """Return each branch of `logic_trees` as a tree of its own, followed by the trees themselves."""
    # Without a basin depth, a GMM's variants are identical.
    logic_trees = [logic_tree.published for logic_tree in logic_trees]
    by_name = {}
    for logic_tree in logic_trees:
        for branch in logic_tree.branches:
            by_name[branch.gmm.name] = LogicTree(branch.gmm.name, [branch._replace(weight=1)])
    for logic_tree in logic_trees:
        by_name[logic_tree.name] = logic_tree
    return list(by_name.values())


def _select_covered_imts(logic_tree: LogicTree, imts: list[IntensityMeasureType]) -> list[IntensityMeasureType]:
    """Return `imts`, without those that `logic_tree` lacks if it is an optional branch of a built-in tree."""
    return [imt for imt in imts if logic_tree.get_branches_for_imt(imt) or not logic_tree.branches[0].is_builtin]


def _compute_curve(logic_tree: LogicTree, inputs: GmmInputs, imt: IntensityMeasureType) -> _Curve:
    branches = logic_tree.get_branches_for_imt(imt)
    motion = combine_motions(branches, [evaluate_gmm(branch.gmm, inputs, [imt])[imt] for branch in branches])
    in_range = np.ones(len(inputs.rrup), bool)
    for branch in branches:
        in_range &= ~branch.gmm.find_sites_out_of_range(inputs)
        if branch.gmm.find_range_violations(inputs):
            in_range[:] = False
    arrays = np.broadcast_arrays(inputs.rrup, imt.from_normal_scale(motion.mean), motion.sigma, in_range)
    return _Curve(float(inputs.vs30[0]), imt, logic_tree.name, branches[0].gmm.distance_metric, *arrays)


def _iter_rows(curve: _Curve, imts: list[IntensityMeasureType]) -> Iterator[dict[str, object]]:
    """Yield a row for each distance of `curve`. Each unit among `imts` has a median column; a row fills one."""
    for i, distance in enumerate(curve.distance.tolist()):
        medians: dict[str, float | None] = {f"median{imt.unit_suffix}": None for imt in imts}
        medians[f"median{curve.imt.unit_suffix}"] = float(curve.median[i])
        yield {
            "vs30_ms": curve.vs30,
            "imt": str(curve.imt),
            "relation": curve.gmm_name,
            "metric": curve.distance_metric,
            "distance_km": distance,
            **medians,
            "sigma": float(curve.sigma[i]),
            "in_data_range": bool(curve.in_range[i]),
        }


def _set_y_limits(axes: Axes, curves: list[_Curve], unit: str) -> None:
    """Limit the y axis to three decades, so that far-field values do not compress the rest of `curves`."""
    medians = np.concatenate([curve.median for curve in curves if curve.imt.unit == unit])
    if np.isfinite(medians).any():
        max_median = np.nanmax(medians)
        axes.set_ylim(max(np.nanmin(medians), max_median / 1000) / 1.2, max_median * 1.2)


def _draw_figure(curves: list[_Curve], figure: Figure) -> None:
    imts = list(dict.fromkeys(curve.imt for curve in curves))
    metrics = list(dict.fromkeys(curve.distance_metric.capitalize() for curve in curves))
    panel_keys = list(dict.fromkeys((curve.vs30, curve.imt) for curve in curves))
    has_shared_scale = len({imt.unit or imt.name for imt in imts}) == 1
    panels = style.create_panels(figure, len(panel_keys), min(len(imts), 4), sharey=has_shared_scale)

    entries: dict[str, style.LineProperties] = {}
    for axes, (vs30, imt) in zip(panels, panel_keys, strict=False):
        for curve in curves:
            if (curve.vs30, curve.imt) == (vs30, imt):
                colour = style.get_gmm_colour(curve.gmm_name)
                axes.plot(curve.distance, curve.median, "--", color=colour, linewidth=1.3)
                axes.plot(curve.distance[curve.in_range], curve.median[curve.in_range], color=colour, linewidth=2)
                label = (
                    f"{curve.gmm_name} ({curve.distance_metric.capitalize()})" if len(metrics) > 1 else curve.gmm_name
                )
                entries[label] = {"color": colour}

        # The unit is in the axis label if all panels share it, and otherwise in each title.
        unit = f" ({imt.unit})" if imt.unit else ""
        name, y_label = (str(imt), tr("Median") + unit) if has_shared_scale else (f"{imt}{unit}", tr("Median"))
        axes.set_title(f"{name}, Vs30 {vs30:g} m/s", fontsize=9.5)
        style.set_axis_labels(axes, f"{' / '.join(metrics)} (km)", y_label)
        style.set_log_scale(axes, y=imt.is_lognormal)
        if imt.is_lognormal:
            _set_y_limits(axes, curves, imt.unit)
    entries[tr("outside its data (distance or magnitude)")] = {"color": "grey", "linestyle": "--"}
    style.add_legend(figure, entries)
