"""The distribution of ground motion at a set of structures, which is the input of a damage model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..distribution import MixtureComponent
from ..imt import IntensityMeasureType
from ..type_aliases import Array, FloatOrArray

JMA_TAU = 0.25  # between-event standard deviation of JMA intensity, without stations; Zhao et al. (2006) give 0.24


class MotionDistribution(NamedTuple):
    """The distribution of one IMT at a set of structures, as a mixture whose weights sum to 1.

    Each component has a mean and a standard deviation for every structure. `median` is in ln units or
    intensity units. In a realisation, it is still the scenario's median.
    """

    median: Array
    components: Sequence[MixtureComponent]
    tau: FloatOrArray = None  # for JMA intensity: `JMA_TAU`, or its posterior value after conditioning

    @classmethod
    def from_normal(cls, mean: Array, sigma: Array) -> MotionDistribution:
        """Build a single normal distribution with `mean` and `sigma`."""
        return cls(mean, [MixtureComponent(1.0, mean, sigma)])

    @classmethod
    def from_sample(cls, motion: Array, median: Array) -> MotionDistribution:
        """Build the zero-variance distribution of the sampled `motion`. `median` is the scenario's median."""
        return cls(median, [MixtureComponent(1.0, motion, np.zeros(len(motion)))])

    @classmethod
    def from_median(cls, median: Array) -> MotionDistribution:
        """Build a distribution with no components, for an IMT in the model's `median_only_imts`."""
        return cls(median, [])

    def drop_within_event_term(self) -> MotionDistribution:
        """Return a normal distribution about `median`, with the between-event standard deviation `tau`."""
        return MotionDistribution.from_normal(self.median, np.broadcast_to(self.tau, self.median.shape))

    def take(self, rows: Array | slice) -> MotionDistribution:
        """Return the distribution at the structures in `rows`, without `tau`."""
        components = [
            component._replace(mean=component.mean[rows], sigma=component.sigma[rows]) for component in self.components
        ]
        return MotionDistribution(self.median[rows], components)


MotionsByImt = Mapping[IntensityMeasureType, MotionDistribution]
