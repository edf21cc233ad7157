"""The ground-motion calculator: medians, sigmas, percentiles and exceedance probabilities for one rupture.

`GroundMotionCalculator.from_options` validates the inputs once. Each block of sites then takes three steps:

    distances and site parameters  ->  motions of each GMM  ->  estimate of each IMT  ->  columns
                           (gmm_evaluator.py)         (estimates.py)              (here)

The estimate of a logic tree is the mixture of its branches. With stations, the second step conditions it on
the observations (conditioning/). A damage model then takes the estimates as its input.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import quality_flags
from ..damage.base import DamageModel
from ..damage.classifier import OUTSIDE_COUNTRY, AssetClassifier
from ..diagnostics import capture_messages
from ..gmm.logic_tree import LogicTree, build_logic_tree
from ..imt import JMA, JMA_CLASSES, IntensityMeasureType, parse_imts
from ..messages import Message, join_messages
from ..options import format_non_default_options
from ..rupture.model import RuptureModel
from ..site_classes import SiteClasses
from ..site_conditions.resolver import SiteConditions
from ..type_aliases import Array, FloatOrArray
from . import columns as col
from .base import Calculator, SiteBlock
from .conditioning import Conditioning, LocatedTable, fit_conditioning
from .damage_results.columns import DAMAGE_CLASS, JMA_TAU_COLUMN, compute_damage_columns, list_damage_columns
from .estimates import Estimate, compute_conditioned_estimate, compute_prior_estimate, to_motion_distribution
from .exceedance import parse_exceedance_levels, parse_percentiles
from .gmm_evaluator import BranchMotions, GmmEvaluator
from .options import GroundMotionOptions
from .rupture_inputs import build_selection_context
from .site_requirements import restrict_site_conditions


class ExtraOutputs(NamedTuple):
    """The requested outputs in addition to each IMT's median and standard deviation."""

    percentiles: Sequence[float]
    exceedance_levels: Sequence[tuple[IntensityMeasureType, float]]
    branch_names: Sequence[str]  # the branches that get their own median columns


def list_required_imts(options: GroundMotionOptions, damage_model: DamageModel | None) -> list[IntensityMeasureType]:
    """Return the IMTs of `options`, followed by any others that `damage_model` requires."""
    damage_imts = damage_model.imts if damage_model else ()
    return parse_imts([*parse_imts(options.imts), *damage_imts], options.unit)


class GroundMotionCalculator(Calculator):
    """Computes the ground motion of one rupture at each site. Build one with `from_options`."""

    samples_paths = True

    def __init__(
        self,
        evaluator: GmmEvaluator,
        site_conditions: SiteConditions,
        extra_outputs: ExtraOutputs,
        conditioning: Conditioning | None,
        provenance: Mapping[str, str],
        messages: Iterable[Message],
        classifier: AssetClassifier | None = None,
    ) -> None:
        extra_flags = evaluator.flags + (classifier.flags if classifier else [])
        super().__init__([evaluator.rupture], site_conditions, extra_flags, messages)
        self.classifier = classifier
        self.evaluator = evaluator
        self.logic_tree = evaluator.logic_tree
        self.imts = evaluator.imts
        self.conditioning = conditioning
        self.extra_outputs = extra_outputs
        self._extra_provenance = provenance

    @classmethod
    def from_options(
        cls,
        rupture: RuptureModel,
        options: GroundMotionOptions,
        site_conditions: SiteConditions,
        stations: LocatedTable | None = None,
        *,
        logic_tree: LogicTree | None = None,
        classifier: AssetClassifier | None = None,
    ) -> GroundMotionCalculator:
        """Validate the inputs, log the assumptions, and fit the observations if `stations` is provided.

        `logic_tree` overrides the `relation` of `options`, for a subtree that has no name. With `classifier`, the
        IMTs that its fragility curves require are appended to those of `options`.
        """
        with capture_messages(forward=True) as messages:
            imts = list_required_imts(options, classifier.model if classifier else None)
            logic_tree = logic_tree or build_logic_tree(options.relation, build_selection_context(rupture))
            evaluator = GmmEvaluator.from_rupture(rupture, logic_tree, imts)
            required_conditions = restrict_site_conditions(site_conditions, [evaluator])
            branch_names = [gmm.name for gmm in evaluator.gmms] if options.members else []
            extra_outputs = ExtraOutputs(
                parse_percentiles(options.percentiles), parse_exceedance_levels(options.exceed, imts), branch_names
            )
            provenance = {"component": evaluator.component, "options": format_non_default_options(options)}
            if classifier:
                classifier.emit_method_messages(rupture.magnitude)
                provenance["damage"] = classifier.format_settings()
            conditioning = None
            if stations:
                conditioning = fit_conditioning(stations, evaluator, options, site_conditions)
                required_conditions = required_conditions.drop_row_depths(conditioning.dropped_depths)
                provenance["stations"] = str(join_messages(conditioning.messages))
        return cls(evaluator, required_conditions, extra_outputs, conditioning, provenance, messages, classifier)

    def compute_block(self, block: SiteBlock) -> dict[col.Column, FloatOrArray]:
        distances = block.compute_distances()
        motions = self.evaluator.compute_motions(block.locations, block.site_parameters, distances)
        self.set_gmm_flags(block, motions)

        vs30 = block.site_parameters["vs30"]
        values = {col.RRUP: distances["rrup"], col.RJB: distances["rjb"], col.VS30: vs30}
        if self._site_classes:
            values[col.SITE_CLASS] = np.where(np.isnan(vs30), -1, self._site_classes.classify_vs30(vs30))
        estimates = {imt: self.compute_estimate(imt, block, motions) for imt in self.imts}
        for estimate in estimates.values():
            values.update(self._compute_imt_columns(estimate, motions))
        values.update(self._compute_damage_columns(block, estimates))
        return values

    def compute_score(self, block: SiteBlock) -> Array:
        """Return the mean of the first IMT, in ln units for a ground motion."""
        imt = self.imts[0]
        # A conditioned estimate may depend on other IMTs than its own.
        model = self.evaluator if self.conditioning else replace(self.evaluator, imts=[imt])
        return self.compute_estimate(
            imt, block, model.compute_motions(block.locations, block.site_parameters, block.compute_distances())
        ).motion.mean

    def compute_estimate(self, imt: IntensityMeasureType, block: SiteBlock, motions: BranchMotions) -> Estimate:
        """Return the distribution of `imt` at the sites of `block`, conditioned on any stations."""
        if self.conditioning:
            return compute_conditioned_estimate(imt, motions, block.locations, self.conditioning)
        return compute_prior_estimate(imt, motions)

    def set_gmm_flags(self, block: SiteBlock, motions: BranchMotions) -> None:
        """Flag the sites of `block` that are outside a GMM's data range, and those where the GMMs disagree."""
        for flag, mask in motions.flag_masks.items():
            self.flag_table.set_flag(block.flag_bits, flag, mask)
        self.flag_table.set_flag(block.flag_bits, quality_flags.GMMS_DISAGREE, motions.find_disagreement(self.imts))

    def _compute_imt_columns(self, estimate: Estimate, motions: BranchMotions) -> dict[col.Column, FloatOrArray]:
        """Return every column of the IMT of `estimate`."""
        imt = estimate.distribution.imt
        values = {
            col.make_median_column(imt): imt.from_normal_scale(estimate.motion.mean),
            col.make_sigma_column(imt): estimate.motion.sigma,
        }
        for percent in self.extra_outputs.percentiles:
            values[col.make_percentile_column(imt, percent)] = estimate.distribution.compute_percentile(percent)
        for level_imt, level in self.extra_outputs.exceedance_levels:
            if level_imt == imt:
                values[col.make_exceedance_column(imt, level)] = estimate.distribution.compute_exceedance_probability(
                    level
                )
        for name in self.extra_outputs.branch_names:
            branch_motion = motions.by_gmm[name].get(imt)  # a branch may not cover this period
            values[col.make_member_median_column(imt, name)] = (
                imt.from_normal_scale(branch_motion.mean) if branch_motion else np.nan
            )
        if imt == JMA:
            values[col.JMA_CLASS] = col.classify_jma_intensity(estimate.motion.mean)
            if self.is_conditioned:
                values[JMA_TAU_COLUMN] = np.where(np.isnan(estimate.motion.mean), np.nan, estimate.tau)
        return values

    def _compute_damage_columns(
        self, block: SiteBlock, estimates: Mapping[IntensityMeasureType, Estimate]
    ) -> dict[col.Column, FloatOrArray]:
        """Return every damage column, or an empty dict without a damage model."""
        if self.classifier is None or block.assets is None:
            return {}
        model = self.classifier.model
        self.flag_table.set_flag(
            block.flag_bits,
            OUTSIDE_COUNTRY,
            self.classifier.find_outside_country(block.assets, block.locations.lon, block.locations.lat),
        )
        motions = {imt: to_motion_distribution(estimates[imt]) for imt in model.imts}
        poes = self.classifier.compute_poes(block.assets, motions, self.ruptures[0].magnitude)
        return compute_damage_columns(model, block.assets, poes)

    @cached_property
    def columns(self) -> list[col.Column]:
        columns = [col.RRUP, col.RJB, col.VS30]
        if self._site_classes:
            columns.append(col.SITE_CLASS)
        columns += self.motion_columns
        if JMA in self.imts:
            columns += [col.JMA_CLASS, JMA_TAU_COLUMN] if self.is_conditioned else [col.JMA_CLASS]
        if self.classifier:
            columns += list_damage_columns(self.classifier.model)
        columns.append(col.FLAG)
        return columns

    @cached_property
    def primary_columns(self) -> list[col.Column]:
        return [col.make_median_column(imt) for imt in self.imts]

    @cached_property
    def motion_columns(self) -> list[col.Column]:
        """The numeric ground-motion columns, which are also the bands of a raster."""
        columns = self.primary_columns + [col.make_sigma_column(imt) for imt in self.imts]
        for imt in self.imts:
            columns += [col.make_percentile_column(imt, percent) for percent in self.extra_outputs.percentiles]
        columns += [col.make_exceedance_column(imt, level) for imt, level in self.extra_outputs.exceedance_levels]
        for imt in self.imts:
            columns += [col.make_member_median_column(imt, name) for name in self.extra_outputs.branch_names]
        return columns

    @property
    def _site_classes(self) -> SiteClasses | None:
        """The site classes of a single GMM that has them. None for several GMMs, whose classes would differ."""
        gmms = self.evaluator.gmms
        return gmms[0].site_classes if len(gmms) == 1 else None

    def get_categories(self) -> dict[col.Column, Sequence[str]]:
        categories: dict[col.Column, Sequence[str]] = {}
        if self._site_classes:
            categories[col.SITE_CLASS] = self._site_classes.names
        if JMA in self.imts:
            categories[col.JMA_CLASS] = list(JMA_CLASSES)
        if DAMAGE_CLASS in self.columns and self.classifier:
            categories[DAMAGE_CLASS] = self.classifier.model.classes
        return categories

    @property
    def gmm_description(self) -> str:
        return self.logic_tree.name

    @property
    def is_conditioned(self) -> bool:
        return self.conditioning is not None

    @property
    def files(self) -> list[str]:
        if self.conditioning:
            return super().files + list(self.conditioning.files)
        return super().files

    def get_extra_provenance(self) -> dict[str, str]:
        return dict(self._extra_provenance)

    def list_info_messages(self) -> list[Message]:
        """Return the informational messages except those of conditioning, which provenance has under "stations"."""
        station_messages = self.conditioning.messages if self.conditioning else []
        return [message for message in super().list_info_messages() if message not in station_messages]

    def copy_with_site_conditions(
        self, site_conditions: SiteConditions, percentiles: Sequence[float] = ()
    ) -> GroundMotionCalculator:
        """Return a calculator for the same rupture and observations, with other `site_conditions` and `percentiles`.

        `site_conditions` must already be restricted to the inputs of the GMMs. The copy has no damage model, since
        its locations need not be those of the inventory.
        """
        extra_outputs = self.extra_outputs._replace(percentiles=percentiles)
        return GroundMotionCalculator(
            self.evaluator,
            site_conditions,
            extra_outputs,
            self.conditioning,
            self._extra_provenance,
            self.setup_messages,
        )

    def copy_with_provenance(self, **entries: str) -> GroundMotionCalculator:
        """Return a copy with `entries` added to its provenance."""
        calculator = copy(self)
        calculator._extra_provenance = {**self._extra_provenance, **entries}
        return calculator
