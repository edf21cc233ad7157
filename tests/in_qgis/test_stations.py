"""Station inputs of the Toolbox algorithms. The stations are invented."""

from pathlib import Path

import pytest
from toolbox import RecordingFeedback, create_memory_layer, read_field, run_algorithm

STATION_XML_TEMPLATE = (
    '<station code="{}" netid="XA" lat="34.7" lon="{}"><comp name="HNE"><acc value="{}"/></comp></station>'
)


def run_conditioned(stations, imt, log=None):
    site = create_memory_layer("Point?crs=EPSG:4326", [("POINT(135.2 34.72)",)])
    parameters = {
        "RUPTURE": run_algorithm("samplerupture", SCENARIO="kobe-m6.9"),
        "RELATION": "zhao06",
        "VS30_DEFAULT": 400,
    }
    return run_algorithm("sites", log, INPUT=site, STATIONS=stations, IMTS=imt, **parameters)


def test_shakemap_xml_duplicate_station_is_dropped():
    rows = [("A", 135.19, 60), ("B", 135.33, 30), ("a", 135.1903, 65)]
    Path("stationlist.xml").write_text(
        f"<stationlist>{''.join(STATION_XML_TEMPLATE.format(*row) for row in rows)}</stationlist>"
    )
    path, log = str(Path("stationlist.xml").resolve()), RecordingFeedback()
    unique_stations = create_memory_layer(
        "Point?crs=EPSG:4326&field=pga_g:double", [("POINT(135.19 34.7)", 0.6), ("POINT(135.33 34.7)", 0.3)]
    )
    assert read_field(run_conditioned(path, "PGA", log), "pga_g") == pytest.approx(
        read_field(run_conditioned(unique_stations, "PGA"), "pga_g")
    )
    assert any("2 stations of 3" in line for line in log.lines)
    rupture = run_algorithm("samplerupture", SCENARIO="kobe-m6.9")
    residuals = run_algorithm(
        "residuals", INPUT=path, RUPTURE=rupture, RELATIONS="zhao06", VS30_DEFAULT=400, REPORT="r.html"
    )
    assert [value is None for value in read_field(residuals, "pga_zhao06_res")] == [False, False, True]


def test_jma_class_text_is_read_as_class_midpoint():
    points = ("POINT(135.19 34.7)", "POINT(135.33 34.7)", "POINT(135.5 34.7)")
    classes = create_memory_layer(
        "Point?crs=EPSG:4326&field=JMA:string", zip(points, ("震度6強", "5 lower", None), strict=False)
    )
    midpoints = create_memory_layer(
        "Point?crs=EPSG:4326&field=JMA:double", zip(points, (6.25, 4.75, None), strict=False)
    )
    assert read_field(run_conditioned(classes, "JMA"), "jma") == read_field(run_conditioned(midpoints, "JMA"), "jma")
