"""Layer styles, parameter widgets, translation, and plugin loading."""

import re
from enum import Enum
from pathlib import Path

import pytest
from qgis import core, gui
from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRectangle,
    QgsSettings,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QDialog
from shakefield.plugin.gui import choice_widgets
from shakefield.shakefield.i18n import tr
from toolbox import capture_error, create_memory_layer, list_algorithms, read_field, run_algorithm, run_and_load

import shakefield

FAULT_BLUE, FLAG_BLUE = "#004488", "#0077bb"


def render_pixel_colours(layer, bounds, size=400):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(size, size))
    settings.setOutputDpi(96)
    settings.setExtent(QgsRectangle(*bounds))
    render_job = QgsMapRendererSequentialJob(settings)
    render_job.start()
    render_job.waitForFinished()
    image = render_job.renderedImage()
    return [[QColor(image.pixel(x, y)).name() for x in range(size)] for y in range(size)]


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "r.shp"])
@pytest.mark.parametrize(("side", "sign"), [("east", 1), ("west", -1)])
def test_rupture_style_draws_top_edge_and_down_dip_arrows(side, sign, output):
    trace = create_memory_layer("LineString?crs=EPSG:4326", [("LINESTRING(0 -0.8, 0 0.8)",)])
    layer = run_and_load("tracerupture", INPUT=trace, DIP=20, WIDTH=90, DIP_DIRECTION=side, OUTPUT=output)
    pixels = render_pixel_colours(layer, (-1, -1, 1, 1))
    assert pixels[200][199] == pixels[200][200] == FAULT_BLUE
    fault_offsets = {x - 200 for row in pixels[60:340] for x in range(160, 240) if row[x] == FAULT_BLUE}
    assert max(sign * x for x in fault_offsets) > 12
    assert min(sign * x for x in fault_offsets) > -5


def test_outputs_have_names_metadata_and_common_colour_scale():
    rupture, bounds = run_and_load("samplerupture", SCENARIO="cascadia-m9"), (-123.5, 44.5, -122.5, 45.5)
    sites = create_memory_layer(
        "Point?crs=EPSG:4326&field=vs30:double", [("POINT(-123 45)", 400.0), ("POINT(-118 45)", 400.0)]
    )
    points = run_and_load("sites", INPUT=sites, RUPTURE=rupture, RELATION="zhao06", OUTPUT="o.gpkg")
    raster = run_and_load(
        "raster",
        RUPTURE=rupture,
        RELATION="zhao06",
        VS30_DEFAULT=400,
        EXTENT="-123.5,-122.5,44.5,45.5",
        RESOLUTION=0.01,
    )
    suffix = "cascadia-m9, zhao06"
    assert (points.name(), raster.name()) == (f"PGA at sites: {suffix}", f"PGA map, on Vs30 400 m/s: {suffix}")
    assert points.attributeAlias(points.fields().indexOf("sa1p0_g")) == "SA(1.0) median (g)"
    for layer in (points, raster):
        assert all(
            expected_text in layer.metadata().abstract()
            for expected_text in ("M9 interface", "geometric mean", "Shakefield 0.")
        )
    QgsApplication.processEvents()
    assert QgsProject.instance().layerTreeRoot().layerOrder()[-1] == raster
    pixels = render_pixel_colours(points, bounds)
    assert 0.2 < read_field(points, "pga_g")[0] < 0.3
    raster.renderer().setOpacity(1)
    assert pixels[200][200] == render_pixel_colours(raster, bounds)[200][200] == "#bd3977"
    assert not any(FLAG_BLUE in row for row in pixels)
    assert any(FLAG_BLUE in row for row in render_pixel_colours(points, (-118.5, 44.5, -117.5, 45.5)))


def test_analysis_algorithms_have_one_html_output():
    outputs = {
        algorithm.name(): [output.type() for output in algorithm.outputDefinitions()]
        for algorithm in list_algorithms()
        if algorithm.groupId() == "analysis"
    }
    assert len(outputs) == 5
    assert all(types.count("outputHtml") == 1 for types in outputs.values())


def create_parameter_widget(algorithm, name, dialog):
    from processing.gui.wrappers import WidgetWrapperFactory
    from processing.tools.dataobjects import createContext

    widget_wrapper, context = (
        WidgetWrapperFactory.create_wrapper(algorithm.parameterDefinition(name), dialog),
        createContext(),
    )
    widget = widget_wrapper.createWrappedWidget(context)
    widget.setParent(dialog)
    return widget_wrapper, widget.findChild(QComboBox), context


def test_gmm_widget_shows_labels_and_returns_identifiers(monkeypatch):
    dialog, registry = QDialog(), QgsApplication.processingRegistry()
    widget_wrapper, combo_box, context = create_parameter_widget(
        registry.algorithmById("shakefield:sites"), "RELATION", dialog
    )
    assert widget_wrapper.parameterValue() == combo_box.itemData(0) == "recommended"
    combo_box.setCurrentIndex(combo_box.findText("Atkinson & Boore 2003: subduction, Cascadia (ab03-cascadia)"))
    assert widget_wrapper.parameterValue() == "ab03-cascadia"
    widget_wrapper.setParameterValue("ab03=1, gregor02=2", context)
    assert widget_wrapper.parameterValue() == combo_box.currentText() == "ab03=1, gregor02=2"

    def enter_weights(weights_dialog):
        weights_dialog.spin_boxes["ab03"].setValue(0.25)
        weights_dialog.spin_boxes["zhao06"].setValue(1)
        return True

    monkeypatch.setattr(choice_widgets.GmmWeightsDialog, "exec", enter_weights)
    combo_box.setCurrentIndex(combo_box.findText("Several relations, with weights…"))
    assert widget_wrapper.parameterValue() == "ab03=0.25, zhao06=1"

    widget_wrapper, combo_box, context = create_parameter_widget(
        registry.algorithmById("shakefield:curves"), "RELATION", dialog
    )
    assert not widget_wrapper.parameterValue()
    widget_wrapper.setParameterValue("zhao06,ab03", context)
    assert widget_wrapper.parameterValue() == "ab03, zhao06"


def test_every_algorithm_opens_in_model_designer():
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model = QgsProcessingModelAlgorithm()
    for algorithm in list_algorithms():
        assert ModelerParametersDialog(algorithm.create(), model).createAlgorithm().algorithmId() == algorithm.id()
        assert "<p>" in algorithm.shortHelpString()


def test_model_designer_keeps_input_link():
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model = QgsProcessingModelAlgorithm()
    first, second = (QgsProcessingModelChildAlgorithm(f"shakefield:{name}") for name in ("samplesites", "sites"))
    link = QgsProcessingModelChildParameterSource.fromChildOutput(model.addChildAlgorithm(first), "OUTPUT")
    second.addParameterSources("INPUT", [link])
    child = model.addChildAlgorithm(second)
    dialog = ModelerParametersDialog(second.algorithm().create(), model, child)
    assert dialog.createAlgorithm().parameterSources()["INPUT"] == [link]


def assert_scenario_is_japanese(algorithm):
    gui_defaults = {
        name: algorithm.parameterDefinition(name).defaultValueForGui() for name in ("SCENARIO", "IMTS", "UNIT")
    }
    assert gui_defaults == {"SCENARIO": "tokyo-m7.3", "IMTS": "JMA, PGA", "UNIT": "gal"}
    shelter = create_memory_layer("Point?crs=EPSG:4326&field=名称:string", [("POINT(139.93 35.72)", "市川小学校")])
    run_algorithm("scenario", INPUT=shelter, VS30_DEFAULT=400, RESOLUTION=2000, REPORT="r.html", **gui_defaults)
    page = Path("r.html").read_text("utf-8")
    assert '<html lang="ja">' in page
    assert "市川小学校" in page
    assert "5強" in page
    warnings = re.findall('<(?:li|p class="warning")>(.*?)</', page.partition('class="appendix"')[0])
    parameters = {"SCENARIO": "tokyo-m7.3", "INPUT": shelter, "VS30_DEFAULT": 400}
    invalid_cases = [
        {"VS30_DEFAULT": None},
        {"IMTS": "PGX"},
        {"RELATION": "sea99"},
        {"INPUT": create_memory_layer("Point?crs=EPSG:4326", [("POINT(35.72 139.93)",)])},
    ]
    errors = [capture_error("scenario", **{**parameters, **overrides}) for overrides in invalid_cases]
    assert len(warnings) >= 3
    assert not [text for text in warnings + errors if not re.search("(ます|です|ん|した|い|外|使用)。?", text)]


def test_enum_members_are_scoped():
    """Qt 6 has only ``ColourClass.Enumeration.Member``. Qt's own names are checked against PyQt6 by mypy."""
    unscoped, resolved_count = [], 0
    for path in Path(shakefield.__file__).parent.rglob("*.py"):
        source = path.read_text("utf-8")
        assert "PyQt5" not in source
        assert ".exec_(" not in source
        for owner, name in re.findall(r"\b(Qgs\w+|Qgis)\.(\w+)\b(?![.\"])", source):
            value = getattr(getattr(core, owner, None) or getattr(gui, owner, None), name, None)
            resolved_count += value is not None
            if isinstance(value, (int, Enum)) and type(value) is not int:
                unscoped.append(f"{path.name}: {owner}.{name}")
    assert resolved_count > 30
    assert not unscoped


def test_reloading_plugin_switches_language(plugin):
    registry, settings = QgsApplication.processingRegistry(), QgsSettings()
    plugin.unload()
    assert registry.providerById("shakefield") is None
    settings.setValue("locale/overrideFlag", True)
    settings.setValue("locale/userLocale", "ja_JP")
    try:
        plugin.initProcessing()
        assert tr("Sites") == "地点"
        sites = registry.algorithmById("shakefield:sites")
        assert sites.displayName() == "地点の地震動"
        assert "AI モデルによる翻訳" in sites.shortHelpString()
        assert (
            run_algorithm(
                "sites", INPUT=run_algorithm("samplesites"), RUPTURE=run_algorithm("samplerupture")
            ).featureCount()
            == 20
        )
        assert_scenario_is_japanese(registry.createAlgorithmById("shakefield:scenario"))
    finally:
        plugin.unload()
        settings.remove("locale")
        plugin.initProcessing()
        untranslated = tr("Sites")
        plugin.register_widget_factory()
    assert untranslated == "Sites"
