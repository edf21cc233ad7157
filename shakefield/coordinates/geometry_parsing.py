"""Geometries in table cells: WKT, GeoJSON, WKB or a pair of numbers. The front end's geometry library parses them."""

from __future__ import annotations

import io
import json
import re
from typing import Any, Literal

from ..errors import InputError
from ..tabular.value_parsing import normalize_text

MAX_NESTING_DEPTH = 100  # geometry parsers recurse, and would crash far beyond this
_WKT_PATTERN = re.compile(
    r"\s*(?:SRID=\d+;)?((?:MULTI|CURVE)?(?:POINT|LINESTRING|POLYGON|CIRCULARSTRING|COMPOUNDCURVE|GEOMETRYCOLLECTION"
    r"|MULTICURVE|MULTISURFACE|POLYHEDRALSURFACE|TIN|TRIANGLE)"
    r"\s*Z?M?\s*(?:\(|EMPTY).*)",
    re.IGNORECASE | re.DOTALL,
)
# GEOS has no 3-D surface types. Each has the layout of a polygon type, in WKT and in WKB.
_SURFACE_NAME_PATTERN = re.compile(r"POLYHEDRALSURFACE|\bTIN|(TRIANGLE)", re.IGNORECASE)
_POLYGON_TYPE_OF_SURFACE = {15: 6, 16: 6, 17: 3}  # PolyhedralSurface, TIN and Triangle
_HEX_WKB_PATTERN = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-fA-F]{2}){20,})")
_DECIMAL = r"([-+]?\d{1,3}\.\d+)°?"
# Data portals put the pair on the last line, below an address.
_PAIR_PATTERN = re.compile(rf"(?:.*\n)?[(\[]?\s*{_DECIMAL}\s*[,; ]\s*{_DECIMAL}\s*[)\]]?", re.DOTALL)
_GEOJSON_TYPES = (
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
)
_WKB_POINT, _WKB_LINESTRING, _WKB_POLYGON, _WKB_COLLECTION = 1, 2, 3, 7
_POSTGIS_Z = 1 << 31
_POSTGIS_M = 1 << 30
_POSTGIS_SRID = 1 << 29
# The first bytes of a collection in WKB, in either byte order.
_WKB_COLLECTION_PATTERN = re.compile(
    rb"\x01(?:\x07\0|\xef\x03|\xd7\x07|\xbf\x0b)\0[\0\x80]|\0[\0\x80]\0(?:\0\x07|\x03\xef)"
)


def build_nesting_error() -> InputError:
    """Return the error for a geometry that is nested deeper than `MAX_NESTING_DEPTH`."""
    return InputError(
        "A shape is nested more than {limit} deep, which is the limit. Flatten its collections.",
        limit=MAX_NESTING_DEPTH,
    )


def validate_wkt_nesting(wkt: str) -> str:
    """Return `wkt`, or raise InputError if its parentheses are nested deeper than `MAX_NESTING_DEPTH`."""
    if wkt.count("(") > MAX_NESTING_DEPTH:
        depth = 0
        for bracket in re.finditer(r"[()]", wkt):
            depth += 1 if bracket[0] == "(" else -1
            if depth > MAX_NESTING_DEPTH:
                raise build_nesting_error()
    return wkt


def validate_wkb_nesting(wkb: bytes) -> None:
    """Raise InputError if `wkb` is a collection that contains too many other collections."""
    if _WKB_COLLECTION_PATTERN.match(wkb) and len(_WKB_COLLECTION_PATTERN.findall(wkb)) > 10 * MAX_NESTING_DEPTH:
        raise build_nesting_error()


def _rename_surfaces(wkt: str) -> str:
    if wkt.startswith(("POINT", "LINESTRING", "POLYGON", "MULTI")):  # these cannot contain one, and may be long
        return wkt
    return _SURFACE_NAME_PATTERN.sub(lambda name: "POLYGON" if name[1] else "MULTIPOLYGON", wkt)


def _join_in_parentheses(parts: list[str]) -> str:
    return "(" + ", ".join(parts) + ")"


def _format_coordinates(coordinates: list[Any]) -> str:
    """Format `coordinates`, a GeoJSON position or nested lists of positions, as WKT."""
    if isinstance(coordinates[0], list):
        return _join_in_parentheses([_format_coordinates(part) for part in coordinates])
    return " ".join(repr(float(value)) for value in coordinates[:3])


def _convert_geojson_to_wkt(geometry: dict[str, Any]) -> str:
    """Return the WKT of `geometry`, a GeoJSON geometry or feature."""
    geometry = geometry.get("geometry", geometry)
    geometry_type = geometry["type"].upper()
    if geometry_type not in _GEOJSON_TYPES:
        raise ValueError(f"{geometry_type} is no type of geometry")
    if "geometries" in geometry:
        body = _join_in_parentheses([_convert_geojson_to_wkt(member) for member in geometry["geometries"]])
    elif geometry_type == "POINT":
        body = _format_coordinates([geometry["coordinates"]])
    else:
        body = _format_coordinates(geometry["coordinates"])
    return f"{geometry_type} {body}"


def normalize_wkb(wkb: bytes) -> bytes:
    """Return `wkb` as ISO WKB with each 3-D surface retyped as polygons, checking its depth against
    `MAX_NESTING_DEPTH`.

    Only headers are read. GEOS has no TIN, Triangle or PolyhedralSurface, and QGIS does not read PostGIS's flags.
    Raise ValueError if `wkb` has a curve or is malformed.
    """
    stream = io.BytesIO(wkb)
    output = bytearray()

    def read_bytes(size: int) -> bytes:
        data = stream.read(size)
        if len(data) < size:
            raise ValueError(f"The WKB is truncated at byte {len(wkb)}.")
        return data

    def copy_count() -> int:
        data = read_bytes(4)
        output.extend(data)
        return int.from_bytes(data, byte_order)

    remaining_counts = [1]  # of unread members, in each enclosing collection
    while remaining_counts:
        if not remaining_counts[-1]:
            remaining_counts.pop()
            continue
        remaining_counts[-1] -= 1
        order_mark = read_bytes(1)
        byte_order: Literal["little", "big"] = "little" if order_mark[0] else "big"
        code = int.from_bytes(read_bytes(4), byte_order)
        read_bytes(4 if code & _POSTGIS_SRID else 0)
        zm_flags, type_number = divmod(code & ~(_POSTGIS_Z | _POSTGIS_M | _POSTGIS_SRID), 1000)
        zm_flags |= bool(code & _POSTGIS_Z) + 2 * bool(code & _POSTGIS_M)
        type_number = _POLYGON_TYPE_OF_SURFACE.get(type_number, type_number)
        if order_mark[0] > 1 or zm_flags > 3 or not _WKB_POINT <= type_number <= _WKB_COLLECTION:
            raise ValueError(f"Unsupported WKB type code {code}.")
        output.extend(order_mark + (1000 * zm_flags + type_number).to_bytes(4, byte_order))
        point_size = 8 * (2 + zm_flags.bit_count())
        if type_number == _WKB_POINT:
            output.extend(read_bytes(point_size))
        elif type_number in (_WKB_LINESTRING, _WKB_POLYGON):
            for _ in range(copy_count() if type_number == _WKB_POLYGON else 1):
                output.extend(read_bytes(point_size * copy_count()))
        else:
            remaining_counts.append(copy_count())
            if len(remaining_counts) > MAX_NESTING_DEPTH:
                raise build_nesting_error()
    return bytes(output)


def extract_geometry(cell: object) -> str | bytes | None:
    """Return the geometry in `cell` as WKT text or WKB bytes, or None if it holds no geometry."""
    if not isinstance(cell, (str, bytes)):
        return None
    try:
        if isinstance(cell, bytes):
            return normalize_wkb(cell)
        if match := _WKT_PATTERN.fullmatch(cell):
            return validate_wkt_nesting(_rename_surfaces(match[1]))
        if match := _HEX_WKB_PATTERN.fullmatch(cell):
            return normalize_wkb(bytes.fromhex(match[1]))
        if cell.lstrip().startswith("{"):
            return validate_wkt_nesting(_convert_geojson_to_wkt(json.loads(cell)))
        return None
    except RecursionError:
        raise build_nesting_error() from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        return None


def parse_coordinate_pair(cell: object) -> tuple[float, float] | None:
    """Return the two decimal numbers in `cell`, such as ``(47.61, -122.33)``, or None."""
    match = _PAIR_PATTERN.fullmatch(normalize_text(cell)) if isinstance(cell, str) else None
    return (float(match[1]), float(match[2])) if match else None
