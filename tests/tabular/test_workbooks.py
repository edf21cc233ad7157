"""Workbook features that openpyxl's and GDAL's high-level readers would change or omit."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
from helpers import raises_input_error

import shakefield as sf

SPREADSHEET_NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET_PART = "xl/worksheets/sheet1.xml"


def write_xlsx(cell_xml, shared_string_xml="", trailing_xml="", number_format_id=0):
    """Write a workbook of one site, whose column ``value`` holds `cell_xml`, and return its path."""
    openpyxl.Workbook().save("template.xlsx")
    with zipfile.ZipFile("template.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    header = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in ("lon", "lat", "value"))
    rows = f"<row>{header}</row><row><c><v>135</v></c><c><v>35</v></c>{cell_xml}</row>"
    contents = {
        SHEET_PART: ("worksheet", f'<dimension ref="A1:XFD29999"/><sheetData>{rows}</sheetData>{trailing_xml}'),
        "xl/sharedStrings.xml": ("sst", f"<si>{shared_string_xml}</si>"),
        "xl/styles.xml": ("styleSheet", f'<cellXfs><xf/><xf numFmtId="{number_format_id}"/></cellXfs>'),
    }
    parts |= {name: f'<{tag} xmlns="{SPREADSHEET_NAMESPACE}">{xml}</{tag}>' for name, (tag, xml) in contents.items()}
    content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    override = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{content_type}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", override)
    with zipfile.ZipFile("sites.xlsx", "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return Path("sites.xlsx")


@pytest.mark.parametrize(
    ("string_xml", "expected"),
    [
        ("<t>東京</t><rPh><t>トウキョウ</t></rPh>", "東京"),
        ("<t>a_x000D_b</t>", "a\rb"),
        ("<t>_x005F_x0041_</t>", "_x0041_"),
        ("<r><t>_x00</t></r><r><t>41_</t></r>", "_x0041_"),
        ("<t>_xD842__xDFB7_</t>", "𠮷"),
    ],
)
def test_shared_string_is_read_as_displayed(string_xml, expected):
    assert sf.read_sites(write_xlsx('<c t="s"><v>0</v></c>', string_xml))["value"].tolist() == [expected]


@pytest.mark.parametrize("number_format_id", [14, 27, 57])
def test_built_in_date_formats_are_dates(number_format_id):
    path = write_xlsx('<c s="1"><v>27485</v></c>', number_format_id=number_format_id)
    assert sf.read_sites(path)["value"].tolist() == [datetime.datetime(1975, 4, 1)]


def test_merge_to_the_last_row_adds_no_rows():
    merge_xml = '<mergeCells><mergeCell ref="C2:XFD1048576"/></mergeCells>'
    assert sf.read_sites(write_xlsx("<c><f>1+1</f><v>2</v></c>", trailing_xml=merge_xml))["value"].tolist() == [2]


@pytest.mark.parametrize("cell_xml", ["<c>", '<c t="s"><v>9</v></c>', "<c><v>x</v></c>"])
def test_corrupt_cell_is_rejected(cell_xml):
    with raises_input_error("not a readable Excel workbook"):
        sf.read_sites(write_xlsx(cell_xml))


def test_ods_merges_comments_spaces_and_padded_ids():
    header = "".join(f"<table-cell><p>{name}</p></table-cell>" for name in ("id", "lon", "lat", "vs30", "name"))
    location = '<table-cell value="35" number-columns-repeated="2"/>'
    rows = [
        header,
        f'<table-cell value="7"><p>007</p></table-cell>{location}<table-cell value="190" number-rows-spanned="2"/>'
        '<table-cell><p>a<s c="2"/>b</p></table-cell>',
        f'<table-cell value="8"><p>008</p></table-cell>{location}<covered-table-cell/>'
        "<table-cell><annotation><p>comment</p></annotation><p>c</p></table-cell>",
    ]
    rows_xml = "".join(f"<table-row>{row}</table-row>" for row in rows)
    with zipfile.ZipFile("sites.ods", "w") as archive:
        archive.writestr("content.xml", f'<table xmlns="urn:example" name="sites">{rows_xml}</table>')
    assert sf.read_sites("sites.ods").drop(columns="geometry").to_dict("list") == {
        "id": ["007", "008"],
        "lon": [35, 35],
        "lat": [35, 35],
        "vs30": [190, 190],
        "name": ["a  b", "c"],
    }
