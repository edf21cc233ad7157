"""Arrow's parser must match the core's on any file: values, types, warnings and errors."""

import random
from functools import partial
from pathlib import Path

import pytest

import shakefield as sf
from shakefield.coordinates.location_reader import is_site_header
from shakefield.diagnostics import capture_messages
from shakefield.geopandas_io.readers import arrow_csv
from shakefield.tabular.readers.delimited import TextTable

pytestmark = pytest.mark.slow

CELL_POOLS = [
    ["1", "-20", "0", "123456789012345", ""],
    ["1.5", "-0.25", ".5", "1e+05", "47.123456789012345678", "3", ""],
    ["12.1", "12.10", "7.0"],
    ['"1,5"', '"1,234"', "2"],
    ["Fir", '"Oak, old"', '"a ""b"""', '5" pipe', "東京", "'=1+1", "'tis", "#4", "NA", "null", ""],
    ["007", "010"],
    [""],
]
IRREGULAR_CELLS = [
    " 1",
    "a ",
    ' "a,b"',
    '"a\nb"',
    '"1\n2"',
    '"open',
    '"a"b"c"',
    "\u3000x",
    "\x1a",
    "\t",
    "\r",
    "+1",
    "1234567890123456",
    "１",
    "\ufeff1",
    "\x85",
    "a,b",
    "nan",
]
IRREGULAR_LINES = ["", "   ", "# a comment", ",,,", "Title", "m,m,m,m", "\x1a"]


def generate_file_content(rng):
    separator, line_ending = rng.choice(",,;\t|"), rng.choice(["\n", "\r\n"])
    pools = [["-123.5", "-122"], ["47.25", "46"], *rng.choices(CELL_POOLS, k=2)]
    rows = [["lon", "lat", rng.choice(["a", "id", '"b"', ""]), "c"]]
    rows += [[rng.choice(pool) for pool in pools] for _ in range(rng.randrange(30))]
    for _ in range(rng.choice([0, 0, 1, 2])):
        rng.choice([rows[-1], rng.choice(rows)])[rng.randrange(2, 4)] = rng.choice(IRREGULAR_CELLS)
    lines = [separator.join(row) for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines) + 1), rng.choice(IRREGULAR_LINES).replace(",", separator))
    text = line_ending.join(lines) + rng.choice([line_ending, ""])
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "cp932", "utf-16"]), "replace")


def read_outcome(table_class, read_rows):
    with capture_messages() as messages:
        try:
            table = table_class(Path("t.csv"), partial(is_site_header, None, None))
            return (table.row_count, table.types, read_rows(table), messages), getattr(table, "is_well_formed", None)
        except sf.InputError as error:
            return str(error), False


@pytest.mark.parametrize("chunk", [60, 1 << 20])
def test_both_parsers_agree(chunk, monkeypatch):
    monkeypatch.setattr(arrow_csv, "MIN_FILE_BYTES", 0)
    monkeypatch.setattr(arrow_csv, "CHUNK_BYTES", chunk)
    arrow_file_count = 0
    for seed in range(400):
        Path("t.csv").write_bytes(generate_file_content(random.Random(seed)))
        expected, _ = read_outcome(
            TextTable,
            lambda table: [
                dict(zip(batch, row, strict=False))
                for batch in table.iter_batches(99)
                for row in zip(*batch.values(), strict=False)
            ],
        )
        actual, used_arrow = read_outcome(
            arrow_csv.ArrowTextTable,
            lambda table: [row for arrow_table in table.iter_arrow_tables() for row in arrow_table.to_pylist()],
        )
        # Both parsers detect colliding codes only within one batch.
        compared = slice(3 if chunk == 60 and used_arrow else None)
        assert actual[compared] == expected[compared], seed
        arrow_file_count += used_arrow
    assert 100 < arrow_file_count < 300
