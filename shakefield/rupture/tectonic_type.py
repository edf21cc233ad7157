"""Infer a tectonic type by the interface-or-slab rule of AB03, and validate it against the depth."""

from __future__ import annotations

import math

from ..diagnostics import log_info, warn
from ..errors import InputError
from ..messages import Message

TECTONIC_TYPE_NAMES = {"interface": Message("interface"), "slab": Message("slab"), "crustal": Message("crustal")}
_MAX_INTERFACE_DEPTH = 50.0  # km, from the paper
_MAX_INTERFACE_DIP = 30.0  # degrees: our limit for the paper's shallow-dipping plane
_TYPICAL_DEPTH_RANGES = {"crustal": (-5, 50), "interface": (0, 70), "slab": (20, 800)}
_MAX_DEPTHS = {"crustal": 80.0, "interface": 100.0}  # km: below the thickest crust, and below any coupled interface


def _classify_subduction_event(depth: float, rake: float | None, dip: float | None) -> tuple[str, Message]:
    if depth >= _MAX_INTERFACE_DEPTH:
        return "slab", Message("it is {depth:g} km deep, and interface events are shallower than 50 km", depth=depth)
    if rake is None:
        raise InputError(
            'The rule behind `kind` "auto" cannot decide: the rake is unknown. Give `rake`, or set `kind` to '
            "interface or slab."
        )
    if -135 < rake < -45:
        return "slab", Message("it is normal faulting (rake {rake:g})", rake=rake)
    if not 45 < rake < 135:
        raise InputError(
            'The rule behind `kind` "auto" cannot decide: rake {rake:g} is strike-slip. Set `kind` to crustal, '
            "interface or slab.",
            rake=rake,
        )
    if dip is None:
        raise InputError(
            'The rule behind `kind` "auto" cannot decide: a point has no dip. Set `kind` to interface or slab.'
        )
    tectonic_type = "interface" if dip <= _MAX_INTERFACE_DIP + 1e-3 else "slab"
    reason = Message("it is a thrust {depth:.3g} km deep on a plane dipping {dip:.0f} degrees", depth=depth, dip=dip)
    return tectonic_type, reason


def infer_tectonic_type(depth: float, rake: float | None, dip: float | None) -> str:
    """Return ``interface`` or ``slab`` by the rule of Atkinson and Boore (2003), and log the choice."""
    tectonic_type, reason = _classify_subduction_event(depth, rake, dip)
    log_info(
        "Chose the kind {kind}, because {reason}. The rule assumes a subduction earthquake; for one in the overlying "
        "crust, set `kind` to crustal.",
        kind=TECTONIC_TYPE_NAMES[tectonic_type],
        reason=reason,
    )
    return tectonic_type


def check_depth(tectonic_type: str, depth: float, is_stored: bool) -> None:
    """Reject a `depth` in km that is impossible for `tectonic_type`, and warn about an atypical one.

    A file written by Shakefield (`is_stored`) is never rejected.
    """
    if depth > _MAX_DEPTHS.get(tectonic_type, math.inf) and not is_stored:
        raise InputError(
            "A depth of {depth:.4g} km is beyond the limit of {limit:g} km for the kind {kind}. Set `kind` to slab, or "
            "correct the depth.",
            depth=depth,
            limit=_MAX_DEPTHS[tectonic_type],
            kind=TECTONIC_TYPE_NAMES[tectonic_type],
        )
    min_depth, max_depth = _TYPICAL_DEPTH_RANGES[tectonic_type]
    if not min_depth <= depth <= max_depth:
        warn(
            "A depth of {depth:.4g} km is unusual for the kind {kind}. Check `kind`, and that depths are km.",
            depth=depth,
            kind=TECTONIC_TYPE_NAMES[tectonic_type],
        )
