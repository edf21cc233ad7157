"""A valid table is read exactly, whatever its separator and cell contents."""

import csv
import random
from functools import partial
from pathlib import Path

import pytest
from helpers import ROOT, emits_warning, make_points, raises_input_error, write_text_file
from pytest import approx

import shakefield as sf
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.coordinates.location_reader import is_site_header
from shakefield.tabular.readers.delimited import TextTable

CASES = ROOT / "tests/data/cases"
WORDS = [
    *["Fir", "Main St", "lat", "lon", "latitude longitude", "geometry", "mesh", "x", "y", "east", "north", "東京"],
    *["12", "4.5", "1,250,000", '6"', '"Old" hall', "it's", "# 4", "a;lon;lat;b", "x|y", "(rear)"],
]
WORD_SEPARATORS = [" ", " ", ", ", ",", ";", "|", "\t", "\n", "\r\n", "\n\n", '"']
COORDINATE_HEADERS = [("lon", "lat"), ("17 - Longitude (decimal)", "16 - Latitude (decimal)"), ("across", "up")]


def generate_text(rng):
    return "Oak" + "".join(rng.choice(WORD_SEPARATORS) + rng.choice(WORDS) for _ in range(rng.randrange(6)))


def generate_table(rng, separator):
    """Return a random header and rows. Space-separated tables get no empty cells, which csv would not quote."""
    generators = {
        "name": generate_text,
        "postal address": generate_text,
        "notes; if any, at all": lambda rng: generate_text(rng) if separator == " " or rng.random() < 0.5 else None,
        "pupils": lambda rng: rng.randrange(900),
    }
    generators = dict(rng.sample(sorted(generators.items()), rng.randrange(5)))
    for name in rng.choice(COORDINATE_HEADERS):
        generators[name] = lambda rng: rng.randrange(1, 8000) / 100 + 0.0025
    header = rng.sample(list(generators), len(generators))
    return header, [[generators[name](rng) for name in header] for _ in range(rng.choice([1, 2, 3, 8, 30]))]


@pytest.mark.filterwarnings("ignore:The quoted cell")
@pytest.mark.parametrize("separator", ",;\t| ")
def test_csv_module_output_round_trips(separator):
    for seed in range(150):
        rng = random.Random(seed)
        header, rows = generate_table(rng, separator)
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
        if separator == " " and any("\t" in str(cell) for row in rows for cell in row):
            quoting = csv.QUOTE_NONNUMERIC  # a bare tab counts as a space
        with open("t.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, delimiter=separator, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
            writer.writerows([header, *rows])
        table = TextTable(Path("t.csv"), partial(is_site_header, None, None))
        (columns,) = table.iter_batches(99)
        assert list(columns) == header, seed
        assert list(map(list, zip(*columns.values(), strict=False))) == rows, seed


@pytest.mark.parametrize("address", ["1 Main St\nSeattle, WA, 98101, USA", "1 Main St\n2,3,4,5", "A\n\nB"])
def test_multiline_cell_round_trips(address):
    text = f'name,pupils,vs30,address,lon,lat\nFir,300,400,"{address}",-122.5,47.5\nOak,200,500,x,-122,47\n'
    sites = sf.read_sites(write_text_file("s.csv", text))
    sf.write_sites(sites, "again.csv")
    assert sites.address.tolist() == sf.read_sites("again.csv").address.tolist() == [address, "x"]


def test_written_cell_resembling_rows_round_trips():
    sf.write_sites(make_points([1.5], [2.5], lon_=[3], lat_=[4], note=["a\n5,6,b,7,8\n9,10,c"]), "s.csv")
    assert sf.read_sites("s.csv").note.tolist() == ["a\n5,6,b,7,8\n9,10,c"]


def test_ditto_marks_never_merge_rows_silently():
    with raises_input_error("line 3.*never closed"):
        sf.read_sites(write_text_file("s.csv", 'town,lon,lat\nKent,1,2\n",3,4\n",5,6\n'))
    with emits_warning("lines that look like rows"):
        sf.read_sites(write_text_file("s.csv", 'town,lon,lat\nKent,1,2\n",3,4\n\n",5,6\n'))


def test_apostrophes_are_not_quotes():
    sites = sf.read_sites(write_text_file("s.csv", "id,name,lon,lat,owner\n1,'t Hof,4.5,52.5,the Smiths'\n"))
    assert (sites.name[0], sites.owner[0]) == ("'t Hof", "the Smiths'")


def test_headerless_table_may_widen_in_late_rows():
    sites = sf.read_sites(CASES / "knet_list.csv", x="4", y="3")
    assert len(sites) == 111
    assert sites.geometry[110].coords[0] == (135.0422, 34.9034)
    assert sites.column_11[110] == "2001/04/01"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A,135,35\nB,136,36\n", {"x": "2", "y": "3"}),
        ("A,135°00′E,35°00′N\nB,136°00′E,36°00′N\n", {"x": "2", "y": "3"}),
        ("A,POINT (135 35)\nB,POINT (136 36)\n", {}),
        ("135.0   35.0\n136.0 36.0\n", {"x": "1", "y": "2"}),
        ("135,0;35,0\n136,0;36,0\n", {"x": "1", "y": "2"}),
        ("135.0,35.0,up,down\n136.0,36.0,east,north\n", {"x": "1", "y": "2"}),
        ("place,2019,2020\nPOINT (135 35),1,2\nPOINT (136 36),3,4\n", {}),
        ("across,up,fence\n135,35,mesh\n136,36,wood\n", {"x": "across", "y": "up"}),
        ("a,b,c,d\n135,35,east,north\n136,36,up,down\n", {"x": "1", "y": "2"}),
        (",across,up\nA,135,35\nB,136,36\n", {"x": "2", "y": "3"}),
    ],
)
def test_data_row_is_not_detected_as_header(text, options):
    assert [point.coords[0] for point in sf.read_sites(write_text_file("s.csv", text), **options).geometry] == [
        (135, 35),
        (136, 36),
    ]


def test_packed_degrees_are_diagnosed_and_readable_with_header():
    with raises_input_error("has no header"):
        sf.read_sites(CASES / "code_p.dat")
    with raises_input_error(r"packed degrees and minutes \(DDDMM and DDMM\)") as error:
        sf.read_sites(CASES / "code_p.dat", x="4", y="3")
    assert "crs" not in str(error.value)
    header = b"code\tname\tlat (DDMM)\tlon (DDDMM)\tfrom\tto\n"
    Path("s.dat").write_bytes(header + (CASES / "code_p.dat").read_bytes())
    assert sf.read_sites("s.dat").geometry[0].coords[0] == approx((135 + 11 / 60, 34.7))

    rows = "1351130,344215\n1352005,344959\n1350341,345407\n"
    with raises_input_error("packed degrees, minutes and seconds"):
        sf.read_sites(write_text_file("s.csv", "lon,lat\n" + rows))
    sites = sf.read_sites(write_text_file("s.csv", "lon (DDDMMSS),lat (DDMMSS)\n" + rows))
    assert sites.geometry.x[0] == approx(135 + 11.5 / 60)


@pytest.mark.parametrize(
    ("name", "count", "bounds"),
    [
        ("inventories/oregon_bridges_infobridge.csv", 2772, (-125, 41.9, -116, 46.3)),
        ("inventories/washington_bridges_nbi_excerpt.txt", 12, (-125, 45.5, -116, 49.1)),
        ("inventories/washington_schools_2019.csv", 222, (-125, 45.5, -116, 49.1)),
        ("inventories/washington_schools_2021.csv", 338, (-125, 45.5, -116, 49.1)),
        ("sites/ichikawa_evacuation_space_sjis.csv", None, (139.8, 35.6, 140, 35.8)),
        ("sites/nshmp_sites.csv", None, (-180, -15, 180, 72)),
    ],
)
def test_real_inventories_have_expected_counts_and_bounds(shared, name, count, bounds):
    sites = sf.read_sites(shared / "real" / name)
    assert len(sites) == (count or len(sites)) > 10
    assert sites.geometry.x.between(*bounds[::2]).all()
    assert sites.geometry.y.between(*bounds[1::2]).all()


def test_truncated_oregon_bridge_inventory_is_read(shared):
    lines = (shared / "real/inventories/oregon_bridges_infobridge.csv").read_bytes().splitlines(keepends=True)
    Path("s.csv").write_bytes(b"".join(lines[:151]))
    sites = sf.read_sites("s.csv")
    assert sites.shape == (150, 25)
    assert sites.geometry[0].coords[0] == (-117.07052, 43.04097)


def test_reading_long_table_can_be_cancelled():
    path = write_text_file("s.csv", "name,lon,lat\n" + "Fir,-122.5,47.5\n" * 20_000)
    batches = TextTable(path, partial(is_site_header, None, None)).iter_batches(10**9)
    check_counter = iter(range(10**6))
    with enable_cancellation(lambda: next(check_counter) > 5), pytest.raises(Cancelled):
        next(batches)
