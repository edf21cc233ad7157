"""Attenuation curves: ground motion against distance, for each GMM."""

from __future__ import annotations

from collections.abc import Iterable

from ..calculators.options import CurveOptions
from ..options import build_option_group
from ..plots.attenuation import compute_attenuation_result
from ..workflows.protected_inputs import attach_input_files
from .report import Report
from .rupture import Rupture, unwrap_rupture


def curves(
    rupture: Rupture,
    relations: Iterable[str] | None = None,
    imts: str | Iterable[str] | None = None,
    vs30: float | str | Iterable[float | str] | None = None,
    *,
    unit: str = "g",
) -> Report:
    """Compute median ground motion against distance, with one curve for each GMM.

    Parameters
    ----------
    rupture : Rupture
        The earthquake whose tectonic type, magnitude and depth are used.
    relations : iterable of str, optional
        The GMMs to compare, or ``"all"``. By default, those of the five papers that cover the earthquake.
    imts : str or iterable of str, optional
        The intensity measure types, as in `shake`.
    vs30 : float, str or iterable of these, optional
        Vs30 values in m/s, or site classes.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations.

    Returns
    -------
    Report
        The curves. The figure has one panel for each IMT and Vs30.
    """
    options = build_option_group(CurveOptions, locals())
    rupture_model = unwrap_rupture(rupture)
    return Report(attach_input_files(compute_attenuation_result(rupture_model, options), rupture_model.source_files))
