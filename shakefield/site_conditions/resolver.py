"""Resolve site conditions: the user's data first, then provider data, then the default Vs30 and basin model."""

from __future__ import annotations

import os
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .. import quality_flags
from ..diagnostics import log_info, warn, warn_in_report
from ..messages import SEMICOLON, Message, Text, format_list, join_messages
from ..tabular.column_headers import QuantityColumn
from ..type_aliases import Array, ColumnName, ColumnReader
from . import known_basins, puget_basins
from .options import SiteConditionOptions as SiteConditionOptions
from .oregon_landslides import LANDSLIDE_FLAG, replace_landslide_cells
from .parameter_sources import PRIORITY_SEPARATOR, ParameterSource, fill_nan, find_parameter_column
from .parameters import BASIN_DEPTHS, SITE_PARAMETERS, has_true_token
from .providers.datasets import (
    DEPTH_DATASETS,
    US_BASINS,
    VS30_DATASETS,
    ProviderDataset,
    SiteDataProvider,
    describe_provider,
    map_bits_to_flags,
    sample_provider,
)
from .raster_bands import RasterSampler
from .vs30 import SITE_CLASS, VS30, build_vs30_column, convert_periods_to_vs30, find_site_classes, parse_vs30
from .vs30_map.loader import Vs30Map

_PROVIDER_MAPS_LABEL = Message("the published maps")
NO_BASIN_DEPTH_WARNING = Message(
    "No basin depth is given for some locations in a deep basin, so a typical one is assumed. Long periods, which "
    "matter to tall buildings and long bridges, may shake harder there."
)


class SiteParameters(NamedTuple):
    """The resolved site parameters and quality flags of a batch of sites."""

    values: dict[str, Array]  # Vs30 and the other site parameters by name; NaN if unknown
    flags: Array
    flag_masks: dict[Message, Array]  # a site mask for each flag whose bit the calculator assigns


class _SiteVs30(NamedTuple):
    """Vs30 from the sites' columns or from the `vs30` constant."""

    vs30: Array  # NaN where missing
    flags: Array
    is_velocity: Array  # False for a site class or a period, which cannot count as a measured Vs30


@dataclass(frozen=True)
class SiteConditions:
    """The sources of every site parameter. `build_site_conditions` creates it from the options."""

    columns: Sequence[ColumnName] = ()  # all column names of the site table

    # The sources of Vs30, in order of priority.
    vs30_column: QuantityColumn | None = None
    period_column: QuantityColumn | None = None
    class_column: ColumnName = None  # site classes, used where the two columns above are blank
    constant_vs30: float | None = None
    is_constant_site_class: bool = False  # whether `constant_vs30` was given as a site class
    vs30_map: Vs30Map | None = None
    vs30_rasters: Mapping[str, RasterSampler] = field(default_factory=dict)  # by path
    provider: SiteDataProvider | None = None  # also supplies basin depths
    default_vs30: float | None = None
    default_basins: bool = False  # whether the built-in basin model fills missing depths

    vs30_by_class: Mapping[str, float] = field(default_factory=dict)  # from the options and the Vs30 map
    parameter_sources: Mapping[str, ParameterSource] = field(default_factory=dict)

    # Properties of the GMMs, set through `restrict_to_gmms`.
    uses_continuous_vs30: bool = False  # whether a GMM uses Vs30 as a number, so that a class's Vs30 matters
    gmms_without_backarc: Sequence[str] = ()  # subduction GMMs that have no backarc term
    rupture_longitudes: Sequence[float] = ()
    downloads_depths: bool = True  # false if no depth could change the results
    warns_of_missing_depths: bool = False  # true if a deep basin would raise the results

    @property
    def files(self) -> list[str]:
        """The paths of the input files."""
        files = list(self.vs30_map.files) if self.vs30_map else []
        for raster in self.vs30_rasters.values():
            files += raster.files
        for parameter_source in self.parameter_sources.values():
            if parameter_source.raster:
                files += parameter_source.raster.files
        if self.provider:
            files += self.provider.files
        return files

    @property
    def is_mapped(self) -> bool:
        """Whether Vs30 comes from a map, a raster or a provider, and so also varies between the sites."""
        return bool(self.vs30_map or self.vs30_rasters or self.provider)

    @property
    def has_vs30(self) -> bool:
        """Whether there is any source of Vs30."""
        return bool(self.vs30_column or self.period_column or self.constant_vs30 or self.is_mapped or self.default_vs30)

    @property
    def uniform_vs30(self) -> float | None:
        """The Vs30 of every location, or None if it can vary."""
        return (
            None
            if self.vs30_column or self.period_column or self.is_mapped
            else self.constant_vs30 or self.default_vs30
        )

    @property
    def has_user_depths(self) -> bool:
        """Whether a user-supplied column, raster, constant or Vs30 map provides any basin depth."""
        return any(self._has_user_source(name) for name in BASIN_DEPTHS if name in self.parameter_sources)

    @property
    def source_flags(self) -> list[Message]:
        """The quality flags that only provider data can set."""
        may_be_mosaic = self.vs30_rasters or self.provider or (self.vs30_map and self.vs30_map.is_mosaic)
        landslide_flags = [LANDSLIDE_FLAG] if may_be_mosaic else []
        return [*map_bits_to_flags(self._list_provider_datasets()).values(), *landslide_flags]

    def _list_provider_datasets(self) -> list[ProviderDataset]:
        """Return the provider's datasets that can supply a site parameter which the GMMs require."""
        if self.provider is None:
            return []
        needs_depths = any(
            name in self.parameter_sources and name in self.provider.parameter_names for name in BASIN_DEPTHS
        )
        return [source for source in self.provider.datasets if source in VS30_DATASETS or needs_depths]

    def _filter_by_region(self, sources: Sequence[ProviderDataset]) -> list[ProviderDataset]:
        """Return the `sources` that cover the ruptures' region, so that the provenance credits no other."""
        return [source for source in sources if source.is_relevant(self.rupture_longitudes)]

    def describe_vs30_sources(self, brief: bool = False) -> Message:
        """Describe the sources of Vs30, as in "column vs30, then default 400 m/s". `brief` omits dataset names."""
        sources = []
        if self.vs30_column:
            sources.append(Message("column {column}", column=self.vs30_column.column))
        if self.period_column:
            sources.append(Message("natural periods in column {column}", column=self.period_column.column))
        if self.class_column is not None:
            sources.append(Message("column {column}", column=self.class_column))
        if self.constant_vs30:
            sources.append(Message("{vs30:g} m/s", vs30=self.constant_vs30))
        if self.vs30_map:
            sources.append(Message("map {name}", name=self.vs30_map.name))
        for path in self.vs30_rasters:
            sources.append(Message("raster {name}", name=os.path.basename(path)))
        if self.provider and brief:
            sources.append(
                Message("map {name}", name=self.provider.name) if self.provider.name else _PROVIDER_MAPS_LABEL
            )
        elif self.provider:
            sources.append(describe_provider(self.provider, self._filter_by_region(VS30_DATASETS)))
        if self.default_vs30:
            sources.append(Message("default {vs30:g} m/s", vs30=self.default_vs30))
        return join_messages(sources, PRIORITY_SEPARATOR)

    def __str__(self) -> str:
        return str(self.describe_vs30_sources())

    def describe_parameter_sources(self) -> str:
        """Describe the sources of the other site parameters, for an output's provenance."""
        parts = []
        for name, parameter_source in self.parameter_sources.items():
            sources: list[Text] = [parameter_source.describe()]
            if parameter_source.constant is None and self.vs30_map and name in self.vs30_map.values:
                sources.append("the map")
            if parameter_source.constant is None and self.provider and name in self.provider.parameter_names:
                sources.append(describe_provider(self.provider, self._filter_by_region(DEPTH_DATASETS)))
            if parameter_source.constant is None and self._has_built_in_model(name):
                sources.append(puget_basins.NAME)
            parts.append(f"{name}: {join_messages(sources, PRIORITY_SEPARATOR) or 'no source'}")
        return str(join_messages(parts, SEMICOLON))

    def restrict_to_gmms(
        self, required_parameters: Container[str], uses_continuous_vs30: bool, gmms_without_backarc: Sequence[str]
    ) -> SiteConditions:
        """Return a copy that has only `required_parameters`, and warn about options that are left unused.

        `uses_continuous_vs30` and `gmms_without_backarc` set the fields of the same names.
        """
        parameters = {}
        for name in SITE_PARAMETERS:
            parameter_source = self._find_parameter_source(name) if name in required_parameters else None
            if parameter_source is not None:
                parameters[name] = parameter_source
        unused_options = [f"`{name}`" for name in self.parameter_sources if name not in required_parameters]
        if unused_options:
            _warn_unused_options(unused_options)
        # Already warned about, and the option overrides any column.
        if "backarc" in self.parameter_sources and "backarc" not in required_parameters:
            gmms_without_backarc = ()
        return replace(
            self,
            parameter_sources=parameters,
            uses_continuous_vs30=uses_continuous_vs30,
            gmms_without_backarc=gmms_without_backarc,
        )

    def _find_parameter_source(self, name: str) -> ParameterSource | None:
        """Return the source of the site parameter `name`: its option, a matching column, or the map or provider."""
        if name in self.parameter_sources:
            return self.parameter_sources[name]
        column = find_parameter_column(name, self.columns)
        if column is not None:
            return ParameterSource(column)
        if self.vs30_map and name in self.vs30_map.values:
            return ParameterSource()
        if name in BASIN_DEPTHS:  # even without a source, so that `resolve` detects basin sites that lack a depth
            return ParameterSource()
        return None

    def _has_built_in_model(self, name: str) -> bool:
        return self.default_basins and name in puget_basins.DEPTH_NAMES

    def _has_user_source(self, name: str) -> bool:
        """Return whether a user-supplied column, raster, constant or Vs30 map provides the site parameter `name`."""
        return self.parameter_sources[name] != ParameterSource() or bool(self.vs30_map and name in self.vs30_map.values)

    def list_row_depths(self) -> list[str]:
        """Return the names of the basin depths that come from a column or a constant, and so not from location."""
        parameters = {
            name: parameter_source for name, parameter_source in self.parameter_sources.items() if name in BASIN_DEPTHS
        }
        return [
            name
            for name, parameter_source in parameters.items()
            if parameter_source.column is not None or parameter_source.constant is not None
        ]

    def drop_row_depths(self, names: Collection[str]) -> SiteConditions:
        """Return a copy in which the basin depths `names` depend on location alone."""
        location_sources = {
            name: ParameterSource(raster=parameter_source.raster)
            for name, parameter_source in self.parameter_sources.items()
            if name in names
        }
        return replace(self, parameter_sources={**self.parameter_sources, **location_sources})

    def adapt_to_stations(self, columns: Sequence[ColumnName]) -> SiteConditions:
        """Return a copy for a station table that has `columns`.

        Maps, rasters and the default Vs30 carry over. Constants, which describe only the sites, do not.
        """
        header = VS30.select_header(columns, None, "vs30") or SITE_CLASS.select_header(columns, None, "vs30")
        column = build_vs30_column(header.column, columns) if header else None
        parameters = {}
        for name, parameter_source in self.parameter_sources.items():
            depth_column = None
            if name in BASIN_DEPTHS and parameter_source.column and parameter_source.column.column in columns:
                depth_column = find_parameter_column(name, columns, str(parameter_source.column.column))
            if depth_column or parameter_source.raster:
                parameters[name] = ParameterSource(depth_column, parameter_source.raster)
        return replace(
            self.drop_columns(), columns=columns, vs30_column=column, constant_vs30=None, parameter_sources=parameters
        )

    def drop_columns(self) -> SiteConditions:
        """Return a copy without column sources, for raster cells. The copy may have no source of Vs30."""
        parameters = {
            name: parameter_source._replace(column=None) for name, parameter_source in self.parameter_sources.items()
        }
        return replace(
            self, columns=(), vs30_column=None, period_column=None, class_column=None, parameter_sources=parameters
        )

    def resolve(self, read_column: ColumnReader, lon: Array, lat: Array) -> SiteParameters:
        """Return the site parameters at `lon` and `lat`. `read_column` reads the same sites' columns."""
        site_vs30 = self._read_site_vs30(read_column, len(lon))
        has_site_vs30 = ~np.isnan(site_vs30.vs30)
        map_values = self.vs30_map.sample(lon, lat) if self.vs30_map else {}

        # Each source fills only the values that are still missing.
        vs30 = fill_nan(site_vs30.vs30, map_values["vs30"]) if map_values else site_vs30.vs30
        flag_bits = site_vs30.flags
        flag_masks = {quality_flags.VS30_FROM_MAP: ~has_site_vs30 & ~np.isnan(vs30)}
        if self.vs30_map and self.vs30_map.is_mosaic:
            replace_landslide_cells(
                self.vs30_map.sample_vs30, vs30, np.flatnonzero(~has_site_vs30), flag_masks, lon, lat
            )
        self._fill_from_rasters(vs30, flag_bits, flag_masks, lon, lat)
        self._fill_from_provider("vs30", vs30, flag_masks, lon, lat)
        self._fill_with_default(vs30, flag_bits)

        parameters = {}
        for name, parameter_source in self.parameter_sources.items():
            parameters[name] = parameter_source.read_values(name, read_column, lon, lat)
            if name in map_values:
                parameters[name] = fill_nan(parameters[name], map_values[name])
            if self.downloads_depths:
                self._fill_from_provider(name, parameters[name], flag_masks, lon, lat)
        if self.default_basins:
            puget_basins.fill_depths(parameters, lon, lat)
        self._report_missing_depths(parameters, flag_masks, lon, lat)
        if "vs30_measured" in parameters:
            parameters["vs30_measured"] = parameters["vs30_measured"] * (has_site_vs30 & site_vs30.is_velocity)
        if self.gmms_without_backarc:
            self._warn_if_backarc_ignored(read_column, parameters, map_values)
        # A GMM skips its basin term for a depth that is absent, but evaluates it for an array of NaN.
        parameters = {name: values for name, values in parameters.items() if not np.isnan(values).all()}
        return SiteParameters({"vs30": vs30, **parameters}, flag_bits, flag_masks)

    def sample_basin_depths(self, name: str, lon: Array, lat: Array) -> Array:
        """Return the basin depth `name` in km from a raster, a map or the built-in model; NaN where there is none."""
        parameter_source = self.parameter_sources[name]
        depths = ParameterSource(raster=parameter_source.raster).read_values(name, lambda _: None, lon, lat)
        if parameter_source.constant is None:  # a constant takes priority over the maps
            if self.vs30_map and name in self.vs30_map.values:
                depths = fill_nan(depths, self.vs30_map.sample(lon, lat)[name])
            if self.provider and (self.downloads_depths or self.provider.files):  # an outline alone needs no download
                self._fill_from_provider(name, depths, {}, lon, lat)
            if self.default_basins:
                puget_basins.fill_depths({name: depths}, lon, lat)
        return depths

    def _report_missing_depths(
        self, parameters: Mapping[str, Array], flag_masks: dict[Message, Array], lon: Array, lat: Array
    ) -> None:
        """Flag missing values in user-supplied depths. Without those, warn only about sites in a known basin."""
        for name in BASIN_DEPTHS:
            if name not in parameters:
                continue
            is_missing = np.isnan(parameters[name])
            if self._has_user_source(name):
                flag_masks[quality_flags.NO_BASIN_DEPTH] = (
                    flag_masks.get(quality_flags.NO_BASIN_DEPTH, False) | is_missing
                )
            elif self.warns_of_missing_depths:
                basins = set(known_basins.ALL_BASINS)
                if self._has_built_in_model(name):
                    basins.remove(known_basins.PUGET_LOWLAND)
                if self.provider and US_BASINS in self.provider.datasets and name in puget_basins.DEPTH_NAMES:
                    basins -= set(known_basins.USGS_BASINS)  # where USGS has no depth, it counts no basin
                if known_basins.is_in_any_basin(basins, lon[is_missing], lat[is_missing]).any():
                    warn_in_report(NO_BASIN_DEPTH_WARNING)

    def _read_site_vs30(self, read_column: ColumnReader, site_count: int) -> _SiteVs30:
        vs30_by_class = dict(self.vs30_by_class)
        if self.vs30_column is None:
            vs30 = np.full(site_count, self.constant_vs30 or np.nan)
            flag_bits = np.zeros(site_count, quality_flags.DTYPE)
            is_velocity = np.full(site_count, not self.is_constant_site_class)
        else:
            cells = np.asarray(read_column(self.vs30_column.column))
            vs30, flag_bits = parse_vs30(cells, self.vs30_column.read_factors(read_column))
            column_classes = find_site_classes(cells) if self.uses_continuous_vs30 else {}
            vs30_by_class.update(column_classes)
            is_velocity = np.isfinite(self.vs30_column.read_values(read_column) if column_classes else vs30)
        if self.period_column is not None:
            vs30 = fill_nan(vs30, convert_periods_to_vs30(self.period_column.read_values(read_column)))
        if self.class_column is not None and np.isnan(vs30).any():
            missing_indices = np.flatnonzero(np.isnan(vs30))
            cells = np.asarray(read_column(self.class_column))[missing_indices]
            vs30[missing_indices], class_flags = parse_vs30(cells)
            flag_bits[missing_indices] |= class_flags
            vs30_by_class.update(find_site_classes(cells))
        if self.uses_continuous_vs30 and vs30_by_class:
            _log_class_velocities(vs30_by_class)
        return _SiteVs30(vs30, flag_bits, is_velocity)

    def _fill_from_rasters(
        self, vs30: Array, flag_bits: Array, flag_masks: dict[Message, Array], lon: Array, lat: Array
    ) -> None:
        for raster in self.vs30_rasters.values():
            missing_indices = np.flatnonzero(np.isnan(vs30))
            if len(missing_indices):
                vs30[missing_indices], raster_flags = parse_vs30(raster(lon[missing_indices], lat[missing_indices]))
                replace_landslide_cells(raster, vs30, missing_indices, flag_masks, lon, lat)
                flag_bits[missing_indices] |= raster_flags

    def _fill_from_provider(
        self, name: str, values: Array, flag_masks: dict[Message, Array], lon: Array, lat: Array
    ) -> None:
        """Fill NaN in `values` from the provider, in place. Sites that have a value cause no download."""
        if self.provider is None or name not in self.provider.parameter_names:
            return
        missing_indices = np.flatnonzero(np.isnan(values))
        if not len(missing_indices):
            return
        provider = self.provider
        samples = sample_provider(provider, name, lon[missing_indices], lat[missing_indices])
        values[missing_indices] = samples.values
        for bit, flag in map_bits_to_flags(self._list_provider_datasets()).items():
            flag_masks.setdefault(flag, np.zeros(len(values), bool))[missing_indices] |= (samples.source_bits & bit) > 0
        if name == "vs30":  # a user-made GeoTIFF has no source bits
            flag_masks[quality_flags.VS30_FROM_MAP][missing_indices] |= (samples.source_bits == 0) & ~np.isnan(
                samples.values
            )
            replace_landslide_cells(
                lambda *xy: sample_provider(provider, name, *xy).values, values, missing_indices, flag_masks, lon, lat
            )

    def _fill_with_default(self, vs30: Array, flag_bits: Array) -> None:
        missing_indices = np.flatnonzero(np.isnan(vs30))
        if self.default_vs30:
            vs30[missing_indices] = self.default_vs30
            flag_bits[missing_indices] |= quality_flags.DEFAULT_VS30
        else:
            flag_bits[missing_indices] |= quality_flags.NO_VS30

    def _warn_if_backarc_ignored(
        self, read_column: ColumnReader, parameters: Mapping[str, Array], map_values: Mapping[str, Array]
    ) -> None:
        """Warn if a site is in the backarc but a subduction GMM treats it as forearc."""
        if "backarc" in parameters:
            if (parameters["backarc"] > 0).any():
                warn(
                    "Only some of the relations have a term for `backarc`. These lack it: {relations}.",
                    relations=format_list(self.gmms_without_backarc),
                )
            return
        headers = SITE_PARAMETERS["backarc"].quantity.find_headers(self.columns)
        is_set_in_column = any(has_true_token(read_column(header.column)) for header in headers)
        is_set_in_map = "backarc" in map_values and (map_values["backarc"] > 0).any()
        if is_set_in_column or is_set_in_map:
            _warn_unused_options(["`backarc`"])


def _warn_unused_options(options: Sequence[str]) -> None:
    warn("The relation has no term for {options}, so that was not used.", options=format_list(options))


def _log_class_velocities(vs30_by_class: Mapping[str, float]) -> None:
    descriptions = [Message("{name} for {vs30:g}", name=name, vs30=vs30) for name, vs30 in vs30_by_class.items()]
    log_info(
        "The relation uses Vs30 itself, so each site class stands for one value in m/s: {meanings}.",
        meanings=format_list(descriptions),
    )
