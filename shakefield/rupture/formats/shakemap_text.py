"""ShakeMap's fault text files.

46.0 -123.0  2.0        Each line has two coordinates, in either order, and a depth in km.
46.5 -123.0  2.0        A block of lines is the outline of a segment (see rings.py).
46.5 -122.8 15.0        It ends with ``>``, or with a return to its first point.
46.0 -122.8 15.0
>
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ... import geodesy
from ...diagnostics import capture_messages
from ...errors import InputError, parse_number
from ...messages import Message, format_list, join_messages
from ...type_aliases import Array
from ..limits import validate_vertex_count
from ..rings import build_segment_from_ring
from .parsed_rupture import ParsedRupture, RuptureOptions
from .quakeml import EventAttributes, merge_event, read_event
from .text_file import FORMATS_ADVICE, TextFile

_MAX_EVENT_DISTANCE_KM = 300  # a hypocentre this close to a fault's outline can belong to it
_SWAPPED_COLUMNS = [1, 0, 2]  # swaps latitude and longitude


def _parse_point(line: str) -> list[float] | None:
    """Return the three numbers in `line`, which may use decimal commas, or None if it is anything else."""
    tokens = re.split(r"[\s;]+", line)
    tokens = [token.strip(",").replace(",", ".") for token in tokens]
    if len(tokens) != 3:  # the commas are then delimiters
        tokens = line.split(",")
    try:
        point = [float(token.replace("−", "-")) for token in tokens]
    except ValueError:
        return None
    return point if len(point) == 3 else None


def _build_line_error(line_number: int, line: str, is_first: bool) -> InputError:
    message = Message(
        "Line {number} ({line!r}) is not two coordinates and a depth in km, as in a ShakeMap fault file. Mend it, or "
        "start it with # if it is a comment.",
        number=line_number,
        line=line[:40],
    )
    if is_first:  # the file is probably in another format
        return InputError(join_messages([message, FORMATS_ADVICE]))
    return InputError(message)


def _split_block(points: list[list[float]], breaks: list[int]) -> list[Array]:
    """Return the outlines in one block of `points`, which blank lines and comments split at `breaks`.

    If every paragraph can be an outline, each is one. Otherwise they are the points or the two edges of one.
    """
    block = np.array(points)
    paragraphs = [paragraph for paragraph in np.split(block, breaks) if len(paragraph)]
    can_be_outlines = all(len(paragraph) >= 4 and np.ptp(paragraph[:, 2]) > 0 for paragraph in paragraphs)
    are_edges = len(paragraphs) == 2 and paragraphs[0][:, 2].max() < paragraphs[1][:, 2].min()
    if can_be_outlines and not are_edges:
        return paragraphs
    return [block]


def _parse_rings(text: str) -> list[Array]:
    """Return the outline of each segment in `text`, with the columns in the file's order."""
    lines = [line.partition("#")[0].strip() for line in text.splitlines()]
    validate_vertex_count(sum(1 for line in lines if line and not line.startswith(">")))
    rings: list[Array] = []
    points: list[list[float]] = []  # of the current block
    breaks: list[int] = []  # where its paragraphs start
    for line_number, line in enumerate([*lines, ">"], 1):  # the end of the file ends a block too
        is_closed = len(points) > 3 and points[0] == points[-1]
        if line.startswith(">") or is_closed:
            rings += _split_block(points, breaks)
            points = []
            breaks = []
        if not line or line.startswith(">"):
            breaks.append(len(points))
            continue
        point = _parse_point(line)
        if point is None:
            raise _build_line_error(line_number, line, is_first=not rings and not points)
        points.append(point)
    if not rings:
        raise InputError("The file has no coordinates.")
    return rings


def _is_near_event(points: Array, event: EventAttributes | None) -> bool:
    """Return True if the epicentre of `event` is near the (lon, lat) `points`."""
    if event is None or not (event.get("lon") and event.get("lat")) or np.abs(points[:, 1]).max() > 90:
        return False
    lon = parse_number(event["lon"], Message("The event's lon"))
    lat = parse_number(event["lat"], Message("The event's lat"))
    epicentre = geodesy.to_ecef(lon, lat)
    outline = geodesy.to_ecef_array(points[:, :2])
    max_distance = max(_MAX_EVENT_DISTANCE_KM, np.linalg.norm(outline - outline[0], axis=1).max() / 2)
    return bool(np.linalg.norm(outline - epicentre, axis=1).min() < max_distance)


def _find_event_file(path: Path, points: Array) -> Path | None:
    """Return the event file next to `path` that is near `points` and shares its name or id, or is event.xml."""
    matches = []
    for candidate in sorted(filter(Path.is_file, path.parent.glob("*event.xml"))):
        stem = candidate.name.removesuffix("event.xml")
        try:
            with capture_messages():
                event = read_event(candidate)
            is_near = _is_near_event(points, event) or _is_near_event(points[:, _SWAPPED_COLUMNS], event)
        except InputError as error:
            if path.name.startswith(stem):  # unrelated files are ignored
                raise InputError(
                    "Its event file {file} cannot be read: {error} Repair or move that file, or set `event`.",
                    file=candidate.name,
                    error=error.message,
                ) from None
            continue
        if is_near and path.name.startswith((stem, event.get("id") or stem)):
            matches.append(candidate)
    if len(matches) > 1:
        raise InputError(
            "Several event files fit it: {files}. Choose one with `event`.",
            files=format_list(file.name for file in matches),
        )
    return matches[0] if matches else None


def _is_latitude_first(points: Array, event: EventAttributes | None, axis_order: str | None) -> bool:
    if axis_order is not None:
        order = re.sub(r"[^a-z]", "", axis_order.lower())
        if order not in ("latlon", "lonlat"):
            raise InputError("`axis_order` must be lat-lon or lon-lat, not {value!r}.", value=axis_order)
        return order == "latlon"
    first_column_max, second_column_max = np.abs(points[:, :2]).max(axis=0)
    if max(first_column_max, second_column_max) > 90:
        return bool(first_column_max <= 90)
    fits_lon_lat = _is_near_event(points, event)
    fits_lat_lon = _is_near_event(points[:, _SWAPPED_COLUMNS], event)
    if fits_lon_lat == fits_lat_lon:
        raise InputError(
            "Its columns could be latitude and longitude in either order. Set `axis_order` to lat-lon "
            "(ShakeMap 3) or lon-lat (ShakeMap 4)."
        )
    return fits_lat_lon


def read_fault_text(file: TextFile, options: RuptureOptions) -> ParsedRupture:
    """Read a ``*_fault.txt`` `file`, with the event file in ``options.event`` or else the matching one."""
    rings = _parse_rings(file.text)
    points = np.concatenate(rings)
    event_path = Path(options.event) if options.event else _find_event_file(file.path, points)
    event = read_event(event_path) if event_path else None
    if _is_latitude_first(points, event, options.axis_order):
        rings = [ring[:, _SWAPPED_COLUMNS] for ring in rings]
    parsed_rupture = ParsedRupture([build_segment_from_ring(ring, is_shakemap_order=True) for ring in rings])
    if event:
        merge_event(parsed_rupture, event)
        parsed_rupture.source_files.append(str(event_path))
    return parsed_rupture
