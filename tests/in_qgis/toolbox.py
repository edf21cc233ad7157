"""Helpers that run the algorithms as the Processing dialog does."""

import pytest
from processing.gui.Postprocessing import handleAlgorithmResults
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QThreadPool


class RecordingFeedback(QgsProcessingFeedback):
    """Processing feedback that records the log lines."""

    def __init__(self):
        super().__init__()
        self.lines = []
        self.warnings = []  # a subset of lines

    def pushInfo(self, line):
        self.lines.append(line)

    def pushWarning(self, line):
        self.lines.append(line)
        self.warnings.append(line)


def list_algorithms():
    return QgsApplication.processingRegistry().providerById("shakefield").algorithms()


def stop_worker_threads():
    """End the idle worker threads now, by waiting for their pools. Qt would end them after 30 s."""
    QThreadPool.globalInstance().waitForDone()
    if hasattr(QgsApplication.taskManager(), "threadPool"):
        QgsApplication.taskManager().threadPool().waitForDone()


def run_as_task(algorithm_name, parameters, feedback=None, load_outputs=False):
    """Validate `parameters`, run in a worker thread, load the outputs if `load_outputs`, and end the thread."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"shakefield:{algorithm_name}")
    feedback, parameters, errors = feedback or RecordingFeedback(), dict(parameters), []
    feedback.reportError = lambda message, fatal=False: errors.append(message)
    context = createContext(feedback)
    for output in algorithm.destinationParameterDefinitions():
        is_layer = output.type() in ("sink", "rasterDestination")
        if load_outputs and is_layer and isinstance(parameters.get(output.name()), str):
            definition = QgsProcessingOutputLayerDefinition(parameters[output.name()], QgsProject.instance())
            parameters[output.name()] = definition
    is_valid, message = algorithm.checkParameterValues(parameters, context)
    if not is_valid:
        raise QgsProcessingException(message)

    task, loop, outcome = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback), QEventLoop(), []
    task.executed.connect(lambda succeeded, results: (outcome.extend([succeeded, results]), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    succeeded, results = outcome
    if succeeded and load_outputs:
        handleAlgorithmResults(algorithm, context, feedback, parameters=parameters)
    QgsApplication.processEvents()
    for layer in [*QgsProject.instance().mapLayers().values(), *context.temporaryLayerStore().mapLayers().values()]:
        QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem("EPSG:3857"), QgsProject.instance())
        layer.crs().toWkt()  # the GUI uses each layer's CRS while the worker thread is alive
    stop_worker_threads()
    if errors:
        raise QgsProcessingException("\n".join(errors))
    for key, value in results.items():
        if isinstance(value, str) and context.temporaryLayerStore().mapLayer(value):
            results[key] = context.takeResultLayer(value)
    return results


def run_algorithm(algorithm_name, feedback=None, **parameters):
    """Run the algorithm, and return its OUTPUT."""
    return run_as_task(algorithm_name, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}, feedback).get("OUTPUT")


def run_and_load(algorithm_name, **parameters):
    """Run the algorithm, and return the only layer that it adds to the project."""
    previous_ids = set(QgsProject.instance().mapLayers())
    run_as_task(algorithm_name, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}, load_outputs=True)
    (layer,) = (layer for layer_id, layer in QgsProject.instance().mapLayers().items() if layer_id not in previous_ids)
    return layer


def capture_error(algorithm_name, **parameters):
    """Return the message with which validation or the run fails."""
    with pytest.raises(QgsProcessingException) as error:
        run_algorithm(algorithm_name, **parameters)
    return str(error.value)


def raises_processing_error(pattern):
    return pytest.raises(QgsProcessingException, match=pattern)


def create_memory_layer(definition, rows):
    """Create a memory layer from its URI `definition`, and `rows` of WKT followed by attributes."""
    layer, features = QgsVectorLayer(definition, "layer", "memory"), []
    for wkt, *attributes in rows:
        features.append(QgsFeature())
        features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes(attributes)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def read_field(layer, field_name):
    """Return the values of `field_name` in `layer`, which may be a path, with None for NULL."""
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    return [None if str(feature[field_name]) == "NULL" else feature[field_name] for feature in layer.getFeatures()]
