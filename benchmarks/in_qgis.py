"""Time shakefield:sites against native:addxyfields, in QGIS's Python: ``in_qgis.py SITES.gpkg``."""

from __future__ import annotations

import json
import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts"))


def main(sites_path: str) -> None:
    from qgis.core import Qgis
    from qgis_session import start_qgis

    processing = start_qgis()
    sample_parameters = {"SCENARIO": "cascadia-m9", "OUTPUT": "TEMPORARY_OUTPUT"}
    rupture = processing.run("shakefield:samplerupture", sample_parameters)["OUTPUT"]
    cases = {
        "native:addxyfields": {"CRS": "EPSG:4326"},
        "shakefield:sites": {"RUPTURE": rupture, "RELATION": "zhao06", "IMTS": "PGA, SA(0.2), SA(1.0), SA(3.0)"},
    }
    seconds: dict[str, dict[str, list[float]]] = {"GeoPackage": {}, "memory": {}}
    for repetition in range(5):
        for destination, times in seconds.items():
            for case_index, (name, parameters) in enumerate(cases.items()):
                output = (
                    "TEMPORARY_OUTPUT"
                    if destination == "memory"
                    else f"{sites_path}.{os.getpid()}.{repetition}.{case_index}.gpkg"
                )
                start_time = time.perf_counter()
                result = processing.run(name, {"INPUT": sites_path, **parameters, "OUTPUT": output})
                times.setdefault(name, []).append(time.perf_counter() - start_time)
                del result
    print(json.dumps([Qgis.version(), seconds]), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
