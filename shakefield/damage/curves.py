"""The fragility curves of one class: the probability of each damage state or worse, as a function of an IMT."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..imt import IntensityMeasureType
from ..messages import Text
from ..type_aliases import Array
from .integration import CurveIntegrator, compute_normal_cdf, remove_crossings
from .motion import MotionDistribution

# The physically possible range of each IMT, in ln units or intensity units.
_LN_ACCELERATION_RANGE = (math.log(1e-6), math.log(100))
_LN_VELOCITY_RANGE = (math.log(1e-4), math.log(1e4))
_INTENSITY_RANGE = (-6.0, 16.0)
_LEVEL_TOLERANCE = 1e-12  # relative; a level still equals its limit after a round trip through log and exp


class FragilityCurves:
    """The base class of fragility curves. Levels are in g, in cm/s, or in intensity units."""

    def __init__(self, name: Text, imt: IntensityMeasureType) -> None:
        self.name = name
        self.imt = imt
        self._integrators: dict[object, CurveIntegrator] = {}

    def __getstate__(self) -> dict[str, object]:
        """Omit the large integration tables, which a worker rebuilds."""
        return {**self.__dict__, "_integrators": {}}

    def clear_tables(self) -> None:
        """Release the integration tables that `integrate` has cached."""
        self._integrators = {}

    def evaluate_raw(self, levels: Array) -> Array:
        """Return the probability of each state or worse at `levels`, as (state, level). The curves may cross."""
        raise NotImplementedError

    def evaluate(self, levels: Array) -> Array:
        """Return the probability of each state or worse at `levels`, as (state, level), with crossings removed."""
        return remove_crossings(self.evaluate_raw(levels))

    def _evaluate_on_normal_scale(self, to_intensity: Callable[[Array], Array] | None, normal_values: Array) -> Array:
        if to_intensity:
            return self.evaluate(to_intensity(normal_values))
        return self.evaluate(np.exp(normal_values) if self.imt.is_lognormal else normal_values)

    def _get_level_range(self, is_derived_from_pgv: bool) -> tuple[float, float]:
        if is_derived_from_pgv or self.imt.name == "PGV":
            return _LN_VELOCITY_RANGE
        return _LN_ACCELERATION_RANGE if self.imt.is_lognormal else _INTENSITY_RANGE

    def integrate(self, distribution: MotionDistribution) -> Array:
        """Return the probability of each state or worse, integrated over `distribution`, as (state, structure)."""
        integrators = self._integrators  # another thread may call `clear_tables`
        weighted_poes = []
        for weight, mean, sigma, transform in distribution.components:
            to_intensity = transform.forward if transform else None
            if to_intensity not in integrators:
                span = self._get_level_range(is_derived_from_pgv=to_intensity is not None)
                integrators[to_intensity] = CurveIntegrator(partial(self._evaluate_on_normal_scale, to_intensity), span)
            weighted_poes.append(weight * integrators[to_intensity].integrate(mean, sigma))
        return np.sum(weighted_poes, axis=0)


class LognormalCurves(FragilityCurves):
    """Lognormal curves. There is no damage at or below `no_damage_limit`; higher levels are clipped to `limits`."""

    def __init__(
        self,
        name: Text,
        imt: IntensityMeasureType,
        medians: Sequence[float] | Array,
        betas: Sequence[float],
        limits: tuple[float, float] = (0.0, math.inf),
        no_damage_limit: float = 0.0,
    ) -> None:
        super().__init__(name, imt)
        self.medians = np.array(medians)
        self.betas = np.array(betas)
        self._limits = limits
        self._no_damage_limit = no_damage_limit

    def evaluate_raw(self, levels: Array) -> Array:
        clipped = np.clip(levels, *self._limits)
        with np.errstate(divide="ignore"):
            z = (np.log(clipped) - np.log(self.medians)[:, None]) / self.betas[:, None]
        return np.where(levels <= self._no_damage_limit * (1 + _LEVEL_TOLERANCE), 0.0, compute_normal_cdf(z))


class TabulatedCurves(FragilityCurves):
    """Piecewise-linear curves, which are 0 below the first level and constant above the last."""

    def __init__(self, name: Text, imt: IntensityMeasureType, levels: Sequence[float], poes: Sequence[Sequence[float]]):
        super().__init__(name, imt)
        self._levels = np.array(levels)
        self._poes = np.array(poes)

    def evaluate_raw(self, levels: Array) -> Array:
        poes = np.array([np.interp(levels, self._levels, state_poes) for state_poes in self._poes])
        return np.where(levels < self._levels[0] * (1 - _LEVEL_TOLERANCE), 0.0, poes)
