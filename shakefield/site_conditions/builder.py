"""Build `SiteConditions` from the options: classify each argument, open its source, and reject conflicts."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..diagnostics import warn
from ..errors import InputError, parse_number
from ..messages import format_list
from ..storage.paths import resolve_input_path
from ..tabular.column_headers import QuantityColumn, select_best_header
from ..tabular.readers.dispatch import TABLE_SUFFIXES
from ..tabular.value_parsing import build_header_key, find_column
from ..type_aliases import ColumnName, PathLike
from .backend import Backend
from .options import MAP_DISTANCE_RANGE, SiteConditionOptions
from .parameter_sources import ParameterSource, open_parameter_source
from .parameters import SITE_PARAMETERS
from .providers.datasets import SiteDataProvider
from .providers.geotiff_reader import GeoTiffProvider, is_saved_geotiff
from .providers.online import DATASETS_BY_CHOICE, OnlineProvider, create_fetcher
from .raster_bands import RasterSampler
from .resolver import SiteConditions
from .vs30 import PERIOD, SITE_CLASS, VS30, build_vs30_column, find_site_classes, is_vs30_literal, parse_constant_vs30
from .vs30_map.loader import Vs30Map, open_vs30_map

_RASTER_SUFFIXES = (".tif", ".tiff", ".grd", ".nc", ".img", ".asc")
_SUBDATASET_PREFIXES = ("NETCDF:", "GPKG:")  # GDAL's syntax for one raster in a multi-raster file
_SITE_COLUMN_PATTERN = re.compile("vs30|siteclass|nehrp|soiltype")


class MissingVs30Error(InputError):
    """Raised if there is no source of Vs30. A front end can catch it to suggest its own controls."""


class _Vs30Argument(NamedTuple):
    """The parsed `vs30` argument. At most one field is set."""

    column: ColumnName = None
    constant: float | None = None
    raster: str | None = None


def build_site_conditions(
    site_columns: Sequence[ColumnName] | None, options: SiteConditionOptions, backend: Backend
) -> SiteConditions:
    """Open the sources named in `options` with `readers`. `site_columns` is None for a grid.

    Raise `MissingVs30Error` if there is no source of Vs30.
    """
    columns = site_columns or []
    if options.vs30_map_field and options.vs30_map is None:
        raise InputError("`vs30_map_field` is a field of `vs30_map`, which is not given.")
    vs30_argument = _parse_vs30_argument(options.vs30, columns)
    _validate_no_conflicts(vs30_argument, options)
    if vs30_argument.raster is None:
        options = _reassign_saved_geotiff(options, backend)
    period_header = PERIOD.select_header(columns, options.site_period, "site_period")
    vs30_map, rasters = _open_map_and_rasters(options, vs30_argument.raster or options.vs30_raster, backend)
    class_column = _find_class_column(columns) if options.vs30 is None else None
    conditions = SiteConditions(
        columns=columns,
        vs30_column=None if vs30_argument.column is None else build_vs30_column(vs30_argument.column, columns),
        class_column=None if class_column == vs30_argument.column else class_column,
        period_column=None if period_header is None else QuantityColumn.from_header(PERIOD, period_header, columns),
        constant_vs30=vs30_argument.constant,
        is_constant_site_class=bool(vs30_argument.constant and find_site_classes([str(options.vs30)])),
        vs30_map=vs30_map,
        vs30_rasters=rasters,
        provider=_open_provider(options.ground, backend, options.default_basins),
        default_vs30=None
        if options.vs30_default is None
        else parse_constant_vs30(options.vs30_default, "`vs30_default`"),
        default_basins=options.default_basins,
        vs30_by_class=_collect_site_classes(options, vs30_argument, vs30_map),
        parameter_sources=_open_parameter_sources(options, columns, backend),
    )
    if conditions.has_vs30:
        return conditions
    if site_columns is None:
        raise MissingVs30Error(
            "No Vs30 is given, and none is assumed. Give `vs30` a value in m/s, or use a Vs30 map or raster, or "
            "set `ground` to published to download one."
        )
    raise MissingVs30Error(
        "No Vs30 is given, and none is assumed. Name a column of velocities or site classes with `vs30`, "
        "a map with `vs30_map` or `vs30_raster`, or choose a value in m/s with `vs30_default`. Or set `ground` to "
        "published, to download the maps of USGS and J-SHIS."
    )


def _parse_vs30_argument(vs30: float | PathLike | None, columns: Sequence[ColumnName]) -> _Vs30Argument:
    if vs30 is None:
        return _Vs30Argument(column=find_default_vs30_column(columns))
    if not isinstance(vs30, (str, os.PathLike)):
        if np.ndim(vs30):
            raise InputError(
                "`{name}` takes a column's name, not its values. Put them in a column of the sites.", name="vs30"
            )
        return _Vs30Argument(constant=parse_constant_vs30(vs30, "`vs30`"))
    text = os.fspath(vs30)
    column = find_column(columns, text)
    if column is not None:
        return _Vs30Argument(column=column)
    if is_vs30_literal(text):
        return _Vs30Argument(constant=parse_constant_vs30(text, "`vs30`"))
    if os.path.exists(os.path.expanduser(text)) or text.startswith(("/vsi", *_SUBDATASET_PREFIXES)):
        return _Vs30Argument(raster=text)
    if not len(columns):
        raise InputError("`vs30` is {text!r}, which is not a number, a site class or a raster file.", text=text)
    raise InputError(
        "`vs30` is {text!r}, which is not a number, a site class, a column ({columns}) or a raster file.",
        text=text,
        columns=format_list(columns),
    )


def _exclude_result_columns(columns: Sequence[ColumnName]) -> list[ColumnName]:
    """Return `columns` without the Vs30 and site class written by a previous run, which may hold a default."""
    prefixes = [str(column).removesuffix("rrup_km") for column in columns if str(column).endswith("rrup_km")]
    results = {prefix + name for prefix in prefixes for name in ("vs30_ms", "site_class")}
    if "flag" in columns:
        results.add("vs30_ms")
    return [column for column in columns if column not in results]


def _find_class_column(columns: Sequence[ColumnName]) -> ColumnName:
    """Return the site class column, or None. Multiple candidates are an error only if there is no Vs30 column."""
    headers = SITE_CLASS.find_headers(_exclude_result_columns(columns))
    if len(headers) != 1 and VS30.find_headers(columns):
        return None
    # Without qualifiers, any two tie.
    header = select_best_header([replace(header, qualifiers={}) for header in headers], "vs30")
    return header.column if header else None


def find_default_vs30_column(columns: Sequence[ColumnName]) -> ColumnName:
    """Return the one of `columns` that has a standard Vs30 header, or else a site class header, or None."""
    candidates = _exclude_result_columns(columns)
    header = VS30.select_header(candidates, None, "vs30")
    column = header.column if header else _find_class_column(columns)
    unused_columns = [name for name in candidates if _SITE_COLUMN_PATTERN.search(build_header_key(name))]
    if column is None and unused_columns:
        warn(
            "These columns may describe the ground, and were not used: {columns}. `vs30` can name one.",
            columns=format_list(unused_columns),
        )
    return column


def _validate_no_conflicts(vs30_argument: _Vs30Argument, options: SiteConditionOptions) -> None:
    """Raise InputError if `vs30_argument` would make another of `options` ineffective."""
    conflicting_options = []
    if vs30_argument.constant:
        conflicting_options = ["vs30_raster", "vs30_map", "site_period", "ground"]
    elif vs30_argument.raster:
        conflicting_options = ["vs30_raster"]
    for name in conflicting_options:
        if getattr(options, name) is not None:
            raise InputError(
                "`vs30` already covers every site. With `{other}`, give a number as `vs30_default`.", other=name
            )


def _is_raster(source: str, backend: Backend) -> bool:
    """Return True if `source` is a raster. A GeoPackage or a VRT may be raster or vector, so it is opened."""
    suffix = Path(source).suffix.lower()
    if suffix in _RASTER_SUFFIXES or source.startswith(_SUBDATASET_PREFIXES):
        return True
    if suffix in TABLE_SUFFIXES:  # GDAL would open a three-column numeric table as an XYZ raster
        return False
    return os.path.exists(source) and backend.is_raster(source)


def _reassign_saved_geotiff(options: SiteConditionOptions, backend: Backend) -> SiteConditionOptions:
    """Move the lowest-priority map to `ground` if `fetch_ground` wrote it, to use its depths and credits."""
    lowest_priority_path = options.vs30_raster or options.vs30_map
    if not lowest_priority_path or options.ground:
        return options
    if not is_saved_geotiff(os.path.expanduser(lowest_priority_path), backend):
        return options
    if options.vs30_raster:
        return replace(options, ground=lowest_priority_path, vs30_raster=None)
    return options if options.vs30_map_field else replace(options, ground=lowest_priority_path, vs30_map=None)


def _open_map_and_rasters(
    options: SiteConditionOptions, raster: PathLike | None, backend: Backend
) -> tuple[Vs30Map | None, dict[str, RasterSampler]]:
    """Return the Vs30 map, and the Vs30 rasters by path in order of priority. A raster in `vs30_map` is first."""
    vs30_map = None
    paths = []
    if options.vs30_map:
        source = os.path.expanduser(options.vs30_map)
        if not _is_raster(source, backend):
            max_distance = parse_number(options.vs30_map_distance, "`vs30_map_distance`", *MAP_DISTANCE_RANGE, "km")
            vs30_map = open_vs30_map(source, options.vs30_map_field, max_distance, backend)
        elif options.vs30_map_field:
            raise InputError("`vs30_map` is a raster, which has no fields. Leave out `vs30_map_field`.")
        else:
            paths.append(source)
    if raster:
        paths.append(os.path.expanduser(raster))
    return vs30_map, {path: RasterSampler(path, VS30, backend) for path in paths}


def _open_provider(ground: PathLike | None, backend: Backend, default_basins: bool) -> SiteDataProvider | None:
    """Return the provider that `ground` names. Downloads are deferred until a site needs a value."""
    if ground is None:
        return None
    if isinstance(ground, str) and ground.strip().lower() in DATASETS_BY_CHOICE:
        return OnlineProvider(ground.strip().lower(), create_fetcher(backend), default_basins)
    if not isinstance(ground, (str, os.PathLike)) or not os.path.isfile(os.path.expanduser(ground)):
        raise InputError(
            "`ground` is {value!r}, which is neither a file of saved ground nor one of: {choices}.",
            value=str(ground)[:200],
            choices=format_list(DATASETS_BY_CHOICE),
        )
    path = resolve_input_path(ground)
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(
            "{name} is not a GeoTIFF of saved ground. Give a map of your own as `vs30_map`.", name=path.name
        )
    return GeoTiffProvider(str(path), backend)


def _collect_site_classes(
    options: SiteConditionOptions, vs30_argument: _Vs30Argument, vs30_map: Vs30Map | None
) -> dict[str, float]:
    """Return the Vs30 of each site class that appears in `options` or in `vs30_map`."""
    option_values = [str(options.vs30_default)]
    if vs30_argument.constant:
        option_values.append(str(options.vs30))
    vs30_by_class = find_site_classes(option_values)
    if vs30_map:
        vs30_by_class.update(vs30_map.vs30_by_class)
    return vs30_by_class


def _open_parameter_sources(
    options: SiteConditionOptions, columns: Sequence[ColumnName], backend: Backend
) -> dict[str, ParameterSource]:
    sources = {}
    for name in SITE_PARAMETERS:
        argument = getattr(options, name)
        if argument is not None:
            sources[name] = open_parameter_source(name, argument, columns, backend)
    return sources
