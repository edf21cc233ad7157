"""Text files and workbooks in the variants that users' programs save."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import make_points, raises_input_error, write_text_file

import shakefield as sf

CSV_TEMPLATE = "id,name,lon,lat,vs30\n007,{},-122.5,47.25,350.5\n010,{},-123,45.5,760\n"
WESTERN_NAMES, JAPANESE_NAMES = ("École d’Orléans", "Müller"), ("国分高校", "ｵｵﾏﾁ①")
CSV_VARIANTS = {
    "plain": lambda t: t,
    "windows": lambda t: t.replace("\n", "\r\n"),
    "old mac": lambda t: t.replace("\n", "\r"),
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs": lambda t: t.replace(",", "\t"),
    "padded": lambda t: t.replace(",", " ,   "),
    "title": lambda t: "Schools, 2024\n\n,,,,\n" + t,
    "excel's separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "empty rows": lambda t: t.replace("\n", "\n,,,,\n\n"),
    "comments": lambda t: t.replace("\n", "\n# a note, in passing\n"),
    "trailing separators": lambda t: t.replace("\n", ",,\n"),
}


@pytest.mark.parametrize("form", CSV_VARIANTS)
@pytest.mark.parametrize(
    ("encoding", "names"),
    [*((e, JAPANESE_NAMES) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp932")), ("cp1252", WESTERN_NAMES)],
)
def test_csv_variants_give_identical_sites(form, encoding, names):
    sites = sf.read_sites(write_text_file("s.csv", CSV_VARIANTS[form](CSV_TEMPLATE.format(*names)), encoding))
    assert sites.drop(columns="geometry").to_dict("list") == {
        "id": ["007", "010"],
        "name": list(names),
        "lon": [-122.5, -123],
        "lat": [47.25, 45.5],
        "vs30": [350.5, 760],
    }
    assert sites.crs == 4326
    assert sites.geometry.y.tolist() == [47.25, 45.5]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Montréal", "cp1252"), ("O’Neil", "cp1252"), ("津", "cp932"), ("JR東京", "cp932")]
)
def test_ambiguous_code_page_is_detected(name, encoding):
    assert sf.read_sites(write_text_file("s.csv", f"name,lon,lat\n{name},1,2\n", encoding)).name[0] == name


@pytest.mark.parametrize("name", ["Gië Füsü-Deçgâmä", "§±×÷", "Café\0 Müller"])
def test_valid_utf8_is_never_read_as_a_code_page(name):
    assert sf.read_sites(write_text_file("s.csv", f"name,lon,lat\n{name},1,2\n", "utf-8")).name[0] == name


def test_degree_sign_in_cp1252_is_not_read_as_kana():
    assert sf.read_sites(write_text_file("s.csv", "lon,lat\n122°30'W,47°15'N\n", "cp1252")).geometry[0].coords[0] == (
        -122.5,
        47.25,
    )


@pytest.mark.parametrize(("name", "encoding"), [("Петропавловск", "cp1251"), ("東京都庁の学校", "euc_jp")])
def test_other_code_pages_require_encoding_option(name, encoding):
    path = write_text_file("s.csv", f"name,lon,lat\n{name},1,2\n", encoding)
    with raises_input_error("`encoding`"):
        sf.read_sites(path)
    assert sf.read_sites(path, encoding=encoding).name[0] == name


def test_number_like_codes_stay_text():
    text = "name,lon,lat,section_id,big,count,phone,gaps\n"
    text += '#12 School,1,2,1.10,12345678901234567,"1,234",+8147,\nNA,,,1.1,1,5,1,3\n'
    sites = sf.read_sites(write_text_file("s.csv", text))
    assert sites.iloc[0, [0, 3, 4, 5, 6]].tolist() == ["#12 School", "1.10", "12345678901234567", "1,234", "+8147"]
    assert sites.name[1] == "NA"
    assert sites.geometry[1] is None
    assert pd.api.types.is_integer_dtype(sites.gaps)
    assert sites.gaps[1] == 3


def test_type_inference_reads_every_row():
    rows = "".join(f"{i},1,2\n" for i in range(120_000))
    assert sf.read_sites(write_text_file("s.csv", f"code,lon,lat\n{rows}007,1,2\n")).code.iloc[[0, -1]].tolist() == [
        "0",
        "007",
    ]


def test_excel_sheet_header_and_formats_are_detected():
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me"])
    sheet = workbook.create_sheet("学校")
    for row in (["Schools"], [], ["ID", "code", "緯度", "経度"], ["007", 42, 35.5, "139.25"], [], ["b", 7, 36, 140]):
        sheet.append(row)
    sheet["B4"].number_format = "0000"
    workbook.save("s.xlsx")
    sites = sf.read_sites("s.xlsx")
    assert (sites.ID.tolist(), sites.code.tolist(), sites.geometry.x.tolist()) == (
        ["007", "b"],
        ["0042", "7"],
        [139.25, 140],
    )
    workbook.copy_worksheet(sheet)
    workbook.save("s.xlsx")
    with raises_input_error("`layer`.*学校"):
        sf.read_sites("s.xlsx")
    assert len(sf.read_sites("s.xlsx", layer="学校")) == 2


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_shapefile_without_cpg_or_prj(encoding):
    make_points([139, 140], [35, 36], 名称=list(JAPANESE_NAMES)).to_file("s.shp", encoding=encoding)
    Path("s.cpg").unlink()
    assert sf.read_sites("s.shp")["名称"].tolist() == list(JAPANESE_NAMES)
    Path("s.prj").unlink()
    with raises_input_error("does not record its CRS"):
        sf.read_sites("s.shp")
    assert sf.read_sites("s.shp", crs=6668).crs == 6668
