"""The site parameters that a calculator's GMMs require, and the severity of their absence."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from .. import quality_flags
from ..imt import IntensityMeasureType
from ..messages import Message
from ..site_conditions.oregon_landslides import LANDSLIDE_FLAG
from ..site_conditions.resolver import SiteConditions
from .gmm_evaluator import GmmEvaluator

_MIN_BASIN_PERIOD_S = 0.5  # at shorter periods, the GMMs' basin terms are small


def depends_on_basin_depth(imts: Iterable[IntensityMeasureType]) -> bool:
    """Return True if `imts` includes PGV, MMI, JMA, or SA at a period of at least `_MIN_BASIN_PERIOD_S`."""
    return any(not imt.is_acceleration or imt.period >= _MIN_BASIN_PERIOD_S for imt in imts)


def ignores_basin_depth(evaluator: GmmEvaluator) -> bool:
    """Return True if all GMMs of `evaluator` use USGS's basin terms, and these affect none of its IMTs.

    For a slab rupture, they affect every IMT.
    """
    if evaluator.rupture.tectonic_type == "slab" or any(gmm.basin_term is None for gmm in evaluator.gmms):
        return False
    return not any(imt.is_acceleration and imt.period > _MIN_BASIN_PERIOD_S for imt in evaluator.imts)


def restrict_site_conditions(site_conditions: SiteConditions, evaluators: Sequence[GmmEvaluator]) -> SiteConditions:
    """Return `site_conditions` restricted to the site parameters that `evaluators` use."""
    required_inputs = {name for evaluator in evaluators for name in evaluator.required_inputs}
    uses_continuous_vs30 = any(evaluator.uses_continuous_vs30 for evaluator in evaluators)
    gmms_without_backarc = sorted({name for evaluator in evaluators for name in evaluator.gmms_without_backarc})
    site_conditions = site_conditions.restrict_to_gmms(required_inputs, uses_continuous_vs30, gmms_without_backarc)

    if "backarc" not in site_conditions.parameter_sources:
        for evaluator in evaluators:
            evaluator.report_default_backarc()
    basin_evaluators = [evaluator for evaluator in evaluators if not ignores_basin_depth(evaluator)]
    return replace(
        site_conditions,
        rupture_longitudes=[evaluator.rupture.effective_hypocentre[0] for evaluator in evaluators],
        downloads_depths=bool(basin_evaluators),
        warns_of_missing_depths=any(depends_on_basin_depth(evaluator.imts) for evaluator in basin_evaluators),
    )


def select_info_flags(site_conditions: SiteConditions, imts: Iterable[IntensityMeasureType]) -> set[Message]:
    """Return the site-condition flags that this run logs as information instead of warnings."""
    info_flags = {LANDSLIDE_FLAG}
    if not (site_conditions.vs30_column or site_conditions.period_column or site_conditions.is_mapped):
        # The user chose the default for every site.
        info_flags.add(quality_flags.COMMON_FLAGS[quality_flags.DEFAULT_VS30])
    if not depends_on_basin_depth(imts):
        info_flags.add(quality_flags.NO_BASIN_DEPTH)
    return info_flags
