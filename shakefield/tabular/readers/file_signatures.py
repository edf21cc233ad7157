"""Identify well-known file types by their first bytes, so that errors can name a file given as the wrong input."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...messages import Message
from .archives import is_archive
from .delimited import TEXT_TABLE_SUFFIXES

_HEAD_BYTES = 65_536
# The root tag without its namespace prefix, after any declaration, comments and DOCTYPE.
_XML_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--(?:(?!-->).)*-->|<!(?!--)[^>]*>)*<(?:[\w.-]+:)?([\w.-]+)[\s/>]", re.DOTALL)


class InputRole(Enum):
    """The input that a file was provided as. Each value tells the user which files that input accepts."""

    SITES = Message("For sites, give a CSV or Excel table with coordinates, or a GIS layer.")
    RUPTURE = Message(
        "For a rupture, give ShakeMap's rupture.json or fault.txt, a slip model (.fsp), OpenQuake's XML or CSV, "
        "a USGS source (XML), QuakeML, or a GIS layer of the fault."
    )
    STATIONS = Message(
        "For stations, give ShakeMap's stationlist.json, or a table or layer of places and their recordings."
    )
    VS30_MAP = Message(
        "For a Vs30 map, give J-SHIS's surface-ground file, a raster, or a table or layer with Vs30 in m/s."
    )
    BASIN_DEPTH = Message(
        "`z1p0`, `z1p4` and `z2p5` each take a column of the sites, a number in km, or a raster of depths."
    )


class FileHead(NamedTuple):
    """The first bytes of a file, and their decoded text."""

    path: Path
    data: bytes
    text: str
    root_tag: str  # empty unless the file is XML or HTML


SignaturePredicate = Callable[[FileHead], bool]


class FileType(NamedTuple):
    """A file type: its name, its signature, and the input roles that it can serve."""

    name: Message
    matches: SignaturePredicate
    roles: tuple[InputRole, ...] = ()
    remedy: Message | None = None  # overrides the role's general advice


def _match_bytes(pattern: bytes) -> SignaturePredicate:
    """Return a predicate for files whose bytes start with `pattern`."""
    return lambda head: re.match(pattern, head.data, re.DOTALL) is not None


def _match_text(pattern: str) -> SignaturePredicate:
    """Return a predicate for files whose text starts with `pattern`."""
    return lambda head: re.match(pattern, head.text) is not None


def _match_xml(*root_tags: str, containing: str = "") -> SignaturePredicate:
    """Return a predicate for XML that has one of `root_tags` and matches the pattern `containing`."""
    return lambda head: head.root_tag in root_tags and re.search(containing, head.text) is not None


def _match_json(*patterns: str) -> SignaturePredicate:
    """Return a predicate for a JSON object that matches all `patterns`."""
    return lambda head: head.text.startswith("{") and all(re.search(pattern, head.text) for pattern in patterns)


def _match_suffix(suffixes: tuple[str, ...], predicate: SignaturePredicate) -> SignaturePredicate:
    """Return a predicate for files whose name ends in one of `suffixes` and that satisfy `predicate`."""
    return lambda head: head.path.name.lower().endswith(suffixes) and predicate(head)


# gzip, bzip2, xz or tar
_is_tar_or_compressed = _match_bytes(rb"\x1f\x8b\x08|BZh\d1AY&SY|\xfd7zXZ\x00|.{257}ustar( {2})?\x00")
_is_zip = _match_bytes(rb"PK\x03\x04")


def _is_supported_archive(head: FileHead) -> bool:
    return _is_tar_or_compressed(head) and is_archive(head.path)


def _is_fault_text(head: FileHead) -> bool:
    """Return True if the file has rows of three numbers and no header."""
    rows = [line for line in head.text.splitlines()[:50] if line.strip() and not line.startswith(("#", ">"))]
    return bool(rows) and all(re.fullmatch(r"\s*(-?[\d.]+\s+){2}-?[\d.]+\s*", row) for row in rows)


_POINT_DATA_ROLES = (InputRole.SITES, InputRole.STATIONS, InputRole.VS30_MAP)
_RASTER_ROLES = (InputRole.VS30_MAP, InputRole.BASIN_DEPTH)
_RUPTURE_ROLES = (InputRole.RUPTURE,)
_LEADING_COMMENTS = r"(?:#.*\n)*?"
_UNPACK_REMEDY = Message("Unpack it, and give the file that is in it.")
_SHAKEMAP_REMEDY = Message(
    "From the same download page, take rupture.json for the rupture, and stationlist.json for the stations. "
    "Sites and ground come from files of your own."
)
_STATION_LIST_TAGS = ("shakemap-data", "stationlist")

# The first match applies, so specific types precede general ones.
FILE_TYPES = (
    FileType(Message("an archive"), _is_supported_archive, _POINT_DATA_ROLES, _UNPACK_REMEDY),
    FileType(Message("an archive"), _is_tar_or_compressed, remedy=_UNPACK_REMEDY),
    # 7-Zip, RAR, Zstandard or LHA
    FileType(
        Message("an archive"),
        _match_bytes(rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x28\xb5\x2f\xfd|..-lh\d-.{0,30}\x00"),
        remedy=_UNPACK_REMEDY,
    ),
    FileType(
        Message("a workbook or a ZIP archive under the name of a text file"),
        _match_suffix(TEXT_TABLE_SUFFIXES, _is_zip),
        remedy=Message("End its name in .xlsx or .zip, whichever it is."),
    ),
    FileType(Message("a document"), _match_suffix((".docx", ".pptx", ".odt"), _is_zip)),
    FileType(Message("a QGIS project"), _match_suffix((".qgz",), _is_zip)),
    FileType(Message("a QGIS project or style"), _match_xml("qgis")),
    FileType(
        Message("in Excel's old format, or is an Office file with a password"),
        _match_bytes(rb"\xd0\xcf\x11\xe0"),
        remedy=Message("Save it as .xlsx or CSV, with no password."),
    ),
    FileType(Message("a PDF document"), _match_bytes(rb"%PDF-\d")),
    FileType(
        Message("ShakeMap's result"),
        _match_suffix(("shake_result.hdf",), _match_bytes(rb"\x89HDF")),
        remedy=_SHAKEMAP_REMEDY,
    ),
    FileType(Message("a raster (TIFF)"), _match_bytes(rb"II[*+]\x00|MM\x00[*+]"), _RASTER_ROLES),
    FileType(Message("a raster (NetCDF or HDF)"), _match_bytes(rb"CDF[\x01\x02\x05]|\x89HDF\r\n"), _RASTER_ROLES),
    FileType(Message("a raster"), _match_text(r"(?i)ncols\s+\d+\s+nrows\s+\d+\s|EHFA_HEADER_TAG"), _RASTER_ROLES),
    FileType(Message("a raster (VRT)"), _match_xml("VRTDataset"), _RASTER_ROLES),
    FileType(Message("a picture"), _match_bytes(rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a.{0,20}\x00"), _RASTER_ROLES),
    FileType(
        Message("a web page"),
        lambda head: head.root_tag.lower() in ("html", "head", "body"),
        remedy=Message(
            "Download the data itself, and not the page that shows it. If the page is the table, save it as CSV."
        ),
    ),
    FileType(
        Message("a Git LFS pointer, which stands in for a large file"),
        _match_text(r"version https://git-lfs"),
        remedy=Message("Download the file itself."),
    ),
    FileType(Message("ShakeMap's result, a grid of shaking"), _match_xml("shakemap_grid"), remedy=_SHAKEMAP_REMEDY),
    FileType(
        Message("ShakeMap's summary of its result"),
        _match_json(r'"event_information"\s*:\s*\{'),
        remedy=_SHAKEMAP_REMEDY,
    ),
    FileType(
        Message("ShakeMap's result, as contours of shaking"),
        _match_json(r'"value"\s*:\s*[\d.]+\s*,\s*"units"\s*:\s*"(mmi|pctg|cms)"', "MultiLineString"),
        (InputRole.SITES,),
        _SHAKEMAP_REMEDY,
    ),
    FileType(
        Message("a grid of values in CoverageJSON"), _match_json(r'"type"\s*:\s*"Coverage"'), remedy=_SHAKEMAP_REMEDY
    ),
    FileType(
        Message("ShakeMap's station list"),
        _match_xml(*_STATION_LIST_TAGS, containing=r"<earthquake\s"),
        (InputRole.STATIONS, InputRole.RUPTURE),
    ),
    FileType(Message("ShakeMap's station list"), _match_xml(*_STATION_LIST_TAGS), (InputRole.STATIONS,)),
    FileType(
        Message("ShakeMap's station list"),
        _match_json(r'"station_type"\s*:', r'"channels"\s*:\s*\['),
        _POINT_DATA_ROLES,
    ),
    FileType(Message("ShakeMap's rupture"), _match_json(r'"rupture type"\s*:\s*"rupture extent"'), _RUPTURE_ROLES),
    FileType(Message("ShakeMap's rupture"), _match_suffix(("fault.txt",), _is_fault_text), _RUPTURE_ROLES),
    FileType(Message("an earthquake's origin"), _match_xml("earthquake", "quakeml"), _RUPTURE_ROLES),
    FileType(
        Message("a rupture's slip model"), _match_text(r"(?i)(?:%.*\n)*?%.*FINITE-SOURCE RUPTURE MODEL"), _RUPTURE_ROLES
    ),
    FileType(
        Message("a USGS model of earthquake sources"), lambda head: head.root_tag.endswith("SourceSet"), _RUPTURE_ROLES
    ),
    FileType(Message("OpenQuake's rupture"), _match_xml("nrml", containing=r"<\w+Rupture\b"), _RUPTURE_ROLES),
    FileType(
        Message("OpenQuake's rupture"),
        _match_text(_LEADING_COMMENTS + r".*\bmag,rake,lon,lat,dep,.*\bmesh\b"),
        _RUPTURE_ROLES,
    ),
    FileType(
        Message("OpenQuake's model of earthquake sources"),
        _match_xml("nrml", containing="<sourceModel"),
        _RUPTURE_ROLES,
    ),
    FileType(Message("OpenQuake's model of damage"), _match_xml("nrml", containing="<(fragility|vulnerability)Model")),
    FileType(
        Message("OpenQuake's model of exposure or sites, in XML"),
        _match_xml("nrml", containing="<(exposure|site)Model"),
    ),
    FileType(Message("a list of instruments in StationXML, with no recordings"), _match_xml("FDSNStationXML")),
    FileType(Message("the waveform of one K-NET or KiK-net station"), _match_text(r"Origin Time +\d.*\nLat\. ")),
    FileType(
        Message("J-SHIS's deep-structure file"),
        _match_text(_LEADING_COMMENTS + r"(?:# *)?CODE *, *S0 *, *[DE]\d"),
        (InputRole.SITES,),
    ),
    FileType(
        Message("J-SHIS's surface-ground file"),
        _match_text(_LEADING_COMMENTS + r"# *CODE *, *JCODE *, *AVS"),
        (InputRole.SITES, InputRole.VS30_MAP),
    ),
    FileType(Message("a table from J-SHIS"), _match_text(r"#\s*# *VER\. *=.*\n# *DATE *="), _POINT_DATA_ROLES),
    FileType(
        Message("XML or JSON under the name of a table"),
        _match_suffix(TEXT_TABLE_SUFFIXES, _match_text(r'<\?xml |\{\s*"\w+"\s*:')),
        _RUPTURE_ROLES,
        Message("Give it the ending of its own format, such as .kml or .geojson."),
    ),
)


def _read_head(path: Path) -> FileHead | None:
    """Return the head of `path`, or None for a directory or an unreadable file, which its reader will report."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            data = file.read(_HEAD_BYTES)
    except OSError:
        return None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").lstrip()
    root_match = _XML_ROOT.match(text)
    return FileHead(path, data, text, root_match[1] if root_match else "")


def validate_file_role(path: Path, role: InputRole) -> None:
    """Raise InputError if `path` is of a known type that cannot serve as `role`. Other or missing files pass."""
    head = _read_head(path)
    if head is None:
        return
    for file_type in FILE_TYPES:
        if not file_type.matches(head):
            continue
        if role in file_type.roles:
            return
        raise InputError(
            "{file} is {kind}. {remedy}", file=path.name, kind=file_type.name, remedy=file_type.remedy or role.value
        )


def build_unknown_format_error(path: Path) -> InputError:
    """Return the error for a file that GDAL does not recognise, with a cause inferred from its first bytes."""
    head = _read_head(path)
    remedy = Message("Give a GIS layer, or a CSV or Excel table.")
    if head is None:
        cause = Message("it holds no GIS layer")
    elif not head.data:
        cause = Message("it is empty")
    elif head.root_tag:
        cause = Message("it is XML that begins with <{tag}>, and no GIS format", tag=head.root_tag)
    elif head.text.startswith(("{", "[")):
        cause = Message("it is JSON, but not GeoJSON, or it is cut short")
    elif b"\0" in head.data:
        cause = Message("it is damaged, or in a format that is not known")
    else:
        cause = Message("it is text, but in no GIS format")
        remedy = Message("If it is a table, end its name in .csv.")
    return InputError("Cannot read {file}: {cause}. {remedy}", file=path.name, cause=cause, remedy=remedy)
