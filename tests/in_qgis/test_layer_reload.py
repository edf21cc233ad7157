"""Overwriting a loaded output updates its layer in place, without adding another."""

import gc
from pathlib import Path

import pytest
from osgeo import gdal
from pytest import approx
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtWidgets import QComboBox, QDialog
from shakefield.plugin.main import EXAMPLE_MODEL_PATH
from toolbox import capture_error, read_field, run_algorithm, run_and_load, run_as_task


@pytest.fixture
def sample_inputs():
    return {"INPUT": run_algorithm("samplesites"), "RUPTURE": run_algorithm("samplerupture")}


def get_only_layer():
    QgsApplication.processEvents()
    (layer,) = QgsProject.instance().mapLayers().values()
    assert layer.isValid()
    return layer


def rerun_and_get_layer(name, **parameters):
    run_as_task(name, parameters, load_outputs=True)
    return get_only_layer()


@pytest.mark.parametrize("name", ["x.gpkg", "x.shp", "x.geojson", "x.csv", "x.xlsx"])
def test_site_layer_is_reloaded_with_new_fields(sample_inputs, name):
    output = str(Path(name).resolve())
    layer_id = run_and_load("sites", **sample_inputs, OUTPUT=output).id()
    for imt, field in (("SA(1.0)", "sa1p0_g"), ("SA(3.0)", "sa3p0_g"), ("PGA", "pga_g")):
        layer, expected = (
            rerun_and_get_layer("sites", **sample_inputs, IMTS=imt, OUTPUT=output),
            run_algorithm("sites", **sample_inputs, IMTS=imt),
        )
        assert (layer.id(), layer.name()) == (layer_id, f"{imt} at sites: cascadia-usgs-m9.3, cascadia-2023-basins")
        max_name_length = 10 if name.endswith(".shp") else None
        assert layer.fields().names()[-7:] == [
            field_name[:max_name_length] for field_name in expected.fields().names()[-7:]
        ]
        assert list(map(float, read_field(layer, field))) == approx(read_field(expected, field))
        assert not layer.isSpatial() or field in layer.renderer().rootRule().children()[0].filterExpression()


def test_layer_is_reloaded_by_other_algorithm_unless_being_edited(sample_inputs):
    output = str(Path("x.gpkg").resolve())
    run_and_load("samplesites", OUTPUT=output)
    run_algorithm("samplerupture", OUTPUT=output)
    layer = get_only_layer()
    assert (layer.name(), read_field(layer, "magnitude"), layer.labelsEnabled()) == (
        "Rupture: cascadia-usgs-m9.3",
        [9.34],
        False,
    )
    layer.startEditing()
    assert "being edited" in capture_error("sites", **sample_inputs, OUTPUT=output)
    layer.rollBack()


def test_other_geopackage_layers_remain_usable(sample_inputs):
    format_table_uri = f"ogr:dbname='{Path('db.gpkg').resolve()}' table=\"{{}}\" (geom)".format
    sites = run_and_load("samplesites", OUTPUT=format_table_uri("cities"))
    result = run_and_load("sites", INPUT=sites, RUPTURE=sample_inputs["RUPTURE"], OUTPUT=format_table_uri("result"))
    run_algorithm(
        "sites", INPUT=sites, RUPTURE=sample_inputs["RUPTURE"], IMTS="SA(2.0)", OUTPUT=format_table_uri("result")
    )
    assert read_field(result, "sa2p0_g") == read_field(
        run_algorithm("sites", **sample_inputs, IMTS="SA(2.0)"), "sa2p0_g"
    )
    assert len(read_field(sites, "name")) == 20
    assert len(QgsProject.instance().mapLayers()) == 2


def test_raster_is_reloaded_with_new_bands(sample_inputs):
    output = str(Path("m.tif").resolve())
    parameters = {"RUPTURE": sample_inputs["RUPTURE"], "VS30_DEFAULT": 400, "RESOLUTION": 0.2}
    run_and_load("raster", **parameters, OUTPUT=output).dataProvider().bandStatistics(1)
    layer = rerun_and_get_layer("raster", **parameters, IMTS="SA(3.0)", OUTPUT=output)
    expected_raster = gdal.Open(run_algorithm("raster", **parameters, IMTS="SA(3.0)"))
    assert (layer.bandCount(), layer.name()[:11]) == (2, "SA(3.0) map")
    assert "sa3p0_g" in layer.bandName(1)
    assert layer.dataProvider().bandStatistics(1).maximumValue == approx(
        expected_raster.GetRasterBand(1).ComputeRasterMinMax()[1]
    )
    QgsProject.instance().clear()
    gc.collect()
    assert "pga" not in gdal.Info(output).partition("Band 1")[2]


def test_background_model_reloads_raster():
    model, context, log = QgsProcessingModelAlgorithm(), QgsProcessingContext(), QgsProcessingFeedback()
    model.fromFile(str(EXAMPLE_MODEL_PATH))
    context.setProject(QgsProject.instance())
    output = str(Path("m.tif").resolve())
    layer = run_and_load(
        "raster", RUPTURE=run_algorithm("samplerupture"), VS30_DEFAULT=400, IMTS="SA(3.0)", OUTPUT=output
    )
    outputs = {p.name(): p.type() == "rasterDestination" for p in model.destinationParameterDefinitions()}
    output_definition = QgsProcessingOutputLayerDefinition(output, QgsProject.instance())
    parameters = {name: output_definition if is_raster else "TEMPORARY_OUTPUT" for name, is_raster in outputs.items()}
    parameters.update(FILE=run_algorithm("samplerupture", SCENARIO="kobe-m6.9", OUTPUT="r.geojson"), VS30=400)
    task, outcomes = QgsProcessingAlgRunnerTask(model, parameters, context, log), []
    task.executed.connect(lambda succeeded, _: outcomes.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    while not outcomes:
        QgsApplication.processEvents()
    assert outcomes == [True]
    assert output not in context.layersToLoadOnCompletion()
    assert "pga_g" in layer.bandName(1)
    assert layer.extent().xMinimum() > 100


def test_example_model_defaults_to_vs30_400():
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(EXAMPLE_MODEL_PATH))
    assert model.parameterDefinition("VS30").defaultValueForGui() == 400


def test_rupture_layer_is_not_listed_or_accepted_as_sites():
    from processing.gui.wrappers import WidgetWrapperFactory
    from processing.tools.dataobjects import createContext

    rupture, dialog, context = run_and_load("samplerupture"), QDialog(), createContext()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("shakefield:sites")
    wrapper = WidgetWrapperFactory.create_wrapper(algorithm.parameterDefinition("INPUT"), dialog)
    widget = wrapper.createWrappedWidget(context)
    assert widget.findChild(QComboBox).count() == 0
    assert not wrapper.parameterValue()
    assert "rupture layer" in capture_error("sites", INPUT=rupture, RUPTURE=rupture, VS30_DEFAULT=400)
