"""Construction of the site conditions, the station table and the calculator from the parameters."""

from __future__ import annotations

from dataclasses import replace

from ...shakefield.calculators.conditioning import LocatedTable
from ...shakefield.calculators.ground_motion import GroundMotionCalculator
from ...shakefield.calculators.options import GroundMotionOptions
from ...shakefield.errors import InputError
from ...shakefield.site_conditions.builder import MissingVs30Error, build_site_conditions
from ...shakefield.site_conditions.providers.online import DATASETS_BY_CHOICE
from ...shakefield.site_conditions.resolver import SiteConditionOptions, SiteConditions
from ...shakefield.tabular.readers.file_signatures import InputRole
from ...shakefield.tabular.value_parsing import require_column
from ...shakefield.type_aliases import PathLike
from .backend import QgisBackend
from .run_context import RunContext
from .ruptures import read_rupture_parameter
from .sites import read_located_table


def _resolve_ground_value(run_context: RunContext, value: PathLike | None) -> PathLike | None:
    """Return `value`, or the source of the layer that a model or a script passed as GROUND. Choices take precedence."""
    if str(value).strip().lower() in DATASETS_BY_CHOICE:
        return value
    _, layer = run_context.resolve_input(run_context.parameters.get("GROUND"))
    return value if layer is None else layer.source()


def read_site_conditions(run_context: RunContext, columns: list[str] | None) -> SiteConditions:
    """Return the site conditions for sites with `columns`, or for a raster if it is None.

    For a raster with no other source, `vs30_default` is used as the Vs30 itself.
    """
    options = run_context.get_options(SiteConditionOptions)
    if options.vs30:
        options = replace(options, vs30=require_column(columns or [], str(options.vs30), "vs30"))
    options = replace(options, ground=_resolve_ground_value(run_context, options.ground))
    if columns is None and not (options.vs30_raster or options.vs30_map or options.ground):
        options = replace(options, vs30=options.vs30_default, vs30_default=None)
    try:
        return build_site_conditions(columns, options, QgisBackend(run_context))
    except MissingVs30Error:
        raise InputError(
            "No Vs30 is given, and none is assumed. Choose an answer for `ground`. A model or a script can set that to "
            "published, or give a field of Vs30, or `vs30_map`, or `vs30_default`."
        ) from None


def read_stations(run_context: RunContext) -> LocatedTable | None:
    """Read the STATIONS parameter, or return None if it is unset."""
    return (
        read_located_table(run_context, "STATIONS", InputRole.STATIONS)
        if run_context.get_options(GroundMotionOptions).stations
        else None
    )


def build_ground_motion_calculator(run_context: RunContext, columns: list[str] | None) -> GroundMotionCalculator:
    """Return the calculator for sites with `columns`, or for a raster if it is None."""
    return GroundMotionCalculator.from_options(
        read_rupture_parameter(run_context),
        run_context.get_options(GroundMotionOptions),
        read_site_conditions(run_context, columns),
        read_stations(run_context),
    )
