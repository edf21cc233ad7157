"""Damage benchmarks: the overhead over ground motion alone, and a comparison with OpenQuake's scenario_damage."""

from __future__ import annotations

import math
import sys
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from harness import (
    BENCHMARK_DIRECTORY,
    CASCADIA_BOUNDS,
    HONSHU_BOUNDS,
    PUGET_SOUND_BOUNDS,
    create_random_sites,
    measure_process,
)
from openquake_comparison import OPENQUAKE_PYTHON

from shakefield.damage.data_tables import load_table
from shakefield.geopandas_io.writers.frames import write_frames

DAMAGE_STATES = ("slight", "moderate", "extensive", "complete")
FIELD_COUNT = 1000  # OpenQuake's expected counts then have a sampling error of about 2%
_BETA = 0.4
_MAX_TIME_RATIO = 3  # relative to ground motion alone
_MAX_MEMORY_RATIO = 1.25  # four million buildings relative to one million
_MIN_SPEEDUP = 20
_JOB_INI = f"""[general]
description = Damage to 10,000 buildings
calculation_mode = scenario_damage
rupture_model_file = rupture.xml
rupture_mesh_spacing = 2
exposure_file = exposure.xml
structural_fragility_file = curves.xml
site_model_file = site_model.csv
gsim = ZhaoEtAl2006SSlab
truncation_level = 99
maximum_distance = 1000
minimum_intensity = 1e-6
number_of_ground_motion_fields = {FIELD_COUNT}
"""
_EXPOSURE_XML = """<exposureModel id="buildings" category="buildings" taxonomySource="Hazus">
<description>Invented buildings</description>
<conversions><costTypes><costType name="structural" type="aggregated" unit="USD"/></costTypes></conversions>
<assets>assets.csv</assets></exposureModel>"""
# A slab earthquake below Puget Sound, as (lon, lat, depth).
_TOP_EDGE, _BOTTOM_EDGE = [(-122.6, 47.3, 45), (-122.6, 47.6, 45)], [(-122.5, 47.3, 65), (-122.5, 47.6, 65)]


def create_buildings(count: int, seed: int = 0) -> gpd.GeoDataFrame:
    """Return `count` synthetic buildings at random locations in Cascadia."""
    rng = np.random.default_rng(seed)
    types = rng.choice(["W1", "W2", "RM1", "URM", "C2a", "S1", "PC1", "RM1, W2"], count)
    storeys, years = rng.integers(1, 10, count), rng.integers(1890, 2024, count)
    return create_random_sites(count, seed, CASCADIA_BOUNDS).assign(type=types, storeys=storeys, year_built=years)


def create_japanese_buildings(count: int) -> gpd.GeoDataFrame:
    """Return `count` synthetic buildings at random locations in north-east Honshu."""
    rng = np.random.default_rng(0)
    years = rng.choice([f"昭和{year}年" for year in range(20, 64)] + [f"平成{year}年" for year in range(2, 31)], count)
    columns = {
        "構造": rng.choice(["木造", "鉄骨造", "RC造"], count),
        "建築年": years,
        "階数": rng.integers(1, 12, count),
    }
    return create_random_sites(count, 0, HONSHU_BOUNDS).assign(**columns)


def _write_nrml(path: str, body: str) -> None:
    Path(path).write_text(f'<?xml version="1.0"?>\n<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">{body}</nrml>')


def _write_fragility_file() -> list[str]:
    """Write Hazus's 128 building curves against SA(1.0) to curves.xml, and return their ids."""
    function_ids, xml_parts = [], []
    for row in load_table("hazus_buildings"):
        function_ids.append(f"{row['type']}-{row['design_level']}")
        xml_parts.append(f'<fragilityFunction id="{function_ids[-1]}" format="continuous" shape="logncdf">')
        xml_parts.append('<imls imt="SA(1.0)" noDamageLimit="0.002" minIML="0.001" maxIML="20"/>')
        for state in DAMAGE_STATES:
            mean = 1.5 * float(row[f"{state}_g"]) * math.exp(_BETA**2 / 2)
            xml_parts.append(f'<params ls="{state}" mean="{mean}" stddev="{mean * math.expm1(_BETA**2) ** 0.5}"/>')
        xml_parts.append("</fragilityFunction>")
    _write_nrml(
        "curves.xml",
        '<fragilityModel id="hazus" assetCategory="buildings" lossCategory="structural"><description>Hazus'
        f"</description><limitStates>{' '.join(DAMAGE_STATES)}</limitStates>{''.join(xml_parts)}</fragilityModel>",
    )
    return function_ids


def _write_rupture() -> None:
    corners = zip(("topLeft", "topRight", "bottomLeft", "bottomRight"), [*_TOP_EDGE, *_BOTTOM_EDGE], strict=False)
    plane = "".join(f'<{name} lon="{lon}" lat="{lat}" depth="{depth}"/>' for name, (lon, lat, depth) in corners)
    _write_nrml(
        "rupture.xml",
        '<singlePlaneRupture><magnitude>7.2</magnitude><rake>-90</rake><hypocenter lon="-122.55" lat="47.45" '
        f'depth="55"/><planarSurface strike="0" dip="69.4">{plane}</planarSurface></singlePlaneRupture>',
    )


def write_input_files(count: int) -> None:
    """Write the files that both programs read, with `count` buildings in assets.csv."""
    _write_rupture()
    _write_nrml("exposure.xml", _EXPOSURE_XML)
    Path("job.ini").write_text(_JOB_INI)
    sites = create_random_sites(count, bounds=PUGET_SOUND_BOUNDS)
    table = sites.get_coordinates().round(5).set_axis(["lon", "lat"], axis=1).assign(vs30=sites.vs30.round())
    table.to_csv("site_model.csv", index=False)
    taxonomies = np.random.default_rng(0).choice(_write_fragility_file(), count)
    table.assign(taxonomy=taxonomies, number=1, structural=1).rename_axis("id").to_csv("assets.csv")


def _run_damage_case(case: str, *arguments: object) -> Any:
    return measure_process(sys.executable, BENCHMARK_DIRECTORY / "ours_damage.py", case, *arguments).result


def damage() -> None:
    """Check the time that damage adds for a million buildings, and that memory use stays constant."""
    _write_fragility_file()
    time_ratios = []
    for model, gmm_name in product(("hazus-buildings", "japan-buildings", "curves.xml"), ("recommended", "zhao06")):
        shaking_seconds, total_seconds = _run_damage_case("cost", model, gmm_name)
        time_ratios.append(total_seconds / shaking_seconds)
        print(
            f"A million buildings, {model}, {gmm_name}: {total_seconds:.2f} s; "
            f"shaking alone {shaking_seconds:.2f} s; {time_ratios[-1]:.2f}x"
        )

    command = [Path(sys.executable).with_name("shakefield"), "sites", "in.parquet", "--rupture", "cascadia-usgs-m9.1"]
    peak_megabytes = []
    for millions in (1, 4):
        write_frames((create_buildings(250_000, seed) for seed in range(4 * millions)), Path("in.parquet"))
        measurement = measure_process(*command, "--damage", "hazus-buildings", "--zone", 3, "-o", "out.parquet")
        peak_megabytes.append(measurement.megabytes)
        print(
            f"{millions} million buildings from the command: {measurement.seconds:.1f} s, "
            f"{measurement.megabytes:.0f} MB"
        )
    if max(time_ratios) > _MAX_TIME_RATIO:
        sys.exit(f"Damage costs more than {_MAX_TIME_RATIO} times the shaking alone.")
    if peak_megabytes[1] > _MAX_MEMORY_RATIO * peak_megabytes[0]:
        sys.exit("Memory grows with the number of buildings.")


def damage_peer() -> None:
    """Compare the time and the expected damage counts with OpenQuake's, for 10,000 buildings."""
    write_input_files(10_000)
    shakefield_result = _run_damage_case("scenario_damage")
    openquake_result = measure_process(OPENQUAKE_PYTHON, BENCHMARK_DIRECTORY / "peer_damage.py").result
    speedup = openquake_result["seconds"] / shakefield_result["seconds"]
    print(
        f"Expected damage to 10,000 buildings: Shakefield {shakefield_result['seconds']:.2f} s; OpenQuake, "
        f"with {FIELD_COUNT:,} fields, "
        f"{openquake_result['seconds']:.1f} s; {speedup:.0f} times faster"
    )
    print(
        f"  Drawing {FIELD_COUNT:,} correlated fields and their damage takes Shakefield "
        f"{shakefield_result['drawing']:.1f} s."
    )
    counts_agree = True
    for state, shakefield_count, openquake_count, standard_error in zip(
        DAMAGE_STATES, shakefield_result["counts"], openquake_result["counts"], openquake_result["errors"], strict=False
    ):
        print(f"  {state}: {shakefield_count:.1f}; OpenQuake {openquake_count:.1f} ± {standard_error:.1f}")
        counts_agree &= abs(shakefield_count - openquake_count) < 3 * standard_error
    if not counts_agree or len(openquake_result["counts"]) != len(DAMAGE_STATES):
        sys.exit("The two sides do not agree.")
    if speedup < _MIN_SPEEDUP:
        sys.exit(f"Shakefield is less than {_MIN_SPEEDUP} times faster.")
