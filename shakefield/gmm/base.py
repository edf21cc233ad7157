"""The GMM interface: its metadata, inputs and outputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..i18n import N_
from ..imt import IntensityMeasureType
from ..site_classes import SiteClasses
from ..type_aliases import Array, FloatOrArray


@dataclass(frozen=True)
class GmmInputs:
    """The rupture, distance and site parameters passed to a GMM. Those that it does not require may be None.

    Lengths are in km, and the arrays broadcast against each other. `kind` is the tectonic type.
    """

    kind: str
    magnitude: FloatOrArray
    depth: FloatOrArray = None  # of the hypocentre
    mean_depth: FloatOrArray = None  # of the rupture surface
    ztor: FloatOrArray = None  # depth to the top of the rupture
    width: FloatOrArray = None
    dip: FloatOrArray = None
    rake: FloatOrArray = None
    rrup: FloatOrArray = None
    rjb: FloatOrArray = None
    rhyp: FloatOrArray = None
    rx: FloatOrArray = None
    ry0: FloatOrArray = None
    xvf: FloatOrArray = None  # distance to the volcanic front
    vs30: FloatOrArray = None
    z1p0: FloatOrArray = None  # depths to shear-wave velocities of 1.0, 1.4 and 2.5 km/s; NaN where unknown
    z1p4: FloatOrArray = None
    z2p5: FloatOrArray = None
    backarc: FloatOrArray = None
    vs30_measured: FloatOrArray = None

    @cached_property
    def ln_vs30(self) -> FloatOrArray:
        """ln(Vs30), computed once for all the GMMs of a logic tree."""
        return np.log(self.vs30)

    @cached_property
    def basin_subset(self) -> tuple[Array, GmmInputs] | None:
        """The indices and inputs of the sites that have a basin depth, or None if subsetting would save little."""
        site_arrays = {name: value for name, value in vars(self).items() if name in _INPUT_NAMES and np.ndim(value)}
        if np.ndim(self.vs30) != 1 or any(np.shape(value) != np.shape(self.vs30) for value in site_arrays.values()):
            return None
        has_depth = np.zeros(len(self.vs30), bool)
        for depths in (self.z1p0, self.z2p5):
            if depths is not None:
                has_depth |= ~np.isnan(depths)
        rows = np.flatnonzero(has_depth)
        if len(rows) > len(has_depth) / 2:
            return None
        subset_arrays: dict[str, FloatOrArray] = {name: np.asarray(value)[rows] for name, value in site_arrays.items()}
        return rows, replace(self, **subset_arrays)

    def is_rake_between(self, low: float, high: float) -> FloatOrArray:
        """Return True where ``low < rake < high``. An unknown rake gives False, and so counts as strike-slip."""
        if self.rake is None:
            return False
        return (self.rake > low) & (self.rake < high)

    @property
    def is_reverse(self) -> FloatOrArray:
        """Whether the mechanism is reverse, by the most common definition."""
        return self.is_rake_between(30, 150)

    @property
    def is_normal(self) -> FloatOrArray:
        """Whether the mechanism is normal, by the most common definition."""
        return self.is_rake_between(-150, -30)


_INPUT_NAMES = {member.name for member in fields(GmmInputs)}
# Every GMM has a default for these.
OPTIONAL_INPUTS = ("rake", "ry0", "z1p0", "z1p4", "z2p5", "backarc", "vs30_measured")
SITE_INPUTS = ("vs30", "z1p0", "z1p4", "z2p5")
ROTD50 = "RotD50"
# Relative. A value that equals a range limit to four significant digits, as messages print it, is inside the range.
LIMIT_TOLERANCE = 5e-4
STRIKE_SLIP_ASSUMED = N_("The earthquake is treated as strike-slip by {relations}.")
BasinTerm = Callable[[float, GmmInputs], FloatOrArray]  # maps a period to an additive term in ln units
Limits = Mapping[str, tuple[float, float]]


class GroundMotion(NamedTuple):
    """The mean and standard deviations in ln g, ln cm/s or intensity units.

    `tau` (between-event) and `phi` (within-event) are None if the paper does not separate them.
    """

    mean: FloatOrArray
    sigma: FloatOrArray
    tau: FloatOrArray = None
    phi: FloatOrArray = None


def build_motion_from_tau_phi(mean: FloatOrArray, tau: FloatOrArray, phi: FloatOrArray) -> GroundMotion:
    """Return a `GroundMotion` whose total sigma combines `tau` (between-event) and `phi` (within-event)."""
    return GroundMotion(mean, np.sqrt(tau * tau + phi * phi), tau, phi)


class DataRange(NamedTuple):
    """A GMM's range of applicability: magnitude, distance in km, and limits on other inputs."""

    magnitude: tuple[float, float]
    distance: tuple[float, float]
    other_limits: Limits = {}
    max_reverse_magnitude: float = math.inf  # if lower than the general limit
    max_normal_magnitude: float = math.inf

    def get_magnitude_limits(self, inputs: GmmInputs) -> tuple[float, float]:
        """Return the minimum and maximum magnitude for the mechanism of `inputs`."""
        min_magnitude, max_magnitude = self.magnitude
        if np.any(inputs.is_reverse):
            max_magnitude = min(max_magnitude, self.max_reverse_magnitude)
        if np.any(inputs.is_normal):
            max_magnitude = min(max_magnitude, self.max_normal_magnitude)
        return min_magnitude, max_magnitude


class RangeViolation(NamedTuple):
    """The most extreme value of a parameter outside a GMM's data range, and the limits of that range."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class GroundMotionModel:
    """A GMM: its equation, and the metadata used by forms, help, validation and the docs."""

    name: str
    title: str
    usage_notes: str
    citation: str
    component: str
    # Fields of `GmmInputs` other than magnitude and Vs30. A prefix, as in "slab:depth", restricts one to a tectonic
    # type. The first is the distance metric that `data_ranges` limits.
    required_inputs: tuple[str, ...]
    data_ranges: Mapping[str, DataRange]  # by tectonic type
    periods: tuple[float, ...]  # tabulated, in s
    compute_motions: Callable[[GmmInputs, Sequence[IntensityMeasureType]], list[GroundMotion]]
    site_classes: SiteClasses | None = None  # if it uses classes instead of a continuous Vs30
    native_imts: tuple[IntensityMeasureType, ...] = ()  # a subset of PGV and JMA; the rest are converted
    unknown_rake_template: str = ""  # states how {relations} treat a crustal earthquake of unknown rake
    volcanic_front: str = ""  # the volcanic front that `xvf` is measured from
    base_gmm: GroundMotionModel | None = None  # for a variant with another basin term: the published GMM
    basin_term: BasinTerm | None = None  # that term, if it is added to the result for an unknown basin depth
    native_component: str = ""  # the paper's component, if a logic tree converts it to `component`
    taper_end_period: float = 0.0  # in s. Beyond `periods`, a branch is extrapolated and its weight reaches 0 here

    @property
    def published(self) -> GroundMotionModel:
        """The GMM as published, whose name is used in flags and messages."""
        return self.base_gmm or self

    @property
    def distance_metric(self) -> str:
        """The name of the distance that `data_ranges` limits."""
        return self.required_inputs[0]

    @property
    def paper(self) -> str:
        """The authors and year, which prefix the title of each variant from one paper."""
        return self.title.partition(":")[0]

    def get_required_inputs(self, tectonic_type: str) -> list[str]:
        """Return the names of the inputs that the GMM uses for `tectonic_type`."""
        names = []
        for entry in self.required_inputs:
            type_prefix, _, name = entry.rpartition(":")
            if type_prefix in ("", tectonic_type):
                names.append(name)
        return names

    def supports_imt(self, imt: IntensityMeasureType) -> bool:
        """Return True if the GMM predicts `imt`, natively or by conversion."""
        return self.compute_period_factor(imt) > 0

    def compute_period_factor(self, imt: IntensityMeasureType) -> float:
        """Return the factor from 0 to 1 on its weight in a logic tree. The taper is linear in ln period."""
        if not imt.period:
            return 1.0
        if not self.periods or imt.period < self.periods[0]:
            return 0.0
        if imt.period <= self.periods[-1]:
            return 1.0
        if imt.period >= self.taper_end_period:
            return 0.0
        return math.log(self.taper_end_period / imt.period) / math.log(self.taper_end_period / self.periods[-1])

    def find_sites_out_of_range(self, inputs: GmmInputs) -> Array:
        """Return a mask of the sites outside the GMM's ranges of distance and site parameters."""
        data_range = self.data_ranges[inputs.kind]
        is_out_of_range = is_outside_limits(getattr(inputs, self.distance_metric), *data_range.distance)
        for name in SITE_INPUTS:
            values = getattr(inputs, name)
            if name in data_range.other_limits and values is not None:
                is_out_of_range = is_out_of_range | is_outside_limits(values, *data_range.other_limits[name])
        return is_out_of_range

    def find_range_violations(self, inputs: GmmInputs, where: FloatOrArray = True) -> dict[str, RangeViolation]:
        """Return the source parameters outside the GMM's ranges at the elements `where`, keyed by input name."""
        data_range = self.data_ranges[inputs.kind]
        limits = {"magnitude": data_range.get_magnitude_limits(inputs), **data_range.other_limits}
        violations = {}
        for name, (low, high) in limits.items():
            values = getattr(inputs, name)
            if name in SITE_INPUTS or values is None:
                continue
            values, is_out_of_range = np.broadcast_arrays(values, is_outside_limits(values, low, high) & where)
            outliers = values[is_out_of_range]
            if outliers.size:
                violations[name] = RangeViolation(
                    float(outliers.max() if outliers.max() > high else outliers.min()), low, high
                )
        return violations


def is_outside_limits(values: FloatOrArray, low: float, high: float) -> Array:
    """Return True where `values` is below `low` or above `high` by more than `LIMIT_TOLERANCE`. NaN gives False."""
    return np.logical_or(
        values < low - LIMIT_TOLERANCE * max(abs(low), 1), values > high + LIMIT_TOLERANCE * max(abs(high), 1)
    )


def select_rock_or_soil(is_rock: Array, rock: GroundMotion, soil: GroundMotion) -> GroundMotion:
    """Return `rock` where `is_rock` is true and `soil` elsewhere, for a GMM with two separate equations."""
    return GroundMotion(np.where(is_rock, rock.mean, soil.mean), np.where(is_rock, rock.sigma, soil.sigma))
