"""The layers of a scenario map: the ground-motion raster, and the rupture, basemap and markers stored with it."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import qgis.core as core

from ....shakefield.calculators.geometry.columns import SegmentOptions
from ....shakefield.calculators.options import GridOptions
from ....shakefield.calculators.raster import Grid, RasterCalculator
from ....shakefield.cartography.color_scales import NO_RESULT_COLOUR
from ....shakefield.cartography.extent import (
    Bounds,
    MapExtents,
    choose_map_extents,
    expand_extent_to_page,
    select_utm_crs,
)
from ....shakefield.i18n import tr
from ....shakefield.messages import Message
from ....shakefield.report.data.basins import MIN_BASIN_Z2P5_KM, DeepBasins, trace_deep_basins
from ....shakefield.report.data.scenario_data import ScenarioData, compute_scenario_centre
from ....shakefield.storage.overwrite_checks import raise_unrelated_file_error
from ....shakefield.storage.paths import validate_output_path
from ... import compat
from ...crs import create_crs
from ...readers.backend import QgisBackend
from ...readers.features import FeatureStream, create_feature, create_fields
from ...readers.run_context import RunContext
from ...readers.transforms import ArrayTransform
from .. import geometry_builders
from ..formats import NON_SPATIAL_SUFFIXES
from ..layer_reload import require_not_editing
from ..layer_styles import LayerStyle
from ..line_profiles import create_profile_features, create_profile_style, get_profile_fields
from ..rasters import write_ground_motion_raster
from ..ruptures import write_rupture_layer
from ..sinks import OutputDestination
from . import basemap_features, map_styles, markers, surroundings

# From top to bottom. "dots" replaces sites that were written to a non-spatial file or a database.
LAYER_ROLES = (
    "profile",
    "sites",
    "dots",
    "numbers",
    "stations",
    "rupture",
    "towns",
    "basins",
    "sea",
    "lines",
    "raster",
    "surroundings",
)
_MAX_CELL_SIZE = 1e6  # m
_PAGE_GEOPACKAGE_ROLES = ("profile", "numbers", "dots", "stations", "towns", "basins", "lines", "surroundings")


class MapOutputs(NamedTuple):
    """The written map layers. `output_uris` is keyed by role; `empty_roles` only clear a previous run's features."""

    extents: MapExtents
    output_uris: dict[str, str]
    empty_roles: set[str]
    attribution: Message  # of the basemap
    line_types: set[str]  # of the basemap, on the page's map
    basins: DeepBasins  # on the page's map


def _get_companion_layers(raster_path: Path) -> dict[str, tuple[Path, str]]:
    """Return the file and layer name of each role. They are next to `raster_path`, where a saved project finds them."""
    companion_layers = {role: (raster_path.with_suffix(".page.gpkg"), role) for role in _PAGE_GEOPACKAGE_ROLES}
    for role in ("rupture", "sea"):
        file = raster_path.with_suffix(f".{role}.gpkg")
        companion_layers[role] = (file, file.stem)
    return companion_layers


def _read_layer_description(file: Path, layer_name: str) -> str:
    """Return the description of `layer_name` in the GeoPackage `file`, or "" if it cannot be read."""
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            rows = connection.execute("SELECT description FROM gpkg_contents WHERE table_name = ?", [layer_name])
            return "".join(text or "" for (text,) in rows)
    except sqlite3.Error:
        return ""


def validate_companion_files(run_context: RunContext) -> None:
    """Raise InputError if a companion file exists and is not from a previous scenario. The user did not name it."""
    raster_path = OutputDestination(run_context, "RASTER").path
    if raster_path is None:
        return
    companion_layers = _get_companion_layers(raster_path)
    for file, layer_name in companion_layers.values():
        validate_output_path(file, run_context.transaction.inputs)
        require_not_editing(run_context, file, layer_name)
        if file.exists():
            description = "".join(
                _read_layer_description(*companion) for companion in companion_layers.values() if companion[0] == file
            )
            if f"Map: {raster_path.name}" not in description:
                raise_unrelated_file_error(file, raster_path)


def redirect_memory_output_to_file(run_context: RunContext) -> None:
    """Redirect a memory OUTPUT that will be loaded to a temporary file, which a saved project can attach."""
    destination = OutputDestination(run_context)
    if (
        destination.is_temporary
        and destination.definition is not None
        and destination.definition.destinationProject is not None
    ):
        file = core.QgsProcessingUtils.generateTempFilename("sites.gpkg")
        definition = core.QgsProcessingOutputLayerDefinition(file, destination.definition.destinationProject)
        definition.destinationName = destination.definition.destinationName
        run_context.override_parameter("OUTPUT", definition)


def _double_bounds(bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    x_margin, y_margin = (east - west) / 2, (north - south) / 2
    return west - x_margin, south - y_margin, east + x_margin, north + y_margin


class ScenarioMapWriter:
    """Writes the layers of a map that covers the sites or the EXTENT parameter, in the sites' UTM zone."""

    def __init__(self, run_context: RunContext, scenario_data: ScenarioData, sites_uri: str | None) -> None:
        """Compute the map's CRS and extents. `sites_uri` is the site output, or None."""
        self._run_context = run_context
        self._scenario_data = scenario_data
        self._crs = create_crs(select_utm_crs(*compute_scenario_centre(scenario_data.sites)))
        self._from_wgs84 = ArrayTransform(None, self._crs, run_context.context)
        self._to_wgs84 = ArrayTransform(self._crs, None, run_context.context)
        self._requested_extent = run_context.get_extent("EXTENT", self._crs)
        if self._requested_extent:
            self._extents = expand_extent_to_page(
                self._requested_extent, scenario_data.rupture, self._from_wgs84, scenario_data.page_layout
            )
        else:
            self._extents = choose_map_extents(
                scenario_data.rupture,
                *scenario_data.sites.extent_coordinates,
                self._from_wgs84,
                scenario_data.page_layout,
            )
        self._wide_extent = self._extents.inset_extent or _double_bounds(self._extents.main_extent)
        self._output_uris: dict[str, str] = {"sites": sites_uri} if sites_uri else {}
        self._empty_roles: set[str] = set()

    def _build_grid_options(self) -> GridOptions:
        """Return the raster's grid options. An automatic extent is enlarged until it holds one cell."""
        main_extent = self._requested_extent or self._extents.main_extent
        cell_size = self._run_context.get_number("RESOLUTION") or MapExtents(main_extent, None).cell_size
        while not self._requested_extent and main_extent[2] - main_extent[0] < cell_size < _MAX_CELL_SIZE:
            main_extent = _double_bounds(main_extent)
        return GridOptions(main_extent, cell_size, self._crs)

    def write_raster(self) -> None:
        """Write the ground-motion raster."""
        scenario_data = self._scenario_data
        outputs = write_ground_motion_raster(
            self._run_context,
            scenario_data.map_calculator,
            self._build_grid_options(),
            "RASTER",
            NO_RESULT_COLOUR,
            scenario_data.sites.mapped_column,
        )
        self._output_uris["raster"] = outputs["RASTER"]

    def write_companion_layers(self) -> MapOutputs:
        """Write the vector layers. Call this after `write_raster`."""
        run_context, scenario_data = self._run_context, self._scenario_data
        raster_path = Path(self._output_uris["raster"])
        # Each role becomes a virtual output parameter.
        for role, (file, layer_name) in _get_companion_layers(raster_path).items():
            uri = core.QgsDataSourceUri()
            uri.setDatabase(str(file))
            uri.setDataSource("", layer_name, "geom")
            run_context.override_parameter(role, f"ogr:{uri.uri()}")
        self._output_uris.update(
            write_rupture_layer(
                run_context,
                scenario_data.rupture,
                "rupture",
                {"map": raster_path.name},
                map_styles.apply_map_rupture_style,
            )
        )

        layer_style = LayerStyle(
            tr("Shaking around the map, in coarser cells"),
            partial(map_styles.apply_surroundings_style, scenario_data.sites.imt),
        )
        self._write_layer(
            "surroundings",
            self._create_surrounding_features(),
            surroundings.CLASS_FIELDS,
            compat.WKB_MULTIPOLYGON,
            layer_style,
        )
        # Only as far as the shaking reaches, so that the user's basemap around it stays visible.
        basemap = basemap_features.get_basemap_features(
            self._extents.main_extent, self._wide_extent, self._crs.authid(), self._to_wgs84, self._from_wgs84
        )
        self._write_basemap(basemap)
        basins = self._write_basins()
        self._write_markers()
        return MapOutputs(
            self._extents, self._output_uris, self._empty_roles, basemap.credit_line, basemap.line_types, basins
        )

    def _write_basins(self) -> DeepBasins:
        """Write the deep-basin outlines, at lower resolution outside the main map. Return those of the main map."""
        main_extent = self._extents.main_extent
        backend = QgisBackend(self._run_context)
        main_basins, wide_basins = (
            trace_deep_basins(self._scenario_data.map_calculator, bounds, self._to_wgs84, backend)
            for bounds in (main_extent, self._wide_extent)
        )
        features = []
        for basins, clip_area in (
            (main_basins, geometry_builders.create_rectangle(main_extent)),
            (
                wide_basins,
                geometry_builders.create_rectangle(self._wide_extent).difference(
                    geometry_builders.create_rectangle(main_extent)
                ),
            ),
        ):
            clipped = geometry_builders.extract_geometry_type(
                compat.GEOMETRY_LINE, geometry_builders.create_multiline(basins.lines).intersection(clip_area)
            )
            if not clipped.isEmpty():
                features.append(create_feature([MIN_BASIN_Z2P5_KM], clipped))
        layer_style = LayerStyle(tr("Deep basin"), map_styles.apply_basin_style)
        self._write_layer("basins", features, {"z2p5_km": float}, compat.WKB_MULTILINESTRING, layer_style)
        return main_basins

    def _needs_site_dots(self) -> bool:
        """Return True if the layout cannot draw the sites from their own output."""
        destination = OutputDestination(self._run_context)
        return not destination.is_temporary and (
            destination.path is None or destination.path.suffix.lower() in NON_SPATIAL_SUFFIXES
        )

    def _write_markers(self) -> None:
        scenario_data = self._scenario_data
        style = map_styles.select_site_style(scenario_data.sites)
        site_dots = markers.create_site_dot_features(scenario_data, self._from_wgs84) if self._needs_site_dots() else []
        self._write_layer(
            "dots",
            site_dots,
            markers.DOT_FIELDS,
            compat.WKB_POINT,
            LayerStyle(tr("Sites"), style, tuple(markers.DOT_FIELDS)),
        )
        self._write_profile()
        rank_markers = markers.create_rank_features(scenario_data, self._extents.main_extent, self._from_wgs84)
        layer_style = LayerStyle(tr("Rank, from the worst"), map_styles.apply_rank_style)
        self._write_layer("numbers", rank_markers, markers.RANK_FIELDS, compat.WKB_POINT, layer_style)
        layer_style = LayerStyle(tr("Recording stations"), map_styles.apply_station_style)
        self._write_layer(
            "stations",
            markers.create_station_features(scenario_data, self._from_wgs84),
            markers.STATION_FIELDS,
            compat.WKB_POINT,
            layer_style,
        )

    def _write_profile(self) -> None:
        """Write the layer that colours whole lines along their length. Segments have their own colours."""
        sites = self._scenario_data.sites
        profiles = [] if self._run_context.get_options(SegmentOptions).segment_length else sites.line_profiles
        features = [feature for profile in profiles for feature in create_profile_features(profile, self._from_wgs84)]
        layer_style = create_profile_style(sites.ranking_column, map_styles.select_site_style(sites), {})
        self._write_layer(
            "profile", features, get_profile_fields(sites.ranking_column), compat.WKB_MULTILINESTRING, layer_style
        )

    def _write_layer(
        self,
        role: str,
        features: list[core.QgsFeature],
        fields: Mapping[str, type],
        wkb_type: compat.WkbType,
        layer_style: LayerStyle,
    ) -> None:
        layer_style.provenance["map"] = Path(self._output_uris["raster"]).name
        if not features and role != "surroundings":  # its renderer supplies the legend's classes
            self._empty_roles.add(role)
        rows = FeatureStream.from_features(features, create_fields(dict(fields)), wkb_type, self._crs)
        self._output_uris.update(
            OutputDestination(self._run_context, role).write_layer(rows, rows.iterate_batches(), layer_style)
        )
        self._run_context.report_progress(len(self._output_uris), len(LAYER_ROLES))

    def _create_surrounding_features(self) -> list[core.QgsFeature]:
        """Return the coarse class polygons around the raster, first filling any part of the main map outside EXTENT."""
        scenario_data, main_extent = self._scenario_data, self._extents.main_extent
        extents = [self._wide_extent]
        if self._requested_extent:
            extents.insert(0, main_extent)
        covered = geometry_builders.create_rectangle(
            Grid.from_options(scenario_data.rupture, self._build_grid_options(), self._from_wgs84).bounds
        )
        features = []
        for bounds in extents:
            grid = Grid.from_options(
                scenario_data.rupture, GridOptions(bounds, MapExtents(bounds, None).inset_cell_size), self._from_wgs84
            )
            clip_area = geometry_builders.create_rectangle(bounds).difference(covered)
            features += surroundings.create_class_features(
                RasterCalculator(scenario_data.map_calculator, grid, self._to_wgs84),
                scenario_data.sites.mapped_column,
                clip_area,
            )
            covered = covered.combine(geometry_builders.create_rectangle(bounds))
        return features

    def _write_basemap(self, basemap: basemap_features.BasemapFeatures) -> None:
        """Write the water, line and town layers of `basemap`."""
        provenance = {"credits": basemap.credit_line.translate()}
        layer_style = LayerStyle(tr("Water"), map_styles.apply_water_style, provenance=dict(provenance))
        self._write_layer(
            "sea", basemap.water_features, basemap_features.WATER_FIELDS, compat.WKB_MULTIPOLYGON, layer_style
        )
        layer_style = LayerStyle(
            tr("Coast, borders and roads"), map_styles.apply_basemap_line_style, provenance=dict(provenance)
        )
        self._write_layer(
            "lines", basemap.line_features, basemap_features.LINE_FIELDS, compat.WKB_MULTILINESTRING, layer_style
        )
        layer_style = LayerStyle(tr("Towns"), map_styles.apply_town_style, provenance=dict(provenance))
        self._write_layer("towns", basemap.town_features, basemap_features.TOWN_FIELDS, compat.WKB_POINT, layer_style)
