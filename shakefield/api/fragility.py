"""Damage-state probabilities from ground motion."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from ..damage.base import DamageModel
from ..damage.options import DamageOptions
from ..damage.registry import create_damage_model
from ..options import build_option_group
from ..type_aliases import PathLike
from ..workflows.damage import add_damage_columns, analyze_fragility_curves
from .report import Report


class Fragility:
    """A damage model, for the ``damage`` parameter of `shake`, `simulate` or `scenario`.

    Its results are averages over building classes, intended for screening. The manual compares them with observed
    damage.

    Parameters
    ----------
    damage : str or path-like
        ``"hazus-buildings"``, ``"hazus-bridges"``, ``"japan-buildings"``, ``"hazus-liquefaction"``, or the path
        of an OpenQuake fragility file.
    zone : str or int, optional
        The Uniform Building Code seismic zone, which, with the year, sets a Hazus building's design level.
    fields : mapping of str to str, optional
        The columns that have non-standard names, such as ``{"year": "built"}``.
    beta : float, optional
        The lognormal standard deviation of Hazus's curves. By default, 0.4 for buildings and 0.6 for bridges.
    pre_code_until : int, optional
        The last year in which Hazus buildings are pre-code. By default, 1975 in Washington, 1974 in Oregon and
        1940 elsewhere.
    mapping : path-like, optional
        A table that maps each taxonomy to its functions in the fragility file.
    use_pga : bool, default False
        Whether to evaluate the curves of Hazus buildings at PGA instead of SA(1.0) / 1.5.
    groundwater_depth : float, optional
        For liquefaction, the depth in m at sites that have none of their own. By default, 5 feet.

    Examples
    --------
    >>> school = pd.DataFrame(
    ...     {"type": ["URM"], "storeys": 2, "year_built": 1924, "sa1p0_g": 0.39, "sa1p0_sd": 0.7}
    ... )
    >>> Fragility("hazus-buildings", zone="3").chances(school)[["damage_class", "p_serious"]].round(2)
      damage_class  p_serious
    0     URML pre        0.5
    """

    def __init__(
        self,
        damage: PathLike,
        *,
        zone: str | int | None = None,
        fields: Mapping[str, str] | None = None,
        beta: float | None = None,
        pre_code_until: int | None = None,
        mapping: PathLike | None = None,
        use_pga: bool = False,
        groundwater_depth: float | None = None,
    ) -> None:
        self._model = create_damage_model(build_option_group(DamageOptions, locals()))

    def __repr__(self) -> str:
        return f"<Fragility: {self._model.name}>"

    def chances(self, frame: pd.DataFrame, *, magnitude: float | None = None, prefix: str = "") -> pd.DataFrame:
        """Compute the probability of each damage state for a table that already has ground motion.

        Parameters
        ----------
        frame : pandas.DataFrame
            The inventory, with a median and a sigma for each required IMT, such as ``sa1p0_g`` and ``sa1p0_sd``.
            It needs no geometry.
        magnitude : float, optional
            The moment magnitude, which liquefaction requires unless `frame` has a ``magnitude`` column.
        prefix : str, default ""
            A prefix for the name of every result column.

        Returns
        -------
        pandas.DataFrame
            `frame` with the probabilities. New flags are appended to those in any ``flag`` column.

        Notes
        -----
        Each IMT is treated as one normal distribution. For a logic tree, ``shake(damage=...)`` uses the mixture of
        the GMMs instead, and differs slightly. The Japanese curves use ``jma`` with its between-event sigma, which
        is ``jma_tau``, or else 0.25, and at most ``jma_sd``.
        """
        return add_damage_columns(frame, self._model, magnitude, prefix)

    def plot(self, frame: pd.DataFrame) -> Report:
        """Plot the fragility curves that an inventory uses, the most frequent first.

        Parameters
        ----------
        frame : pandas.DataFrame
            The inventory.

        Returns
        -------
        Report
            The curves. Its table has their medians and β.
        """
        return Report(analyze_fragility_curves(frame, self._model))


def resolve_damage_model(damage: Fragility | PathLike | None) -> DamageModel | None:
    """Return the damage model that a public function's `damage` argument specifies, or None."""
    if damage is None:
        return None
    if isinstance(damage, Fragility):
        return damage._model
    return Fragility(damage)._model
