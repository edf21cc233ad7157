"""Inventories in QGIS: Date fields, SNBI files, text codes, and field lists of Shift_JIS files."""

import json
from pathlib import Path
from urllib.parse import quote

import pytest
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QComboBox, QWidget
from toolbox import create_memory_layer, read_field, run_algorithm

CASE_DIRECTORY = Path(__file__).parents[1] / "data" / "cases"
SHELTERS_CSV = "名称,緯度,経度,vs30,構造,建築年,収容人数\n第一小学校,35.65,139.75,300,木造,昭和50年,120\n"


def run_damage(sites, model, scenario="tokyo-m7.3", **parameters):
    return run_algorithm(
        "damage", INPUT=sites, DAMAGE=model, RUPTURE=run_algorithm("samplerupture", SCENARIO=scenario), **parameters
    )


@pytest.mark.parametrize(
    ("file", "expected"),
    [("dated_buildings.geojson", ["wood 1972-1980", "wood 1990-2001"]), ("era_year_format.xlsx", ["wood 1972-1980"])],
)
def test_date_fields_give_the_year(file, expected):
    assert read_field(run_damage(str(CASE_DIRECTORY / file), "japan-buildings"), "damage_class") == expected


def test_location_gives_the_state_design_code():
    rows = [(point, 300, "C2", 2, 1960) for point in ("POINT(-122.33 47.6)", "POINT(-116.2 43.6)")]
    fields = "field=vs30:double&field=type:string&field=storeys:integer&field=year:integer"
    result = run_damage(
        create_memory_layer(f"Point?crs=EPSG:4326&{fields}", rows), "hazus-buildings", "nisqually-m6.8", ZONE="3"
    )
    assert read_field(result, "damage_class") == ["C2L pre", "C2L moderate"]


def test_snbi_json_is_classified():
    span_set = {"BSP01": "M01", "BSP02": 3, "BSP04": "C03", "BSP05": "1", "BSP06": "G02"}
    bridge = {"BID01": "007", "BL05": 47.6, "BL06": -122.33, "BW01": 1965, "BG02": 600, "BG03": 200}
    Path("bridges.json").write_text(json.dumps([{**bridge, "SpanSets": [span_set]}]))
    result = run_damage("bridges.json", "hazus-bridges", "nisqually-m6.8", VS30_DEFAULT=300)
    assert (read_field(result, "BID01"), read_field(result, "damage_class")) == (["007"], ["HWB17"])


def test_taxonomy_stays_text_and_thousands_are_numbers():
    Path("sites.csv").write_text("lon;lat;taxonomy;pupils\n-122,3;47,6;1.10;1.200\n")
    result = run_algorithm("importsites", FILE="sites.csv")
    assert (read_field(result, "taxonomy"), read_field(result, "pupils")) == (["1.10"], [1200])


@pytest.mark.parametrize("source", ["path", "ogr", "delimitedtext"])
def test_field_lists_decode_shift_jis_names(source):
    path = Path("shelters.csv").resolve()
    path.write_bytes(SHELTERS_CSV.encode("cp932"))
    sites = str(path)
    if source == "ogr":
        sites = QgsProject.instance().addMapLayer(QgsVectorLayer(sites, "shelters", "ogr")).id()
    elif source == "delimitedtext":
        uri = f"{path.as_uri()}?encoding=UTF-8&type=csv"
        _, lat, lon, *_ = QgsVectorLayer(uri, "", source).fields().names()
        layer = QgsVectorLayer(f"{uri}&crs=EPSG:4326&xField={quote(lon)}&yField={quote(lat)}", "shelters", source)
        sites = QgsProject.instance().addMapLayer(layer).id()

    window = QWidget()
    dialog = AlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("shakefield:scenario"), parent=window
    )
    wrappers = dialog.mainWidget().wrappers
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    if source == "path":
        wrappers["INPUT"].setParameterValue(sites, context)
    for name in ("WEIGHT_FIELD", "LABEL_FIELD", "VS30_FIELD"):
        widget = wrappers[name].wrappedWidget()
        combo_box = widget.findChild(QComboBox) or widget
        names = [combo_box.itemText(index) for index in range(combo_box.count())]
        assert list(filter(None, names)) == SHELTERS_CSV.split()[0].split(",")
    assert not wrappers["WEIGHT_FIELD"].parameterValue()
    wrappers["WEIGHT_FIELD"].setParameterValue("収容人数", context)
    assert wrappers["WEIGHT_FIELD"].parameterValue() == "収容人数"
    dialog.deleteLater()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    result = run_damage(sites, "japan-buildings")
    assert (read_field(result, "収容人数"), read_field(result, "damage_class")) == ([120], ["wood 1972-1980"])
