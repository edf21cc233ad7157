"""Info messages go to the log and to an output's provenance, which is always in English."""

import logging
import warnings
from pathlib import Path

import geopandas as gpd
import pyarrow.parquet as pq
import pyogrio
import pytest
import rasterio
from helpers import CITIES_PATH, run_cli

import shakefield as sf

RECOMMENDATION_MESSAGE = "The recommended relation is cascadia-2023"
GRID_OPTIONS = {"vs30": 400, "bounds": (-124, 46, -123, 47), "resolution": 0.5}


def read_provenance(path):
    if path.endswith(".tif"):
        with rasterio.open(path) as raster:
            return raster.tags()
    if path.endswith(".gpkg"):
        return pyogrio.read_info(path)["layer_metadata"]
    return {key.decode(): value.decode() for key, value in pq.read_schema(path).metadata.items()}


def test_info_message_is_logged_once_and_not_warned(cascadia, cities, caplog):
    with caplog.at_level(logging.INFO, "shakefield"), pytest.warns(sf.ShakefieldWarning) as caught:
        sf.shake(cities, cascadia)
    assert sum(RECOMMENDATION_MESSAGE in line for line in caplog.messages) == 1
    assert not [warning for warning in caught if RECOMMENDATION_MESSAGE in str(warning.message)]
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_api_and_cli_write_same_english_provenance(cascadia, cities, monkeypatch, language, suffix):
    sf.write_sites(sf.shake(cities, cascadia), f"english.{suffix}")
    monkeypatch.setenv("SHAKEFIELD_LANGUAGE", language)
    sf.write_sites(sf.shake(cities, cascadia), f"python.{suffix}")
    run_cli(f"sites {CITIES_PATH} --rupture cascadia-m9 -o command.{suffix}")
    expected = read_provenance(f"english.{suffix}")
    assert RECOMMENDATION_MESSAGE in expected["notes"]
    assert sf.__version__ in expected["version"]
    assert read_provenance(f"python.{suffix}") == expected
    cli_provenance = read_provenance(f"command.{suffix}")
    assert RECOMMENDATION_MESSAGE in cli_provenance["notes"]
    assert all(cli_provenance[key] == expected[key] for key in ("rupture", "relation", "vs30"))


def test_geopandas_reads_parquet_with_provenance(cascadia, cities):
    sf.write_sites(sf.shake(cities, cascadia), "out.parquet")
    assert gpd.read_parquet("out.parquet").geometry.geom_equals(cities.geometry).all()


def test_raster_and_fields_provenance_include_info_messages(cascadia, cities):
    sf.shake_raster("map.tif", cascadia, **GRID_OPTIONS)
    sf.simulate(cities, cascadia, count=5).save("fields.parquet")
    assert RECOMMENDATION_MESSAGE in read_provenance("map.tif")["notes"]
    assert RECOMMENDATION_MESSAGE in read_provenance("fields.parquet")["notes"]


def test_each_prefixed_run_keeps_separate_provenance(cascadia, cities):
    first_result = sf.shake(cities, cascadia, "gregor02", prefix="m9_")
    combined_result = sf.shake(first_result, sf.Rupture.sample("nisqually-m6.8"), "ab03", prefix="slab_")
    sf.write_sites(combined_result, "both.gpkg")
    sf.write_sites(first_result, "first.gpkg")
    sf.write_sites(cities, "none.gpkg")
    assert "M9" in read_provenance("both.gpkg")["m9_rupture"]
    assert "M6.8" in read_provenance("both.gpkg")["slab_rupture"]
    assert "M9" in read_provenance("first.gpkg")["rupture"]
    assert "slab_rupture" not in read_provenance("first.gpkg")
    assert not read_provenance("none.gpkg")


def test_warning_raised_as_error_writes_no_raster(cascadia):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sf.ShakefieldWarning)
        with pytest.raises(sf.ShakefieldWarning):
            sf.shake_raster("map.tif", cascadia, "zhao06", **GRID_OPTIONS)  # M9 is outside its range
    assert not list(Path().iterdir())
