"""Recognise an unregistered output by its content.

Such a file was written by an earlier release or another user, or was moved. A signature rejects other programs'
files, and outputs that gained a column or a sheet. It cannot detect a changed value.
"""

from __future__ import annotations

import codecs
import csv
import json
import mmap
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

from . import geopackage

_HEAD_BYTES = 1 << 20
_VERSION = rb"Shakefield \d"
# Each matches a whole header, joined by commas. A Shapefile truncates names to 10 bytes.
_RESULT_HEADER = re.compile(r".*(rrup_k|vs30_m|p_none).*flag(,(lon|lat|wkt)(_\d+)?)*", re.DOTALL)
_OTHER_HEADER = re.compile(
    r".*,nehrp_class?,zhao_class,vs30_flag(,lon,lat)?"  # boreholes
    r"|name,magnitude,kind,rake,hypo_lon,hypo_lat,hypo_depth,top_points,dip,dip_dir(,relation)?(,lon,lat,wkt)?"
    r"|vs30_ms,imt,relation,metric,.*,in_data_range"  # curves
    r"|curves,count,state,measure,median,beta"  # fragility functions
    r"|imt,rank,relation,count,bias,.*,component"  # residuals
    r"|imt,relation,.*,tau,phi.*"  # random effects
    r"|.*,counting,total,mean,p10,p50,p90,p99",  # simulate
    re.DOTALL,
)
_GMF_HEADER = re.compile(rb"(event_id,site_id(,gmv_[^,\n]+)+|site_id,lon,lat,custom_site_id)\r?\n")
_PLOT_RESOLUTION = struct.pack(">4sI", b"pHYs", 5118)  # 130 dpi, in pixels per metre
_MAP_WIDTHS = (1527, 1574)  # in pixels, on A4 and Letter paper


def _read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _contains(path: Path, pattern: bytes) -> bool:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return re.search(pattern, content) is not None


def _is_output_header(columns: Sequence[str]) -> bool:
    header = ",".join(columns)
    return bool(_RESULT_HEADER.fullmatch(header) or _OTHER_HEADER.fullmatch(header))


def _is_csv_output(path: Path) -> bool:
    head = _read_head(path)
    if not head.startswith(codecs.BOM_UTF8):
        return _GMF_HEADER.match(head) is not None
    return _is_output_header(next(csv.reader(head.decode("utf-8-sig", "replace").splitlines()), []))


def _is_workbook_output(path: Path) -> bool:
    """Return True if `path` has one sheet of results that no spreadsheet program has saved.

    GDAL writes shared strings, and openpyxl writes inline strings.
    """
    with zipfile.ZipFile(path) as archive:

        def read_member(name: str) -> str:
            with archive.open(name) as member:
                return member.read(_HEAD_BYTES).decode(errors="replace")

        sheet_count = sum(name.startswith("xl/worksheets/") for name in archive.namelist())
        if sheet_count != 1 or re.search(r"<Application>(?!.*(Openpyxl|>3\.\d<))", read_member("docProps/app.xml")):
            return False
        first_row = read_member("xl/worksheets/sheet1.xml").partition("</row>")[0]
        strings = read_member("xl/sharedStrings.xml") if 't="s"' in first_row else first_row
    return _is_output_header(re.findall(r"<t(?: [^>]*)?>([^<]*)", strings)[: first_row.count("<c ")])


def _is_shapefile_output(path: Path) -> bool:
    head = _read_head(path.with_suffix(".dbf"))
    (header_length,) = struct.unpack_from("<H", head, 8)
    names = [head[start : start + 11].partition(b"\0")[0] for start in range(32, header_length - 1, 32)]
    return _is_output_header([name.decode(errors="replace") for name in names])


def _is_geojson_output(path: Path) -> bool:
    head = _read_head(path).decode(errors="replace")
    if head.startswith('{"type": "FeatureCollection", "shakefield_format"'):
        return True
    first_feature = re.search(r'\n\{ ?"type": ?"Feature", ?"properties": ?', head)  # as GDAL formats it
    if first_feature is None:
        return False
    return _is_output_header(list(json.JSONDecoder().raw_decode(head, first_feature.end())[0] or ()))


def _is_parquet_output(path: Path) -> bool:
    if path.is_dir():
        return all(map(_is_parquet_output, path.iterdir()))
    with path.open("rb") as file:
        file.seek(-8, 2)
        file.seek(-8 - int.from_bytes(file.read(4), "little"), 2)
        footer = file.read()
    return b"pandas_version" not in footer and re.search(_VERSION + rb"|top_points|zhao_class", footer) is not None


def _is_png_output(path: Path) -> bool:
    head = _read_head(path)[:1000]
    (width,) = struct.unpack_from(">I", head, 16)
    return b"Software\0Matplotlib" in head and (_PLOT_RESOLUTION in head or width in _MAP_WIDTHS)


def _is_svg_output(path: Path) -> bool:
    """Return True if matplotlib wrote `path`, with text elements in Shakefield's font size, and Inkscape did not."""
    head = _read_head(path)
    is_from_matplotlib = b"<dc:title>Matplotlib" in head and b"inkscape" not in head
    return is_from_matplotlib and _contains(path, _VERSION + rb'|<text style="font(-size)?: 9px')


def _is_pdf_output(path: Path) -> bool:
    """Return True for an A4 or Letter PDF from matplotlib or QGIS, without annotations or a georeference."""
    return (
        _contains(path, rb"/Creator (\(Matplotlib|\(QGIS|<FEFF0051004700490053)")
        and _contains(path, rb"/MediaBox \[ ?0 0 (595[.\d]* 84[12]|612[.0]* 792)")
        and not _contains(path, rb"/Type\s*/(Annot|Measure)\b")
    )


def _is_html_output(path: Path) -> bool:
    return re.match(rb"<!DOCTYPE html>\s+<html lang=", _read_head(path)) is not None and _contains(path, _VERSION)


def _is_geotiff_output(path: Path) -> bool:
    return _contains(path, rb'<Item name="version">' + _VERSION)


def _is_layer_output(path: Path, layer: str) -> bool:
    columns, metadata = geopackage.describe_layer(path, layer)
    if not re.search(_VERSION, metadata.encode()):
        return _OTHER_HEADER.fullmatch(",".join(columns)) is not None
    has_results = any(column.endswith("rrup_km") for column in columns)
    return _is_output_header(columns) or not has_results


_RECOGNISERS: dict[str, Callable[[Path], bool]] = {
    ".csv": _is_csv_output,
    ".xlsx": _is_workbook_output,
    ".shp": _is_shapefile_output,
    ".geojson": _is_geojson_output,
    ".json": _is_geojson_output,
    ".parquet": _is_parquet_output,
    ".geoparquet": _is_parquet_output,
    ".png": _is_png_output,
    ".svg": _is_svg_output,
    ".pdf": _is_pdf_output,
    ".html": _is_html_output,
    ".tif": _is_geotiff_output,
    ".tiff": _is_geotiff_output,
}


def has_output_signature(path: Path, layer: str | None) -> bool:
    """Return True if `path`, or its GeoPackage `layer`, has the structure of one of Shakefield's outputs."""
    if layer is not None:
        return _is_layer_output(path, layer)
    recognise = _RECOGNISERS.get(path.suffix.lower())
    try:
        return recognise is not None and recognise(path)
    except (OSError, ValueError, KeyError, EOFError, struct.error, csv.Error, zlib.error, zipfile.BadZipFile):
        return False
