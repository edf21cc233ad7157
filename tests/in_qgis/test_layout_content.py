"""The content of the scenario's layout and layers after one run."""

from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateTransform, QgsLayoutExporter, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor
from scenario_helpers import get_only_layout, get_scenario_layers, read_layout_texts, run_scenario_layout
from shakefield.shakefield.cartography import color_scales
from shakefield.shakefield.cartography.basemap import SEA_COLOUR
from shakefield.shakefield.cartography.probability_scale import build_probability_classes
from shakefield.shakefield.imt import MMI
from toolbox import RecordingFeedback, create_memory_layer, read_field

DPI = 254  # ten pixels to the mm


def sample_map_colours(crs, *locations):
    """Return the rendered colours of the layout's map at `locations` in `crs`."""
    layout = get_only_layout()
    map_item = layout.itemById("map")
    to_map = QgsCoordinateTransform(crs, map_item.crs(), QgsProject.instance())
    image = QgsLayoutExporter(layout).renderRegionToImage(QRectF(map_item.pos(), map_item.rect().size()), dpi=DPI)
    colours = []
    for x, y in locations:
        point = to_map.transform(QgsPointXY(x, y))
        item_point = map_item.mapToItemCoords(QPointF(point.x(), point.y()))
        colours.append(QColor(image.pixel(round(10 * item_point.x()), round(10 * item_point.y()))))
    return colours


def is_colour_close(colour, expected_name):
    return all(
        abs(actual - expected) <= 3
        for actual, expected in zip(colour.getRgb(), QColor(expected_name).getRgb(), strict=False)
    )


def get_class_colour(classes, value):
    return next(colour_class.colour for colour_class in classes if colour_class.low <= value < colour_class.high)


def sample_raster(crs, x, y, band=1):
    raster = get_scenario_layers()["raster"]
    point = QgsCoordinateTransform(crs, raster.crs(), QgsProject.instance()).transform(QgsPointXY(x, y))
    return raster.dataProvider().sample(point, band)[0]


def test_district_layout_has_extent_ranks_texts_and_colours(monkeypatch):
    from processing.core.ProcessingResults import resultsList

    log, progress = RecordingFeedback(), []
    log.progressChanged.connect(progress.append)
    monkeypatch.setattr("shakefield.plugin.layout.documents._has_results_viewer", lambda: True)
    layout = run_scenario_layout(
        log, IMTS="MMI", RESOLUTION=None, TITLE="Our schools", PDF=str(Path("p.pdf").resolve())
    )
    item_texts, layers = read_layout_texts(), get_scenario_layers()
    assert progress == sorted(progress)
    assert progress.count(100) == 1
    assert len(progress) > 5
    assert Path(resultsList.getResults()[-1].filename).samefile("p.pdf")

    assert item_texts["title"] == "Our schools"
    assert "Nisqually" in item_texts["subtitle"]
    assert [row[:2] for row in item_texts["table"][1:]] == [["1", "Near"], ["2", "Between"], ["3", "Far"]]
    names_by_rank = {feature["rank"]: feature["name"] for feature in layers["numbers"].getFeatures()}
    assert names_by_rank == {1: "Near", 2: "Between", 3: "Far"}
    assert "Tsunami, liquefaction" in dict(item_texts["notes"])["Not counted"]
    assert "OpenStreetMap" in item_texts["sources"]
    assert "One kind of ground" in item_texts["notice"]
    assert {"Seattle", "Tacoma"} <= set(read_field(layers["towns"], "name"))
    assert layout.pageCollection().page(0).pageSize().width() == pytest.approx(215.9)
    assert layout.itemById("scale").unitLabel() == "mi"
    assert layout.itemById("north").linkedMap().id() == "map"

    map_item, inset, raster = layout.itemById("map"), layout.itemById("overview"), layers["raster"]
    assert 40e3 < map_item.extent().height() < 75e3
    assert 1e5 < raster.width() * raster.height() < 7e5
    assert inset.isVisible()
    assert inset.extent().contains(map_item.extent())
    assert not [name for name in layers["sites"].fields().names() if name.endswith(("_p16", "_p84"))]

    wgs84, classes = layers["sites"].crs(), color_scales.build_colour_classes(MMI)
    site, land, sound = sample_map_colours(wgs84, (-122.33, 47.45), (-122.10, 47.30), (-122.42, 47.57))
    assert is_colour_close(site, get_class_colour(classes, read_field(layers["sites"], "mmi")[2]))
    assert is_colour_close(sound, SEA_COLOUR)
    assert is_colour_close(
        land, color_scales.blend_with_white(get_class_colour(classes, sample_raster(wgs84, -122.10, 47.30)))
    )


@pytest.mark.version_independent
def test_surrounding_classes_match_full_raster():
    run_scenario_layout(IMTS="MMI")
    surroundings, raster_extent = get_scenario_layers()["surroundings"], get_scenario_layers()["raster"].extent()
    interior_points = {area["class"]: area.geometry().poleOfInaccessibility(100) for area in surroundings.getFeatures()}
    locations = {label: point.asPoint() for label, (point, clearance) in interior_points.items() if clearance > 2000}
    assert locations
    assert not any(map(raster_extent.contains, locations.values()))
    crs, bounds = surroundings.crs(), surroundings.extent()
    extent = f"{bounds.xMinimum()},{bounds.xMaximum()},{bounds.yMinimum()},{bounds.yMaximum()} [{crs.authid()}]"
    run_scenario_layout(IMTS="MMI", EXTENT=extent, RESOLUTION=1000)
    west, size, _, north, _, _ = gdal.Open("m.tif").GetGeoTransform()
    assert (west, north, size) == pytest.approx((bounds.xMinimum(), bounds.yMaximum(), 1000))
    for label, location in locations.items():
        (colour_class,) = (
            colour_class for colour_class in color_scales.build_colour_classes(MMI) if colour_class.label == label
        )
        assert colour_class.low <= sample_raster(crs, location.x(), location.y()) < colour_class.high


@pytest.mark.version_independent
def test_percentile_sets_colours_and_first_band_remains_median():
    run_scenario_layout(IMTS="MMI", PERCENTILE=95)
    sites, classes = get_scenario_layers()["sites"], color_scales.build_colour_classes(MMI)
    raster = gdal.Open("m.tif")
    bands = [raster.GetRasterBand(band_index + 1).GetDescription() for band_index in range(raster.RasterCount)]
    assert bands[0] == "mmi"
    assert "percentile 95" in read_layout_texts()["title"]
    site, land = sample_map_colours(sites.crs(), (-122.33, 47.45), (-122.10, 47.30))
    percentile_colour, median_colour = (
        get_class_colour(classes, read_field(sites, name)[2]) for name in ("mmi_p95", "mmi")
    )
    assert is_colour_close(site, percentile_colour)
    assert percentile_colour != median_colour
    value = sample_raster(sites.crs(), -122.10, 47.30, bands.index("mmi_p95") + 1)
    assert is_colour_close(land, color_scales.blend_with_white(get_class_colour(classes, value)))


def test_japanese_layout_with_stations_in_english_qgis():
    fields = "Point?crs=EPSG:4326&field=pga_g:double&field=vs30:double"
    stations = create_memory_layer(fields, [("POINT(135.2 34.7)", 0.6, 400.0), ("POINT(135.5 34.7)", 0.2, 400.0)])
    log = RecordingFeedback()
    parameters = {"SCENARIO": "kobe-m6.9", "INPUT": None, "IMTS": "JMA", "STATIONS": stations, "LANGUAGE": "ja"}
    layout = run_scenario_layout(log, **parameters, REPORT="r.html")
    assert {"6弱", "観測点"} <= set(read_layout_texts()["legend"])
    assert layout.itemById("legend").title() == "震度（Vs30 400 m/s の地盤）"
    assert "神戸市" in read_field(get_scenario_layers()["towns"], "name")
    assert {*read_field(get_scenario_layers()["stations"], "lon")} == {135.2, 135.5}
    assert layout.pageCollection().page(0).pageSize().width() == 210
    assert layout.itemById("scale").unitLabel() == "km"
    assert '<html lang="ja">' in Path("r.html").read_text("utf-8")
    assert any("Wrote" in line for line in log.lines)
    assert not layout.itemById("overview").isVisible()


@pytest.mark.parametrize("shape", ["Polygon", "LineString"])
def test_buildings_of_any_size_are_visible_and_coloured_by_damage(shape):
    def format_building_wkt(x, side):
        ring = f"{x} 5240000, {x + side} 5240000, {x + side} {5240000 + side}, {x} {5240000 + side}, {x} 5240000"
        return f"POLYGON(({ring}))" if shape == "Polygon" else f"LINESTRING({x} 5240000, {x + side} 5240000)"

    fields = f"{shape}?crs=EPSG:32610&field=name:string&field=building_type:string&field=design_level:string"
    rows = [
        (format_building_wkt(540_000, 80), "Hall", "W1", "high"),
        (format_building_wkt(540_400, 0.5), "Kiosk", "URML", "pre"),
    ]
    layout = run_scenario_layout(INPUT=create_memory_layer(fields, rows), DAMAGE="hazus-buildings", RESOLUTION=5000)
    sites, item_texts = get_scenario_layers()["sites"], read_layout_texts()
    assert layout.itemById("map").extent().height() < 1000
    assert item_texts["table"][1][:2] == ["1", "Kiosk"]
    expected = [
        get_class_colour(build_probability_classes(), probability) for probability in read_field(sites, "p_serious")
    ]
    rendered_colours = sample_map_colours(
        sites.crs(), (540_010, 5240_010 if shape == "Polygon" else 5240_000), (540_400, 5240_000)
    )
    assert expected[0] != expected[1]
    assert all(map(is_colour_close, rendered_colours, expected))
    assert len(item_texts["site legend"]) == 6
    assert sum("(1)" in entry for entry in item_texts["site legend"]) == 2


def test_sites_written_to_csv_are_still_mapped():
    run_scenario_layout(IMTS="MMI", OUTPUT=str(Path("s.csv").resolve()))
    (site,) = sample_map_colours(get_scenario_layers()["rupture"].crs(), (-122.33, 47.45))
    assert is_colour_close(
        site,
        get_class_colour(
            color_scales.build_colour_classes(MMI), float(read_field(get_scenario_layers()["sites"], "mmi")[2])
        ),
    )
