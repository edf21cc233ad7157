"""The basemap, map extents and label placement."""

import numpy as np
import pytest
import shapely

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture
from shakefield.cartography.basemap import build_basemap, find_prominent_town, format_basemap_credits
from shakefield.cartography.extent import choose_map_extents, select_utm_crs
from shakefield.cartography.labels import LabelPlacer, elide_text, estimate_text_width, wrap_text
from shakefield.cartography.page_layout import PageLayout
from shakefield.geopandas_io.crs import WGS84, CoordinateTransform, parse_crs
from shakefield.i18n import use_language


def build_utm_transforms(lon, lat):
    crs = parse_crs(select_utm_crs(lon, lat))
    return CoordinateTransform(crs, WGS84), CoordinateTransform(WGS84, crs)


def build_basemap_around(lon, lat, half_width_m=15e3):
    to_wgs84, from_wgs84 = build_utm_transforms(lon, lat)
    (x,), (y,) = from_wgs84(np.array([lon]), np.array([lat]))
    return (
        build_basemap(
            (x - half_width_m, y - half_width_m, x + half_width_m, y + half_width_m), to_wgs84, from_wgs84, False
        ),
        x,
        y,
    )


@pytest.mark.parametrize(
    ("lon", "lat", "is_land"),
    [
        (139.780, 35.549, True),  # Haneda airport
        (139.87, 35.55, False),  # Tokyo Bay
        (-122.33, 47.61, True),  # Seattle
        (-122.26, 47.62, False),  # Lake Washington
        (-122.45, 47.70, False),  # Puget Sound
        (174.76, -39.3, True),  # New Zealand, outside the detailed regions
    ],
)
def test_basemap_distinguishes_land_from_water(lon, lat, is_land):
    basemap, x, y = build_basemap_around(lon, lat)
    enclosing_ring_count = sum(
        shapely.contains_xy(shapely.Polygon(ring), x, y) for ring in [*basemap.land, *basemap.lakes]
    )
    assert enclosing_ring_count % 2 == is_land


def test_town_names_are_localised_and_sources_are_credited():
    with use_language("ja"):
        assert "市川市" in [town.name for town in build_basemap_around(139.92, 35.72)[0].towns]
    assert find_prominent_town(139.72, 35.70) == "Tokyo"
    assert find_prominent_town(-122.66, 45.53) == "Portland"
    credit_line = str(format_basemap_credits(build_basemap_around(139.92, 35.72)[0]))
    assert "OpenStreetMap" in credit_line
    assert "Japan Meteorological Agency" in credit_line
    assert "Census" not in credit_line


@pytest.mark.parametrize("degrees", [0.002, 0.05, 1, 3])
def test_extent_fits_sites_and_rupture_is_in_main_map_or_inset(degrees):
    rupture = unwrap_rupture(sf.Rupture.sample("cascadia-usgs-m9.3"))
    lon, lat = np.random.default_rng(1).uniform(-degrees, degrees, (2, 30)) + [[-122.6], [45.5]]
    _, from_wgs84 = build_utm_transforms(-122.6, 45.5)
    extents = choose_map_extents(rupture, lon, lat, from_wgs84, PageLayout.for_country("US", 10))
    main_box = shapely.box(*extents.main_extent)
    assert shapely.contains_xy(main_box, *from_wgs84(lon, lat)).all()
    assert extents.main_extent[3] - extents.main_extent[1] < 2 * 222e3 * degrees
    assert main_box.area / extents.cell_size**2 < 600_000
    ring = rupture.segments[0].to_ring()
    outer_box = shapely.box(*(extents.inset_extent or extents.main_extent))
    assert shapely.contains_xy(outer_box, *from_wgs84(ring[:, 0].copy(), ring[:, 1].copy())).all()


def test_placed_labels_do_not_overlap():
    rng = np.random.default_rng(2)
    placer = LabelPlacer(100, 100, np.empty((0, 2)))
    boxes = []
    for x, y, width in rng.uniform((0, 0, 4), (100, 100, 25), (200, 3)):
        position = placer.place_label(x, y, width, 3, (0.6, 2))
        if position:
            boxes.append(
                shapely.box(position.x - width / 2, position.y - 1.5, position.x + width / 2, position.y + 1.5)
            )
    union = shapely.union_all(boxes)
    assert len(boxes) > 50
    assert union.area == pytest.approx(sum(box.area for box in boxes))
    assert shapely.box(0, 0, 100, 100).contains(union)


def test_eliding_keeps_both_ends_and_wrapping_respects_punctuation():
    elided = elide_text("Neah Bay Junior and Senior High School / Gym", 8, 40)
    assert elided.startswith("Neah Bay")
    assert elided.endswith("Gym")
    assert estimate_text_width(elided, 8) <= 40
    text = "地点の間は一様な地盤（Vs30 240 m/s）と仮定しています。軟弱地盤（150 m/s）では大きくなります。"
    for width in range(20, 60):
        lines = wrap_text(text, 8, width)
        assert "".join(lines).replace(" ", "") == text.replace(" ", "")
        assert not any(line.endswith("（") or line.startswith(("）", "。")) for line in lines)
