"""Logic trees: parse a GMM, a built-in tree or a weighted list, and combine the branches' predictions."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..diagnostics import log_info
from ..errors import InputError, parse_number
from ..imt import IntensityMeasureType
from ..messages import Message, format_list
from ..tectonic_types import TECTONIC_TYPES
from ..type_aliases import FloatOrArray
from .base import ROTD50, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from .branch_adjustments import compute_magnitude_factor, extend_period_range
from .builtin_trees import BUILTIN_LOGIC_TREES, RECOMMENDED, Weights
from .conversions import is_larger_component
from .recommendation import Recommendation, recommend_logic_tree
from .registry import CLASSIC_GMMS, GMMS, find_applicable_gmms, format_tectonic_type
from .usgs_basins import build_usgs_variants

ALL_GMMS = "all"
GmmSpec = str | Mapping[str, float] | Iterable[str]


class Branch(NamedTuple):
    """A GMM and its normalised weight."""

    gmm: GroundMotionModel
    weight: FloatOrArray  # an array only if the magnitude is an array
    is_builtin: bool = False  # from a built-in logic tree, and so has zero weight at an unsupported period


class SelectionContext(NamedTuple):
    """The rupture properties that determine a logic tree. `preferred_gmm` is the GMM stored in the rupture."""

    tectonic_type: str
    hypocentre: Sequence[float] | None = None
    preferred_gmm: str = ""
    magnitude: FloatOrArray = math.inf  # by default, no branch is tapered


class LogicTree(NamedTuple):
    """Weighted GMMs, with a `name` that `build_logic_tree` can parse."""

    name: str
    branches: list[Branch]

    @property
    def component(self) -> str:
        """The horizontal component of the results. In a logic tree, the average components count as RotD50."""
        components = {branch.gmm.component for branch in self.branches}
        return components.pop() if len(components) == 1 else ROTD50

    @property
    def published(self) -> LogicTree:
        """The tree with one branch per published GMM, for flags, messages and legends."""
        branches = [branch._replace(gmm=branch.gmm.published) for branch in self.branches]
        return LogicTree(self.name, _merge_duplicate_branches(branches))

    def get_variant_branches(self, published_gmm: GroundMotionModel) -> list[Branch]:
        """Return the branches that are `published_gmm`, or variants of it with another basin term."""
        return [branch for branch in self.branches if branch.gmm.published.name == published_gmm.name]

    def split_by_gmm(self) -> list[LogicTree]:
        """Return one tree per GMM, keeping its basin term. An M9 variant stays with its basin variant."""
        groups: dict[tuple[str, bool], list[Branch]] = {}
        for branch in self.branches:
            is_variant = branch.gmm.base_gmm is not None
            groups.setdefault((branch.gmm.published.name, is_variant), []).append(branch)
        return [LogicTree(group[0].gmm.name, _normalize_weights(group)) for group in groups.values()]

    def supports_imt(self, imt: IntensityMeasureType) -> bool:
        """Return True if the tree predicts `imt`. Only built-in branches may lack a period that others have."""
        support_flags = [branch.gmm.supports_imt(imt) for branch in self.branches]
        return any(support_flags) and all(
            is_supported or branch.is_builtin
            for is_supported, branch in zip(support_flags, self.branches, strict=False)
        )

    def get_branches_for_imt(self, imt: IntensityMeasureType) -> list[Branch]:
        """Return the branches that predict `imt`, with their weights at its period normalised to 1."""
        factors = [(branch, branch.gmm.compute_period_factor(imt)) for branch in self.branches]
        return _normalize_weights(
            [branch._replace(weight=branch.weight * factor) for branch, factor in factors if factor]
        )


def _normalize_weights(branches: Sequence[Branch]) -> list[Branch]:
    total = sum(branch.weight for branch in branches)
    return [branch._replace(weight=branch.weight / total) for branch in branches]


def _merge_duplicate_branches(branches: Iterable[Branch]) -> list[Branch]:
    """Return one branch per GMM with the summed weight. It counts as built-in only if all its duplicates do."""
    by_name: dict[str, Branch] = {}
    for branch in branches:
        name = branch.gmm.name
        previous = by_name.get(name, branch._replace(weight=0.0))
        by_name[name] = Branch(branch.gmm, previous.weight + branch.weight, previous.is_builtin and branch.is_builtin)
    return list(by_name.values())


def parse_gmm_name(name: object) -> str:
    """Return the canonical spelling of the GMM or logic tree `name`, or raise `InputError`."""
    key = str(name).strip().lower().replace("_", "-")
    names = [RECOMMENDED, *BUILTIN_LOGIC_TREES, *GMMS]
    if key not in names:
        raise InputError(
            "Unknown relation {name!r}. Choose from: {names}.",
            name=name,
            names=format_list(names, max_items=len(names)),
        )
    return key


def get_supported_tectonic_types(name: object) -> Iterable[str]:
    """Return the tectonic types that the GMM or logic tree `name` supports."""
    key = parse_gmm_name(name)
    if key == RECOMMENDED:
        return TECTONIC_TYPES
    if key in BUILTIN_LOGIC_TREES:
        return BUILTIN_LOGIC_TREES[key].weights
    return GMMS[key].data_ranges


def split_gmm_spec(gmm_spec: str | Iterable[str]) -> list[str]:
    """Split `gmm_spec`, text such as ``zhao06 = 0.5, gregor02 = 0.5`` or a list of such texts, into items."""
    text = gmm_spec if isinstance(gmm_spec, str) else ",".join(map(str, gmm_spec))
    compact_text = re.sub(r"\s*([=:])\s*", r"\1", text)
    return [item for item in re.split(r"[\s,;]+", compact_text) if item]


def _parse_name_weight_pairs(gmm_spec: GmmSpec) -> list[tuple[str, object]]:
    """Return the unvalidated (name, weight) pairs of `gmm_spec`. Names without weights each have weight 1."""
    if isinstance(gmm_spec, Mapping):
        return list(gmm_spec.items())
    if not isinstance(gmm_spec, Iterable):
        raise InputError("`relation` must be a name or a mapping of names to weights, not {choice!r}.", choice=gmm_spec)
    items = split_gmm_spec(gmm_spec)
    pairs: list[tuple[str, object]] = []
    for item in items:
        name, equals_sign, weight = item.partition("=")
        parse_gmm_name(name)
        pairs.append((name, weight if equals_sign else 1))
    has_weight = ["=" in item for item in items]
    if any(has_weight) and not all(has_weight):
        raise InputError("Some relations have a weight and some have none. Weight all of them, or none.")
    return pairs


def parse_weights(gmm_spec: GmmSpec) -> dict[str, float]:
    """Return normalised weights from a name, ``name=weight`` items, or a mapping of names to weights."""
    weights: dict[str, float] = {}
    for raw_name, raw_weight in _parse_name_weight_pairs(gmm_spec):
        name = parse_gmm_name(raw_name)
        if name in weights:
            raise InputError("The relation {name} is listed twice. List it once, with its whole weight.", name=name)
        weights[name] = parse_number(raw_weight, Message("The weight of {name}", name=name), -1e12, 1e12)
        if weights[name] <= 0:
            raise InputError(
                "The weight of {name} must be positive, not {given}. Leave it out instead.", name=name, given=raw_weight
            )
    if not weights:
        raise InputError("No relation is named. Set `relation`, for example to recommended.")
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items()}


def _is_preferred_gmm_applicable(context: SelectionContext) -> bool:
    """Return True if the rupture stores a GMM that supports its tectonic type, which may be overridden."""
    if not context.preferred_gmm:
        return False
    names = parse_weights(context.preferred_gmm)
    return RECOMMENDED not in names and all(
        context.tectonic_type in get_supported_tectonic_types(name) for name in names
    )


def _resolve_recommended_weights(context: SelectionContext) -> Weights:
    """Return the weights of the rupture's preferred GMM if it applies, or else of the recommended tree."""
    if _is_preferred_gmm_applicable(context):
        recommendation = Recommendation(context.preferred_gmm, Message("the rupture records it"))
    else:
        recommendation = recommend_logic_tree(context.tectonic_type, context.hypocentre)
    log_info(
        "The recommended relation is {name}, because {reason}.", name=recommendation.name, reason=recommendation.reason
    )
    return parse_weights(recommendation.name)


def _expand_recommended(weights: Weights, context: SelectionContext) -> Weights:
    expanded = {name: weight for name, weight in weights.items() if name != RECOMMENDED}
    if RECOMMENDED in weights:
        for name, fraction in _resolve_recommended_weights(context).items():
            expanded[name] = expanded.get(name, 0) + weights[RECOMMENDED] * fraction
    return expanded


def _build_branches(name: str, context: SelectionContext, requested_names: Container[str]) -> list[Branch]:
    """Return the branches of the GMM or logic tree `name`, with normalised weights at the context's magnitude.

    A GMM that is also in `requested_names` keeps its published period range.
    """
    if name not in BUILTIN_LOGIC_TREES:
        return [Branch(GMMS[name], 1.0)]
    tectonic_type = context.tectonic_type
    if tectonic_type not in BUILTIN_LOGIC_TREES[name].weights:
        raise InputError(
            "{name} does not cover {kind} earthquakes. Use recommended, or another set.",
            name=name,
            kind=format_tectonic_type(tectonic_type),
        )
    branches = []
    for gmm_name, full_weight in BUILTIN_LOGIC_TREES[name].weights[tectonic_type].items():
        weight = full_weight * compute_magnitude_factor(gmm_name, tectonic_type, context.magnitude)
        gmm = GMMS[gmm_name] if gmm_name in requested_names else extend_period_range(GMMS[gmm_name])
        variants = build_usgs_variants(gmm, tectonic_type) if BUILTIN_LOGIC_TREES[name].uses_usgs_basin_terms else [gmm]
        branches += [Branch(variant, weight / len(variants), is_builtin=True) for variant in variants]
    return _normalize_weights(branches)


def _convert_to_common_component(branches: Sequence[Branch]) -> list[Branch]:
    """If the branches' components differ, convert the larger horizontal and the vector peak to RotD50."""
    is_mixed = len({branch.gmm.component for branch in branches}) > 1
    converted = []
    for branch in branches:
        gmm = branch.gmm
        if is_mixed and is_larger_component(gmm.component):
            gmm = replace(gmm, component=ROTD50, native_component=gmm.component)
        converted.append(branch._replace(gmm=gmm))
    return converted


def _restore_published_names(branches: Sequence[Branch]) -> list[Branch]:
    """Give the first variant of each GMM the published name, unless the published GMM is also a branch.

    This keeps the names of the branch columns independent of the basin terms that a logic tree uses.
    """
    used_names = {branch.gmm.name for branch in branches}
    renamed = []
    for branch in branches:
        published_name = branch.gmm.published.name
        if published_name in used_names:
            renamed.append(branch)
        else:
            renamed.append(branch._replace(gmm=replace(branch.gmm, name=published_name)))
            used_names.add(published_name)
    return renamed


def _format_tree_name(weights: Weights) -> str:
    if len(weights) == 1:
        return next(iter(weights))
    return ", ".join(f"{name}={weight:.6g}" for name, weight in weights.items())


def build_logic_tree(gmm_spec: GmmSpec, context: SelectionContext) -> LogicTree:
    """Build the logic tree that `gmm_spec` denotes for the rupture described by `context`."""
    weights = _expand_recommended(parse_weights(gmm_spec), context)
    branches = [
        branch._replace(weight=weight * branch.weight)
        for name, weight in weights.items()
        for branch in _build_branches(name, context, weights)
    ]
    nonzero_branches = [branch for branch in _convert_to_common_component(branches) if np.any(branch.weight)]
    return LogicTree(_format_tree_name(weights), _restore_published_names(_merge_duplicate_branches(nonzero_branches)))


def _select_comparison_names(
    gmm_spec: GmmSpec | None, tectonic_type: str, imts: Sequence[IntensityMeasureType]
) -> list[str]:
    items = [] if gmm_spec is None else split_gmm_spec(gmm_spec)
    if gmm_spec is not None and items and items != [ALL_GMMS]:
        return list(parse_weights(gmm_spec))
    applicable_gmms = find_applicable_gmms(tectonic_type, imts) or find_applicable_gmms(tectonic_type)
    classic_gmms = [gmm for gmm in applicable_gmms if gmm in CLASSIC_GMMS]
    if classic_gmms and not items:
        applicable_gmms = classic_gmms
    return [gmm.name for gmm in applicable_gmms]


def build_comparison_trees(
    gmm_spec: GmmSpec | None, context: SelectionContext, imts: Sequence[IntensityMeasureType] = ()
) -> list[LogicTree]:
    """Return a separate logic tree for each name in `gmm_spec`.

    None selects the applicable GMMs among the five classic papers, and ``all`` selects every applicable GMM.
    """
    logic_trees = {}  # keyed by name, since ``recommended`` may resolve to a tree that is also listed
    for name in _select_comparison_names(gmm_spec, context.tectonic_type, imts):
        logic_tree = build_logic_tree(name, context)
        logic_trees[logic_tree.name] = logic_tree
    return list(logic_trees.values())


def validate_comparison_spec(gmm_spec: GmmSpec) -> None:
    """Raise `InputError` if `build_comparison_trees` would reject a name in `gmm_spec`."""
    if split_gmm_spec(gmm_spec) != [ALL_GMMS]:
        parse_weights(gmm_spec)


def _fill_tau_and_phi(motion: GroundMotion) -> GroundMotion:
    """If `motion` has only a total sigma, assign a quarter of its variance to tau and the rest to phi."""
    if motion.tau is not None:
        return motion
    return motion._replace(tau=motion.sigma / 2, phi=motion.sigma * 0.75**0.5)


def merge_identical_motions(
    branches: Sequence[Branch], motions: Sequence[GroundMotion]
) -> tuple[list[Branch], list[GroundMotion]]:
    """Merge the `branches` whose `motions` are the same object, giving an equal mixture that is cheaper."""
    branch_by_id: dict[int, Branch] = {}
    motion_by_id: dict[int, GroundMotion] = {}
    for branch, motion in zip(branches, motions, strict=False):
        first = branch_by_id.get(id(motion), branch._replace(weight=0.0))
        branch_by_id[id(motion)] = first._replace(weight=first.weight + branch.weight)
        motion_by_id[id(motion)] = motion
    return list(branch_by_id.values()), list(motion_by_id.values())


def combine_motions(
    branches: Sequence[Branch], motions: Sequence[GroundMotion], split_sigma: bool = False
) -> GroundMotion:
    """Return the normal distribution with the mixture's mean and variance, including the between-GMM variance.

    If `split_sigma` is true, the result has tau and phi, and the between-GMM variance is added to tau.
    """
    branches, motions = merge_identical_motions(branches, motions)
    if split_sigma:
        motions = [_fill_tau_and_phi(motion) for motion in motions]
    if len(motions) == 1:
        return motions[0]

    def compute_weighted_mean(values: Iterable[FloatOrArray]) -> FloatOrArray:
        return sum(branch.weight * value for branch, value in zip(branches, values, strict=False))

    mean = compute_weighted_mean(motion.mean for motion in motions)
    epistemic_variance = compute_weighted_mean((motion.mean - mean) ** 2 for motion in motions)
    if not split_sigma:
        return GroundMotion(
            mean, np.sqrt(epistemic_variance + compute_weighted_mean(motion.sigma**2 for motion in motions))
        )
    tau = np.sqrt(epistemic_variance + compute_weighted_mean(motion.tau**2 for motion in motions))
    phi = np.sqrt(compute_weighted_mean(motion.phi**2 for motion in motions))
    return build_motion_from_tau_phi(mean, tau, phi)
