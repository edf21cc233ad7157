"""The site-conditions widget, in QGIS's own dialogs."""

import gc
from pathlib import Path

import pytest
from osgeo import gdal
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProject,
    QgsRasterLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Link
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog
from shakefield.plugin.gui.site_conditions_widget import SiteConditionsWidget
from toolbox import RecordingFeedback, capture_error, create_memory_layer, list_algorithms, run_algorithm, run_and_load

VS30_PARAMETERS = ("VS30_FIELD", "VS30_MAP", "VS30_DEFAULT")
PUBLISHED_LABEL = "Published maps: USGS, and NIED's J-SHIS in Japan"


class DialogDriver:
    """Operates and inspects the site-conditions widget of an algorithm's dialog."""

    def __init__(self, name="sites"):
        self.dialog = AlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById(f"shakefield:{name}"))
        self.wrappers = self.dialog.mainWidget().wrappers
        self.widget = self.dialog.findChild(SiteConditionsWidget)

    def select_source(self, text):
        combo_box = self.widget.source_combo_box
        index = next(i for i in range(combo_box.count()) if text in combo_box.itemText(i))
        combo_box.setCurrentIndex(index)
        combo_box.activated.emit(index)

    def set_parameters(self, **values):
        for name, value in values.items():
            self.wrappers[name].setParameterValue(value, createContext())

    @property
    def source_label(self):
        return self.widget.source_combo_box.currentText()

    @property
    def visible_parameters(self):
        return [
            name
            for name in VS30_PARAMETERS
            if name in self.wrappers and not self.wrappers[name].wrappedWidget().isHidden()
        ]

    @property
    def parameter_values(self):
        values = {
            name: self.wrappers[name].parameterValue() for name in ("GROUND", *VS30_PARAMETERS) if name in self.wrappers
        }
        return {name: value for name, value in values.items() if str(value) not in ("None", "NULL", "")}


def add_site_layer(fields=""):
    return QgsProject.instance().addMapLayer(create_memory_layer(f"Point?crs=EPSG:4326{fields}", [("POINT(-122 47)",)]))


def test_every_dialog_defaults_to_published_maps():
    add_site_layer()
    names = [algorithm.name() for algorithm in list_algorithms() if algorithm.parameterDefinition("VS30_MAP")]
    assert len(names) >= 7
    for name in names:
        driver = DialogDriver(name)
        assert (driver.source_label, driver.visible_parameters, driver.parameter_values) == (
            PUBLISHED_LABEL,
            [],
            {"GROUND": "published"},
        ), name
        assert (driver.widget.source_combo_box.findText("A field of the sites") >= 0) == (name != "raster")


def test_source_tracks_site_layer_until_selected():
    without_vs30, with_vs30 = add_site_layer(), add_site_layer("&field=AVS30:double")
    driver = DialogDriver()
    driver.set_parameters(INPUT=with_vs30.id())
    assert (driver.source_label, driver.visible_parameters) == ("A field of the sites", ["VS30_FIELD"])
    assert "“AVS30” is used" in driver.widget.hint_label.text()
    driver.set_parameters(INPUT=without_vs30.id())
    assert driver.source_label == PUBLISHED_LABEL
    driver.select_source("Published maps: USGS, and")
    driver.set_parameters(INPUT=with_vs30.id())
    assert driver.parameter_values == {"GROUND": "published"}
    assert "“AVS30” comes first" in driver.widget.hint_label.text()


def test_source_shows_its_parameter_and_clears_others():
    add_site_layer("&field=stiffness:double")
    driver = DialogDriver()
    driver.select_source("One kind")
    assert (driver.visible_parameters, driver.parameter_values) == (["VS30_DEFAULT"], {})
    driver.select_source("A field")
    driver.set_parameters(VS30_FIELD="stiffness")
    assert (driver.visible_parameters, driver.parameter_values) == (["VS30_FIELD"], {"VS30_FIELD": "stiffness"})
    driver.select_source("My own map")
    Path("jshis.zip").touch()
    driver.set_parameters(VS30_MAP=str(Path("jshis.zip").resolve()))
    assert (driver.visible_parameters, list(driver.parameter_values)) == (["VS30_MAP"], ["VS30_MAP"])
    driver.select_source("Published maps: USGS, and NIED's J-SHIS")
    assert (driver.visible_parameters, driver.parameter_values) == ([], {"GROUND": "published"})
    assert "j-shis.bosai.go.jp/agreement" in driver.widget.hint_label.text()
    driver.select_source("USGS alone")
    assert driver.parameter_values == {"GROUND": "usgs"}
    assert "J-SHIS" not in driver.widget.hint_label.text()


def test_scenario_with_vs30_field_uses_published_maps_until_unchecked():
    sites = add_site_layer("&field=vs30:double")
    driver = DialogDriver("scenario")
    driver.set_parameters(INPUT=sites.id())
    checkbox = driver.widget.published_map_check_box
    assert (driver.source_label, checkbox.isHidden()) == ("A field of the sites", False)
    assert driver.parameter_values == {"GROUND": "published"}
    checkbox.click()
    assert driver.parameter_values == {}
    assert "J-SHIS" not in driver.widget.hint_label.text()
    driver.select_source("One kind")
    assert checkbox.isHidden()
    assert DialogDriver("sites").parameter_values == {}  # without a raster output, no download is needed


@pytest.mark.parametrize("ground", [None, "published"])
@pytest.mark.parametrize("field", [None, "vs30"])
def test_restored_scenario_keeps_ground_value(ground, field):
    sites = add_site_layer("&field=vs30:double")
    driver = DialogDriver("scenario")
    driver.dialog.setParameters({"INPUT": sites.id(), "GROUND": ground, "VS30_FIELD": field})
    assert driver.parameter_values.get("GROUND") == ground


def test_restored_uniform_vs30_does_not_enable_published_maps():
    driver = DialogDriver("scenario")
    driver.dialog.setParameters({"GROUND": None, "VS30_DEFAULT": 250})
    assert driver.parameter_values == {"VS30_DEFAULT": 250}


def test_raster_name_includes_uniform_vs30():
    layer = run_and_load("raster", RUPTURE=run_algorithm("samplerupture"), VS30_DEFAULT=400, RESOLUTION=1)
    assert "on Vs30 400 m/s" in layer.name()


def test_sources_can_be_combined():
    driver = DialogDriver()
    driver.select_source("Published maps: USGS, and")
    driver.widget.combine_check_box.click()
    driver.set_parameters(VS30_DEFAULT=300)
    assert (driver.visible_parameters, driver.parameter_values) == (
        list(VS30_PARAMETERS),
        {"GROUND": "published", "VS30_DEFAULT": 300},
    )
    driver.widget.combine_check_box.click()
    assert (driver.visible_parameters, driver.parameter_values) == ([], {"GROUND": "published"})


@pytest.mark.parametrize(
    ("values", "answer", "shown"),
    [
        ({"VS30_DEFAULT": 250}, "One kind of ground", ["VS30_DEFAULT"]),
        ({"VS30_FIELD": "v", "VS30_DEFAULT": 250}, "A field of the sites", list(VS30_PARAMETERS)),
        ({"GROUND": "usgs", "VS30_DEFAULT": 250}, "Published maps: USGS alone", list(VS30_PARAMETERS)),
        ({"GROUND": "/study/ground.tif"}, "/study/ground.tif", []),
    ],
)
def test_values_from_history_are_visible(values, answer, shown):
    add_site_layer("&field=v:double")
    driver = DialogDriver()
    driver.select_source("Published maps: USGS, and")
    driver.dialog.setParameters({**dict.fromkeys(("GROUND", *VS30_PARAMETERS)), **values})
    assert (driver.source_label, driver.visible_parameters, driver.parameter_values) == (answer, shown, values)


def test_vs30_map_list_includes_rasters():
    zones = add_site_layer()
    gdal.GetDriverByName("GTiff").Create("v.tif", 1, 1).SetGeoTransform((0, 2, 0, 0, 0, -2))
    raster = QgsProject.instance().addMapLayer(QgsRasterLayer("v.tif", "mine"))
    driver = DialogDriver("raster")
    driver.select_source("My own map")
    combo_box = driver.wrappers["VS30_MAP"].wrappedWidget().findChild(QComboBox)
    for layer in (raster, zones):
        combo_box.setCurrentIndex(
            next(i for i in range(combo_box.count()) if combo_box.itemText(i).startswith(layer.name()))
        )
        assert driver.parameter_values == {"VS30_MAP": layer.id()}


def test_saved_ground_file_can_be_selected(monkeypatch):
    driver = DialogDriver()
    for selected_path in ("/study/ground.tif", ""):  # "" simulates a cancelled file dialog
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, selected_path=selected_path: (selected_path, ""))
        driver.select_source("A file of saved ground")
        assert driver.parameter_values == {"GROUND": "/study/ground.tif"}


def test_batch_dialog_uses_plain_combo_box():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("shakefield:raster"))
    row = {wrapper.parameterDefinition().name(): wrapper for wrapper in dialog.mainWidget().wrappers[0] if wrapper}
    assert dialog.findChild(SiteConditionsWidget) is None
    assert not row["GROUND"].parameterValue()
    assert not row["VS30_MAP"].parameterValue()
    row["GROUND"].wrappedWidget().findChild(QComboBox).setCurrentIndex(1)
    assert row["GROUND"].parameterValue() == "published"


@pytest.mark.parametrize(("name", "source"), [("VS30_RASTER", "ground"), ("VS30_MAP", "samplesites"), ("GROUND", None)])
def test_model_designer_keeps_site_condition_links(name, source):
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model, sites = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("shakefield:sites")
    link = Link.fromStaticValue("usgs")
    if source:
        source_child_id = model.addChildAlgorithm(QgsProcessingModelChildAlgorithm(f"shakefield:{source}"))
        link = Link.fromChildOutput(source_child_id, "OUTPUT")
    sites.addParameterSources(name, [link])
    dialog = ModelerParametersDialog(sites.algorithm().create(), model, model.addChildAlgorithm(sites))
    assert dialog.createAlgorithm().parameterSources()[name] == [link]


def test_closed_dialogs_can_be_collected_in_worker_thread(monkeypatch):
    parameters = {
        "INPUT": add_site_layer("&field=vs30:double"),
        "RUPTURE": run_algorithm("samplerupture"),
        "VS30_DEFAULT": 400,
    }
    monkeypatch.setattr(RecordingFeedback, "pushInfo", lambda *_: gc.collect())
    for source_label in ("Published maps: USGS, and", "My own map"):
        driver = DialogDriver()
        driver.select_source(source_label)
        driver.dialog.close()
        del driver
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert run_algorithm("sites", **parameters).featureCount() == 1
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        add_site_layer()  # signals the layer combo boxes


def test_missing_vs30_error_names_parameter_label():
    message = capture_error("sites", INPUT=add_site_layer(), RUPTURE=run_algorithm("samplerupture"))
    assert "Choose an answer for “Ground” (GROUND)" in message
