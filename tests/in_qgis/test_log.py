"""Log levels, the log's language, and the replacement of option names with parameter labels."""

import re
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsSettings
from toolbox import RecordingFeedback, capture_error, create_memory_layer, read_field, run_algorithm

POLITE_ENDING = re.compile("ます|です|ません|ました|ください")


@pytest.fixture
def japanese_locale(plugin):
    plugin.unload()
    QgsSettings().setValue("locale/userLocale", "ja_JP")
    plugin.initProcessing()
    yield
    plugin.unload()
    QgsSettings().remove("locale")
    plugin.initProcessing()


def get_parameter_label(algorithm, parameter):
    definition = QgsApplication.processingRegistry().algorithmById(f"shakefield:{algorithm}")
    return definition.parameterDefinition(parameter).description()


def run_with_missing_vs30():
    """Run two sites in Kobe, one of which has no Vs30, and return the feedback."""
    sites = create_memory_layer(
        "Point?crs=EPSG:4326&field=vs30:double", [("POINT(135.3 34.8)", 400.0), ("POINT(135.4 34.8)", None)]
    )
    rupture = run_algorithm("samplerupture", SCENARIO="kobe-m6.9")
    log = RecordingFeedback()
    run_algorithm("sites", log, INPUT=sites, RUPTURE=rupture, RELATION="recommended", IMTS="PGA", OUTPUT="o.gpkg")
    return log


def test_warnings_are_logged_after_info_messages():
    log = run_with_missing_vs30()
    (recommendation_line,) = (line for line in log.lines if "recommended relation" in line)
    assert recommendation_line not in log.warnings
    assert any(f"“{get_parameter_label('sites', 'VS30_DEFAULT')}” (VS30_DEFAULT)" in line for line in log.lines)
    assert any("had no Vs30" in line for line in log.warnings)
    assert log.lines[-len(log.warnings) :] == log.warnings


def test_log_is_translated_but_flags_are_not(japanese_locale):
    log = run_with_missing_vs30()
    assert any(f"「{get_parameter_label('sites', 'VS30_DEFAULT')}」（VS30_DEFAULT）" in line for line in log.lines)
    assert log.warnings
    assert all(POLITE_ENDING.search(line) for line in log.warnings)
    assert any(line.endswith("o.gpkg を書き出しました") for line in log.lines)
    assert not [line for line in log.lines if "`" in line or "recommended relation" in line]
    assert "no Vs30" in read_field("o.gpkg", "flag")[1]


def test_option_of_other_algorithm_is_named_by_its_label(japanese_locale):
    Path("t.csv").write_text("x,y\n500000,5000000\n")
    message = capture_error("distances", INPUT="t.csv", RUPTURE=run_algorithm("samplerupture"))
    assert f"「{get_parameter_label('importsites', 'CRS')}」（「" in message
