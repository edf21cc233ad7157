"""The scenario's layout across reruns, and its layers across project reloads."""

import shutil
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsLayoutExporter, QgsLayoutItemLabel, QgsLayoutPoint, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QEvent
from scenario_helpers import get_only_layout, get_scenario_layers, read_layout_texts, run_scenario_layout
from toolbox import (
    RecordingFeedback,
    create_memory_layer,
    raises_processing_error,
    read_field,
    run_algorithm,
    run_as_task,
)

SCENARIO_LAYER_NAMES = ["PGA at sites", "Rank, from the worst", "Rupture", "Towns", "Deep basin", "Water"]
SCENARIO_LAYER_NAMES += [
    "Coast, borders and roads",
    "PGA map, on Vs30 400 m/s",
    "Shaking around the map, in coarser cells",
]
LAYER_NAMES_WITHOUT_WATER = [name for name in SCENARIO_LAYER_NAMES if name != "Water"]
SEATTLE_EXTENT = QgsRectangle(500_000, 5_200_000, 572_000, 5_300_000)


@pytest.fixture(params=["named", "temporary"])
def run_scenario(request):
    """Return a function that runs the scenario and returns the project's only layout."""
    outputs = {"OUTPUT": str(Path("s.gpkg").resolve()), "RASTER": str(Path("m.tif").resolve())}
    if request.param == "temporary":
        outputs = dict.fromkeys(outputs, "TEMPORARY_OUTPUT")

    def run_and_get_layout(name, log=None, **overrides):
        parameters = {
            "SCENARIO": name,
            "INPUT": run_algorithm("samplesites"),
            "VS30_DEFAULT": 400,
            "RESOLUTION": 10_000,
        }
        run_as_task("scenario", {**parameters, **outputs, **overrides, "PDF": "p.pdf"}, log, load_outputs=True)
        (layout,) = QgsProject.instance().layoutManager().printLayouts()
        return layout

    return run_and_get_layout


@pytest.fixture
def exported_state(monkeypatch):
    """Return a dictionary that records the layout's state at each PDF export."""
    state, export = {}, QgsLayoutExporter.exportToPdf

    def record_and_export(exporter, *arguments):
        map_item = exporter.layout().itemById("map")
        state["title"] = exporter.layout().itemById("title").currentText()
        state["layers"] = [layer.name() for layer in map_item.layersToRender()]
        state["west"] = map_item.extent().xMinimum()
        return export(exporter, *arguments)

    monkeypatch.setattr(QgsLayoutExporter, "exportToPdf", record_and_export)
    return state


def save_and_reload_project():
    project = QgsProject.instance()
    assert project.write("p.qgz")
    project.clear()
    assert project.read("p.qgz")
    return project


def add_basemap_layer():
    layer = create_memory_layer("Polygon?crs=EPSG:4326", [("POLYGON((-130 40, -110 40, -110 52, -130 40))",)])
    layer.setName("basemap")
    QgsProject.instance().layerTreeRoot().addLayer(QgsProject.instance().addMapLayer(layer, False))
    return layer


def strip_name_suffixes(names):
    return [name.partition(":")[0] for name in names]


@pytest.mark.version_independent
def test_unedited_items_are_updated_for_new_rupture(run_scenario, exported_state):
    west = run_scenario("cascadia-usgs-m9.1").itemById("map").extent().xMinimum()
    save_and_reload_project()
    layout = run_scenario("nisqually-m6.8")
    assert "Nisqually" in layout.name()
    assert "Nisqually" in layout.itemById("title").text()
    assert layout.itemById("map").extent().xMinimum() == exported_state["west"] != west
    assert exported_state["title"] == layout.itemById("title").text()
    assert strip_name_suffixes(exported_state["layers"]) == SCENARIO_LAYER_NAMES


@pytest.mark.version_independent
def test_user_title_extent_and_basemap_are_preserved(run_scenario, exported_state):
    layout = run_scenario("cascadia-usgs-m9.1")
    map_item, log = layout.itemById("map"), RecordingFeedback()
    layout.itemById("title").setText("Our schools")
    map_item.zoomToExtent(SEATTLE_EXTENT)
    west = map_item.extent().xMinimum()
    map_item.setLayers([*(layer for layer in map_item.layers() if layer.name() != "Water"), add_basemap_layer()])
    save_and_reload_project()
    for _ in range(2):
        layout = run_scenario("nisqually-m6.8", log)
        names = [layer.name() for layer in layout.itemById("map").layers()]
        assert strip_name_suffixes(names) == [*LAYER_NAMES_WITHOUT_WATER, "basemap"]
        assert "nisqually" in names[2]
        assert exported_state == {"title": "Our schools", "layers": names, "west": pytest.approx(west)}
        assert layout.itemById("title").text() == "Our schools"
        assert layout.itemById("map").extent().xMinimum() == pytest.approx(west)
        assert "Water" not in read_layout_texts()["legend"]
        assert read_layout_texts()["legend"].count("Epicentre") == 1
    assert any("keeps the title" in line for line in log.lines)
    kobe_site = create_memory_layer("Point?crs=EPSG:4326", [("POINT(135.2 34.7)",)])
    # Seattle's extent would miss the raster.
    assert run_scenario("kobe-m6.9", INPUT=kobe_site).itemById("map").crs().authid() == "EPSG:32653"


@pytest.mark.version_independent
def test_unlocked_map_keeps_following_project(run_scenario, exported_state):
    map_item = run_scenario("cascadia-usgs-m9.1").itemById("map")
    map_item.setKeepLayerSet(False)
    map_item.setLayers([])
    add_basemap_layer()
    QgsProject.instance().layerTreeRoot().findLayer(get_scenario_layers()["sea"]).setItemVisibilityChecked(False)
    map_item = run_scenario("nisqually-m6.8").itemById("map")
    assert not map_item.keepLayerSet()
    assert exported_state["layers"] == [layer.name() for layer in map_item.layersToRender()]
    assert strip_name_suffixes(exported_state["layers"]) == [*LAYER_NAMES_WITHOUT_WATER, "basemap"]


@pytest.mark.version_independent
def test_page_size_change_preserves_moved_and_deleted_items():
    layout = run_scenario_layout()
    layout.itemById("legend").attemptMove(QgsLayoutPoint(3, 4))
    layout.removeLayoutItem(layout.itemById("north"))
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    footer_y = layout.itemById("sources").pos().y()
    save_and_reload_project()
    layout = run_scenario_layout(SCENARIO="kobe-m6.9", INPUT=None)
    assert layout.pageCollection().page(0).pageSize().height() == 297
    assert layout.itemById("sources").pos().y() == pytest.approx(footer_y + 297 - 279.4)
    assert layout.itemById("legend").pos().y() == 4
    assert layout.itemById("north") is None
    assert not layout.itemById("table").isVisible()
    assert not QgsProject.instance().mapLayersByName(SCENARIO_LAYER_NAMES[1])
    assert len(QgsProject.instance().layerTreeRoot().children()) == 2  # the first run's sites remain, unchecked
    assert run_scenario_layout().itemById("table").isVisible()
    assert len(read_layout_texts()["table"]) == 4


@pytest.mark.version_independent
def test_unchecked_layer_is_omitted_until_checked():
    run_scenario_layout()
    for is_checked in (False, True):
        QgsProject.instance().layerTreeRoot().findLayer(get_scenario_layers()["towns"]).setItemVisibilityChecked(
            is_checked
        )
        map_layers = run_scenario_layout().itemById("map").layers()
        assert (get_scenario_layers()["towns"] in map_layers) == is_checked


def test_basemap_parameter_replaces_built_in_basemap(exported_state):
    boundary = add_basemap_layer()
    photo = gdal.GetDriverByName("GTiff").Create("photo.tif", 2, 2, 1)
    photo.SetGeoTransform((-124, 2, 0, 49, 0, -2))
    photo.SetProjection(boundary.crs().toWkt())
    del photo
    map_item = run_scenario_layout(BASEMAP=[boundary.id()], PDF="p.pdf").itemById("map")
    assert strip_name_suffixes(exported_state["layers"]) == [
        *SCENARIO_LAYER_NAMES[:4],
        "basemap",
        "Deep basin",
        "Water",
        *SCENARIO_LAYER_NAMES[7:],
    ]
    assert 'value="no"' in map_item.layerStyleOverrides()[boundary.id()]  # its fill would cover the raster
    save_and_reload_project()
    for _ in range(2):
        map_item = run_scenario_layout(BASEMAP=[str(Path("photo.tif").resolve())], PDF="p.pdf").itemById("map")
        assert strip_name_suffixes(exported_state["layers"]) == [
            *SCENARIO_LAYER_NAMES[:3],
            "Deep basin",
            *SCENARIO_LAYER_NAMES[7:],
            "photo",
        ]
        assert [layer.name() for layer in map_item.layers()] == exported_state["layers"]
    assert len(QgsProject.instance().mapLayersByName("photo")) == 1
    assert (
        strip_name_suffixes(layer.name() for layer in run_scenario_layout().itemById("map").layers())
        == SCENARIO_LAYER_NAMES
    )
    assert all(node.isVisible() for node in QgsProject.instance().layerTreeRoot().children()[0].children())
    with raises_processing_error("no shapes"):
        run_scenario_layout(BASEMAP=[create_memory_layer("None", [])])


@pytest.mark.version_independent
def test_scenario_groups_get_unique_names():
    for _ in range(2):
        run_scenario_layout(OUTPUT="TEMPORARY_OUTPUT", RASTER="TEMPORARY_OUTPUT", TITLE="Schools")
    groups = QgsProject.instance().layerTreeRoot().children()
    assert [(group.name(), group.isVisible()) for group in groups] == [("Schools (2)", True), ("Schools", False)]


@pytest.mark.parametrize("name", ["$CURRENT_DATE(yyyy) [% 1 + 1 %] [%", "<b>a</b> &amp; [%%] $CURRENT_DATE"])
def test_rupture_name_is_printed_literally(name, exported_state):
    rupture = QgsProject.instance().addMapLayer(run_algorithm("planerupture", HYPOCENTRE="-122,47", RAKE=90))
    field_index = rupture.fields().indexOf("name")
    rupture.dataProvider().changeAttributeValues(
        {feature.id(): {field_index: name} for feature in rupture.getFeatures()}
    )
    parameters = {
        "SCENARIO": rupture.id(),
        "VS30_DEFAULT": 400,
        "RESOLUTION": 10_000,
        "RASTER": "m.tif",
        "PDF": "p.pdf",
    }
    run_as_task("scenario", parameters, load_outputs=True)
    (layout,) = QgsProject.instance().layoutManager().printLayouts()
    assert name in " ".join(exported_state["title"].split())
    assert layout.itemById("title").mode() == QgsLayoutItemLabel.Mode.ModeFont


def test_temporary_layers_are_saved_with_the_project():
    parameters = {
        "SCENARIO": "nisqually-m6.8",
        "INPUT": run_algorithm("samplesites"),
        "VS30_DEFAULT": 400,
        "RESOLUTION": 10_000,
    }
    parameters.update(OUTPUT="TEMPORARY_OUTPUT", RASTER="TEMPORARY_OUTPUT")
    expected = read_field(run_as_task("scenario", {**parameters, "REPORT": "r.html"})["OUTPUT"], "pga_g")
    results = run_as_task("scenario", parameters, load_outputs=True)
    raster_bytes = gdal.Open(results["RASTER"]).ReadRaster()
    for output in ("OUTPUT", "RASTER"):
        shutil.rmtree(Path(results[output]).parent)  # as QGIS does when it closes
    save_and_reload_project()
    sites, rupture, raster = (get_scenario_layers()[role] for role in ("sites", "rupture", "raster"))
    assert read_field(sites, "pga_g") == expected
    assert len(expected) == 20
    assert rupture.featureCount() == 1
    assert gdal.Open(raster.source()).ReadRaster() == raster_bytes
    assert "Portland" in read_field(get_scenario_layers()["towns"], "name")
    assert get_scenario_layers()["numbers"].featureCount() == 10
    assert len(get_only_layout().itemById("map").layers()) == len(SCENARIO_LAYER_NAMES)

    QgsProject.instance().removeAllMapLayers()
    run_as_task("scenario", parameters, load_outputs=True)
    assert len([file for file in QgsProject.instance().attachedFiles() if file.endswith(".tif")]) == 1
