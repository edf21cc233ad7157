"""Draw a scenario's map with matplotlib. Axes coordinates are in mm from the map's lower left corner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cartography import color_scales
from ..cartography.basemap import COAST_COLOUR, LINE_STYLES, SEA_COLOUR
from ..cartography.extent import choose_scale_bar
from ..cartography.labels import MM_PER_POINT, LabelPlacer, compute_line_height, estimate_text_width, wrap_text
from ..cartography.page_layout import PageRect
from ..geodesy import has_location
from ..type_aliases import Array
from .data import basins
from .data.map_data import MapData, MapPanel, SiteOutline
from .data.scenario_data import ScenarioData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path

FOREGROUND_COLOUR = "#222222"
_MIN_MARKER_SPACING_MM = 0.4  # a marker this close to a higher-ranked one is not drawn
_MAX_VECTOR_MARKERS = 2000  # more are rasterised in an SVG or a PDF
_RANK_MARKER_SIZE_MM = 3.9
_WARNING_FONT_SIZE = 7.5
_AREA_PER_TOWN_MM2 = 650  # map area for each labelled town

# The z-order of the layers.
_Z_RASTER, _Z_ROADS, _Z_WATER, _Z_BORDERS, _Z_RUPTURE, _Z_SITES, _Z_LABELS, _Z_DECORATIONS = range(1, 9)


def _convert_mm_to_points(mm: float) -> float:
    return mm / MM_PER_POINT


def _create_halo(width: float = 1.8) -> list[Any]:
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=width, foreground="white")]


def _build_compound_path(rings: Sequence[Array]) -> Path:
    from matplotlib.path import Path

    return Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings))


def _map_to_rgba(colour_classes: Sequence[color_scales.ColourClass], values: Array, is_pale: bool = False) -> Array:
    """Return the RGBA colour of each of `values` in `colour_classes`, lightened if `is_pale` is true."""
    from matplotlib.colors import to_rgba_array

    colours = [*(colour_class.colour for colour_class in colour_classes), color_scales.NO_RESULT_COLOUR]
    palette = to_rgba_array([color_scales.blend_with_white(colour) if is_pale else colour for colour in colours])
    return palette[color_scales.classify_values(colour_classes, values)]


class MapRenderer:
    """Draws one map panel on axes of the size of `rect`."""

    def __init__(self, axes: Axes, rect: PageRect, panel: MapPanel, map_data: MapData, scenario: ScenarioData) -> None:
        self._axes = axes
        self._rect = rect
        self._panel = panel
        self._map_data = map_data
        self._scenario = scenario
        self._page_mm_per_metre = rect.width / (panel.extent[2] - panel.extent[0])

    def draw_main_map(self, warning: str) -> None:
        """Draw the map with its sites, labels, scale bar, north arrow and `warning`, which may be empty."""
        self._draw_raster_and_basemap()
        self._draw_basins()
        self._draw_rupture()
        self._draw_stations()
        placer = LabelPlacer(self._rect.width, self._rect.height, self._draw_sites())
        self._reserve_epicentre(placer, 4)
        self._draw_warning(warning, placer)
        self._draw_scale_bar(placer)
        self._draw_north_arrow(placer)
        self._draw_rank_markers(placer)
        self._draw_towns(placer, 7)

    def draw_inset(self) -> None:
        """Draw the overview of the rupture, with the main map's extent."""
        self._draw_raster_and_basemap()
        self._draw_rupture()
        corners = self._to_page_mm(np.reshape(self._map_data.main.extent, (2, 2)))
        midpoint, size = corners.mean(axis=0), np.maximum(corners[1] - corners[0], 1.4)
        x, y = (midpoint + size * [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]]).T
        self._axes.plot(x, y, color="black", linewidth=1, path_effects=_create_halo(2.2), zorder=_Z_SITES)
        placer = LabelPlacer(self._rect.width, self._rect.height, np.empty((0, 2)))
        placer.reserve_area(*midpoint, *size)
        self._reserve_epicentre(placer, 3)
        self._draw_towns(placer, 5.5)

    def _to_page_mm(self, metres: Array) -> Array:
        return (metres - self._panel.extent[:2]) * self._page_mm_per_metre

    def _project_to_page(self, lon: Array | float, lat: Array | float) -> Array:
        """Convert `lon` and `lat` to rows of x and y in mm."""
        return self._to_page_mm(
            np.column_stack(self._map_data.from_wgs84(np.array(lon, ndmin=1), np.array(lat, ndmin=1)))
        )

    def _compute_site_colours(self) -> Array:
        return _map_to_rgba(self._scenario.sites.colour_classes, self._scenario.sites.arrays.ranking_value)

    def _reserve_epicentre(self, placer: LabelPlacer, size: float) -> None:
        x, y = self._project_to_page(*self._scenario.rupture.effective_hypocentre[:2])[0]
        placer.reserve_area(x, y, size, size)

    def _draw_lines(self, lines: Sequence[Array], **properties: Any) -> None:
        from matplotlib.collections import LineCollection

        self._axes.add_collection(
            LineCollection([self._to_page_mm(line) for line in lines], **properties), autolim=False
        )

    def _draw_raster_and_basemap(self) -> None:
        from matplotlib.patches import PathPatch

        axes, basemap = self._axes, self._panel.basemap
        (left, bottom), (right, top) = self._to_page_mm(np.reshape(self._panel.grid.bounds, (2, 2)))
        image = _map_to_rgba(
            color_scales.build_colour_classes(self._scenario.sites.imt), self._panel.values, is_pale=True
        )
        axes.imshow(image, extent=(left, right, bottom, top), interpolation="nearest", zorder=_Z_RASTER)

        # The sea is a clockwise ring whose holes are the counter-clockwise land rings.
        west, south, east, north = basemap.bounds
        sea_ring = np.array([[west, south], [west, north], [east, north], [east, south]])
        # It must contain the land, which is clipped outside the bounds.
        sea_ring += 3 * (sea_ring - sea_ring.mean(axis=0))
        for rings in ([sea_ring, *basemap.land], basemap.lakes):
            if rings:
                water = _build_compound_path([self._to_page_mm(ring) for ring in rings])
                axes.add_artist(PathPatch(water, facecolor=SEA_COLOUR, linewidth=0, zorder=_Z_WATER))
        self._draw_lines(basemap.coast, colors=COAST_COLOUR, linewidths=0.35, zorder=_Z_WATER)
        for layer, lines in basemap.lines.items():
            line_style = LINE_STYLES[layer]
            self._draw_lines(
                lines,
                colors=line_style.colour,
                linewidths=_convert_mm_to_points(line_style.width),
                linestyles=[(0, (5, 3))] if line_style.dashed else "solid",
                zorder=_Z_ROADS,
            )
        axes.set(xlim=(0, self._rect.width), ylim=(0, self._rect.height), xticks=[], yticks=[])

    def _draw_basins(self) -> None:
        for colour, width in (("white", basins.CASING_WIDTH_MM), (basins.OUTLINE_COLOUR, basins.OUTLINE_WIDTH_MM)):
            self._draw_lines(
                self._scenario.basins.lines, colors=colour, linewidths=_convert_mm_to_points(width), zorder=_Z_BORDERS
            )

    def _draw_rupture(self) -> None:
        rupture = self._scenario.rupture
        for segment in rupture.segments:
            ring = segment.to_ring()
            x, y = self._project_to_page(ring[:, 0], ring[:, 1]).T
            self._axes.plot(x, y, "--", color=color_scales.FAULT_COLOUR, linewidth=1, zorder=_Z_RUPTURE)
        x, y = self._project_to_page(*rupture.effective_hypocentre[:2]).T
        size = 12 if self._panel is self._map_data.main else 8
        self._axes.plot(x, y, "*", ms=size, mfc=color_scales.EPICENTRE_COLOUR, mec="black", mew=0.6, zorder=_Z_RUPTURE)

    def _draw_stations(self) -> None:
        lon, lat = self._scenario.station_locations
        if len(lon):
            x, y = self._project_to_page(lon, lat).T
            self._axes.plot(x, y, "^", ms=3.8, mfc="white", mec=FOREGROUND_COLOUR, mew=0.5, zorder=_Z_RUPTURE)

    def _draw_outlines(self) -> None:
        from matplotlib.patches import PathPatch

        colours = self._compute_site_colours()
        rings: dict[int, list[Array]] = {}
        lines = [outline for outline in self._map_data.outlines if not outline.is_ring]
        for outline in self._map_data.outlines:
            if outline.is_ring:
                rings.setdefault(outline.row, []).append(self._to_page_mm(outline.vertices))
        for row, site_rings in rings.items():
            path = _build_compound_path(site_rings)
            self._axes.add_artist(PathPatch(path, facecolor="none", edgecolor="white", linewidth=1.6, zorder=_Z_SITES))
            self._axes.add_artist(
                PathPatch(path, facecolor=colours[row], edgecolor=FOREGROUND_COLOUR, linewidth=0.5, zorder=_Z_SITES)
            )
        vertices, values = self._get_line_runs(lines)
        properties = {"capstyle": "round", "zorder": _Z_SITES}
        self._draw_lines(vertices, colors=FOREGROUND_COLOUR, linewidths=2.8, **properties)
        self._draw_lines(
            vertices, colors=_map_to_rgba(self._scenario.sites.colour_classes, values), linewidths=1.6, **properties
        )

    def _get_line_runs(self, lines: Sequence[SiteOutline]) -> tuple[list[Array], Array]:
        """Return the vertices and the value of each run of `lines`. A line without a profile is a single run."""
        sites = self._scenario.sites
        rows = np.array([line.row for line in lines], int)
        is_whole = np.ones(len(lines), bool)
        vertices: list[Array] = []
        values = []
        for profile in sites.line_profiles:
            is_drawn = np.isin(profile.paths.rows, rows)
            paths = profile.paths.select(is_drawn)
            vertices += paths.split_coordinates(self._map_data.from_wgs84)
            values.append(profile.values[is_drawn])
            is_whole &= ~np.isin(rows, paths.rows)
        vertices += [line.vertices for line in compress(lines, is_whole)]
        return vertices, np.concatenate([*values, sites.arrays.ranking_value[rows[is_whole]]])

    def _draw_sites(self) -> Array:
        """Draw the sites with the highest-ranked on top, and return the positions of the visible ones in mm."""
        arrays = self._scenario.sites.arrays
        rows = np.flatnonzero(has_location(arrays.lon, arrays.lat))
        if not len(rows):
            return np.empty((0, 2))
        self._draw_outlines()
        rows = rows[np.argsort(-arrays.score[rows], kind="stable")]
        xy = self._project_to_page(arrays.lon[rows], arrays.lat[rows])
        is_inside = ((xy >= 0) & (xy <= (self._rect.width, self._rect.height))).all(axis=1)
        rows, xy = rows[is_inside], xy[is_inside]
        _, visible_indices = np.unique(np.floor(xy / _MIN_MARKER_SPACING_MM) @ [1, 1e4], return_index=True)
        order = np.sort(visible_indices)[::-1]
        rows, xy = rows[order], xy[order]

        is_marker = ~np.isin(rows, [outline.row for outline in self._map_data.outlines])
        x, y = xy[is_marker].T
        diameter = _convert_mm_to_points(float(np.interp(math.log(len(rows) + 1), np.log([40, 3000]), [2.1, 1.0])))
        marker_properties: dict[str, Any] = {"zorder": _Z_SITES, "rasterized": len(x) > _MAX_VECTOR_MARKERS}
        self._axes.scatter(x, y, (diameter + 1.8) ** 2, "white", linewidths=0, **marker_properties)
        self._axes.scatter(
            x,
            y,
            diameter**2,
            self._compute_site_colours()[rows[is_marker]],
            edgecolors=FOREGROUND_COLOUR,
            linewidths=0.5,
            **marker_properties,
        )
        return xy

    def _draw_background(
        self, rect: PageRect, placer: LabelPlacer, colour: str = "white", edge_colour: str = "none"
    ) -> None:
        """Draw a background in `rect`, and reserve it in `placer`. Here `rect.top` is the lower edge."""
        from matplotlib.patches import Rectangle

        self._axes.add_artist(
            Rectangle(rect[:2], *rect[2:], fc=colour, ec=edge_colour, lw=0.6, alpha=0.92, zorder=_Z_DECORATIONS)
        )
        placer.reserve_area(rect.left + rect.width / 2, rect.top + rect.height / 2, rect.width, rect.height)

    def _draw_text(self, x: float, y: float, text: str, font_size: float, **properties: Any) -> None:
        properties = {
            "color": FOREGROUND_COLOUR,
            "ha": "center",
            "va": "center",
            "zorder": _Z_DECORATIONS,
            **properties,
        }
        self._axes.text(x, y, text.replace("$", r"\$"), fontsize=font_size, **properties)

    def _draw_warning(self, warning: str, placer: LabelPlacer) -> None:
        """Draw `warning` along the bottom beside the scale bar, where the extent's padding leaves few sites."""
        if not warning:
            return
        left = 0.3 * self._rect.width
        lines = wrap_text(warning, _WARNING_FONT_SIZE, self._rect.width - left - 4)
        height = len(lines) * compute_line_height(_WARNING_FONT_SIZE) + 1
        self._draw_background(PageRect(left, 1, self._rect.width - left - 1, height), placer, "#fff6dd", "#d99a00")
        self._draw_text(left + 1.5, 1 + height / 2, "\n".join(lines), _WARNING_FONT_SIZE, ha="left")

    def _draw_scale_bar(self, placer: LabelPlacer) -> None:
        metres, label = choose_scale_bar(self._panel.extent, self._scenario.page_layout.in_miles)
        length = metres * self._page_mm_per_metre
        self._draw_background(PageRect(1, 1, length + 3, 6), placer)
        self._axes.plot(
            [2.5, 2.5, 2.5 + length, 2.5 + length],
            [3.4, 2.3, 2.3, 3.4],
            color=FOREGROUND_COLOUR,
            lw=1,
            zorder=_Z_DECORATIONS,
        )
        self._draw_text(2.5 + length / 2, 4.7, label, 7)

    def _draw_north_arrow(self, placer: LabelPlacer) -> None:
        x, y = self._rect.width - 4, self._rect.height - 8
        self._draw_background(PageRect(x - 3, y - 4, 6, 11), placer)
        angle = math.radians(self._map_data.north_angle)
        rotation = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        arrow = np.array([[0, 3], [1.5, -3], [0, -1.8], [-1.5, -3]]) @ rotation + (x, y)
        self._axes.fill(*arrow.T, color=FOREGROUND_COLOUR, linewidth=0, zorder=_Z_DECORATIONS)
        self._draw_text(x, y + 4.8, "N", 7)

    def _draw_rank_markers(self, placer: LabelPlacer) -> None:
        """Draw each rank at the nearest free position to its site, with a leader line."""
        sites = self._scenario.sites.numbered_sites
        if not sites:
            return
        positions = self._project_to_page(
            np.array([site.lon for site in sites]), np.array([site.lat for site in sites])
        )
        for x, y in positions:
            placer.reserve_area(x, y, 2, 2)
        for rank, (x, y) in enumerate(positions, 1):
            if not (0 <= x <= self._rect.width and 0 <= y <= self._rect.height):
                continue
            label_position = placer.place_label(
                x, y, _RANK_MARKER_SIZE_MM, _RANK_MARKER_SIZE_MM, (1.5, 3, 5.5, 8, 11, 15, 20, 26)
            )
            if label_position is not None:
                self._axes.plot(
                    [x, label_position.x],
                    [y, label_position.y],
                    color=FOREGROUND_COLOUR,
                    linewidth=0.6,
                    zorder=_Z_LABELS,
                )
                self._axes.plot(
                    *label_position,
                    "o",
                    ms=_convert_mm_to_points(_RANK_MARKER_SIZE_MM) - 0.6,
                    mfc=FOREGROUND_COLOUR,
                    mec="white",
                    mew=0.6,
                    zorder=_Z_DECORATIONS,
                )
                self._draw_text(label_position.x, label_position.y - 0.15, str(rank), 6.5, color="white", weight="bold")

    def _draw_towns(self, placer: LabelPlacer, font_size: float) -> None:
        """Label the largest towns that fit in `placer`, with a minimum spacing."""
        labelled_positions: list[Array] = []
        min_spacing = math.sqrt(_AREA_PER_TOWN_MM2) / 2
        for town in self._panel.basemap.towns:
            if len(labelled_positions) > self._rect.width * self._rect.height / _AREA_PER_TOWN_MM2:
                break
            position = self._to_page_mm(np.array([town.x, town.y]))
            if any(np.hypot(*(position - other)) < min_spacing for other in labelled_positions):
                continue
            town_font_size = font_size + 1 if town.population >= 400_000 else font_size
            label_position = placer.place_label(
                position[0],
                position[1],
                estimate_text_width(town.name, town_font_size),
                compute_line_height(town_font_size),
                (0.6, 2),
            )
            if label_position is not None:
                labelled_positions.append(position)
                self._axes.plot(*position, "s", ms=1.8, color=FOREGROUND_COLOUR, zorder=_Z_BORDERS)
                self._draw_text(
                    *label_position, town.name, town_font_size, path_effects=_create_halo(), zorder=_Z_LABELS
                )
