"""Load the rupture and the sites that a command line specifies."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..diagnostics import capture_messages, emit_message
from ..errors import InputError
from ..geopandas_io.readers.ruptures import read_features
from ..options import get_declared_options
from ..rupture.formats.loader import load_rupture
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..rupture.model import RuptureModel
from ..tabular.readers.dispatch import ReadOptions

if TYPE_CHECKING:
    import geopandas as gpd


def load_rupture_argument(source: str, options: RuptureOptions) -> RuptureModel:
    """Load `source`, a path or a sample name. Messages cite the rupture's layer and CRS flags, not the sites'."""
    rupture_flags = {}
    for name, option in get_declared_options(RuptureOptions).items():
        if option.flag.startswith("--rupture"):
            rupture_flags[name] = option.flag
    try:
        with capture_messages() as messages:
            rupture = load_rupture(source, options, read_features)
    except InputError as error:
        raise InputError(error.message.with_option_labels(rupture_flags)) from None
    for message in messages:
        emit_message(message.with_option_labels(rupture_flags))
    return rupture


def load_sites_argument(path: str, options: ReadOptions) -> gpd.GeoDataFrame:
    """Read all the sites at `path` with `options`. Raise InputError if there are none."""
    from ..calculators.summary import require_rows
    from ..geopandas_io.readers.sites import read_site_file

    sites = read_site_file(path, options)
    require_rows(len(sites), Path(path).name)
    return sites
