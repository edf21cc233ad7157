"""Evaluate a GMM on arrays, without a rupture or sites. This module needs only NumPy."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..calculators.prediction import predict_motion
from ..gmm.logic_tree import GmmSpec
from ..type_aliases import FloatOrArray


@dataclass(frozen=True)
class Prediction:
    """The result of `predict`. Standard deviations are in ln units, or in intensity units for an intensity.

    Attributes
    ----------
    median : float or numpy.ndarray
        The median ground motion.
    sigma : float or numpy.ndarray
        The total standard deviation.
    tau, phi : float, numpy.ndarray or None
        The between-event and within-event standard deviations. They are None for a logic tree, and for a GMM
        whose paper does not split sigma.
    """

    median: FloatOrArray
    sigma: FloatOrArray
    tau: FloatOrArray | None
    phi: FloatOrArray | None


def predict(
    relation: GmmSpec,
    imt: str,
    *,
    kind: str,
    magnitude: ArrayLike,
    vs30: ArrayLike | None = None,
    depth: ArrayLike | None = None,
    rrup: ArrayLike | None = None,
    rjb: ArrayLike | None = None,
    rake: ArrayLike | None = None,
    rhyp: ArrayLike | None = None,
    rx: ArrayLike | None = None,
    ry0: ArrayLike | None = None,
    ztor: ArrayLike | None = None,
    dip: ArrayLike | None = None,
    width: ArrayLike | None = None,
    xvf: ArrayLike | None = None,
    z1p0: ArrayLike | None = None,
    z1p4: ArrayLike | None = None,
    z2p5: ArrayLike | None = None,
    backarc: ArrayLike | None = None,
    vs30_measured: ArrayLike | None = None,
    unit: str = "g",
) -> Prediction:
    """Evaluate a ground-motion model (GMM) or a logic tree on broadcastable arrays.

    Only the inputs that the GMM uses are required.

    Parameters
    ----------
    relation : str or mapping of str to float
        The name of a GMM, or a mapping of names to weights.
    imt : str
        The intensity measure type: ``"PGA"``, ``"SA(T)"`` with the period in s, ``"PGV"``, ``"MMI"`` or ``"JMA"``.
    kind : {"interface", "slab", "crustal"}
        The tectonic type.
    magnitude : array_like
        The moment magnitude.
    vs30 : array_like, optional
        Vs30 in m/s, or site classes.
    depth : array_like, optional
        The focal depth in km.
    rrup, rjb, rhyp : array_like, optional
        The rupture, Joyner-Boore and hypocentral distances in km.
    rake, dip : array_like, optional
        The rake and the dip in degrees.
    rx, ry0 : array_like, optional
        The distances across and along strike in km.
    ztor, width : array_like, optional
        The depth to the top of the rupture, and its down-dip width, in km.
    xvf : array_like, optional
        The distance to the volcanic front in km.
    z1p0, z1p4, z2p5 : array_like, optional
        The basin depths in km. NaN or None means unknown.
    backarc, vs30_measured : array_like of bool, optional
        Whether the site is in the backarc, and whether its Vs30 was measured.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations.

    Returns
    -------
    Prediction
        The median and the standard deviations.

    Examples
    --------
    >>> p = predict("sea99", "PGA", kind="crustal", magnitude=6.5, rjb=[0, 70], vs30="rock")
    >>> p.median.round(4).tolist()
    [0.3215, 0.0295]
    """
    inputs = {
        "magnitude": magnitude,
        "vs30": vs30,
        "depth": depth,
        "rrup": rrup,
        "rjb": rjb,
        "rake": rake,
        "rhyp": rhyp,
        "rx": rx,
        "ry0": ry0,
        "ztor": ztor,
        "dip": dip,
        "width": width,
        "xvf": xvf,
        "z1p0": z1p0,
        "z1p4": z1p4,
        "z2p5": z2p5,
        "backarc": backarc,
        "vs30_measured": vs30_measured,
    }
    return Prediction(*predict_motion(relation, imt, unit, kind, inputs))
