"""Time shakefield:scenario with its layers, layout, report and PDF, in QGIS's Python."""

from __future__ import annotations

import json
import os
import random
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "scripts"))


def _write_shelters(directory: Path) -> Path:
    """Write 121 random sites in Ichikawa, which has that many shelters, and return the file's path."""
    uniform = random.Random(0).uniform
    rows = [f"{number},{uniform(139.89, 139.97):.5f},{uniform(35.66, 35.77):.5f}" for number in range(121)]
    path = directory / "shelters.csv"
    path.write_text("\n".join(["name,lon,lat", *rows]))
    return path


def main() -> None:
    from qgis.core import QgsProject
    from qgis_session import start_qgis

    processing = start_qgis()
    seconds: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as temporary_directory:
        schools, shelters = ROOT / "sample_data" / "oregon_schools.csv", _write_shelters(Path(temporary_directory))
        cases = {
            "the tutorial": {"SCENARIO": "cascadia-usgs-m9.3", "INPUT": str(schools), "IMTS": "MMI, PGA"},
            "Ichikawa": {"SCENARIO": "tokyo-m7.3", "INPUT": str(shelters), "IMTS": "JMA, PGA", "LANGUAGE": "ja"},
        }
        outputs = dict.fromkeys(("OUTPUT", "RASTER", "REPORT", "PDF"), "TEMPORARY_OUTPUT")
        for name, parameters in cases.items():
            for _ in range(4):
                start_time = time.perf_counter()
                processing.runAndLoadResults("shakefield:scenario", {**parameters, "VS30_DEFAULT": 400, **outputs})
                seconds.setdefault(name, []).append(time.perf_counter() - start_time)
                QgsProject.instance().clear()
    print(json.dumps(seconds), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
