"""Values are preserved however Arrow, Hive or Excel encodes them."""

from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from assertions import logs_info
from helpers import make_points, run_cli

import shakefield as sf

FORMATS = ["gpkg", "geojson", "shp", "parquet", "csv", "xlsx"]
COORDINATES = {"lon": [135.25, 135.5], "lat": [34.75, 34.5]}


def test_excel_escape_sequences_round_trip():
    texts = ["a_x0041_b", "_x000D_", "_x005F_x0041_", " _x0041_x0042_ ", "=_x0041_"]
    sf.write_sites(make_points(range(5), range(5), n_x0041_=texts), "s.xlsx")
    assert sf.read_sites("s.xlsx")["n_x0041_"].tolist() == texts
    assert [cell.value for cell in openpyxl.load_workbook("s.xlsx").active["A"]] == ["n_x0041_", *texts]


@pytest.mark.parametrize("kind", ["large_string", "string_view", "string"])
@pytest.mark.parametrize("encoded", [False, True])
def test_formulas_are_escaped_in_every_string_layout(kind, encoded):
    if not hasattr(pa, kind):
        kind = "string"  # an older Arrow has no views
    cells = pa.array(["=1+1", "Fir"], getattr(pa, kind)())
    cells = pa.DictionaryArray.from_arrays([0, 1], cells) if encoded else cells
    sites = make_points(*COORDINATES.values(), note=pd.arrays.ArrowExtensionArray(cells))
    with logs_info("apostrophe before 1 text cell"):
        sf.write_sites(sites, "s.csv")
    assert "'=1+1" in Path("s.csv").read_text("utf-8")


@pytest.mark.parametrize("suffix", FORMATS)
def test_view_types_are_written_to_every_format(suffix):
    text, binary = getattr(pa, "string_view", pa.string)(), getattr(pa, "binary_view", pa.binary)()
    columns = {
        "name": pa.array(["Fir", None], text),
        "blob": pa.array([b"\x01\xff", None], binary),
        "tags": pa.array([["a"], None], pa.list_(text)),
    }
    pq.write_table(pa.table({**COORDINATES, **columns}), "s.parquet")
    run_cli(f"distances s.parquet --rupture kobe-m6.9 -o out.{suffix}")
    sites = sf.read_sites(f"out.{suffix}")
    assert sites.name[0] == "Fir"
    assert pd.isna(sites.name[1])
    assert sites.blob[0] == (b"\x01\xff" if suffix in ("gpkg", "parquet") else "01ff")


@pytest.mark.parametrize("suffix", FORMATS)
def test_null_partition_key_is_read_as_missing(suffix):
    pq.write_to_dataset(pa.table({**COORDINATES, "state": ["wa", None]}), "s.parquet", partition_cols=["state"])
    run_cli(f"distances s.parquet --rupture kobe-m6.9 -o out.{suffix}")
    for name in ("s.parquet", f"out.{suffix}"):
        assert sf.read_sites(name).sort_values("lon").state.fillna("none").tolist() == ["wa", "none"]
