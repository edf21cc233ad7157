"""Vs30 and site classes from borehole layers."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..options import build_option_group
from ..site_conditions.boreholes import BoreholeOptions
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import PathLike
from ..workflows.boreholes import compute_borehole_sites


def borehole_vs30(
    layers: pd.DataFrame | PathLike,
    *,
    site_id: str | None = None,
    thickness: str | None = None,
    vs: str | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Compute the Vs30 and site classes of each borehole from its layers.

    Parameters
    ----------
    layers : pandas.DataFrame or path-like
        A table with one row for each layer of each borehole, from the top down.
    site_id, thickness, vs : str, optional
        The columns of the borehole's id, the thickness in m and the shear-wave velocity in m/s. By default they
        are detected by name.
    **reading
        Options for reading a file, as in `read_sites`.

    Returns
    -------
    pandas.DataFrame
        One row for each borehole, with ``vs30``, ``nehrp_class``, ``zhao_class`` and ``vs30_flag``. Any geometry,
        and the columns that are constant within each borehole, are kept.

    Examples
    --------
    >>> log = pd.DataFrame({"id": "a", "thickness": [10, 20], "vs": [100, 400]})
    >>> borehole_vs30(log).vs30.tolist()
    [200.0]
    """
    options = build_option_group(BoreholeOptions, locals())
    return compute_borehole_sites(layers, options, ReadOptions(**reading))
