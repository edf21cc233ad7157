"""Scripts and models that were written against a release keep working."""

import json
from pathlib import Path

import processing
import pytest
from qgis.core import QgsProcessingModelAlgorithm, QgsRasterLayer
from toolbox import list_algorithms, run_algorithm

RELEASED_DIRECTORY = Path(__file__).parents[1] / "data" / "released"
# Scripts now use the same defaults as the dialogs.
CHANGED_DEFAULTS = {"zhao06": "recommended", "cascadia-m9": "cascadia-usgs-m9.3"}


def describe_toolbox_api():
    def describe_parameter(parameter):
        default = parameter.defaultValue()
        serializable_default = default if isinstance(default, (str, int, float)) else None
        return [parameter.type(), serializable_default, parameter.checkValueIsAcceptable(None)]

    return {
        algorithm.id(): {
            definition.name(): describe_parameter(definition) for definition in algorithm.parameterDefinitions()
        }
        for algorithm in list_algorithms()
    }


@pytest.mark.parametrize("release", [1, 2])
def test_released_ids_parameters_and_defaults_are_kept(release):
    current_api = describe_toolbox_api()
    for name, released in json.loads((RELEASED_DIRECTORY / f"toolbox_{release}.json").read_text()).items():
        for parameter, (parameter_type, default, optional) in released.items():
            default = CHANGED_DEFAULTS.get(default, default)
            assert current_api[name][parameter][:2] == [parameter_type, default], parameter
            assert current_api[name][parameter][2] >= optional, parameter
        assert all(optional for parameter, (*_, optional) in current_api[name].items() if parameter not in released), (
            name
        )


def test_released_model_gives_released_result():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(RELEASED_DIRECTORY / "rupture_to_map.model3"))
    assert model.validate()[0]
    outputs = {parameter.name(): "TEMPORARY_OUTPUT" for parameter in model.destinationParameterDefinitions()}
    rupture = run_algorithm("samplerupture", SCENARIO="cascadia-m9", OUTPUT="r.geojson")
    results = processing.run(model, {"FILE": rupture, "VS30": 400, **outputs})
    layer = QgsRasterLayer(next(path for path in results.values() if str(path).endswith(".tif")))
    assert round(layer.dataProvider().bandStatistics(1).maximumValue, 4) == 0.798
