"""Run the published inventories from QGIS's real window, and compare the results with the library's.

    python tests/window/inventories.py PREFIX OUTPUT_DIRECTORY [CASE ...]

Nothing is set under Advanced. The published maps come from a loopback mirror, which holds USGS's Vs30 for Washington
and Oregon, and illustrative values for Japan.
"""

import argparse
import json
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
import mirror
import publishers
from check import run_gui_session
from helpers import ROOT
from qgis_runner import QgisRunner

import shakefield as sf

REAL_DATA = Path(os.environ.get("SHAKEFIELD_SHARED", ROOT.parent / "shared")).resolve() / "real"
MAX_WARNING_COUNT = 3
BUILDINGS = {"SCENARIO": "cascadia-usgs-m9.1", "DAMAGE": "hazus-buildings", "ZONE": "3"}
BRIDGES = {"SCENARIO": "cascadia-usgs-m9.1", "DAMAGE": "hazus-bridges"}
CASES = {
    "schools2019": ("inventories/washington_schools_2019.csv", {**BUILDINGS, "WEIGHT_FIELD": "Enrollment"}),
    "schools2021": ("inventories/washington_schools_2021.csv", BUILDINGS),
    "oregon_bridges": ("inventories/oregon_bridges_infobridge.csv", BRIDGES),
    "washington_bridges": ("inventories/washington_bridges_nbi_excerpt.txt", BRIDGES),
    "ichikawa": ("sites/ichikawa_evacuation_space_sjis.csv", {"SCENARIO": "tokyo-m7.3"}),
}


def serve_site_data(server):
    publishers.populate_mirror(server)
    server.add_file(mirror.USGS_VS30_URL, (REAL_DATA / "ground/pnw_vs30_cog.tif").read_bytes())
    centres = [(x / 320, y / 480) for x in np.arange(44_720.5, 44_832) for y in np.arange(17_064.5, 17_208)]
    cells = {mirror.compute_mesh_code(*centre): publishers.compute_jshis_vs30(*centre) for centre in centres}
    for square in ("5339", "5340"):
        in_square = {code: vs30 for code, vs30 in cells.items() if code.startswith(square)}
        server.add_file(mirror.build_jshis_mesh_url(square), mirror.build_jshis_zip(in_square))


def compare_with_library(path, parameters, case_directory):
    damage = sf.Fragility(parameters["DAMAGE"], zone=parameters.get("ZONE")) if "DAMAGE" in parameters else None
    with warnings.catch_warnings(action="ignore"):
        sites, rupture = sf.read_sites(path), sf.Rupture.sample(parameters["SCENARIO"])
        expected = sf.shake(sites, rupture, imts="PGA", ground="published", damage=damage)
    actual = sf.read_sites(next(case_directory.glob("*_sites.gpkg")))
    columns = list(expected.filter(regex="^(p_|pga_g$|vs30_ms$|damage_class$)"))
    pd.testing.assert_frame_equal(
        *(frame[columns].replace("", None).convert_dtypes() for frame in (actual, expected)), check_dtype=False
    )
    warning_lines = json.loads((case_directory / "warnings.json").read_text("utf-8"))
    print(f"{case_directory.name}: {len(actual)} rows equal in {columns}", *warning_lines, sep="\n  ")
    assert len(warning_lines) <= MAX_WARNING_COUNT


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("output_directory", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    output_directory = arguments.output_directory.resolve()
    output_directory.mkdir(parents=True)
    cases = {name: (str(REAL_DATA / CASES[name][0]), CASES[name][1]) for name in arguments.cases}

    qgis = QgisRunner(arguments.prefix)
    try:
        with mirror.Mirror() as server:
            serve_site_data(server)
            variables = {"SHAKEFIELD_MIRROR": server.url, "CASES": json.dumps(cases)}
            run_gui_session(qgis, "inventories", output_directory, **variables)
            os.environ.update(SHAKEFIELD_MIRROR=server.url, SHAKEFIELD_CACHE=str(qgis.directory / "library-cache"))
            for name, (path, parameters) in cases.items():
                compare_with_library(path, parameters, output_directory / name)
    finally:
        qgis.cleanup()


if __name__ == "__main__":
    main()
