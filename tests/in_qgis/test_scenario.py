"""The scenario algorithm's outputs, and the styles that are saved with output files."""

import html
import sys
from pathlib import Path

import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsLayoutItemLabel,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from scenario_helpers import get_scenario_layers, read_layout_texts
from toolbox import (
    RecordingFeedback,
    capture_error,
    create_memory_layer,
    read_field,
    run_algorithm,
    run_and_load,
    run_as_task,
)

OUTPUT_FILES = {"OUTPUT": "s.gpkg", "RASTER": "m.tif", "REPORT": "r.html", "PDF": "p.pdf"}


def run_scenario_group(**parameters):
    files = {key: str(Path(name).resolve()) for key, name in OUTPUT_FILES.items()}
    defaults = {"SCENARIO": "cascadia-usgs-m9.1", "IMTS": "MMI", "VS30_DEFAULT": 400, "RESOLUTION": 10_000}
    run_as_task("scenario", {**defaults, **files, **parameters}, load_outputs=True)
    return QgsProject.instance().layerTreeRoot().children()[0]


def write_vs30_raster(path):
    """Write a one-degree raster of 300 m/s around Olympia, and return its absolute path."""
    dataset, wgs84 = gdal.GetDriverByName("GTiff").Create(path, 10, 10, 1, gdal.GDT_Float32), osr.SpatialReference()
    wgs84.ImportFromEPSG(4326)
    dataset.SetGeoTransform((-123.5, 0.1, 0, 47.5, 0, -0.1))
    dataset.SetSpatialRef(wgs84)
    dataset.GetRasterBand(1).Fill(300)
    return str(Path(path).resolve())


def test_scenario_creates_group_report_and_layout_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    project, cities = QgsProject.instance(), run_algorithm("samplesites")
    basemap = project.addMapLayer(QgsRasterLayer(write_vs30_raster("base.tif"), "basemap"))
    group = run_scenario_group(INPUT=cities)
    layers = get_scenario_layers()
    sites, rupture, sea = layers["sites"], layers["rupture"], layers["sea"]
    assert list(layers) == ["sites", "numbers", "rupture", "towns", "basins", "sea", "lines", "raster", "surroundings"]
    assert group.name().startswith("Expected shaking: Cascadia megathrust, M9.1")
    assert group.isExpanded()
    assert project.layerTreeRoot().layerOrder() == [*layers.values(), basemap]
    sites_result = run_algorithm("sites", INPUT=cities, RUPTURE=rupture, RELATION="recommended", IMTS="MMI")
    assert read_field(sites, "mmi") == pytest.approx(read_field(sites_result, "mmi"))

    def is_sea(lon, lat):
        point = QgsGeometry.fromWkt(f"POINT({lon} {lat})")
        point.transform(QgsCoordinateTransform(cities.crs(), sea.crs(), project))
        return any(water.geometry().contains(point) for water in sea.getFeatures())

    assert is_sea(-126, 45)
    assert not is_sea(-123, 45)
    assert not is_sea(-121, 49)
    assert is_sea(-122.43, 47.65)  # Puget Sound
    page = Path("r.html").read_text("utf-8")
    top_site_name = max(zip(read_field(sites, "mmi"), read_field(sites, "name"), strict=True))[1]
    assert top_site_name in page.partition('class="answer"')[2].partition("</p>")[0]
    for expected_text in ("data:image/png", "VIII severe", "Vs30 on the map: 400", "s.gpkg has", "© OpenStreetMap"):
        assert expected_text in page
    assert read_layout_texts()["answer"] in " ".join(html.unescape(page).split())
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")
    assert len(project.layoutManager().layouts()) == 1


@pytest.mark.version_independent
def test_rerun_keeps_one_group_and_user_layout_items():
    project, cities = QgsProject.instance(), run_algorithm("samplesites")
    run_scenario_group(INPUT=cities)
    (layout,) = project.layoutManager().printLayouts()
    user_label = QgsLayoutItemLabel(layout)
    user_label.setId("mine")
    layout.addLayoutItem(user_label)
    group = run_scenario_group(INPUT=cities, SCENARIO="nisqually-m6.8", IMTS="PGV")
    assert project.count() == len(group.children()) == 9
    assert len(project.layerTreeRoot().children()) == 1
    assert all("nisqually" in get_scenario_layers()[role].name() for role in ("sites", "rupture", "raster"))
    assert "pgv_cms" in group.children()[0].layer().fields().names()
    (layout,) = project.layoutManager().printLayouts()
    assert layout.itemById("mine")
    assert "Nisqually" in layout.name()


@pytest.mark.version_independent
def test_custom_rupture_runs_without_sites():
    layer = run_and_load("planerupture", HYPOCENTRE="179.8,-38", KIND="crustal", RAKE=90)
    for rupture_source in (layer.id(), run_algorithm("samplerupture", SCENARIO="kobe-m6.9", OUTPUT="kobe.geojson")):
        run_scenario_group(SCENARIO=rupture_source)
        assert get_scenario_layers().keys() - {"towns"} == {"rupture", "sea", "lines", "raster", "surroundings"}
        assert "Sites in each class" not in Path("r.html").read_text("utf-8")
    assert "cascadia-usgs-m9.1" in capture_error("scenario", SCENARIO="atlantis", VS30_DEFAULT=400)


@pytest.mark.parametrize("name", ["o.gpkg", "o.shp", "o.geojson"])
def test_style_and_metadata_are_saved_with_file(name):
    parameters = {"INPUT": run_algorithm("samplesites"), "RUPTURE": run_algorithm("samplerupture"), "PERCENTILES": "84"}
    for imt in ("PGA", "JMA"):
        layer = QgsVectorLayer(run_algorithm("sites", **parameters, IMTS=imt, OUTPUT=name))
        labels = [rule.label() for rule in layer.renderer().rootRule().children()]
        assert ("6-" in labels) == (imt == "JMA")
        assert ("0.2 – 0.3 g" in labels) == (imt == "PGA")
        assert any(alias.startswith(f"{imt} median") for alias in layer.attributeAliases().values())
        layer.loadDefaultMetadata()  # as QGIS does when a layer is added
        for expected_text in ("M9.34 interface", "cascadia-2023-basins", "percentiles 84", "Shakefield 0."):
            assert expected_text in layer.metadata().abstract()
        del layer


def test_raster_saves_usgs_colours_and_overlays_vs30_raster_extent():
    vs30_layer = QgsProject.instance().addMapLayer(QgsRasterLayer(write_vs30_raster("v.tif"), "vs30"))
    rupture, path = run_algorithm("samplerupture", SCENARIO="nisqually-m6.8"), str(Path("m.tif").resolve())
    layer = run_and_load("raster", RUPTURE=rupture, IMTS="MMI", VS30_RASTER=vs30_layer, RESOLUTION=0.1, OUTPUT=path)
    QgsApplication.processEvents()
    assert QgsProject.instance().layerTreeRoot().layerOrder() == [layer, vs30_layer]
    assert (layer.width(), layer.height()) == (10, 10)
    reopened = QgsRasterLayer(path)
    assert dict(reopened.renderer().legendSymbologyItems())["VII very strong"].name() == "#ffc800"


def test_default_vs30_is_not_marked_and_memory_layer_has_no_alias_warning():
    log, site = RecordingFeedback(), create_memory_layer("Point?crs=EPSG:4326", [("POINT(-123 45)",)])
    parameters = {"INPUT": site, "RUPTURE": run_algorithm("samplerupture"), "VS30_DEFAULT": 400}
    run_algorithm("sites", log, **parameters)
    assert not [line for line in log.lines if "liases" in line]
    layer = run_and_load("sites", **parameters)
    flag_filter = layer.renderer().rootRule().children()[-1].filterExpression()
    assert read_field(layer, "flag") == ["default Vs30 used"]
    assert not list(layer.getFeatures(flag_filter))


def test_report_omits_plot_without_matplotlib(monkeypatch):
    parameters = {
        "INPUT": run_algorithm("samplesites"),
        "RUPTURE": run_algorithm("samplerupture"),
        "EXCEED": "PGA=0.2",
        "SEED": 1,
        "COUNT": 50,
    }
    with_plot = Path(run_algorithm("simulate", **parameters, TABLE="with.csv")).read_text("utf-8")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    log = RecordingFeedback()
    without_plot = Path(run_algorithm("simulate", log, **parameters, TABLE="without.csv")).read_text("utf-8")
    assert "<img" in with_plot
    assert "<img" not in without_plot
    assert "most likely" in without_plot
    assert Path("with.csv").read_text() == Path("without.csv").read_text()
    assert any("no plot" in line for line in log.lines)
    assert "need matplotlib" in capture_error("simulate", **parameters, PLOT="p.png")
