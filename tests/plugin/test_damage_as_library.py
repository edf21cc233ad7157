"""The unedited published inventories give the same damage in the library, the command and QGIS."""

import json
import shutil

import pandas as pd
from helpers import run_cli, write_text_file

import shakefield as sf

_SCHOOL_XY_COLUMNS = ("Longitude", "Latitude")
_INFOBRIDGE_XY_COLUMNS = ("17 - Longitude (decimal)", "16 - Latitude (decimal)")
_BUILDING_OPTIONS = {"damage": "hazus-buildings", "zone": "3"}
_BRIDGE_OPTIONS = {"damage": "hazus-bridges", "vs30_default": 360}
_CUSTOM_FRAGILITY_OPTIONS = {
    "damage": "canada_schools_fragility.xml",
    "mapping": "mapping.csv",
    "fields": "taxonomy=FEMA Construction Type",
}
# Each case is a file, its x and y columns, and its options.
CASES = {
    "schools2019": ("washington_schools_2019.csv", *_SCHOOL_XY_COLUMNS, _BUILDING_OPTIONS),
    "schools2021": ("washington_schools_2021.csv", *_SCHOOL_XY_COLUMNS, _BUILDING_OPTIONS),
    "liquefaction": ("washington_schools_2019.csv", *_SCHOOL_XY_COLUMNS, {"damage": "hazus-liquefaction"}),
    "canada": ("washington_schools_2019.csv", *_SCHOOL_XY_COLUMNS, _CUSTOM_FRAGILITY_OPTIONS),
    "infobridge": ("oregon_bridges_infobridge.csv", *_INFOBRIDGE_XY_COLUMNS, _BRIDGE_OPTIONS),
    "nbi": ("washington_bridges_nbi_excerpt.txt", "LONG_017", "LAT_016", _BRIDGE_OPTIONS),
}


def select_result_columns(frame):
    columns = frame.filter(regex="^(p_|damage_class$|flag$|rrup_km$)")
    return columns.replace("", None).convert_dtypes()


def test_published_inventories_match_across_front_ends(qgis, shared, monkeypatch):
    directory = qgis.directory / "inventories"
    shutil.copytree(shared / "real" / "inventories", directory, copy_function=shutil.copyfile)
    directory.chmod(0o755)
    monkeypatch.chdir(directory)
    write_text_file("mapping.csv", "taxonomy,conversion\nW2,EDU1-W2-MC\nC2,EDU1-C2M-LC\nC2a,EDU1-C2L-PC\n")
    write_text_file("cases.json", json.dumps(CASES))
    qgis.run_pytest("published_inventories")

    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")
    for name, (file, _, _, options) in CASES.items():
        model = sf.Fragility(**{key: value for key, value in options.items() if key != "vs30_default"})
        expected = select_result_columns(
            sf.shake(sf.read_sites(file), rupture, vs30_default=options.get("vs30_default"), damage=model)
        )
        assert expected.iloc[:, -2].count() >= 12
        flags = " ".join(f"--{key.replace('_', '-')} '{value}'" for key, value in options.items())
        run_cli(f"sites {file} --rupture cascadia-usgs-m9.1 {flags} -o {name}_command.gpkg")
        for route in ("command", "path", "dropped", "table", "points"):
            actual = select_result_columns(sf.read_sites(f"{name}_{route}.gpkg"))
            pd.testing.assert_frame_equal(actual, expected, check_dtype=False, obj=f"{name}, {route}")
