"""Save an area's site conditions from USGS and J-SHIS as a GeoTIFF."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..diagnostics import capture_messages
from ..geopandas_io.writers.site_conditions import write_site_conditions
from ..options import build_option_group
from ..site_conditions.providers.geotiff_writer import FetchGroundOptions
from ..storage.transaction import transaction
from ..type_aliases import PathLike


def fetch_ground(
    path: PathLike, bounds: Sequence[float], ground: str = "published", default_basins: bool = True
) -> Path:
    """Download an area's Vs30 and basin depths, and save them as a GeoTIFF.

    Passing the file as ``ground=path`` then gives the same results without a network.

    Parameters
    ----------
    path : path-like
        The output file. Its bands are ``vs30`` in m/s; ``z1p0``, ``z1p4`` and ``z2p5`` in km; and ``source``,
        whose bits the tags describe.
    bounds : sequence of float
        West, south, east and north, in degrees.
    ground : {"published", "usgs", "published+japan-basins"}, default "published"
        The providers: NIED's J-SHIS in Japan and USGS elsewhere; USGS alone; or the first with J-SHIS's basin
        depths, which are a very large download.
    default_basins : bool, default True
        Whether to leave the Puget Lowland to the built-in basin model. If false, USGS's depths there are saved.

    Returns
    -------
    pathlib.Path
        The path of the file.
    """
    options = build_option_group(FetchGroundOptions, locals())
    with transaction(), capture_messages(forward=True):
        write_site_conditions(path, options)
    return Path(path)
