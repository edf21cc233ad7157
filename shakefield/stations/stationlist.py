"""Read ShakeMap's station list, in JSON or XML, as a table in the layout of GEM's station files."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..cancellation import check_cancelled
from ..diagnostics import log_info, warn
from ..errors import InputError
from ..imt import PGA, PGV, IntensityMeasureType
from ..messages import format_count, format_list
from ..tabular.header_detection import Row
from ..tabular.readers.encoding import detect_encoding
from ..tabular.readers.xml_tree import Element, parse_xml
from ..tabular.table import Table
from ..tabular.value_parsing import parse_cell_number
from .channels import select_channels
from .columns import get_imt_quantity, match_recorded_imt
from .observations import NODATA_CODES

JsonRecord = dict[str, Any]  # a station, a channel or an amplitude, as in the JSON

_MACROSEISMIC_NETWORKS = ("dyfi", "intensity", "ciim", "mmi")
_UNKNOWN_ORIENTATION_FLAG = "UnknownOrientation"
_ACCEPTED_FLAGS = {"0", "", _UNKNOWN_ORIENTATION_FLAG}
_LEGACY_IMT_NAMES = {"acc": PGA, "vel": PGV}
_METADATA_COLUMNS = ("STATION_ID", "STATION_NAME", "LONGITUDE", "LATITUDE", "STATION_TYPE", "VS30")
_EMPTY_COLLECTION_PATTERN = re.compile(rb'"features"\s*:\s*\[\s*\]')
_XML_SNIFF_BYTES = 1 << 20  # the <stationlist> tag must occur within this prefix


class _Peak(NamedTuple):
    value: float  # in g or cm/s
    ln_sigma: float


def _parse_amplitude_imt(amplitude: JsonRecord) -> IntensityMeasureType | None:
    """Return the IMT of `amplitude`. Return None for an intensity, which is derived and not recorded."""
    name = amplitude["name"].lower()
    imt = _LEGACY_IMT_NAMES.get(name) or match_recorded_imt(name)
    return imt if imt and imt.is_lognormal else None


def _has_motion(channel: JsonRecord) -> bool:
    return any(_parse_amplitude_imt(amplitude) for amplitude in channel.get("amplitudes", []))


def _parse_flags(amplitude: JsonRecord) -> set[str]:
    return {flag.strip() for flag in str(amplitude.get("flag") or "0").split(",")}


class _PeakReader:
    """Reads the larger horizontal peak of each IMT, and tracks what it excludes or assumes."""

    def __init__(self) -> None:
        self._unrecognised_channels: list[str] = []
        self._assumed_vertical_channels: list[str] = []
        self._flagged_count = 0
        self.imts: set[IntensityMeasureType] = set()

    def _parse_peak(self, imt: IntensityMeasureType, amplitude: JsonRecord) -> _Peak:
        """Parse `amplitude`. The value is NaN if ShakeMap flagged it as clipped or as an outlier."""
        if not _parse_flags(amplitude) <= _ACCEPTED_FLAGS:
            self._flagged_count += 1
            return _Peak(math.nan, 0)
        value = parse_cell_number(amplitude.get("value"))
        ln_sigma = parse_cell_number(amplitude.get("ln_sigma"))
        unit = amplitude.get("units") or ("cm/s" if imt == PGV else "%g")
        if unit == f"ln({imt.unit})":
            return _Peak(math.exp(value), ln_sigma)
        factor = get_imt_quantity(imt).parse_qualifier(unit, "unit")
        if factor is None:
            raise ValueError(f"unknown unit {unit}")
        return _Peak(math.nan if value in NODATA_CODES else abs(value) * factor, ln_sigma)

    def _select_horizontal_channels(self, channels: list[JsonRecord]) -> list[JsonRecord]:
        amplitudes = [amplitude for channel in channels for amplitude in channel["amplitudes"]]
        self.imts.update(filter(None, map(_parse_amplitude_imt, amplitudes)))
        has_known_orientation = not any(
            _UNKNOWN_ORIENTATION_FLAG in _parse_flags(amplitude) for amplitude in amplitudes
        )
        selection = select_channels([str(channel.get("name")) for channel in channels], has_known_orientation)
        self._unrecognised_channels += selection.unrecognised_names
        self._assumed_vertical_channels += selection.assumed_vertical_names
        return [channels[index] for index in selection.selected_indices]

    def read_peaks(self, station: JsonRecord) -> dict[IntensityMeasureType, _Peak]:
        """Return the larger horizontal peak of each IMT at `station`.

        An IMT is omitted if either component is unusable, since the other may be the smaller one.
        """
        check_cancelled()
        channels = [channel for channel in station.get("channels") or [] if _has_motion(channel)]
        peaks_by_imt: dict[IntensityMeasureType, list[_Peak]] = {}
        for channel in self._select_horizontal_channels(channels):
            for amplitude in channel["amplitudes"]:
                imt = _parse_amplitude_imt(amplitude)
                if imt:
                    peaks_by_imt.setdefault(imt, []).append(self._parse_peak(imt, amplitude))
        larger_peaks = {}
        for imt, peaks in peaks_by_imt.items():
            if not any(math.isnan(peak.value) for peak in peaks):
                larger_peaks[imt] = max(peaks)
        return larger_peaks

    def report_exclusions(self, file_name: str) -> None:
        """Emit messages about the channels and values that were excluded from `get_url_file_name`."""
        if self._unrecognised_channels:
            log_info(
                "Left out {channels} of {name} that cannot be told to be horizontal and at the surface: {names}.",
                channels=format_count(len(self._unrecognised_channels), "channel"),
                name=file_name,
                names=format_list(dict.fromkeys(self._unrecognised_channels), 5),
            )
        if self._assumed_vertical_channels:
            warn(
                "Of three numbered channels in {name}, the first was taken as the vertical one, as is usual: "
                "{names}. If it is not, end the vertical one's name in Z.",
                name=file_name,
                names=format_list(dict.fromkeys(self._assumed_vertical_channels), 5),
            )
        if self._flagged_count:
            log_info(
                "Left out {values} that {name} flags, as clipped or as outliers.",
                values=format_count(self._flagged_count, "value"),
                name=file_name,
            )


def _read_json_stations(path: Path) -> list[JsonRecord] | None:
    data = path.read_bytes()
    ascii_data = data.replace(b"\0", b"")
    if not ascii_data.strip() or _EMPTY_COLLECTION_PATTERN.search(ascii_data):
        return []
    if b'"channels"' not in ascii_data:
        return None
    stations = []
    for feature in json.loads(data)["features"]:
        lon, lat = feature["geometry"]["coordinates"][:2]
        properties = feature["properties"]
        stations.append({**properties, "id": feature.get("id", properties.get("code", "")), "lon": lon, "lat": lat})
    return stations


def _parse_xml_station(element: Element) -> JsonRecord:
    """Convert the <station> `element` to the structure of the JSON format."""
    network = element.attributes.get("netid", "")
    code = element.attributes.get("code", "")
    channels = []
    for component in element.find_all("comp"):
        amplitudes = [{**child.attributes, "name": child.tag} for child in component.children]
        channels.append({"name": component.attributes.get("name"), "amplitudes": amplitudes})
    full_code = f"{network}.{code}" if network and "." not in code else code
    return {**element.attributes, "id": full_code, "network": network, "channels": channels}


def _read_xml_stations(path: Path) -> list[JsonRecord] | None:
    with path.open("rb") as file:
        if b"<stationlist" not in file.read(_XML_SNIFF_BYTES).replace(b"\0", b""):
            return None
    text = path.read_bytes().decode(detect_encoding(path), errors="replace")
    root = parse_xml(text.strip("\ufeff\x1a \t\r\n"))
    return [_parse_xml_station(element) for element in root.find_all("station")]


_READER_BY_SUFFIX = {".json": _read_json_stations, ".geojson": _read_json_stations, ".xml": _read_xml_stations}


def _build_metadata_cells(station: JsonRecord) -> Row:
    """Return the values of `_METADATA_COLUMNS` for `station`."""
    is_macroseismic = (
        station.get("station_type") == "macroseismic" or str(station.get("network")).lower() in _MACROSEISMIC_NETWORKS
    )
    return [
        str(station["id"]),
        str(station.get("name", "")),
        float(station["lon"]),
        float(station["lat"]),
        "macroseismic" if is_macroseismic else "seismic",
        parse_cell_number(station.get("vs30")),
    ]


def require_stations(station_count: int, file_name: str) -> None:
    """Raise InputError, citing `get_url_file_name`, if `station_count` is 0."""
    if not station_count:
        raise InputError("{name} has no stations. Give a file that has recordings.", name=file_name)


def _build_table(file_name: str, stations: list[JsonRecord]) -> Table:
    require_stations(len(stations), file_name)
    reader = _PeakReader()
    metadata_rows = [_build_metadata_cells(station) for station in stations]
    peaks = [reader.read_peaks(station) for station in stations]
    if not reader.imts:
        raise InputError(
            "{name} has no station with a recorded motion. Felt reports alone cannot be used.", name=file_name
        )
    reader.report_exclusions(file_name)
    imts = sorted(reader.imts, key=lambda imt: (imt.name, imt.period))
    imts_with_sigma = {imt for station_peaks in peaks for imt, peak in station_peaks.items() if peak.ln_sigma > 0}
    sigma_imts = [imt for imt in imts if imt in imts_with_sigma]

    def iter_rows() -> Iterator[Row]:
        value_names = [f"{imt}_VALUE" for imt in imts]
        sigma_names = [f"{imt}_LN_SIGMA" for imt in sigma_imts]
        yield [*_METADATA_COLUMNS, *value_names, *sigma_names]
        for metadata, station_peaks in zip(metadata_rows, peaks, strict=False):
            values = [station_peaks[imt].value if imt in station_peaks else None for imt in imts]
            ln_sigmas = [station_peaks[imt].ln_sigma if imt in station_peaks else None for imt in sigma_imts]
            yield [*metadata, *values, *ln_sigmas]

    return Table(iter_rows, lambda _: True, file_name, typed=True)


def read_stationlist(path: Path) -> Table | None:
    """Read the station list at `path`. Return None if the file is in another format."""
    read_stations = _READER_BY_SUFFIX.get(path.suffix.lower())
    if read_stations is None or not path.is_file():
        return None
    try:
        stations = read_stations(path)
        return None if stations is None else _build_table(path.name, stations)
    except InputError:
        raise
    except RecursionError:
        raise InputError("{file} is nested too deeply to be a station list. Check the file.", file=path.name) from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(
            "{file} is not a station list as ShakeMap writes it ({error!r}).", file=path.name, error=error
        ) from None
