"""The envelope of several scenarios: the largest median at each site."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from .. import quality_flags
from ..diagnostics import capture_messages
from ..errors import InputError
from ..gmm.logic_tree import GmmSpec, LogicTree, build_logic_tree, get_supported_tectonic_types, split_gmm_spec
from ..gmm.registry import find_applicable_gmms, format_tectonic_type
from ..imt import JMA, JMA_CLASSES, parse_imts
from ..messages import Message, format_list
from ..rupture.description import format_title
from ..rupture.model import RuptureModel
from ..site_conditions.resolver import SiteConditions
from ..tabular.output_constraints import make_unique_names
from ..tectonic_types import TECTONIC_TYPES, parse_tectonic_type
from ..type_aliases import Array, FloatOrArray
from . import columns as col
from .base import Calculator, SiteBlock
from .gmm_evaluator import GmmEvaluator
from .options import EnvelopeOptions
from .rupture_inputs import build_selection_context
from .site_requirements import restrict_site_conditions

GmmsByTectonicType = GmmSpec | Mapping[str, GmmSpec]


def _group_by_tectonic_type(gmms: GmmsByTectonicType) -> Mapping[str, GmmSpec]:
    """Return the GMMs of each tectonic type, from a mapping by type or from items ``[kind:]name[=weight]``.

    An item without a type applies to every tectonic type that its GMM covers.
    """
    if isinstance(gmms, Mapping):
        if any(str(key).lower() in TECTONIC_TYPES for key in gmms):
            return {parse_tectonic_type(tectonic_type): cast(GmmSpec, choice) for tectonic_type, choice in gmms.items()}
        gmms = [f"{name}={weight}" for name, weight in gmms.items()]
    gmms_by_type: dict[str, list[str]] = {}
    for item in split_gmm_spec(gmms):
        explicit_type, _, branch_text = item.rpartition(":")
        name, _, _ = branch_text.partition("=")
        tectonic_types = [parse_tectonic_type(explicit_type)] if explicit_type else get_supported_tectonic_types(name)
        for tectonic_type in tectonic_types:
            gmms_by_type.setdefault(tectonic_type, []).append(branch_text)
    return gmms_by_type


def _build_logic_tree(gmms_by_type: Mapping[str, GmmSpec], scenario_name: str, rupture: RuptureModel) -> LogicTree:
    if rupture.tectonic_type not in gmms_by_type:
        raise InputError(
            "The scenario {name} is of kind {kind}, and no relation is given for that kind. Add one of: {relations}.",
            name=scenario_name,
            kind=format_tectonic_type(rupture.tectonic_type),
            relations=format_list(gmm.name for gmm in find_applicable_gmms(rupture.tectonic_type)),
        )
    return build_logic_tree(gmms_by_type[rupture.tectonic_type], build_selection_context(rupture))


class _GoverningMotion(NamedTuple):
    """The mean, standard deviation, scenario index and flag bits of one IMT at a block of sites."""

    mean: FloatOrArray
    sigma: FloatOrArray
    scenario_index: FloatOrArray
    flag_bits: FloatOrArray

    def select_larger(self, other: _GoverningMotion) -> _GoverningMotion:
        """Return, at each site, whichever of `self` and `other` has the larger mean. NaN propagates."""
        is_other_larger = ~(other.mean <= self.mean) & ~np.isnan(self.mean)
        return _GoverningMotion(
            *(
                np.where(is_other_larger, other_values, current_values)
                for other_values, current_values in zip(other, self, strict=False)
            )
        )


_INITIAL_MOTION = _GoverningMotion(-np.inf, np.nan, -1, 0)


class EnvelopeCalculator(Calculator):
    """Computes each IMT's largest median, with its sigma and governing scenario. Build one with `from_options`."""

    samples_paths = True

    def __init__(
        self,
        scenarios: Mapping[str, GmmEvaluator],
        site_conditions: SiteConditions,
        includes_members: bool,
        messages: Iterable[Message],
    ) -> None:
        evaluators = list(scenarios.values())
        extra_flags = [flag for evaluator in evaluators for flag in evaluator.flags]
        super().__init__([evaluator.rupture for evaluator in evaluators], site_conditions, extra_flags, messages)
        self.imts = evaluators[0].imts
        self._scenarios = scenarios
        self._includes_members = includes_members

    @classmethod
    def from_options(
        cls,
        ruptures: Sequence[RuptureModel],
        gmms: GmmsByTectonicType,
        options: EnvelopeOptions,
        site_conditions: SiteConditions,
    ) -> EnvelopeCalculator:
        """Validate the inputs, and assign to each of `ruptures` the `gmms` of its tectonic type."""
        if not ruptures:
            raise InputError("Give the scenarios as a list of ruptures, or a mapping of names to ruptures.")
        with capture_messages(forward=True) as messages:
            imts = parse_imts(options.imts, options.unit)
            gmms_by_type = _group_by_tectonic_type(gmms)
            names = make_unique_names([format_title(rupture) for rupture in ruptures])
            scenarios = {}
            for name, rupture in zip(names, ruptures, strict=False):
                scenarios[name] = GmmEvaluator.from_rupture(
                    rupture, _build_logic_tree(gmms_by_type, name, rupture), imts
                )
            required_conditions = restrict_site_conditions(site_conditions, list(scenarios.values()))
        return cls(scenarios, required_conditions, options.members, messages)

    def compute_block(self, block: SiteBlock) -> dict[col.Column, FloatOrArray]:
        values = {col.VS30: block.site_parameters["vs30"]}
        envelope = dict.fromkeys(self.imts, _INITIAL_MOTION)
        for scenario_index, evaluator in enumerate(self._scenarios.values()):
            distances = block.compute_distances(scenario_index)
            motions = evaluator.compute_motions(block.locations, block.site_parameters, distances)
            # The scenario has no value there, and cannot govern.
            is_far = distances["rrup"] > quality_flags.FAR_DISTANCE_KM
            scenario_bits = self.flag_table.encode_flags(motions.flag_masks, len(block.rows))
            for imt in self.imts:
                motion = motions.combine_branches(imt)
                flag_bits = scenario_bits.copy()
                self.flag_table.set_flag(flag_bits, quality_flags.GMMS_DISAGREE, motions.find_disagreement([imt]))
                mean = np.where(is_far, -np.inf, motion.mean)
                envelope[imt] = envelope[imt].select_larger(
                    _GoverningMotion(mean, motion.sigma, scenario_index, flag_bits)
                )
                if self._includes_members:  # every scenario's median is an output, so its flags apply
                    values[col.make_member_median_column(imt, self._scenario_slugs[scenario_index])] = (
                        imt.from_normal_scale(motion.mean)
                    )
                    block.flag_bits |= flag_bits

        for imt, governing in envelope.items():
            governing.mean[np.isneginf(governing.mean)] = np.nan
            values[col.make_median_column(imt)] = imt.from_normal_scale(governing.mean)
            values[col.make_sigma_column(imt)] = governing.sigma
            values[col.make_scenario_column(imt)] = np.where(np.isnan(governing.mean), -1, governing.scenario_index)
            block.flag_bits |= governing.flag_bits
        if JMA in envelope:
            values[col.JMA_CLASS] = col.classify_jma_intensity(envelope[JMA].mean)
        return values

    def compute_score(self, block: SiteBlock) -> Array:
        """Return the largest median of the first IMT among the scenarios."""
        return self.compute_block(block)[self.primary_columns[0]]

    @cached_property
    def _scenario_slugs(self) -> list[str]:
        """Each scenario's name as a unique part of a column name."""
        return make_unique_names([col.slugify(name) or "scenario" for name in self._scenarios])

    @cached_property
    def columns(self) -> list[col.Column]:
        columns = [col.VS30]
        for imt in self.imts:
            columns += [col.make_median_column(imt), col.make_sigma_column(imt), col.make_scenario_column(imt)]
        if self._includes_members:
            for imt in self.imts:
                columns += [col.make_member_median_column(imt, name) for name in self._scenario_slugs]
        if JMA in self.imts:
            columns.append(col.JMA_CLASS)
        columns.append(col.FLAG)
        return columns

    @cached_property
    def primary_columns(self) -> list[col.Column]:
        return [col.make_median_column(imt) for imt in self.imts]

    def get_categories(self) -> dict[col.Column, Sequence[str]]:
        categories: dict[col.Column, Sequence[str]] = {}
        for imt in self.imts:
            categories[col.make_scenario_column(imt)] = list(self._scenarios)
        if JMA in self.imts:
            categories[col.JMA_CLASS] = list(JMA_CLASSES)
        return categories

    def get_extra_provenance(self) -> dict[str, str]:
        return {"component": "; ".join(dict.fromkeys(scenario.component for scenario in self._scenarios.values()))}

    @property
    def gmm_description(self) -> str:
        descriptions = [
            f"{scenario.rupture.tectonic_type}: {scenario.logic_tree.name}" for scenario in self._scenarios.values()
        ]
        return "; ".join(dict.fromkeys(descriptions))
