"""Tectonic types of earthquakes."""

from __future__ import annotations

from .errors import InputError
from .i18n import N_

TECTONIC_TYPES = {
    "interface": N_("Interface: on the subduction megathrust"),
    "slab": N_("Slab: deep, inside the sinking plate"),
    "crustal": N_("Crustal: shallow, in the overlying plate"),
}


def parse_tectonic_type(tectonic_type: object) -> str:
    """Return the canonical spelling of `tectonic_type`, or raise `InputError` if it is unknown."""
    key = str(tectonic_type).strip().lower()
    if key not in TECTONIC_TYPES:
        raise InputError(
            "Unknown kind of earthquake {kind!r}. Set `kind` to interface, slab or crustal.", kind=tectonic_type
        )
    return key
