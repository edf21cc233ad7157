"""Scripts use the dialog's default GMM and sample, and an option that would have no effect is rejected."""

from pytest import approx
from toolbox import capture_error, list_algorithms, run_algorithm


def test_every_gmm_parameter_defaults_to_recommended():
    defaults = {
        (parameter.defaultValue(), parameter.defaultValueForGui())
        for algorithm in list_algorithms()
        if algorithm.name() not in ("curves", "residuals")  # which compare several GMMs
        for parameter in algorithm.parameterDefinitions()
        if parameter.name() in ("RELATION", "INTERFACE", "SLAB", "CRUSTAL")
    }
    assert defaults == {("recommended", "recommended")}


def test_script_with_defaults_gives_usgs_pga_in_seattle():
    layer = run_algorithm("sites", INPUT=run_algorithm("samplesites"), RUPTURE=run_algorithm("samplerupture"))
    (seattle,) = [feature for feature in layer.getFeatures() if feature["name"] == "Seattle"]
    assert seattle["pga_g"] == approx(0.23, abs=0.01)


def test_station_option_without_stations_is_rejected():
    message = capture_error(
        "sites", INPUT=run_algorithm("samplesites"), RUPTURE=run_algorithm("samplerupture"), COMPONENT="larger"
    )
    assert "has no effect without" in message
