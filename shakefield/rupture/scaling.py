"""Magnitude scaling relations for rupture length and width."""

from __future__ import annotations

# a and b of log10 km = a + b M. Crustal: Wells and Coppersmith (1994), all slip types. Else: Strasser et al. (2010).
_LENGTH_COEFFICIENTS = {"crustal": (-2.44, 0.59), "interface": (-2.477, 0.585), "slab": (-2.350, 0.562)}
_WIDTH_COEFFICIENTS = {"crustal": (-1.01, 0.32), "interface": (-0.882, 0.351), "slab": (-1.058, 0.356)}


def estimate_length_and_width(tectonic_type: str, magnitude: float) -> tuple[float, float]:
    """Return the median length and width in km for `tectonic_type` and `magnitude`."""

    def compute_km(a: float, b: float) -> float:
        return 10 ** (a + b * magnitude)

    return compute_km(*_LENGTH_COEFFICIENTS[tectonic_type]), compute_km(*_WIDTH_COEFFICIENTS[tectonic_type])
