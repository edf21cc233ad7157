"""Type inference and header rules that prevent a value from being read as a different one."""

import datetime

import openpyxl
import pytest
from helpers import ROOT, emits_warning, raises_input_error, write_text_file

import shakefield as sf
from shakefield.geopandas_io.readers import arrow_csv
from shakefield.tabular import table


@pytest.fixture(params=["core", "arrow"])
def parser(request, monkeypatch):
    """Select each parser, with blocks so small that related cells fall in different ones."""
    monkeypatch.setattr(table, "_MAX_BLOCK_ROWS", 1)
    if request.param == "arrow":
        monkeypatch.setattr(arrow_csv, "MIN_FILE_BYTES", 1)
        monkeypatch.setattr(arrow_csv, "CHUNK_BYTES", 30)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("section", "12.1 3.5 4.5 12.10", None),
        ("section", "1.010 3.5 4.5 1.01", None),
        ("section", "1 3.5 4.5 1.0", None),
        ("taxonomy", "1.10", None),
        ("Taxonomy", "1 2", None),
        ("cost", "1.5 2.50 3", [1.5, 2.5, 3]),
        ("height (m)", "1.5 1.50", [1.5, 1.5]),
        ("vs30", "300 300.0", [300, 300]),
    ],
)
def test_codes_stay_text(parser, header, cells, expected):
    text = f"lon,lat,{header}\n" + "".join(f"-122.3,47.6,{cell}\n" for cell in cells.split())
    assert sf.read_sites(write_text_file("s.csv", text))[header].tolist() == (expected or cells.split())


def test_point_separates_thousands_beside_decimal_commas(parser):
    assert sf.read_sites(ROOT / "tests/data/cases/thousands_separator.csv").pupils.tolist() == [1200, 450]
    sites = sf.read_sites(
        write_text_file("s.csv", "lon;lat;vs30;cost;id\n7,5;47,25;1.100;1.200,5;1.100\n7;47;760;1.000.000;2\n")
    )
    assert sites[["vs30", "cost", "id"]].to_numpy().tolist() == [[1100, 1200.5, "1.100"], [760, 1e6, "2"]]
    assert sf.read_sites(write_text_file("s.csv", "lon;lat;depth\n7.125;47.25;1.200\n")).depth[0] == 1.2
    assert sf.read_sites(write_text_file("s.csv", "lon;lat;depth\n7.125;47.250;1,5\n")).geometry[0].coords[0] == (
        7.125,
        47.25,
    )


def test_era_formats_are_dates():
    workbook = openpyxl.Workbook()
    formats = ['[$-411]ggge"年"', "[$-ja-JP]ge", "ee", "rr", "General", "0.00E+00", '0"年"']
    workbook.active.append(["lon", "lat", *"abcdefg"])
    workbook.active.append([139.5, 35.5, *[27485] * len(formats)])
    for cell, number_format in zip(workbook.active[2][2:], formats, strict=False):
        cell.number_format = number_format
    workbook.save("s.xlsx")
    assert sf.read_sites("s.xlsx").iloc[0, 2:-1].tolist() == [datetime.datetime(1975, 4, 1)] * 4 + [27485] * 3


def test_site_header_with_unknown_qualifier_is_used_only_if_selected():
    def read_vs30(header, cells="300", **options):
        sites = sf.read_sites(write_text_file("s.csv", f"lon,lat,{header}\n-122,47,{cells}\n"))
        return sf.shake(sites, sf.Rupture.sample("seattle-fault-m7.2"), "cb14", **options).vs30_ms[0]

    assert read_vs30("Vs30 (measured)") == read_vs30("Vs30 (in m/s)") == 300
    assert read_vs30("Vs30 (std dev),Vs30 (ft/s)", "50,1000") == pytest.approx(304.8)
    with raises_input_error("qualifier 'std dev'"):
        read_vs30("Vs30 (std dev)")
    with emits_warning("'wills'"):
        assert read_vs30("Vs30 (Wills)", vs30="Vs30 (Wills)") == 300
    with raises_input_error("unit 'km/h'"):
        read_vs30("Vs30 (km/h)", vs30="Vs30 (km/h)")
    with raises_input_error("'mph'"):
        read_vs30("vs30,vs30_units", "300,mph")
    with raises_input_error("qualifier 'ed50'"):
        sf.read_sites(write_text_file("s.csv", "lat (ED50),lon (ED50)\n40,20\n"))
