"""Conversion of a rupture to GMM inputs, with validation and messages about the assumptions made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..diagnostics import log_info, warn, warn_in_report
from ..gmm.base import GmmInputs
from ..gmm.conversions import needs_derived_pgv
from ..gmm.logic_tree import Branch, LogicTree, SelectionContext
from ..gmm.models.cy14 import estimate_ztor
from ..gmm.validation import check_source_ranges, validate_gmm_support
from ..imt import IntensityMeasureType
from ..messages import Message, format_list
from ..rupture.description import format_title
from ..rupture.model import RuptureModel

_MAX_POINT_SOURCE_MAGNITUDE = 6.5  # a larger rupture is tens of km long
_SURFACE_INPUTS = {"dip", "width", "ztor"}


def build_selection_context(rupture: RuptureModel) -> SelectionContext:
    """Return the properties of `rupture` on which the selection of GMMs depends."""
    return SelectionContext(
        rupture.tectonic_type, rupture.effective_hypocentre, rupture.preferred_gmm, rupture.magnitude
    )


def prepare_rupture_inputs(
    rupture: RuptureModel, logic_tree: LogicTree, imts: Sequence[IntensityMeasureType]
) -> GmmInputs:
    """Validate that `logic_tree` covers `rupture` and `imts`, log the assumptions, and return the GMM inputs."""
    inputs = _build_rupture_inputs(rupture)
    published_tree = logic_tree.published  # a GMM's variants have the same coverage as the GMM
    for branch in published_tree.branches:
        _validate_branch(branch, published_tree, inputs, imts)
    check_source_ranges(logic_tree, inputs)
    _log_assumed_geometry(rupture, published_tree, inputs)
    log_conversions(logic_tree, imts)
    if component_message := describe_component(logic_tree, imts):
        log_info(component_message)
    return inputs


def _build_rupture_inputs(rupture: RuptureModel) -> GmmInputs:
    depth = max(rupture.effective_hypocentre[2], 0)
    point_inputs = GmmInputs(
        rupture.tectonic_type,
        rupture.magnitude,
        depth=depth,
        mean_depth=depth,
        ztor=depth,
        width=0.0,
        dip=90.0,
        rake=rupture.rake,
    )
    geometry = rupture.surface_summary
    if geometry:
        return replace(
            point_inputs,
            mean_depth=geometry.mean_depth,
            ztor=max(geometry.top, 0),
            width=geometry.width,
            dip=geometry.dip,
        )
    if rupture.tectonic_type == "crustal":
        return replace(point_inputs, ztor=min(float(estimate_ztor(point_inputs)), depth))
    return point_inputs


def _validate_branch(
    branch: Branch, logic_tree: LogicTree, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> None:
    """Validate `branch` for `imts`. A branch of a built-in logic tree may lack a period that another covers."""
    required_imts = [imt for imt in imts if not (branch.is_builtin and logic_tree.get_branches_for_imt(imt))]
    validate_gmm_support(branch.gmm, inputs, required_imts)


def _log_assumed_geometry(rupture: RuptureModel, logic_tree: LogicTree, inputs: GmmInputs) -> None:
    """Log the default hypocentre or fault plane, if a GMM needs one that the rupture lacks."""
    required_inputs = {
        branch.gmm.name: set(branch.gmm.get_required_inputs(inputs.kind)) for branch in logic_tree.branches
    }
    if rupture.hypocentre is None and any("depth" in names for names in required_inputs.values()):
        log_info(
            "The rupture has no hypocentre, so the relations use the middle of its surface ({depth:.1f} km deep).",
            depth=inputs.depth,
        )
    gmm_names = [gmm_name for gmm_name, names in required_inputs.items() if names & _SURFACE_INPUTS]
    if gmm_names and not rupture.surface_summary:
        log_info(
            "The rupture is a point, so a vertical fault with its top at {depth:.3g} km is used for: {relations}.",
            depth=inputs.ztor,
            relations=format_list(gmm_names),
        )


def warn_if_hypocentre_missing(rupture: RuptureModel) -> None:
    """Warn if `rupture` has no hypocentre, so that the centre of its surface is used."""
    if rupture.hypocentre is None:
        warn(
            "The rupture {title} has no hypocentre, so the middle of its surface ({depth:.1f} km deep) stands in. "
            "Give it a `hypocentre` if you know one.",
            title=format_title(rupture),
            depth=rupture.effective_hypocentre[2],
        )


def warn_if_large_point_source(rupture: RuptureModel) -> None:
    """Warn if `rupture` is a point with a magnitude above `_MAX_POINT_SOURCE_MAGNITUDE`."""
    if not rupture.segments and rupture.magnitude > _MAX_POINT_SOURCE_MAGNITUDE:
        warn_in_report(
            "The M{magnitude:g} rupture is only a point, so distances are too long and shaking near it too "
            "weak. Give it a surface, such as a plane sized from its magnitude.",
            magnitude=rupture.magnitude,
        )


def describe_component(logic_tree: LogicTree, imts: Sequence[IntensityMeasureType]) -> Message | None:
    """Return a sentence that states the horizontal component of the results, or None if `imts` are all intensities."""
    if not any(imt.is_lognormal for imt in imts):
        return None
    return Message(
        "Horizontal component of {model}: {component}.", model=logic_tree.name, component=Message(logic_tree.component)
    )


def log_conversions(logic_tree: LogicTree, imts: Sequence[IntensityMeasureType]) -> None:
    """Log the GMMs of `logic_tree` whose PGV is derived, and those that are converted to RotD50."""
    gmms = [branch.gmm for branch in logic_tree.published.branches]
    derived_pgv_names = [gmm.name for gmm in gmms if needs_derived_pgv(gmm, imts)]
    if derived_pgv_names:
        log_info(
            "PGV was derived from SA(1.0), by Abrahamson and Bhasin (2020), for: {relations}.",
            relations=format_list(derived_pgv_names),
        )
    converted_names = [gmm.name for gmm in gmms if gmm.native_component]
    if converted_names and any(imt.is_lognormal for imt in imts):
        log_info(
            "Converted to the RotD50 horizontal component before weighting: {relations}.",
            relations=format_list(converted_names),
        )
