"""Evaluation of a logic tree of GMMs for one rupture at a block of sites."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from .. import quality_flags
from ..diagnostics import log_info, warn
from ..geodesy import Locations
from ..gmm.base import GmmInputs, GroundMotion, GroundMotionModel
from ..gmm.conversions import compute_ln_ratio_to_larger, evaluate_gmm, evaluate_gmm_variants
from ..gmm.logic_tree import Branch, LogicTree, combine_motions, merge_identical_motions
from ..gmm.recommendation import is_in_cascadia, select_volcanic_front
from ..gmm.terms import fill_nan
from ..gmm.volcanic_front import compute_signed_distance, compute_xvf
from ..imt import PGV, IntensityMeasureType
from ..messages import Message
from ..rupture.distance.calculator import SiteDistances
from ..rupture.model import RuptureModel
from ..type_aliases import Array, FloatOrArray
from .rupture_inputs import prepare_rupture_inputs, warn_if_large_point_source

_OPTIONAL_DISTANCES = ("rjb", "rhyp", "rx", "ry0")  # computed only if a GMM requires them


@dataclass(frozen=True)
class BranchMotions:
    """The prediction of each logic-tree branch at a block of sites. A site with no Vs30 has NaN and no flag."""

    logic_tree: LogicTree
    magnitude: float
    rrup: Array
    by_gmm: Mapping[str, Mapping[IntensityMeasureType, GroundMotion]]
    flag_masks: Mapping[Message, Array]  # the sites to which each GMM flag applies
    _combined_cache: dict[tuple[IntensityMeasureType, bool], GroundMotion] = field(default_factory=dict)

    def select_branch(self, branch: Branch) -> BranchMotions:
        """Return the motions of a logic tree that has only `branch`, with weight 1."""
        logic_tree = LogicTree(branch.gmm.name, [Branch(branch.gmm, 1.0)])
        return BranchMotions(logic_tree, self.magnitude, self.rrup, self.by_gmm, self.flag_masks)

    def _list_branch_motions(self, imt: IntensityMeasureType) -> list[GroundMotion]:
        return [self.by_gmm[branch.gmm.name][imt] for branch in self.logic_tree.get_branches_for_imt(imt)]

    def combine_branches(self, imt: IntensityMeasureType, split_sigma: bool = False) -> GroundMotion:
        """Return the weighted mean and standard deviation over the branches that cover `imt`.

        If `split_sigma` is true, the result includes tau and phi.
        """
        if (imt, split_sigma) not in self._combined_cache:
            self._combined_cache[imt, split_sigma] = combine_motions(
                self.logic_tree.get_branches_for_imt(imt), self._list_branch_motions(imt), split_sigma
            )
        return self._combined_cache[imt, split_sigma]

    def compute_ln_larger_component_ratio(self, imt: IntensityMeasureType) -> FloatOrArray:
        """Return the ln ratio of the larger horizontal component of `imt` to the logic tree's component."""
        return sum(
            branch.weight * compute_ln_ratio_to_larger(branch.gmm.component, imt, self.magnitude, self.rrup)
            for branch in self.logic_tree.published.get_branches_for_imt(imt)
        )

    def find_disagreement(self, imts: Sequence[IntensityMeasureType]) -> Array:
        """Return a mask of the sites where the spread between GMMs more than doubles the sigma of any of `imts`."""
        compared_imts = list(imts)
        if not all(imt.is_lognormal for imt in imts):
            compared_imts.append(PGV)  # MMI and JMA are derived from PGV
        has_disagreement = np.zeros(len(self.rrup), bool)
        for imt in compared_imts:
            _, motions = merge_identical_motions(
                self.logic_tree.get_branches_for_imt(imt), self._list_branch_motions(imt)
            )
            sigmas = [motion.sigma for motion in motions]
            if len(sigmas) > 1:
                has_disagreement |= self.combine_branches(imt).sigma > 2 * reduce(np.maximum, sigmas)
        return has_disagreement


def _make_no_value_flag(gmm: GroundMotionModel) -> Message:
    return Message("no {relation} value for this site class and period", relation=gmm.name)


@dataclass(frozen=True)
class GmmEvaluator:
    """Evaluates the GMMs of a logic tree for one rupture and a list of IMTs. Build one with `from_rupture`."""

    rupture: RuptureModel
    logic_tree: LogicTree
    imts: Sequence[IntensityMeasureType]
    rupture_inputs: GmmInputs  # the GMM inputs that do not depend on the site

    @classmethod
    def from_rupture(
        cls, rupture: RuptureModel, logic_tree: LogicTree, imts: Sequence[IntensityMeasureType]
    ) -> GmmEvaluator:
        """Validate that `logic_tree` covers `rupture` and `imts`, emit any warnings, and build the evaluator."""
        warn_if_large_point_source(rupture)
        return cls(rupture, logic_tree, imts, prepare_rupture_inputs(rupture, logic_tree, imts))

    @property
    def gmms(self) -> list[GroundMotionModel]:
        """The GMM of each branch."""
        return [branch.gmm for branch in self.logic_tree.branches]

    @cached_property
    def _published_gmms(self) -> list[GroundMotionModel]:
        """Each published GMM once, however many of its variants are branches. Flags and messages name these."""
        return [branch.gmm for branch in self.logic_tree.published.branches]

    @cached_property
    def required_inputs(self) -> set[str]:
        """The names of the inputs that any of the GMMs uses."""
        return {name for gmm in self.gmms for name in gmm.get_required_inputs(self.rupture.tectonic_type)}

    @property
    def uses_continuous_vs30(self) -> bool:
        """True if any GMM uses the value of Vs30, and not only a site class."""
        return any(gmm.site_classes is None for gmm in self.gmms)

    @property
    def gmms_without_backarc(self) -> list[str]:
        """The names of the subduction GMMs that have no backarc term."""
        tectonic_type = self.rupture.tectonic_type
        if tectonic_type == "crustal":
            return []
        return [gmm.name for gmm in self._published_gmms if "backarc" not in gmm.get_required_inputs(tectonic_type)]

    @property
    def component(self) -> str:
        """The horizontal component of the accelerations and PGV. Empty if all the IMTs are intensities."""
        return self.logic_tree.component if any(imt.is_lognormal for imt in self.imts) else ""

    @property
    def volcanic_front(self) -> str | None:
        """The front from which `backarc` is derived where it is not provided. None if there is none, or no need."""
        return select_volcanic_front(self.rupture.effective_hypocentre) if "backarc" in self.required_inputs else None

    def report_default_backarc(self) -> None:
        """Emit a message that says how `backarc` is set where it is not provided, if a GMM uses it."""
        if self.volcanic_front:
            log_info("`backarc` is not set, so it is derived from Japan's volcanic front.")
        elif "backarc" in self.required_inputs and is_in_cascadia(*self.rupture.effective_hypocentre[:2]):
            log_info("`backarc` is not set, so all sites are treated as forearc, as in USGS's model of Cascadia.")
        elif "backarc" in self.required_inputs:
            warn("`backarc` is not set, and no volcanic front is available here. All sites are treated as forearc.")

    @property
    def flags(self) -> list[Message]:
        """The flags that `compute_motions` may set."""
        outside = [quality_flags.build_out_of_range_flag(gmm.name) for gmm in self._published_gmms]
        return outside + [_make_no_value_flag(gmm) for gmm in self._incomplete_gmms]

    @cached_property
    def _incomplete_gmms(self) -> list[GroundMotionModel]:
        """The GMMs that have no coefficients for some combination of IMT and site class."""
        incomplete_gmms = []
        for gmm in self._published_gmms:
            if gmm.site_classes is None:
                continue
            class_inputs = replace(
                self.rupture_inputs, rrup=50.0, rjb=50.0, vs30=np.array([100, *gmm.site_classes.limits])
            )
            motions = evaluate_gmm(gmm, class_inputs, self._list_covered_imts(gmm))
            if any(np.isnan(motion.mean).any() for motion in motions.values()):
                incomplete_gmms.append(gmm)
        return incomplete_gmms

    def _list_covered_imts(self, gmm: GroundMotionModel) -> list[IntensityMeasureType]:
        return [imt for imt in self.imts if gmm.supports_imt(imt)]

    def _build_inputs(
        self, locations: Locations, site_parameters: Mapping[str, Array], distances: SiteDistances
    ) -> GmmInputs:
        site_inputs: dict[str, FloatOrArray] = {"rrup": distances["rrup"], **site_parameters}
        for name in _OPTIONAL_DISTANCES:
            if name in self.required_inputs:
                site_inputs[name] = distances[name]
        if self.volcanic_front:
            is_backarc = compute_signed_distance(self.volcanic_front, locations.lon, locations.lat) < 0
            site_inputs["backarc"] = fill_nan(site_parameters.get("backarc", np.nan), fill_value=is_backarc)
        if not self.rupture.segments:  # a point has no hanging wall
            site_inputs.update(rx=np.array(-1.0), ry0=np.array(0.0))
        return replace(self.rupture_inputs, **site_inputs)

    def compute_motions(
        self, locations: Locations, site_parameters: Mapping[str, Array], distances: SiteDistances
    ) -> BranchMotions:
        """Evaluate every GMM at `locations`, given their `site_parameters` and `distances`."""
        common_inputs = self._build_inputs(locations, site_parameters, distances)
        # A site this far away has wrong coordinates, and a tiny median would report it as safe.
        is_computable = ~np.isnan(common_inputs.vs30) & (distances["rrup"] <= quality_flags.FAR_DISTANCE_KM)
        by_gmm = {}
        flag_masks = {}
        for gmm in self._published_gmms:
            inputs = common_inputs
            if "xvf" in gmm.get_required_inputs(self.rupture.tectonic_type):
                inputs = replace(common_inputs, xvf=compute_xvf(gmm.volcanic_front, locations.lon, locations.lat))
            variants = [branch.gmm for branch in self.logic_tree.get_variant_branches(gmm)]
            variant_motions = evaluate_gmm_variants(variants, inputs, self._list_covered_imts(gmm))
            flag_masks[quality_flags.build_out_of_range_flag(gmm.name)] = (
                gmm.find_sites_out_of_range(inputs) & is_computable
            )
            if gmm in self._incomplete_gmms:
                is_missing = reduce(np.logical_or, [np.isnan(motion.mean) for motion in variant_motions[0].values()])
                flag_masks[_make_no_value_flag(gmm)] = is_missing & is_computable
            if not is_computable.all():
                variant_motions = _mask_motions(is_computable, variant_motions)
            for variant, motions in zip(variants, variant_motions, strict=False):
                by_gmm[variant.name] = motions
        return BranchMotions(self.logic_tree, self.rupture.magnitude, distances["rrup"], by_gmm, flag_masks)


def _mask_motions(
    is_valid: Array, variant_motions: Sequence[Mapping[IntensityMeasureType, GroundMotion]]
) -> list[dict[IntensityMeasureType, GroundMotion]]:
    """Return `variant_motions` with NaN outside `is_valid`, where a site-class GMM would still give values."""
    nan_offset = np.where(is_valid, 0, np.nan)
    masked_by_id: dict[int, GroundMotion] = {}  # variants that share a motion object still share it afterwards
    for motions in variant_motions:
        for motion in motions.values():
            if id(motion) not in masked_by_id:
                masked_by_id[id(motion)] = motion._replace(
                    mean=motion.mean + nan_offset, sigma=motion.sigma + nan_offset
                )
    return [{imt: masked_by_id[id(motion)] for imt, motion in motions.items()} for motions in variant_motions]
