"""Each of the user's values is preserved, or a message names its column."""

import csv
import datetime
import decimal
import json
import math
import re
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from helpers import make_points, raises_input_error, run_cli, write_text_file

import shakefield as sf
from shakefield.diagnostics import capture_messages

FORMATS = ["gpkg", "geojson", "shp", "parquet", "csv", "xlsx"]
TOKYO_TIME_ZONE, TIMESTAMP = datetime.timezone(datetime.timedelta(hours=9)), datetime.datetime(2011, 3, 11, 14, 46)
# The type and the values to sample, by column.
VALUE_POOLS = {
    "small": (pa.int8(), [0, -128, 7]),
    "whole": (pa.int64(), [2**53 + 1, -5, 10**15]),
    "vast": (pa.int64(), [2**63 - 1, -(2**63) + 1]),
    "h3": (pa.uint64(), [617700169958293503, 1]),
    "hash": (pa.uint64(), [2**64 - 1, 2]),
    "real": (pa.float64(), [0.1, -1234.5678, 3.0]),
    "extreme": (pa.float64(), [1e-20, 1e300, math.inf]),
    "single": (pa.float32(), [0.5, 16777216.0, 0.1]),
    "money": (pa.decimal128(10, 2), [decimal.Decimal("12.10"), decimal.Decimal("-0.01")]),
    "precise": (pa.decimal128(30, 4), [decimal.Decimal("12345678901234567890.1234")]),
    "yes": (pa.bool_(), [True, False]),
    "text": (pa.string(), ["仙台", 'a,"b"\nc', "NA", "null", "007", "1e5", "2020-01-02", "é😀"]),
    "padded": (pa.string(), [" a", "b "]),
    "braces": (pa.string(), ['{"a": 1}', "[1, 2]"]),
    "formula": (pa.string(), ["=1+1", "+1+1", "-2+3", "@A1", "'=x", "+81-3-1234", "-"]),
    "day": (pa.date32(), [TIMESTAMP.date(), datetime.date(1854, 12, 23)]),
    "naive": (pa.timestamp("us"), [TIMESTAMP, TIMESTAMP.replace(microsecond=250_000)]),
    "fine": (pa.timestamp("us"), [TIMESTAMP.replace(microsecond=123_456)]),
    "zoned": (pa.timestamp("us", "Asia/Tokyo"), [TIMESTAMP.replace(tzinfo=TOKYO_TIME_ZONE)]),
    "clock": (pa.time32("s"), [TIMESTAMP.time()]),
    "blob": (pa.binary(), [b"\x00\xab"]),
    "items": (pa.list_(pa.int64()), [[1, 2], [3]]),
}


def is_equivalent(expected, actual):
    """Return True if `expected` and `actual` are the same value, whatever type the format used."""
    if (
        expected is None
        or actual is None
        or actual is pd.NA
        or actual is pd.NaT
        or (np.isscalar(actual) and actual != actual)
    ):
        return expected is None and bool(pd.isna(actual))
    if isinstance(expected, datetime.date):
        expected, actual = pd.Timestamp(expected), pd.Timestamp(actual)
        return expected == (actual if expected.tzinfo else actual.tz_localize(None))
    if isinstance(expected, (list, bool)):
        return expected == (json.loads(actual.lower()) if isinstance(actual, str) else np.array(actual).tolist())
    if isinstance(expected, float):
        return float(actual) == pytest.approx(expected, rel=1e-7 if expected == np.float32(expected) else 1e-14, abs=0)
    if isinstance(expected, (int, decimal.Decimal)):
        return decimal.Decimal(str(actual)) == expected
    return actual in (expected, expected.hex() if isinstance(expected, bytes) else str(expected))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("second", FORMATS)
@pytest.mark.parametrize("first", FORMATS)
def test_values_survive_two_formats_or_are_reported(first, second, seed):
    rng = np.random.default_rng([seed, FORMATS.index(first), FORMATS.index(second)])
    columns = {}
    for name, (arrow_type, pool) in VALUE_POOLS.items():
        values = [*pool, *([*pool, None][i] for i in rng.integers(len(pool) + seed, size=9 - len(pool)))]
        columns[name] = pa.array([values[i] for i in rng.permutation(9)], arrow_type)
    for name, formats in (("extreme", {"shp", "geojson"}), ("vast", {"shp"})):
        if formats & {first, second}:  # these formats reject the values
            del columns[name]
    table = pa.table({**columns, "lon": [-123.0] * 9, "lat": [45.0] * 9})
    pq.write_table(table, "in.parquet")
    output = run_cli(f"distances in.parquet --rupture cascadia-m9 -o a.{first}")
    output += run_cli(f"distances a.{first} --rupture cascadia-m9 --prefix b -o b.{second}")
    with capture_messages() as messages:
        restored = sf.read_sites(f"b.{second}")
    output += " ".join(map(str, messages))
    for name in columns:
        pairs = list(zip(table[name].to_pylist(), restored[name].astype(object), strict=True))
        assert re.search(rf"(column '|columns of .*){name}\b", output) or all(is_equivalent(*pair) for pair in pairs), (
            name,
            pairs,
        )
    assert not re.search("'(small|real|money|yes|text|braces|formula|day|naive|zoned|h3)'", output), output


@pytest.mark.parametrize(("suffix", "value"), [("geojson", math.inf), ("shp", 1e300), ("shp", 2**63 - 1)])
def test_unrepresentable_value_is_rejected(suffix, value):
    with raises_input_error("Cannot write the value .* of the column 'cost'"):
        sf.write_sites(make_points(1, 2, cost=[value]), f"o.{suffix}")


def test_stale_range_index_is_ignored():
    sites = make_points([1, 2, 3, 4], [0] * 4, county=list("ABAB")).set_axis(pd.RangeIndex(101, 105, name="site_id"))
    sites.to_parquet("whole.parquet")
    pq.write_to_dataset(pq.read_table("whole.parquet"), "parts.parquet", ["county"])
    assert "site_id" not in sf.read_sites("parts.parquet")


def test_coded_domain_is_read_as_codes():
    make_points([1, 2, 3], [0] * 3, material=np.array([1, 2, 0], "int32")).to_file("s.gpkg")
    with closing(sqlite3.connect("s.gpkg")) as database:
        database.executescript("""
            CREATE TABLE gpkg_data_columns
                (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints
                (constraint_name, constraint_type, value, min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name) VALUES ('s', 'material', 'm');
            INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, description)
                VALUES ('m', 'enum', '1', 'Steel'), ('m', 'enum', '2', 'Timber');
        """)
    assert pa.types.is_dictionary(pyogrio.read_arrow("s.gpkg")[1]["material"].type)
    assert sf.read_sites("s.gpkg").material.tolist() == [1, 2, 0]


def test_csv_escapes_formulas_but_not_numbers():
    sf.write_sites(make_points([1] * 5, [2] * 5, name=["+1+1", "-2+3", "@A1", "-5.5", "a-b"], n=-2), "o.csv")
    with open("o.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == ["'+1+1", "'-2+3", "'@A1", "-5.5", "a-b"]
    assert rows[0]["n"] == "-2"


def test_workbook_cell_types_are_preserved():
    workbook, values = openpyxl.Workbook(), [TIMESTAMP, TIMESTAMP.time(), True, 1.5, 7, "a\tb"]
    for row in (["lon", "lat", *"abcdef"], [1, 2, *values]):
        workbook.active.append(row)
    workbook.save("s.xlsx")
    assert sf.read_sites("s.xlsx").iloc[0, 2:-1].tolist() == values


def test_zipped_cp932_shapefile_is_decoded():
    make_points(140, 38, 名称=["甲小学校"]).to_file("s.shp", encoding="cp932")
    with zipfile.ZipFile("s.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(f"s.{suffix}")
    assert sf.read_sites("s.zip")["名称"].tolist() == ["甲小学校"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "xlsx"])
def test_too_many_columns_are_rejected(suffix):
    write_text_file("s.csv", "lon,lat," + ",".join(f"c{i}" for i in range(30_000)) + "\n-123,45" + ",1" * 30_000)
    assert "columns, and this output has 30,009" in run_cli(f"distances s.csv --rupture cascadia-m9 -o o.{suffix}", 1)


@pytest.mark.slow
def test_row_nesting_and_raster_limits_are_enforced(cascadia):
    with raises_input_error("at most 1,048,575 rows"):
        sf.write_sites(pd.DataFrame({"a": np.zeros(1_048_576)}), "o.xlsx")
    nested_wkt = "GEOMETRYCOLLECTION(" * 100_000 + "POINT(1 2)" + ")" * 100_000
    nested_wkb = b"\x01\x07\0\0\0\x01\0\0\0" * 100_000 + shapely.Point(1, 2).wkb
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "WKB"}}}
    pq.write_table(pa.table({"g": [nested_wkb]}, metadata={"geo": json.dumps(geo)}), "deep.parquet")
    for operation in (
        lambda: sf.read_sites(write_text_file("s.csv", f'wkt\n"{nested_wkt}"\n')),
        lambda: sf.read_sites("deep.parquet"),
        lambda: sf.write_sites(
            gpd.GeoDataFrame({"wkt": [nested_wkt]}, geometry=[shapely.box(0, 0, 1, 1)], crs=4326), "o.csv"
        ),
        lambda: sf.residuals(write_text_file("s.json", '{"channels": ' + "[" * 100_000), cascadia),
    ):
        with raises_input_error("nested"):
            operation()
    with raises_input_error("the limit is"):
        sf.shake_raster("m.tif", cascadia, "zhao06", vs30=400, resolution=1e-320)
    assert not Path("m.tif").exists()
