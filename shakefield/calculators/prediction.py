"""Evaluation of GMMs on explicit input values, without a rupture or sites."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..diagnostics import warn
from ..errors import InputError, parse_number
from ..geodesy import wrap_longitude
from ..gmm.base import OPTIONAL_INPUTS, GmmInputs, GroundMotion, GroundMotionModel, is_outside_limits
from ..gmm.conversions import evaluate_gmm_variants
from ..gmm.logic_tree import Branch, GmmSpec, LogicTree, SelectionContext, build_logic_tree, combine_motions
from ..gmm.registry import describe_data_ranges
from ..gmm.validation import check_source_ranges, validate_gmm_support
from ..imt import IntensityMeasureType, parse_imt, parse_imts
from ..messages import SEMICOLON, Message, Text, format_list, join_messages
from ..rupture.limits import MAGNITUDE_LIMITS, MAX_DEPTH
from ..site_conditions.parameters import BASIN_DEPTHS, SITE_PARAMETERS, parse_booleans, validate_depths
from ..site_conditions.vs30 import parse_constant_vs30, parse_vs30
from ..tabular.value_parsing import parse_cell_numbers
from ..tectonic_types import parse_tectonic_type
from ..type_aliases import Array, FloatOrArray
from .rupture_inputs import log_conversions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MAX_DISTANCE_KM = 20_100  # half the Earth's circumference
_DEGREES = Message("degrees")


class _ValidRange(NamedTuple):
    low: float
    high: float
    unit: Text = ""


_VALID_RANGES = {
    "magnitude": _ValidRange(*MAGNITUDE_LIMITS),
    "depth": _ValidRange(0, MAX_DEPTH, "km"),
    "ztor": _ValidRange(0, MAX_DEPTH, "km"),
    "width": _ValidRange(0, _MAX_DISTANCE_KM, "km"),
    "rrup": _ValidRange(0, _MAX_DISTANCE_KM, "km"),
    "rjb": _ValidRange(0, _MAX_DISTANCE_KM, "km"),
    "rhyp": _ValidRange(0, _MAX_DISTANCE_KM, "km"),
    "ry0": _ValidRange(0, _MAX_DISTANCE_KM, "km"),
    "rx": _ValidRange(-_MAX_DISTANCE_KM, _MAX_DISTANCE_KM, "km"),
    "xvf": _ValidRange(-_MAX_DISTANCE_KM, _MAX_DISTANCE_KM, "km"),
    "dip": _ValidRange(0, 90, _DEGREES),
    "rake": _ValidRange(-360, 360, _DEGREES),
}


def _validate_range(name: str, values: ArrayLike | None) -> Array:
    try:
        array: Array = np.ma.asarray(values, float).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(
            "`{name}` must be a number or an array of numbers, not {values!r}.", name=name, values=values
        ) from None
    low, high, unit = _VALID_RANGES[name]
    invalid = array[is_outside_limits(array, low, high) | np.isnan(array)]
    if invalid.size:
        parse_number(invalid[0], f"`{name}`", low, high, unit)  # raises the error that states the limits
    return np.clip(array, low, high)


def _parse_vs30_array(vs30: ArrayLike) -> Array:
    """Return Vs30 in m/s, from numbers or site class names."""
    if isinstance(vs30, np.ma.MaskedArray):
        vs30 = vs30.filled(0)  # 0 is rejected below
    flat_values = np.ravel(vs30)
    values, flags = parse_vs30(flat_values)
    is_suspect = np.isnan(values) | (flags > 0)
    for text in np.unique(flat_values[is_suspect].astype(str)):
        parse_constant_vs30(str(text), "`vs30`")  # raises an error, or warns how the value is interpreted
    return values.reshape(np.shape(vs30))


def _parse_site_parameter(name: str, values: ArrayLike) -> Array:
    """Return `values` as basin depths or as booleans, according to the site parameter `name`."""
    if name in BASIN_DEPTHS:
        depths = parse_cell_numbers(np.ravel(values)).reshape(np.shape(values))
        return validate_depths(name, depths, f"`{name}`")
    return parse_booleans(np.asanyarray(values), f"`{name}`").reshape(np.shape(values))


def _validate_inputs(input_values: Mapping[str, ArrayLike | None]) -> dict[str, Array]:
    """Return the items of `input_values` that are not None as validated arrays, keyed by GMM input name."""
    if input_values["vs30"] is None:
        raise InputError("No Vs30 is given, and none is assumed. Set `vs30` to m/s or to a site class.")
    if input_values["magnitude"] is None:
        _validate_range("magnitude", None)  # raises InputError
    arrays = {}
    for name, values in input_values.items():
        if values is None:
            continue
        if name == "vs30":
            arrays[name] = _parse_vs30_array(values)
        elif name in SITE_PARAMETERS:
            arrays[name] = _parse_site_parameter(name, values)
        else:
            arrays[name] = _validate_range(name, values)
    if "rake" in arrays:
        arrays["rake"] = wrap_longitude(arrays["rake"])
    return arrays


def _compute_broadcast_shape(arrays: Mapping[str, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = [f"{name} {array.shape}" for name, array in arrays.items()]
        raise InputError(
            "The arrays do not broadcast to one shape: {shapes}.", shapes=format_list(shapes, max_items=len(shapes))
        ) from None


def _require_inputs(gmm: GroundMotionModel, inputs: GmmInputs, imt: IntensityMeasureType) -> None:
    required_inputs = gmm.get_required_inputs(inputs.kind)
    is_converted = bool(imt.name) and imt not in gmm.native_imts
    if is_converted:
        required_inputs = ["rrup", *required_inputs]
    for name in required_inputs:
        if getattr(inputs, name) is None and name not in OPTIONAL_INPUTS:
            argument = "depth" if name == "mean_depth" else name
            raise InputError(
                "{relation} needs `{argument}`, in {unit}.",
                relation=gmm.name,
                argument=argument,
                unit=_VALID_RANGES[argument].unit,
            )


def _evaluate_variants(
    gmm: GroundMotionModel, variants: Sequence[Branch], inputs: GmmInputs, imt: IntensityMeasureType
) -> list[GroundMotion]:
    """Return the motion of each of the `variants` of `gmm`, and warn of extrapolation or missing values."""
    validate_gmm_support(gmm, inputs, [imt])
    _require_inputs(gmm, inputs, imt)
    if gmm.find_sites_out_of_range(inputs).any():
        warn(
            "Some distances or sites are outside the data range of {relation} ({scope}).",
            relation=gmm.name,
            scope=join_messages(describe_data_ranges(gmm), SEMICOLON),
        )
    variant_motions = evaluate_gmm_variants([variant.gmm for variant in variants], inputs, [imt])
    motions = [motions_by_imt[imt] for motions_by_imt in variant_motions]
    if np.isnan(motions[0].mean).any():
        warn(
            "{relation} has no {measure} for some of these site classes: those results are NaN.",
            relation=gmm.name,
            measure=imt,
        )
    return motions


def _broadcast_copy(shape: tuple[int, ...], values: FloatOrArray | None) -> FloatOrArray | None:
    """Return a copy of `values` broadcast to `shape`, or a scalar if `shape` is empty."""
    if values is None:
        return None
    return np.array(np.broadcast_to(values, shape))[()]


def predict_motion(
    gmm_choice: GmmSpec, imt_name: str, unit: str, tectonic_type: str, input_values: Mapping[str, ArrayLike | None]
) -> list[FloatOrArray | None]:
    """Return the median, sigma, tau and phi of the IMT `imt_name`.

    `input_values` holds the magnitude, Vs30 and the other GMM inputs by name.
    """
    (imt,) = parse_imts([parse_imt(imt_name)], unit)
    tectonic_type = parse_tectonic_type(tectonic_type)
    arrays = _validate_inputs(input_values)
    shape = _compute_broadcast_shape(arrays)
    logic_tree = build_logic_tree(gmm_choice, SelectionContext(tectonic_type, magnitude=arrays["magnitude"]))
    inputs = GmmInputs(tectonic_type, mean_depth=arrays.get("depth"), **arrays)

    covering_tree = (
        LogicTree(logic_tree.name, logic_tree.get_branches_for_imt(imt)) if logic_tree.supports_imt(imt) else logic_tree
    )
    gmms = [branch.gmm for branch in covering_tree.published.branches]
    branches = []
    motions = []
    for gmm in gmms:
        variants = covering_tree.get_variant_branches(gmm)
        branches += variants
        motions += _evaluate_variants(gmm, variants, inputs, imt)
    check_source_ranges(covering_tree, inputs)
    log_conversions(logic_tree, [imt])

    mean, sigma, tau, phi = combine_motions(branches, motions)
    return [_broadcast_copy(shape, values) for values in (imt.from_normal_scale(mean), sigma, tau, phi)]
