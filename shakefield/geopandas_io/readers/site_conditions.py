"""Build site conditions with the geopandas backend."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ...errors import InputError
from ...site_conditions.builder import build_site_conditions
from ...site_conditions.options import SiteConditionOptions
from ...site_conditions.resolver import SiteConditions
from ...type_aliases import ColumnName
from ..backend import GeoPandasBackend


def load_site_conditions(columns: Sequence[ColumnName] | None, options: SiteConditionOptions) -> SiteConditions:
    """Return the site conditions for sites with `columns`, or for a grid if `columns` is None."""
    if options.vs30_map is not None and not isinstance(options.vs30_map, (str, os.PathLike)):
        raise InputError("`vs30_map` takes the path of a file. Save the map first, for example as a GeoPackage.")
    return build_site_conditions(columns, options, GeoPandasBackend())
