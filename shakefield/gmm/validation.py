"""Validate a rupture and the requested IMTs against the ranges that each GMM declares."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..diagnostics import log_info, warn, warn_in_report
from ..errors import InputError
from ..i18n import N_
from ..imt import IntensityMeasureType
from ..messages import SEMICOLON, Message, format_list, join_messages
from .base import GmmInputs, GroundMotionModel, RangeViolation
from .branch_adjustments import validate_earthquake
from .logic_tree import LogicTree
from .registry import describe_period_range, find_applicable_gmms, format_tectonic_type

# By source parameter: the templates for its value and for a paper's limits.
_KM_LIMITS_TEMPLATE = N_("{paper}: {low:g} to {high:g} km")
_TEMPLATES_BY_PARAMETER = {
    "magnitude": (N_("Magnitude {value:.4g}"), N_("{paper}: M{low:g} to {high:g}")),
    "depth": (N_("A hypocentre depth of {value:.4g} km"), _KM_LIMITS_TEMPLATE),
    "ztor": (N_("A depth of {value:.4g} km to the top of the rupture"), _KM_LIMITS_TEMPLATE),
    "mean_depth": (N_("A mean depth of {value:.4g} km"), _KM_LIMITS_TEMPLATE),
    "dip": (N_("A dip of {value:.4g}°"), N_("{paper}: {low:g}° to {high:g}°")),
}


def _format_gmm_names(gmms: Sequence[GroundMotionModel]) -> Message:
    """List one name per paper, since the regional variants of a paper have the same coverage."""
    return format_list(gmm.name for gmm in gmms if "-" not in gmm.name)


def validate_gmm_support(gmm: GroundMotionModel, inputs: GmmInputs, imts: Iterable[IntensityMeasureType]) -> None:
    """Raise `InputError` if `gmm` does not support the tectonic type of `inputs`, or one of `imts`."""
    if inputs.kind not in gmm.data_ranges:
        raise InputError(
            "{relation} covers {kinds} earthquakes, not {kind} ones. Use one of: {others}.",
            relation=gmm.name,
            kinds=join_messages(map(format_tectonic_type, gmm.data_ranges), N_(" and ")),
            kind=format_tectonic_type(inputs.kind),
            others=_format_gmm_names(find_applicable_gmms(inputs.kind)),
        )
    for imt in imts:
        if not gmm.supports_imt(imt):
            raise _build_unsupported_imt_error(gmm, inputs.kind, imt)


def _build_unsupported_imt_error(gmm: GroundMotionModel, tectonic_type: str, imt: IntensityMeasureType) -> InputError:
    alternatives = find_applicable_gmms(tectonic_type, [imt])
    if alternatives:
        return InputError(
            "{relation} covers {spectra}, not {measure}. Choose what it covers, or use one of: {others}.",
            relation=gmm.name,
            spectra=describe_period_range(gmm),
            measure=imt,
            others=_format_gmm_names(alternatives),
        )
    return InputError(
        "{relation} covers {spectra}, not {measure}. Choose what it covers, as no other relation covers it.",
        relation=gmm.name,
        spectra=describe_period_range(gmm),
        measure=imt,
    )


def check_source_ranges(logic_tree: LogicTree, inputs: GmmInputs) -> None:
    """Reject a rupture outside a built-in `logic_tree`'s range; report extrapolation once for all branches."""
    branches = logic_tree.published.branches
    if any(branch.is_builtin for branch in logic_tree.branches):
        validate_earthquake(logic_tree.name, inputs)
    paper_count = len({branch.gmm.paper for branch in branches})  # the variants of one paper share its data
    branch_violations = [
        (branch, branch.gmm.find_range_violations(inputs, where=branch.weight > 0)) for branch in branches
    ]
    for parameter in _TEMPLATES_BY_PARAMETER:
        extrapolated = [
            (branch, violations[parameter]) for branch, violations in branch_violations if parameter in violations
        ]
        if extrapolated:
            # A built-in logic tree is designed for its range, provided that most of its weight is within the data.
            is_by_design = all(branch.is_builtin for branch, _ in extrapolated) and np.all(
                sum(branch.weight for branch, _ in extrapolated) < 0.5
            )
            by_paper = {branch.gmm.paper: violation for branch, violation in extrapolated}
            message = _describe_extrapolation(parameter, by_paper, paper_count)
            (log_info if is_by_design else warn_in_report)(message)
    if inputs.kind == "crustal" and inputs.rake is None:
        _warn_unknown_rake([branch.gmm for branch in branches])


def _describe_extrapolation(parameter: str, violations: dict[str, RangeViolation], paper_count: int) -> Message:
    value_template, limits_template = _TEMPLATES_BY_PARAMETER[parameter]
    values = dict.fromkeys(Message(value_template, value=violation.value) for violation in violations.values())
    limits = [
        Message(limits_template, paper=paper, low=paper_violation.low, high=paper_violation.high)
        for paper, paper_violation in violations.items()
    ]
    if paper_count == 1:
        return Message(
            "{fact} is outside the range of earthquakes behind the equation used to predict shaking ({limits}). "
            "The results are an extrapolation, and so are less certain.",
            fact=format_list(values),
            limits=limits[0],
        )
    if len(violations) == paper_count:
        return Message(
            "{fact} is outside the range of earthquakes behind every equation used to predict shaking ({limits}). "
            "The results are an extrapolation, and so are less certain.",
            fact=format_list(values),
            limits=join_messages(limits, SEMICOLON),
        )
    return Message(
        "{fact} is outside the range of earthquakes behind {count} of the {total} equations used to predict "
        "shaking ({limits}). That share of the results is an extrapolation, and so is less certain.",
        fact=format_list(values),
        count=len(violations),
        total=paper_count,
        limits=join_messages(limits, SEMICOLON),
    )


def _warn_unknown_rake(gmms: Sequence[GroundMotionModel]) -> None:
    names_by_assumption: dict[str, list[str]] = {}
    for gmm in gmms:
        if gmm.unknown_rake_template:
            names_by_assumption.setdefault(gmm.unknown_rake_template, []).append(gmm.name)
    assumptions = [Message(template, relations=format_list(names)) for template, names in names_by_assumption.items()]
    if assumptions:
        warn(
            "The rake is unknown. {assumptions} Give the rupture a `rake` if you know it.",
            assumptions=join_messages(assumptions),
        )
