"""Slip models in the .fsp format of SRCMOD and USGS.

% Size : LEN = 60 km  WID = 40 km  Mw = 7.2        A header of settings, in comments,
% SEGMENT # 1: STRIKE = 20 deg  DIP = 45 deg       then for each segment its settings,
% LAT  LON  X==EW  Y==NS  Z  SLIP                  its column names,
  46.1  -123.2  0.0  0.0  2.0  1.35                and one row per cell.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from ... import geodesy
from ...cancellation import check_cancelled
from ...diagnostics import log_info
from ...errors import InputError, parse_number
from ...messages import Message
from ...tabular.value_parsing import parse_cell_number
from ...type_aliases import Array
from ..limits import parse_coordinates
from ..slip_model import build_slip_surface, compute_mean_rake, validate_cell_count
from .parsed_rupture import ParsedRupture, RuptureOptions, build_hypocentre
from .text_file import TextFile

Settings = dict[str, float]
_SETTING_PATTERN = re.compile(r"\b(\w+)\s*=\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)")
_SEGMENT_START_PATTERN = re.compile(r"(?im)^(?=[ \t]*%\s*SEGMENT\s*#)")
_DEFAULT_COLUMNS = ["LAT", "LON", "X", "Y", "Z", "SLIP"]
_REQUIRED_COLUMNS = ("LAT", "LON", "Z", "SLIP")
_SYNONYMS = {"STRK": "STRIKE"}
_CAN_BE_MINUS_99 = ("LON", "STRIKE")
_NO_DATA_TOKENS = ("NAN", "NA", "INF", "-INF")


class _CellTable(NamedTuple):
    """The rows of one segment. `slip` and `rake` are NaN where they are unknown."""

    locations: Array  # lon, lat and depth
    slip: Array
    rake: Array
    strike: Array
    dip: Array


def is_fsp(file: TextFile) -> bool:
    """Return True if `file` starts with an FSP comment header, or has the suffix .fsp."""
    starts_with_comment = file.text.lstrip('"').startswith("%")
    if starts_with_comment and re.search(r"FINITE-SOURCE|Nsbfs", file.text[:20_000], re.IGNORECASE):
        return True
    return file.suffix == ".fsp" and not file.is_xml


def _is_no_data(name: str, value: float) -> bool:
    """Return True if `value` is one of SRCMOD's no-data codes for the field `name`."""
    return abs(value) == 999 or (value == -99 and name not in _CAN_BE_MINUS_99)


def _parse_settings(text: str) -> Settings:
    """Return the first value of each ``name = number`` in `text`, omitting no-data codes."""
    first_values: Settings = {}
    for name, value in _SETTING_PATTERN.findall(text):
        first_values.setdefault(_SYNONYMS.get(name.upper(), name.upper()), float(value))
    return {name: value for name, value in first_values.items() if not _is_no_data(name, value)}


def _parse_row(line: str, tokens: list[str], columns: list[str], settings: Settings) -> list[float]:
    """Return a cell's lon, lat, depth, slip, rake, strike and dip. The last three default to `settings`."""
    token_by_column = dict(zip(columns, tokens, strict=False))
    if not token_by_column.keys() >= set(_REQUIRED_COLUMNS):
        raise InputError("The line {line!r} lacks some of LAT, LON, Z and SLIP. Mend it.", line=line[:40])
    label = Message("Each value of {line!r}", line=line[:40])
    row = [parse_number(token_by_column[name], label) for name in ("LON", "LAT", "Z")]
    slip = math.nan if token_by_column["SLIP"] in _NO_DATA_TOKENS else parse_number(token_by_column["SLIP"], label)
    row.append(math.nan if _is_no_data("SLIP", slip) else slip)
    for name in ("RAKE", "STRIKE", "DIP"):
        value = parse_cell_number(token_by_column[name]) if name in token_by_column else math.nan
        if math.isnan(value) or _is_no_data(name, value):
            value = settings.get(name, math.nan)
        row.append(value)
    return row


def _parse_column_names(tokens: list[str]) -> list[str] | None:
    """Return the column names if `tokens` are the table's header line, or else None."""
    if tokens[:2] in (["LAT", "LON"], ["LON", "LAT"]) and set(_REQUIRED_COLUMNS) <= set(tokens):
        return [_SYNONYMS.get(token, token) for token in tokens]
    return None


def _validate_angles(angles: Array, name: Message, low: float, high: float) -> None:
    if np.isnan(angles).any():
        raise InputError(
            "A segment has no {angle}. Add it to the file's header, as in '% STRK = 20 DIP = 45'.", angle=name
        )
    for extreme in (angles.min(), angles.max()):
        parse_number(extreme, Message("The {angle}", angle=name), low, high)


def _parse_cells(text: str, settings: Settings) -> _CellTable:
    rows = []
    columns = _DEFAULT_COLUMNS
    for line in map(str.strip, text.splitlines()):
        check_cancelled()
        tokens = re.sub("[%,;]", " ", line).replace("−", "-").upper().split()
        if names := _parse_column_names(tokens):
            columns = names
        elif tokens and not line.startswith("%"):
            rows.append(_parse_row(line, tokens, columns, settings))
            validate_cell_count(len(rows))
    if not rows:
        raise InputError("A segment has no cells. Is it cut short?")
    table = np.array(rows)
    cells = _CellTable(table[:, :3], *table[:, 3:].T)
    clipped_locations = cells.locations.copy()
    clipped_locations[:, 2] = clipped_locations[:, 2].clip(0)  # a cell may lie above sea level
    parse_coordinates(clipped_locations, 3, Message("The slip model"))
    _validate_angles(cells.strike, Message("strike"), -360, 720)
    _validate_angles(cells.dip, Message("dip"), 0, 180)
    return cells


def _validate_count(actual_count: int, declared_count: float | None, item_label: Message, setting: str) -> None:
    """Reject an `actual_count` below `declared_count` as a truncated file. Log a higher one as a header error."""
    if declared_count is None:
        return
    if actual_count < declared_count:
        raise InputError(
            "It has {found} {things}, and not the number that {setting} gives. Is it cut short?",
            found=actual_count,
            things=item_label,
            setting=setting,
        )
    if actual_count > declared_count:
        log_info(
            "The slip model has more {things} than {setting} gives. All were used.", things=item_label, setting=setting
        )


def _infer_cell_size(cells: _CellTable, length: float, width: float) -> tuple[float, float] | None:
    """Return the size of `cells` that tile a `length` by `width` km plane, or None if their locations do not."""
    lon, lat, depth = cells.locations.T
    depths, counts = np.unique(depth, return_counts=True)
    row_count = len(depths)
    column_count = int(counts[0])
    if (counts != column_count).any():
        return None
    top_row = depth == depths[0]
    azimuth, distance = geodesy.solve_geodesic_inverse(lon[top_row][0], lat[top_row][0], lon[top_row], lat[top_row])
    strike_extent = np.ptp(distance * np.cos(np.radians(azimuth - cells.strike[0])))
    dx = length / column_count
    dz = width / row_count
    depth_extent = dz * (row_count - 1) * math.sin(math.radians(cells.dip[0]))
    if math.isclose(strike_extent, dx * (column_count - 1), rel_tol=0.05) and math.isclose(
        np.ptp(depths), depth_extent, rel_tol=0.05
    ):
        return dx, dz
    return None


def _resolve_cell_size(cells: _CellTable, segment_settings: Settings, header_settings: Settings) -> tuple[float, float]:
    """Return the cell length and width in km, preferring the segment's values: the header's may be averages."""
    size = None
    has_cell_size = "DX" in segment_settings and "DZ" in segment_settings
    if not has_cell_size and "LEN" in segment_settings and "WID" in segment_settings:
        size = _infer_cell_size(cells, segment_settings["LEN"], segment_settings["WID"])
    merged_settings = {**header_settings, **segment_settings}
    dx, dz = size or (merged_settings.get("DX"), merged_settings.get("DZ"))
    length = parse_number(dx, Message("The cell size Dx"), 0.01, 1000, "km")
    width = parse_number(dz, Message("The cell size Dz"), 0.01, 1000, "km")
    return length, width


def _has_centre_coordinates(header: str, top: float | None, cells: _CellTable, width: float) -> bool:
    """Return True if a cell's coordinates are its centre, and False if they are its top edge's midpoint.

    The depth `top` takes precedence over `header`, because some files label centres as top-center.
    """
    shallowest = cells.locations[:, 2].argmin()
    depth = cells.locations[shallowest, 2]
    height = width * math.sin(math.radians(cells.dip[shallowest]))
    if top is not None:
        if abs(depth - top) < height / 8:
            return False
        if abs(depth - height / 2 - top) < height / 8:
            return True
    match = re.search(r"given for (?:the )?(top)?", header, re.IGNORECASE)
    if match is None:
        raise InputError(
            "It does not say whether coordinates are a cell's centre or the middle of its top edge. Add the line "
            "'% Coordinates are given for top-center', or for 'center'."
        )
    return not match[1]


def _compute_corners(cells: _CellTable, sizes: Array) -> Array:
    """Return the corners, shaped (cell, top or bottom, start or end along strike, coordinate).

    +---0---+      `sizes` has each cell's length, its width, and the down-dip fraction
    |  0.5  |      of that width to which its coordinates refer.
    +-------+
    """
    lon, lat, depth = cells.locations.T[:, :, None, None]
    length, width, reference_fraction = sizes.T[:, :, None, None]
    strike = cells.strike[:, None, None]
    dip = np.radians(cells.dip)[:, None, None]
    down_dip_km = (np.array([[0.0], [1.0]]) - reference_fraction) * width
    lon, lat, _ = geodesy.solve_geodesic_forward(lon, lat, strike + 90, down_dip_km * np.cos(dip))
    lon, lat, _ = geodesy.solve_geodesic_forward(lon, lat, strike, np.array([-0.5, 0.5]) * length)
    return np.stack(np.broadcast_arrays(lon, lat, depth + down_dip_km * np.sin(dip)), axis=-1)


def read_fsp(file: TextFile, options: RuptureOptions) -> ParsedRupture:
    """Read an FSP `file` of one or more segments."""
    header, *segment_texts = _SEGMENT_START_PATTERN.split(file.text.replace("\r", "\n").replace('"', ""))
    header_settings = _parse_settings(header)
    cell_tables = []
    sizes: list[tuple[float, float, float]] = []
    for segment_text in segment_texts or [header]:
        segment_settings = _parse_settings(segment_text)
        cells = _parse_cells(segment_text, {**header_settings, **segment_settings})
        _validate_count(len(cells.slip), segment_settings.get("NSBFS"), Message("cells in a segment"), "Nsbfs")
        length, width = _resolve_cell_size(cells, segment_settings, header_settings)
        is_centred = _has_centre_coordinates(
            header, segment_settings.get("Z2TOP" if segment_texts else "HTOP"), cells, width
        )
        cell_tables.append(cells)
        sizes += [(length, width, 0.5 if is_centred else 0.0)] * len(cells.slip)
        validate_cell_count(len(sizes))
    if segment_texts:
        _validate_count(len(segment_texts), header_settings.get("NSG"), Message("segments"), "Nsg")
    cells = _CellTable(*(np.concatenate(column) for column in zip(*cell_tables, strict=False)))
    name_match = re.search(r"Event\s*:\s*([^\[\n]*)", header)
    return ParsedRupture(
        build_slip_surface(_compute_corners(cells, np.array(sizes)), cells.slip, options.trim),
        magnitude=header_settings.get("MW"),
        rake=header_settings.get("RAKE", compute_mean_rake(cells.rake, cells.slip)),
        hypocentre=build_hypocentre(header_settings.get("LON"), header_settings.get("LAT"), header_settings.get("DEP")),
        name=" ".join(name_match[1].split()) if name_match else "",
    )
