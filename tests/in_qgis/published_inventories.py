"""Runs each published inventory through every QGIS input route, for tests/plugin/test_damage_as_library.py."""

import json
import shutil
from pathlib import Path

import pytest
from qgis.core import QgsVectorLayer
from toolbox import run_algorithm

INVENTORY_DIRECTORY = Path(__file__).parent.parent / "inventories"
CASES = json.loads((INVENTORY_DIRECTORY / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_damage_runs_for_every_input_route(case, monkeypatch):
    monkeypatch.chdir(INVENTORY_DIRECTORY)
    file, x, y, options = CASES[case]
    parameters = {name.upper(): value for name, value in options.items()}
    path = INVENTORY_DIRECTORY / file
    uri = f"{path.as_uri()}?type=csv&detectTypes=yes"
    inputs_by_route = {
        "path": str(path),
        "dropped": QgsVectorLayer(str(path), "", "ogr"),
        "table": QgsVectorLayer(f"{uri}&geomType=none", "", "delimitedtext"),
        "points": QgsVectorLayer(f"{uri}&xField={x}&yField={y}&crs=EPSG:4326", "", "delimitedtext"),
    }
    if path.suffix == ".txt":  # drag and drop needs a .csv suffix
        inputs_by_route["dropped"] = QgsVectorLayer(str(shutil.copyfile(path, path.with_suffix(".csv"))), "", "ogr")
    rupture = run_algorithm("samplerupture", SCENARIO="cascadia-usgs-m9.1")
    for route, sites in inputs_by_route.items():
        run_algorithm(
            "damage",
            INPUT=sites,
            RUPTURE=rupture,
            **parameters,
            OUTPUT=str(INVENTORY_DIRECTORY / f"{case}_{route}.gpkg"),
        )
