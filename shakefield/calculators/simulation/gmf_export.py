"""Export realisations as long tables, and as the two ground-motion field (GMF) files that OpenQuake imports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ... import geodesy
from ...cancellation import check_cancelled
from ...diagnostics import log_info
from ...messages import format_count, format_list
from ...storage.overwrite_checks import raise_unrelated_file_error
from ...storage.transaction import stage_output
from ...type_aliases import Array, PathLike
from .realisations import Realisations

_BATCH_VALUE_COUNT = 200_000


def _round_coordinates(realisations: Realisations, rows: Array) -> Array:
    """Return the longitude and latitude of the sites at `rows`, rounded to five decimals as in OpenQuake."""
    coordinates = np.column_stack(
        [geodesy.wrap_longitude(realisations.locations.lon[rows]), realisations.locations.lat[rows]]
    )
    return coordinates.round(5) + 0.0  # adding 0 turns -0 into 0


def select_exportable_rows(realisations: Realisations) -> Array:
    """Return the rows that OpenQuake accepts: those with a result, and only the first at each location."""
    has_results = np.logical_and.reduce([np.isfinite(values[0]) for values in realisations.values.values()])
    rows = np.flatnonzero(has_results)
    _, unique_indices = np.unique(_round_coordinates(realisations, rows), axis=0, return_index=True)
    rows = rows[np.sort(unique_indices)]
    omitted_rows = np.setdiff1d(np.arange(len(realisations.locations.lon)), rows)
    if len(omitted_rows):
        log_info(
            "The gmf file leaves out {sites} with no result or at the spot of another, as OpenQuake needs. Their "
            "rows, counted from 0 as in custom_site_id, are: {left_out}.",
            sites=format_count(len(omitted_rows), "site"),
            left_out=format_list(omitted_rows, 10),
        )
    return rows


def _format_sites_csv(realisations: Realisations, rows: Array) -> str:
    """Format the sites file. OpenQuake needs a consecutive site_id, so `rows` are written as custom_site_id."""
    lines = ["site_id,lon,lat,custom_site_id\n"]
    for site_id, (row, (lon, lat)) in enumerate(
        zip(rows.tolist(), _round_coordinates(realisations, rows).tolist(), strict=True)
    ):
        lines.append(f"{site_id},{lon:.5f},{lat:.5f},{row}\n")
    return "".join(lines)


def get_gmf_units(realisations: Realisations) -> dict[str, str]:
    """Return the unit of each ground-motion column of `iter_gmf_tables`."""
    units = {}
    for imt in realisations.values:
        is_acceleration = not imt.name
        units[f"gmv_{imt}"] = "g" if is_acceleration else imt.unit or "intensity"
    return units


def iter_gmf_tables(realisations: Realisations, rows: Array) -> Iterator[dict[str, Array]]:
    """Yield the fields at `rows` as long tables, in batches of realisations, with accelerations in g."""
    realisation_count = len(next(iter(realisations.values.values())))
    batch_size = _BATCH_VALUE_COUNT // max(len(rows), 1) + 1
    for start in range(0, realisation_count, batch_size):
        check_cancelled()
        event_ids = np.arange(start, min(start + batch_size, realisation_count), dtype=np.int32)
        table: dict[str, Array] = {
            "event_id": event_ids.repeat(len(rows)),
            "site_id": np.tile(np.arange(len(rows), dtype=np.int32), len(event_ids)),
        }
        for imt, values in realisations.values.items():
            table[f"gmv_{imt}"] = (values[event_ids][:, rows] / np.float32(imt.unit_factor)).ravel()
        yield table


def _read_first_line(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.readline(1000).strip()


def _is_gmf_output(gmf_path: Path, sites_path: Path) -> bool:
    """Return True if `gmf_path` and `sites_path` are a pair written by `write_gmf`, which may be overwritten."""
    has_sites_header = _read_first_line(sites_path) in (b"site_id,lon,lat", b"site_id,lon,lat,custom_site_id")
    return has_sites_header and _read_first_line(gmf_path).startswith(b"event_id,site_id,gmv_")


def write_gmf(realisations: Realisations, path: PathLike, inputs: Sequence[PathLike] = ()) -> None:
    """Write `realisations` to `path` as OpenQuake's GMF CSV, and the sites beside it as ``*_sites.csv``.

    Neither file may overwrite any of `inputs`.
    """
    gmf_path = Path(path).expanduser()
    sites_path = gmf_path.with_name(gmf_path.stem + "_sites.csv")
    rows = select_exportable_rows(realisations)
    if sites_path.exists() and not _is_gmf_output(gmf_path, sites_path):
        raise_unrelated_file_error(sites_path, gmf_path)
    with stage_output(gmf_path, inputs) as staged_gmf, stage_output(sites_path, inputs) as staged_sites:
        staged_sites.write_text(_format_sites_csv(realisations, rows), "utf-8")
        with staged_gmf.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(["event_id", "site_id", *get_gmf_units(realisations)]) + "\n")
            row_format = ",".join(["%d", "%d", *("%.5e" for _ in realisations.values)]) + "\n"
            for table in iter_gmf_tables(realisations, rows):
                columns = [column.tolist() for column in table.values()]
                file.writelines(row_format % row for row in zip(*columns, strict=False))
